"""Files, folders and zip archives within one another, as plain files with their content."""

import io
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from orem.common.errors import InputError, Problem
from orem.common.reports.message import Message
from orem.common.tables import limits
from orem.common.tables.archives import Folder, is_litter

REPORT_BYTES = 512 * 2**20  # a year of hours for a hundred GTPs is 150 MB
_NESTED_ARCHIVES = 5
_WORKBOOK_MEMBERS = {"[content_types].xml", "mimetype"}


@dataclass(frozen=True)
class Source:
    """`fault` says why a file has no content."""

    name: str
    content: bytes = b""
    fault: str | None = None


def files_at(paths: Iterable[Path], without: Path | None = None) -> Iterator[Source]:
    """`without` is a folder of results, which may lie among the reports."""
    paths = list(dict.fromkeys(paths))
    missing = Message("there is no such file or folder")
    if absent := [Problem(missing, file=str(path)) for path in paths if not path.exists()]:
        raise InputError(absent)
    for path in paths:
        if not path.is_dir():
            yield _source(path, path.name)
            continue
        root, ours = path.resolve(), without and without.resolve()
        for file in sorted(root.rglob("*")):
            inner = file.relative_to(root)
            is_result = file.parent == ours and file.name.startswith("checks.")
            if file.is_file() and not is_result and not any(map(is_litter, inner.parts)):
                yield _source(file, (root.name / inner if len(paths) > 1 else inner).as_posix())


def _source(path: Path, name: str) -> Source:
    name = unicodedata.normalize("NFC", name.encode(errors="replace").decode())
    try:
        if path.stat().st_size > REPORT_BYTES:
            return Source(name, fault="is too large to be a report")
        return Source(name, path.read_bytes())
    except OSError as error:
        return Source(name, fault=f"cannot be read: {error.strerror}")


def unzipped(
    sources: Iterable[Source], most_bytes: int = limits.EXPANDED_BYTES
) -> Iterator[Source]:
    """An archive's files take its name as their folder."""
    left = most_bytes

    def walk(source: Source, depth: int) -> Iterator[Source]:
        nonlocal left
        if not _is_archive(source):
            yield source
            return
        if depth == _NESTED_ARCHIVES:
            yield Source(source.name, fault="lies within too many archives")
            return
        with TemporaryDirectory(prefix="orem-reports-") as folder:
            try:
                Folder(Path(folder), left).unpack(source.name, io.BytesIO(source.content))
            except InputError as error:
                yield Source(source.name, fault=error.problems[0].message)
                return
            left -= sum(file.stat().st_size for file in Path(folder).rglob("*"))
            for inner in files_at([Path(folder)]):
                name = f"{source.name}/{inner.name}"
                yield from walk(Source(name, inner.content, inner.fault), depth + 1)

    for source in sources:
        yield from walk(source, 0)


def _is_archive(source: Source) -> bool:
    """A workbook is a zip too."""
    if source.content.startswith(b"PK"):
        with (
            suppress(zipfile.BadZipFile, ValueError, NotImplementedError),
            zipfile.ZipFile(io.BytesIO(source.content)) as archive,
        ):
            return _WORKBOOK_MEMBERS.isdisjoint(map(str.lower, archive.namelist()))
    return source.name.lower().endswith(".zip")
