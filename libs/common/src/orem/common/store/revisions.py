"""The migrations that this version of orem has. A file is named for its revision."""

from pathlib import Path

from orem.common.service import package_folder

MIGRATIONS = Path(__file__).parent / "migrations"


def migration_chains(service: str) -> dict[Path, list[str]]:
    """The common revisions and the service's own, oldest first, by folder."""
    folders = (MIGRATIONS / "versions", package_folder(service) / "migrations")
    return {
        folder: sorted(file.stem for file in folder.glob("*_[0-9]*.py"))
        for folder in folders
        if folder.is_dir()
    }
