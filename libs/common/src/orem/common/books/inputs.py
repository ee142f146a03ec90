"""One period's view of the shelves, as a calculation reads it. Every look is noted."""

import io
import json
from collections.abc import Callable, Iterable
from datetime import date
from typing import Protocol

import polars as pl

from orem.common.books.periods import EVER, Grain, Span
from orem.common.books.runs import Read
from orem.common.books.shelves import Shelves
from orem.common.books.slices import Slice
from orem.common.calculation import Inputs, Loader
from orem.common.errors import Problem
from orem.common.tables.blobs import digest_of
from orem.common.tables.schema import Table


class Waiting(Exception):
    """An earlier calculation has no result for a period that is read. The argument is the table."""


class Memos(Protocol):
    def recall(self, key: str) -> bytes | None: ...

    def note(self, key: str, content: bytes) -> None: ...


class BookInputs(Inputs):
    """`frame` gives the period's own rows, or those within the calculation's `reach`.

    While what is lacking is sought, an input that is awaited stands as an empty table.
    """

    def __init__(
        self,
        shelves: Shelves,
        period: str,
        reads: dict[Read, None] | None = None,
        memos: Memos | None = None,
        lacking: list[Problem] | None = None,
        wrap: Callable[[Loader], Loader] = lambda load: load,
    ) -> None:
        self.period, self.entry, self._shelves = period, shelves.books.entry, shelves
        self._reads, self._memos, self._wrap = {} if reads is None else reads, memos, wrap
        self._looks: dict[tuple[Table, Span | None, bool], Read | None] = {}
        self._others: dict[str, BookInputs] = {}
        super().__init__(wrap(self._own), self._last_left, self._given_for, lacking)

    def _look(self, table: Table, span: Span | None = None, *, given: bool = False) -> Read | None:
        if (table, span, given) not in self._looks:
            self._looks[table, span, given] = self._new_look(table, span, given)
        return self._looks[table, span, given]

    def _new_look(self, table: Table, span: Span | None, given: bool) -> Read | None:
        shelves = self._shelves
        if table.name not in shelves.calculation.tables:
            raise LookupError(
                f"calculation {shelves.calculation.name} does not declare {table.name}"
            )
        read = Read(table=table.name, period=self.period, span=span, given=given)
        self._reads[read.model_copy(update={"seen": shelves.seen(read)})] = None
        if given or not shelves.is_blocked(
            table, self.period, span or shelves.span(table, self.period)
        ):
            return read
        if self._lacking is None:
            raise Waiting(table.name)
        return None

    def _own(self, table: Table) -> pl.DataFrame | None:
        read = self._look(table)
        return self._shelves.frame(read) if read else table.frame()

    def _given_for(self, table: Table) -> pl.DataFrame | None:
        read = self._look(table, given=True)
        return self._shelves.frame(read) if read else None

    def _last_left(self, table: Table) -> pl.DataFrame:
        return self.read(table, self.previous_slices(table))

    def has(self, table: Table) -> bool:
        read = self._look(table)
        return read is None or bool(self._shelves.found(read))

    def between(self, table: Table, first: date | None, last: date | None) -> pl.DataFrame:
        return self.read(table, self.slices(table, first, last))

    def at(self, month: date) -> "BookInputs":
        """The tables as another month sees them, its undated ones included."""
        period = Grain.MONTH.period_of(month)
        if period not in self._others:
            self._others[period] = BookInputs(
                self._shelves, period, self._reads, self._memos, self._lacking, self._wrap
            )
        return self._others[period]

    @property
    def notices(self) -> list[str]:
        return [*super().notices, *(n for other in self._others.values() for n in other.notices)]

    @property
    def parameters_used(self) -> dict[str, str]:
        others = (other.parameters_used.items() for other in self._others.values())
        return super().parameters_used | {name: text for used in others for name, text in used}

    def slices(
        self, table: Table, first: date | None = None, last: date | None = None
    ) -> list[Slice]:
        """A dated table's slices, unread. Of an output they are those of earlier runs, or given."""
        read = self._look(table, (first or EVER[0], last or EVER[1]))
        return self._shelves.found(read) if read else []

    def previous_slices(self, table: Table) -> list[Slice]:
        """A table in `remembers`, as the last revision left it."""
        return self._shelves.previous_slices(table)

    def previously_made(self, table: Table) -> list[Slice]:
        """Of `previous_slices`, the calculated ones, with those that given ones displace."""
        return self._shelves.previous.made(table.name)

    def is_amended(self, given: Slice) -> bool:
        """Whether this is a what-if on the very case that gave the slice."""
        return self.entry > self._shelves.books.shown_since <= given.entry

    def read(self, table: Table, slices: Iterable[Slice]) -> pl.DataFrame:
        frame = self._wrap(lambda _: self._shelves.reader.all(table, list(slices)))(table)
        assert frame is not None
        return frame

    def memo(
        self, name: str, slices: Iterable[Slice], compute: Callable[[], pl.DataFrame]
    ) -> pl.DataFrame:
        """`compute()`, which must depend on nothing but `name` and these slices' rows.

        It is stored, so that a new period need not read the old ones again. Keep it small.
        """
        if self._memos is None or self._lacking is not None:
            return compute()
        terms = [self._shelves.calculation.name, name, *(each.content for each in slices)]
        key = digest_of(json.dumps(terms).encode())
        if (content := self._memos.recall(key)) is not None:
            return pl.read_parquet(content)
        frame, buffer = compute(), io.BytesIO()
        frame.write_parquet(buffer, statistics=False)
        self._memos.note(key, buffer.getvalue())
        return frame


def in_books(inputs: Inputs) -> BookInputs:
    """For a calculation that looks at other periods. The engine gives it nothing else."""
    assert isinstance(inputs, BookInputs)
    return inputs
