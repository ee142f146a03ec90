"""Two scenarios or revisions: the inputs that changed, the figures that followed, and who gains."""

from dataclasses import dataclass, field
from decimal import Decimal

import polars as pl

from orem.common.books.filing import dating_of
from orem.common.books.periods import ALWAYS
from orem.common.caveats import Caveat
from orem.common.tables.blobs import unpack
from orem.suite import catalogue
from orem.suite.analysis.compare import TableDifference, compare
from orem.suite.analysis.income import MEASURES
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


def diff(before: Results, after: Results) -> Diff:
    """Over all periods, unless one side is `within` some. Only those that differ are read."""
    if before.books and after.books:
        periods = _differing_periods(before, after)
        before, after = before.within(*periods), after.within(*periods)
    results = []
    for table in dict.fromkeys([*before.tables, *after.tables]):
        digests = {
            found and found[1].digest for found in (before.locate(table), after.locate(table))
        }
        if len(digests) > 1:
            results.append(compare(table, before.frame(table), after.frame(table)))
    changed = [each for each in results if each.cells.height]
    caveats = [c for each in changed for side in (before, after) for c in side.caveats(each.table)]
    return Diff(_inputs(before, after), changed, gains(before, after), caveats)


def _differing_periods(before: Results, after: Results) -> list[str]:
    """With those of the last case, so that its undated tables are compared."""
    wanted = after.periods or before.periods
    if wanted:
        return list(wanted)
    periods = set(after.books.periods if after.books else ())
    for table in catalogue.tables().values():
        sides = (side.within(ALWAYS).slices(table) for side in (before, after))
        old, new = ({(each.period, each.content) for each in side if each.rows} for side in sides)
        if dating_of(table.name, table.schema):
            periods.update(period for period, _ in old ^ new)
    return sorted(periods - {ALWAYS}) or [ALWAYS]


def _inputs(before: Results, after: Results) -> list[TableDifference]:
    sides = before.input_refs(), after.input_refs()
    found = []
    for name in sorted(sides[0].keys() | sides[1].keys()):
        if len({side[name][1].digest if name in side else None for side in sides}) > 1:
            table = catalogue.table(name)
            old, new = (
                unpack(table, side[name][1], side[name][0].blob) if name in side else table.frame()
                for side in sides
            )
            found.append(compare(table, old, new))
    return [difference for difference in found if difference.cells.height]


def gains(before: Results, after: Results) -> list[Gain]:
    found = []
    for measure, income in MEASURES.items():
        both = income(before).join(income(after), on="participant", how="full", coalesce=True)
        rows = both.select("participant", pl.col("amount", "amount_right").fill_null(0)).rows()
        changed = (Gain(measure, *row) for row in rows if row[1] != row[2])
        found += sorted(changed, key=lambda each: (-each.gain, each.participant))
    return found
