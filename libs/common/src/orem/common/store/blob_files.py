"""Large blobs as files beside a folder's SQLite stores, named by their content.

The services share them, and a file never changes, so a run stages them by linking. A blob's row
stays in each store that has it, with no content.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from orem.common.errors import StoreError

BLOBS = "blobs"
_LARGE = 32 * 1024  # bytes
_OF_NOTHING = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"


class BlobFiles:
    """Those of the stores in `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / BLOBS

    def content(self, digest: str, in_row: bytes) -> bytes:
        if in_row or digest == _OF_NOTHING:
            return in_row
        try:
            return (self._folder / digest).read_bytes()
        except FileNotFoundError as error:
            message = f"{error.filename} is missing; a store must be copied with its {BLOBS} folder"
            raise StoreError(message) from error

    def put(self, digest: str, content: bytes) -> bytes:
        """Returns what the row must hold. A file is on the disk by then."""
        if len(content) < _LARGE:
            return content
        if not (self._folder / digest).exists():
            self._folder.mkdir(exist_ok=True)
            partial = self._folder / f".{uuid4().hex}"
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self._folder / digest)
        _sync(self._folder)
        return b""

    def share_with(self, other: "BlobFiles") -> None:
        """By hard links, or by copies where the file system has none."""
        if not self._folder.is_dir():
            return
        other._folder.mkdir()
        shutil.copymode(self._folder, other._folder)
        for file in self._folder.glob("[!.]*"):
            try:
                os.link(file, other._folder / file.name)
            except OSError:
                _sync(shutil.copy(file, other._folder / file.name))
        _sync(other._folder)


def _sync(path: str | Path) -> None:
    with suppress(PermissionError):  # Windows opens no folder
        descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
