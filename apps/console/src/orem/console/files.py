"""Uploaded files on to disk, within limits on what they unpack to."""

import secrets
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from orem.common.tables import archives
from orem.common.tables.case_files import kept_by
from orem.suite import catalogue


class Folder(archives.Folder):
    """A case's folder, in which an archive of metering files stays packed."""

    def __init__(self, path: Path, unpacked_bytes: int) -> None:
        super().__init__(path, unpacked_bytes, kept_by(catalogue.tables()))


@dataclass(frozen=True)
class HeldFile:
    """An upload that stays on disk for as long as it is referred to."""

    folder: TemporaryDirectory[str]
    path: Path
    token: str = field(default_factory=secrets.token_urlsafe)
