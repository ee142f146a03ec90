"""Two scenarios or revisions: the inputs that changed, the figures that followed, and who gains."""

from dataclasses import dataclass, field
from decimal import Decimal

import polars as pl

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
