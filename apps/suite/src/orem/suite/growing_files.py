"""A cumulative table's CSV, made a period at a time from what the last run's file already holds."""

import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from itertools import groupby
from pathlib import Path
from typing import IO

from orem.common.books.filing import BY_ROW, CUMULATIVE, dating_of
from orem.common.books.periods import in_order
from orem.common.books.slices import Reader, Slice
from orem.common.contracts.base import Model
from orem.common.errors import StoreError
from orem.common.tables.blobs import BlobSource
from orem.common.tables.schema import Table
from orem.common.tables.writer import write_csv

_CHUNK = 1 << 20


class Written(Model):
    """What a file held when its `stamp` was taken."""

    stamp: tuple[int, ...] = ()
    parts: dict[str, int] = {}  # noqa: RUF012  # each one's bytes, in the file's order


def stamp_of(file: Path) -> tuple[int, ...]:
    """Any edit changes it, as does a copy. A file that has a second name has none."""
    try:
        found = file.lstat()
    except FileNotFoundError:
        return ()
    is_sole = found.st_nlink == 1 and not file.is_symlink()
    return (found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns) if is_sole else ()


def grows_by_period(table: Table) -> bool:
    """Whether its file is its periods' rows, one period after another."""
    dating = dating_of(table.name, table.schema)
    return table.name in CUMULATIVE - BY_ROW and bool(dating and dating.column == table.key[0])


class GrowingFile:
    """`draft` gets the whole file or, if `is_tail`, only what `last` must gain at its end."""

    def __init__(self, draft: Path, last: Path | None, written: Written) -> None:
        self.draft, self.last, self._stamp = draft, last, written.stamp
        self._known = written.parts if self.is_untouched else {}
        self.parts: dict[str, int] = {}
        self.is_tail = False

    @property
    def is_untouched(self) -> bool:
        return bool(self.last and self._stamp and stamp_of(self.last) == self._stamp)

    def write(
        self, table: Table, slices: Iterable[Slice], source: BlobSource, version: str
    ) -> None:
        filled = sorted((e for e in slices if e.rows), key=lambda each: in_order(each.period))
        periods = (list(own) for _, own in groupby(filled, lambda each: each.period))
        wanted: dict[str, list[Slice]] = {version: []}  # the header
        wanted |= {" ".join(each.content for each in own): own for own in periods}
        known = list(self._known) if version in self._known else []
        self.is_tail = bool(known) and list(wanted)[: len(known)] == known
        self.parts = dict(self._known) if self.is_tail else {}
        reader, held = Reader(source), set[str]()
        old = self.last.open("rb") if self.last and known else nullcontext()
        with old as last, self.draft.open("wb", buffering=0) as target:
            for name in list(wanted)[len(self.parts) :]:
                start = target.tell()
                if last and name in self._known:
                    last.seek(sum(self._known[each] for each in known[: known.index(name)]))
                    _copy(last, target, self._known[name])
                else:
                    digests = {each.ref.digest for each in wanted[name]}
                    if held.isdisjoint(digests):  # a reader keeps the blobs that it has cut
                        reader = Reader(source)
                    held = digests
                    write_csv(table, reader.all(table, wanted[name]), target, header=not held)
                self.parts[name] = target.tell() - start

    @property
    def is_sound(self) -> bool:
        """False if it rests on a file that has been changed since."""
        return not self._known or self.is_untouched


def _copy(source: IO[bytes], target: IO[bytes], size: int) -> None:
    for start in range(0, size, _CHUNK):
        target.write(source.read(min(_CHUNK, size - start)))


@contextmanager
def _aside(last: Path, aside: Path) -> Iterator[None]:
    size = last.stat().st_size
    last.rename(aside)
    try:
        yield
    except BaseException:
        os.truncate(aside if aside.exists() else last, size)
        if aside.exists():
            aside.rename(last)
        raise


@contextmanager
def made_whole(files: Collection[GrowingFile]) -> Iterator[None]:
    """Turns each tail into its whole file. After an error the last files are as they were.

    A file is moved aside to be extended, so a killed run may lose it but never leaves half a row.
    """
    if changed := next((file for file in files if not file.is_sound), None):
        raise StoreError(f"{changed.last} was changed while the results were written; run again")
    with ExitStack() as stack:
        for file in (file for file in files if file.is_tail):
            assert file.last is not None
            tail = file.draft.rename(file.draft.with_suffix(".tail"))
            stack.enter_context(_aside(file.last, file.draft))
            with tail.open("rb") as source, file.draft.open("ab") as target:
                shutil.copyfileobj(source, target, _CHUNK)
            tail.unlink()
        yield
