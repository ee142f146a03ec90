"""Zip archives and uploads on to disk, within limits on what they unpack to."""

import shutil
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import IO

from orem.common.tables import limits
from orem.common.tables.encodings import likeliest_page
from orem.common.tables.grid import refuse

_LONGEST_NAME_BYTES = 255
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
    ValueError,
    OverflowError,
)
# zipfile cannot bound what one read of the other methods expands to.
METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_UTF8_NAMES, _ENCRYPTED = 0x800, 0x1
_LITTER = ("desktop.ini", "thumbs.db", "ehthumbs.db", "__macosx", "icon\r")

# Whether a folder or an archive of this name must stay as it is, such as one of 80020 files.
Keeps = Callable[[str], bool]


def is_litter(name: str) -> bool:
    """What a system or an office program leaves in a folder, unseen by its user."""
    return name.casefold() in _LITTER or (name.startswith((".", "~$")) and name != "..")


def _last_name(text: str) -> str:
    name = unicodedata.normalize("NFC", PureWindowsPath(text).name)
    printable = name.replace("\u00a0", " ").replace("\u202f", " ").isprintable()
    if name in ("", "..") or not printable or len(name.encode()) > _LONGEST_NAME_BYTES:
        refuse(repr(text[:50]), "cannot be a file's name")
    return name


class Folder:
    """Takes each part of a path as one plain name, so that no file can land outside it."""

    def __init__(self, path: Path, unpacked_bytes: int, keeps: Keeps | None = None) -> None:
        self.path, self._limit = path, unpacked_bytes
        self._keeps = keeps or (lambda _: False)
        self._spent = self._files = 0

    def _spend(self, file: str, size: int) -> None:
        self._spent += size
        if self._spent > self._limit:
            refuse(file, f"unpacks to more than the limit of {self._limit} bytes")

    def add(self, name: str, content: IO[bytes], within: Sequence[str] = ()) -> Path:
        name = _last_name(name)
        target = self.path.joinpath(*map(_last_name, within), name)
        self._files += 1
        most, deepest = limits.ARCHIVE_FILES, limits.ARCHIVE_DEPTH
        if self._files > most or len(within) > deepest:
            refuse(name, f"a case has at most {most} files, {deepest} folders deep")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("xb") as file:
                shutil.copyfileobj(content, file)
        except (FileExistsError, NotADirectoryError):
            refuse(name, "is given twice")
        if zipfile.is_zipfile(target):
            self._measure(target)
        return target

    def add_upload(self, name: str, content: IO[bytes]) -> None:
        if name.lower().endswith(".zip") and not self._keeps(_last_name(name)):
            self.unpack(name, content)
        else:
            self.add(name, content)

    def unpack(self, name: str, content: IO[bytes]) -> None:
        """Litter is left out, and so are the top folders that hold all the rest."""
        try:
            with zipfile.ZipFile(content) as archive:
                members = [(each, _parts(each)) for each in archive.infolist()]
                members = [(m, parts) for m, parts in members if parts and not _is_extra(parts)]
                if any(_is_unusual(member) for member, _ in members):
                    refuse(name, "is packed in an unusual way; pack it as a plain zip")
                self._spend(name, sum(member.file_size for member, _ in members))
                top = self._top_folders([parts[:-1] for _, parts in members])
                for member, parts in members:
                    with archive.open(member) as file:
                        self.add(parts[-1], file, parts[top:-1])
        except _ZIP_ERRORS as error:
            refuse(name, f"cannot be read as a zip archive ({error})")

    def _top_folders(self, folders: list[list[str]]) -> int:
        count = 0
        for names in zip(*folders, strict=False):
            if len(set(names)) > 1 or self._keeps(names[0]):
                break
            count += 1
        return count

    def _measure(self, path: Path) -> None:
        """A workbook is an archive too."""
        try:
            with zipfile.ZipFile(path) as archive:
                self._spend(path.name, sum(member.file_size for member in archive.infolist()))
        except _ZIP_ERRORS as error:
            refuse(path.name, f"cannot be read as a zip archive ({error})")


@contextmanager
def unpacked(archive: Path, keeps: Keeps | None = None) -> Iterator[Path]:
    """A temporary folder with the archive's files."""
    with TemporaryDirectory(prefix="orem-unpacked-") as folder:
        try:
            with archive.open("rb") as content:
                Folder(Path(folder), limits.EXPANDED_BYTES, keeps).unpack(archive.name, content)
        except OSError as error:
            refuse(archive.name, f"cannot be read: {error.strerror or error}")
        yield Path(folder)


def _is_extra(parts: list[str]) -> bool:
    return any(map(is_litter, parts)) or parts[-1].casefold().startswith("readme")


def _is_unusual(member: zipfile.ZipInfo) -> bool:
    return member.compress_type not in METHODS or bool(member.flag_bits & _ENCRYPTED)


def _parts(member: zipfile.ZipInfo) -> list[str]:
    """A file's path; nothing for a folder's own entry."""
    path = _member_name(member).replace("\\", "/")
    return [] if path.endswith("/") else [p for p in path.split("/") if p not in ("", ".")]


def _member_name(member: zipfile.ZipInfo) -> str:
    """Russian Windows writes names in cp866, and some tools UTF-8, without saying so."""
    if member.flag_bits & _UTF8_NAMES:
        return member.filename
    try:
        raw = member.filename.encode("cp437")
    except UnicodeEncodeError:  # zipfile has taken the name from an extra field
        return member.filename
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode(likeliest_page(raw, usual="cp866"))
