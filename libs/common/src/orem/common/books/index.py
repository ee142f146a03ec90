"""A scenario's books: which slice of each input table stands for each period."""

from collections.abc import Collection, Iterator
from datetime import date

from orem.common.books.filing import NOT_INHERITED, RECORDS, dating_of
from orem.common.books.periods import ALWAYS, Grain, Span, grain_of, in_order, overlaps, span_of
from orem.common.books.slices import Index, Slice, blobs_of
from orem.common.contracts.base import Model
from orem.common.contracts.cases import Mode, SubmitCase
from orem.common.tables.schema import Table


class Entered(Model):
    """All that it takes to make an entry again."""

    command: SubmitCase
    live_years: tuple[str, ...] = ()
    released: bool = False  # a store of format 1 had it


class Books(Index):
    entry: int = 0  # counts the submissions, those of a what-if's base included
    # In order of period. A table of records has one slice, made from its `layers`.
    tables: dict[str, tuple[Slice, ...]] = {}  # noqa: RUF012
    layers: dict[str, tuple[Slice, ...]] = {}  # noqa: RUF012
    closed: dict[str, int] = {}  # noqa: RUF012  # each closed month, and the entry that closed it
    # The last entry: the periods that it asked for, and what it did besides.
    periods: tuple[str, ...] = ()
    mode: Mode = Mode.CASE
    shown_since: int = 0  # itself or, for a what-if, the entry that it amends
    notices: tuple[str, ...] = ()
    code_version: str = ""
    # What led here from the last case's books: one entry, after any that a format 1 store had.
    entered: tuple[Entered, ...] = ()

    @property
    def opened_on(self) -> int:
        """How many cases of format 1 these books begin with; 0 unless they are the first."""
        return sum(each.released for each in self.entered)

    def of(self, name: str) -> tuple[Slice, ...]:
        return self.tables.get(name, ())

    def blobs(self, names: Collection[str] | None = None) -> Iterator[str]:
        for name, slices in self.tables.items():
            if names is None or name in names:
                yield from blobs_of(slices)

    def held_by(self, name: str, period: str) -> Slice | None:
        """An undated table as it stands for a period.

        A month that lacks it has that of the nearest earlier month, or else of its year. A year has
        only its own. With no period, it is the last that was given.
        """
        held = {each.period: each for each in self.of(name)}
        if period == ALWAYS:
            return max(held.values(), key=lambda e: (e.entry, in_order(e.period)), default=None)
        if period in held or name in NOT_INHERITED or grain_of(period) is Grain.YEAR:
            return held.get(period) or held.get(ALWAYS)
        earlier = [each for each in held if span_of(each)[0] <= span_of(period)[1]]
        nearest = max(earlier, key=lambda each: (grain_of(each) is Grain.MONTH, each), default=None)
        return None if nearest is None else held[nearest]

    def slices(self, table: Table, period: str, span: Span | None = None) -> list[Slice]:
        """What a period sees of a table. `span` widens that of a dated table."""
        if table.name in RECORDS:
            return list(self.of(table.name))
        if dating_of(table.name, table.schema):
            return [e for e in self.of(table.name) if overlaps(e.period, span or span_of(period))]
        held = self.held_by(table.name, period)
        return [held] if held else []

    def is_closed(self, day: date) -> bool:
        return Grain.MONTH.period_of(day) in self.closed
