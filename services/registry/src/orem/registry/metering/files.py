"""A case's metering files: read from folders and zip archives, and held to the limits."""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from orem.common.errors import SHOWN_PROBLEMS, InputError, Problem, Problems
from orem.common.tables import limits
from orem.common.tables.grid import refuse
from orem.registry.metering.finding import DAMAGE, ENCRYPTED, METHODS, belongs, is_litter
from orem.registry.metering.finding import is_metering as is_metering
from orem.registry.metering.message import Message, OtherLayout, read_message

_FREE_EXPANSION_BYTES = 2**20  # below this an archive's ratio says nothing


@dataclass
class Walk:
    """`messages` goes on past a bad file, and leaves its problem in `problems`."""

    notices: list[str]
    problems: Problems = field(default_factory=Problems)
    _files: int = 0
    _bytes: int = 0
    _passed_over: list[str] = field(default_factory=list)

    def messages(self, entries: list[Path]) -> Iterator[Message]:
        for entry in entries:
            for path in sorted(entry.rglob("*")) if entry.is_dir() else [entry]:
                # A name may be in an encoding that is not the system's.
                name = path.relative_to(entry.parent).as_posix().encode(errors="replace").decode()
                if self._is_spent():
                    return
                if not is_litter(name) and belongs(path, name):
                    yield from self._entry(path, name)
        if self._passed_over:
            others = len(self._passed_over) - 1
            more = f", as are {others} more among the metering files" if others else ""
            self.notices.append(f"{self._passed_over[0]} and is passed over{more}")

    def _is_spent(self) -> bool:
        too_much = self._files > limits.METERING_FILES or self._bytes > limits.METERING_BYTES
        return too_much or self.problems.count > SHOWN_PROBLEMS

    def _count(self, name: str, files: int, size: int) -> None:
        self._files, self._bytes = self._files + files, self._bytes + size
        if self._files > limits.METERING_FILES:
            refuse(name, f"brings the metering files to more than {limits.METERING_FILES:,}")
        if self._bytes > limits.METERING_BYTES:
            refuse(name, f"brings the metering to more than {limits.METERING_BYTES:,} bytes")

    def _is_xml(self, name: str, size: int) -> bool:
        if not name.lower().endswith(".xml"):
            self._passed_over.append(f"{name} is not XML")
            return False
        if size > limits.METERING_FILE_BYTES:
            refuse(name, f"has {size:,} bytes; the limit is {limits.METERING_FILE_BYTES:,}")
        return True

    def _read(self, stream: IO[bytes], name: str) -> Iterator[Message]:
        try:
            yield read_message(stream, name)
        except OtherLayout as layout:
            self._passed_over.append(f"{name} is a message of class {layout}")
        except InputError as error:
            self.problems.absorb(error)

    def _entry(self, path: Path, name: str) -> Iterator[Message]:
        try:
            if path.is_dir():
                if path.is_symlink():
                    refuse(name, "is a link to a folder; put the files themselves here")
            elif not path.is_file():
                refuse(name, "is not a file")
            elif path.suffix.lower() == ".zip":
                yield from self._archive(path, name)
            elif self._is_xml(name, size := path.stat().st_size):
                self._count(name, 1, size)
                with path.open("rb") as stream:
                    yield from self._read(stream, name)
        except InputError as error:
            self.problems.absorb(error)
        except OSError as error:
            self.problems.add(Problem(f"cannot be read: {error.strerror or error}", file=name))
        except DAMAGE as error:
            self.problems.add(Problem(f"is a damaged archive ({error})"[:200], file=name))

    def _archive(self, path: Path, name: str) -> Iterator[Message]:
        """Nothing is unpacked to disk, and nothing is read before all the sizes have passed."""
        if (size := path.stat().st_size) > limits.FILE_BYTES:
            refuse(name, f"has {size:,} bytes; the limit is {limits.FILE_BYTES:,}")
        with zipfile.ZipFile(path, metadata_encoding="cp866") as archive:
            files = (member for member in archive.infolist() if not member.filename.endswith("/"))
            members = [member for member in files if not is_litter(member.filename)]
            expanded = sum(member.file_size for member in members)
            if expanded > (most := max(size * limits.METERING_EXPANSION, _FREE_EXPANSION_BYTES)):
                refuse(name, f"expands to {expanded:,} bytes; the limit for its size is {most:,}")
            self._count(name, len(members), expanded)
            wanted = [m for m in members if self._is_readable(m, f"{name}/{m.filename}")]
            for member in sorted(wanted, key=lambda member: member.filename):
                if self._is_spent():
                    return
                with archive.open(member) as stream:
                    yield from self._read(stream, f"{name}/{member.filename}")

    def _is_readable(self, member: zipfile.ZipInfo, name: str) -> bool:
        if name.lower().endswith(".zip"):
            refuse(name, "is an archive inside an archive; unpack the outer one")
        if not self._is_xml(name, member.file_size):
            return False
        if member.flag_bits & ENCRYPTED or member.compress_type not in METHODS:
            refuse(name, "is encrypted or packed in an unusual way; pack it as a plain zip")
        return True
