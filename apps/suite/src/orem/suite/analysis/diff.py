"""Two scenarios or revisions: the inputs that changed, the figures that followed, and who gains."""

from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal

import polars as pl

from orem.common.books.filing import RECORDS, dating_of
from orem.common.books.periods import ALWAYS, Grain, grain_of, in_order
from orem.common.books.slices import Slice, as_ref
from orem.common.caveats import Caveat
from orem.common.contracts.base import TableRef
from orem.common.errors import InputError
from orem.common.tables.blobs import unpack
from orem.common.tables.schema import Table
from orem.suite import catalogue
from orem.suite.analysis.compare import TableDifference, compare
from orem.suite.analysis.income import MEASURES
from orem.suite.books.naming import scoped
from orem.suite.results import Results


@dataclass(frozen=True)
class Gain:
    measure: str
    participant: str
    before: Decimal
    after: Decimal

    @property
    def gain(self) -> Decimal:
        return self.after - self.before


@dataclass(frozen=True)
class Diff:
    inputs: list[TableDifference]
    results: list[TableDifference]
    gains: list[Gain]  # within each measure, from the greatest gain to the greatest loss
    caveats: list[Caveat] = field(default_factory=list)  # on the changed results


@dataclass(frozen=True)
class Version:
    """One side's rows of a table, in the periods in which the sides differ."""

    results: Results
    table: Table
    ref: TableRef | None

    @property
    def digest(self) -> str:
        return self.ref.digest if self.ref else ""

    def rows(self) -> pl.DataFrame:
        report = self.results.report_of(self.table)
        if self.ref is None or report is None:
            return self.table.frame()
        return unpack(self.table, self.ref, self.results.views[report.service].blob)


Comparer = Callable[[Version, Version], TableDifference]


def _whole(before: Version, after: Version) -> TableDifference:
    return compare(after.table, before.rows(), after.rows())


def diff(before: Results, after: Results, comparer: Comparer = _whole) -> Diff:
    """Over all periods, unless one side is `within` some. Only those that differ are read."""
    periods: set[str] = set()
    if before.books and after.books:
        wanted = after.periods or before.periods or (ALWAYS,)
        sides = before.within(*wanted), after.within(*wanted)
        tables = catalogue.tables().values()
        inputs = [pair for table in tables if (pair := _stated(table, *sides))]
        results = [
            p for t in tables if t.result and (p := _apart(t, sides, Results.slices, periods))
        ]
        months = [period for period in periods if grain_of(period) is Grain.MONTH]
        before, after = sides if wanted != (ALWAYS,) else (side.within(*months) for side in sides)
    else:
        inputs, results = _as_shown(before, after)
    found = [
        [each for pair in pairs if (each := comparer(*pair)).cells.height]
        for pairs in (inputs, results)
    ]
    caveats = [c for each in found[1] for side in (before, after) for c in side.caveats(each.table)]
    return Diff(found[0], found[1], gains(before, after), caveats)


def of_period(before: Results, after: Results, text: str | None) -> tuple[Results, Results]:
    """Both sides for the period that a user names, which one of them may lack."""
    try:
        periods = scoped(after, text).periods
    except InputError:
        periods = scoped(before, text).periods
    return (before.within(*periods), after.within(*periods)) if periods else (before, after)


_Pair = tuple[Version, Version]


def _apart(
    table: Table,
    sides: tuple[Results, Results],
    slices_of: Callable[[Results, Table], list[Slice]],
    periods: set[str],
) -> _Pair | None:
    """Adds the periods that differ to `periods`."""
    both = [[each for each in slices_of(side, table) if each.rows] for side in sides]
    old, new = ({(each.period, each.content) for each in slices} for slices in both)
    if not (differing := {period for period, _ in old ^ new}):
        return None
    periods |= differing
    before, after = (
        Version(side, table, _ref([each for each in slices if each.period in differing]))
        for side, slices in zip(sides, both, strict=True)
    )
    return before, after


def _ref(slices: list[Slice]) -> TableRef | None:
    return as_ref(slices) if slices else None


def _stated(table: Table, before: Results, after: Results) -> _Pair | None:
    """An undated table is compared for the last period in which it differs."""
    if table.name in RECORDS or dating_of(table.name, table.schema):
        return _apart(table, (before, after), Results.stated, set())
    assert before.books and after.books
    held = {each.period for books in (before.books, after.books) for each in books.of(table.name)}
    holders = after.periods if after.periods != (ALWAYS,) else sorted(held, key=in_order)[::-1]
    for period in holders or ():
        sides = before.within(period), after.within(period)
        old, new = (side.stated(table) for side in sides)
        if [each.content for each in old] != [each.content for each in new]:
            return Version(sides[0], table, _ref(old)), Version(sides[1], table, _ref(new))
    return None


def _as_shown(before: Results, after: Results) -> tuple[list[_Pair], list[_Pair]]:
    """A state of format 1 has only its own case, so each side is taken as it is shown."""

    def pairs(refs_of: Callable[[Results], dict[str, TableRef]]) -> list[_Pair]:
        old, new = refs_of(before), refs_of(after)
        tables = map(catalogue.table, sorted(old.keys() | new.keys()))
        both = (
            (Version(before, t, old.get(t.name)), Version(after, t, new.get(t.name)))
            for t in tables
        )
        return [pair for pair in both if pair[0].digest != pair[1].digest]

    return (
        pairs(lambda side: {name: ref for name, (_, ref) in side.input_refs().items()}),
        pairs(lambda side: {t.name: found[1] for t in side.tables if (found := side.locate(t))}),
    )


def gains(before: Results, after: Results) -> list[Gain]:
    found = []
    for measure, income in MEASURES.items():
        both = income(before).join(income(after), on="participant", how="full", coalesce=True)
        rows = both.select("participant", pl.col("amount", "amount_right").fill_null(0)).rows()
        changed = (Gain(measure, *row) for row in rows if row[1] != row[2])
        found += sorted(changed, key=lambda each: (-each.gain, each.participant))
    return found
