"""Stored results as the files that `orem run` writes."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

from orem.common.errors import InputError
from orem.suite.result_files import possible_files
from orem.suite.results import Results
from orem.suite.run import REPORT, write_results
from orem.suite.workspace import STORE


def export_results(
    results: Results, out: Path, notices: Iterable[str] = (), *, is_its_own: bool = False
) -> list[str]:
    """Replaces an earlier export only once every table has been fetched."""
    if (out / STORE).exists() and not is_its_own:
        raise InputError(f"{out} holds a run of its own, whose files these would replace")
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is not a folder")
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=out) as draft:
        files = write_results(results, Path(draft), notices)
        if (out / REPORT).exists():
            for name in possible_files():
                (out / name).unlink(missing_ok=True)
        for name in files:
            Path(draft, name).replace(out / name)
    return files
