"""Uploaded files on to disk, within limits on what they unpack to."""

import shutil
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import IO, NoReturn

from orem.common.errors import InputError, Problem
from orem.suite import catalogue

_MOST_FILES = 50_000  # metering comes as a file a day for each plant
_LONGEST_NAME_BYTES = 200
_DEEPEST = 8
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)
# zipfile cannot bound what one read of the other methods expands to.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_UTF8_NAMES = 0x800


def _refuse(file: str, message: str) -> NoReturn:
    raise InputError(Problem(message, file=file))


def _last_name(text: str) -> str:
    name = PureWindowsPath(text).name
    if name in ("", "..") or not name.isprintable() or len(name.encode()) > _LONGEST_NAME_BYTES:
        _refuse(repr(text[:50]), "cannot be a file's name")
    return name


def _is_a_tables_own(name: str) -> bool:
    """Such as an archive of 80020 files, which its table's reader opens itself."""
    return any(t.native and t.native.claims(Path(name)) for t in catalogue.tables().values())


class Folder:
    """Takes each part of a path as one plain name, so that no file can land outside it."""

    def __init__(self, path: Path, unpacked_bytes: int) -> None:
        self.path, self._limit = path, unpacked_bytes
        self._spent = self._files = 0

    def _spend(self, file: str, size: int) -> None:
        self._spent += size
        if self._spent > self._limit:
            _refuse(file, f"unpacks to more than the limit of {self._limit} bytes")

    def add(self, name: str, content: IO[bytes], within: Sequence[str] = ()) -> Path:
        name = _last_name(name)
        target = self.path.joinpath(*map(_last_name, within), name)
        self._files += 1
        if self._files > _MOST_FILES or len(within) > _DEEPEST:
            _refuse(name, f"a case has at most {_MOST_FILES} files, {_DEEPEST} folders deep")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("xb") as file:
                shutil.copyfileobj(content, file)
        except (FileExistsError, NotADirectoryError):
            _refuse(name, "is given twice")
        if zipfile.is_zipfile(target):
            self._measure(target)
        return target

    def add_upload(self, name: str, content: IO[bytes]) -> None:
        if name.lower().endswith(".zip") and not _is_a_tables_own(_last_name(name)):
            self._unpack(name, content)
        else:
            self.add(name, content)

    def _unpack(self, name: str, content: IO[bytes]) -> None:
        """The folders that lead down to the topmost files are dropped."""
        try:
            with zipfile.ZipFile(content) as archive:
                members = [
                    (member, _member_name(member).replace("\\", "/").split("/"))
                    for member in archive.infolist()
                    if not member.is_dir() and not member.filename.startswith("__MACOSX/")
                ]
                top = min((len(parts) - 1 for _, parts in members), default=0)
                for member, parts in members:
                    if member.compress_type not in _METHODS:
                        _refuse(name, "is packed in an unusual way; pack it as a plain zip")
                    self._spend(name, member.file_size)
                    with archive.open(member) as file:
                        self.add(parts[-1], file, parts[top:-1])
        except _ZIP_ERRORS as error:
            _refuse(name, f"cannot be read as a zip archive ({error})")

    def _measure(self, path: Path) -> None:
        """A workbook is an archive too."""
        try:
            with zipfile.ZipFile(path) as archive:
                self._spend(path.name, sum(member.file_size for member in archive.infolist()))
        except _ZIP_ERRORS as error:
            _refuse(path.name, f"cannot be read as a zip archive ({error})")


def _member_name(member: zipfile.ZipInfo) -> str:
    """Russian Windows writes names in cp866, and some tools UTF-8, without saying so."""
    if member.flag_bits & _UTF8_NAMES:
        return member.filename
    raw = member.filename.encode("cp437")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp866")
