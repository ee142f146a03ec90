"""Which of a case's files and folders hold metering: known by name, or else by content."""

import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from orem.common.tables.kinds import fold
from orem.registry.metering.message import LAYOUTS
from orem.registry.metering.text import wide_encoding

# zipfile cannot bound what one read of the other methods expands to.
METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
ENCRYPTED = 0x1
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OverflowError)

_NAMES = (*LAYOUTS, "meter_readings")
_HEAD_BYTES = 1 << 14
_ROOT = re.compile(rf"""<message\s[^>]*\bclass\s*=\s*["'](?:{"|".join(LAYOUTS)})["']""")
_TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods")


def is_metering(entry: Path) -> bool:
    """A message or an archive of messages, or a folder with one at any depth."""
    if entry.is_dir():
        inside = ((path, path.relative_to(entry).as_posix()) for path in entry.rglob("*"))
        return _is_named(entry.name) or any(
            not is_litter(name) and belongs(path, name) for path, name in inside
        )
    return entry.suffix.lower() in (".xml", ".zip") and belongs(entry, entry.name)


def belongs(path: Path, name: str) -> bool:
    """`name` is its path in the case. All that is in a folder named for metering belongs."""
    *folders, last = PurePosixPath(name).parts
    if any(map(_is_named, folders)) or fold(last).startswith(LAYOUTS):
        return True
    suffix = path.suffix.lower()
    if suffix in (".xml", ".zip") and _is_named(last):
        return True
    try:
        if suffix == ".xml" and path.is_file():
            with path.open("rb") as stream:
                return _is_message(stream)
        return suffix == ".zip" and path.is_file() and _holds_messages(path)
    except (OSError, *DAMAGE):
        return False


def is_litter(name: str) -> bool:
    parts = PurePosixPath(name.replace("\\", "/").casefold()).parts
    litter = (".", "readme", "__macosx", "thumbs.db", "desktop.ini")
    return any(part != ".." and part.startswith(litter) for part in parts)


def _is_named(name: str) -> bool:
    return fold(name).startswith(_NAMES)


def _is_message(stream: IO[bytes]) -> bool:
    head = stream.read(_HEAD_BYTES)
    return bool(_ROOT.search(head.decode(wide_encoding(head) or "latin-1", "ignore")))


def _holds_messages(path: Path) -> bool:
    """An archive with tables in it is a case, or a part of one, and not metering."""
    with zipfile.ZipFile(path, metadata_encoding="cp866") as archive:
        members = [member for member in archive.infolist() if not is_litter(member.filename)]
        if any(member.filename.lower().endswith(_TABLE_SUFFIXES) for member in members):
            return False
        for member in members:
            if PurePosixPath(member.filename).name.startswith(LAYOUTS):
                return True
            plain = member.compress_type in METHODS and not member.flag_bits & ENCRYPTED
            if plain and member.filename.lower().endswith(".xml"):
                with archive.open(member) as stream:
                    if _is_message(stream):
                        return True
    return False
