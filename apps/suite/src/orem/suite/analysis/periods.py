"""One period against another: each row beside the row that stands in its place."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from orem.common.books.filing import RECORDS, dating_of
from orem.common.books.periods import ALWAYS, Grain, grain_of
from orem.common.errors import InputError
from orem.common.tables.kinds import CODE
from orem.common.tables.schema import Table
from orem.suite import catalogue
from orem.suite.analysis.compare import TableDifference, compare
from orem.suite.analysis.diff import Diff, gains
from orem.suite.books.naming import is_part
from orem.suite.visibility import Sight

_UNLIKE = ("hour", "posting")  # no such row has its like in another period


def period_diff(before: Sight, after: Sight) -> Diff:
    """Each side's results are `within` one period. Hours and the ledger's rows are left out.

    In a key, the period gives way to both names, and another date to its place: №1 is the first.
    """
    periods = [next(iter(side.results.periods or ()), ALWAYS) for side in (before, after)]
    if ALWAYS in periods or grain_of(periods[0]) is not grain_of(periods[1]):
        raise InputError("name two periods of one kind, such as two months")
    found = [each for each in _differences((before, after), periods) if each.cells.height]
    changed = [each for each in found if each.table.result]
    declared = (catalogue.table(each.table.name) for each in changed)
    return Diff(
        [each for each in found if not each.table.result],
        changed,
        [
            gain
            for gain in gains(before.results, after.results)
            if before.participant in (None, gain.participant)
        ],
        [c for table in declared for side in (before, after) for c in side.results.caveats(table)],
    )


def _differences(sights: tuple[Sight, Sight], periods: list[str]) -> Iterator[TableDifference]:
    for table in catalogue.tables().values():
        dating = dating_of(table.name, table.schema)
        slices = [each for sight in sights for each in sight.results.slices(table)]
        if dating:
            is_its = any(is_part(each.period, period) for each in slices for period in periods)
        else:
            is_its = table.name not in RECORDS and grain_of(periods[0]) in (Grain.YEAR, Grain.MONTH)
        if not (is_its and slices and sights[0].may_open(table)) or {*table.key} & {*_UNLIKE}:
            continue
        if dating is None:
            yield compare(table, sights[0].frame(table), sights[1].frame(table))
        elif alike := _undated(table, dating.column):
            old, new = (
                _placed(table, *side, periods) for side in zip(sights, periods, strict=True)
            )
            yield compare(alike, old, new)


def _times(table: Table) -> list[str]:
    """The key's columns that tell when."""
    return [name for name in table.key if name == "year" or table.schema[name].is_temporal()]


def _undated(table: Table, dated_by: str) -> Table | None:
    """With text for the key's dates, and with no other date, since those always differ."""
    columns = tuple(
        replace(column, kind=CODE) if column.name in _times(table) else column
        for column in table.columns
        if column.name in table.key or not column.kind.dtype.is_temporal()
    )
    return replace(table, columns=columns, checks=()) if dated_by in table.key else None


def _placed(table: Table, sight: Sight, period: str, both: list[str]) -> pl.DataFrame:
    dating = dating_of(table.name, table.schema)
    assert dating is not None
    rows = sight.frame(table)
    own = [each for each in rows[dating.column].unique() if is_part(dating.period_of(each), period)]
    column, codes = pl.col(dating.column), [n for n in table.key if n not in _times(table)]
    label = pl.lit(" → ".join(both))
    if dating.column == "date" and grain_of(period) is not Grain.DAY:
        label += column.dt.strftime(" (%d)" if grain_of(period) is Grain.MONTH else " (%d.%m)")
    elif dating.grain is not Grain.YEAR and grain_of(period) is Grain.YEAR:
        label += column.dt.strftime(" (%m)")
    places = (
        pl.format("№{}", pl.col(name).rank("dense").over(dating.column, *codes)).alias(name)
        for name in _times(table)
        if name != dating.column
    )
    return rows.filter(column.is_in(own)).with_columns(label.alias(dating.column), *places)
