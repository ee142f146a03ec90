"""Uploaded files on to disk, within limits on what they unpack to."""

from pathlib import Path

from orem.common.tables import archives
from orem.common.tables.case_files import kept_by
from orem.suite import catalogue


class Folder(archives.Folder):
    """A case's folder, in which an archive of metering files stays packed."""

    def __init__(self, path: Path, unpacked_bytes: int) -> None:
        super().__init__(path, unpacked_bytes, kept_by(catalogue.tables()))
