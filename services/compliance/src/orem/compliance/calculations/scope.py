"""The GTPs and units that one month asks about."""

from collections.abc import Collection, Iterator
from datetime import date
from functools import cached_property

import polars as pl

from orem.common.books.inputs import BookInputs
from orem.common.contracts.compliance import GTP_LIMITS, GTP_MONTHS
from orem.common.contracts.registry import UNITS
from orem.common.errors import Problems
from orem.common.fleet import Fleet
from orem.common.periods import add_months
from orem.common.rulebook import Edition
from orem.common.tables.schema import Table
from orem.compliance.calculations.rows import Key, Row, by, grouped, listing
from orem.compliance.rules.editions import OLD
from orem.compliance.rules.old_edition import Layout, confirming_edition, old_groups
from orem.compliance.rules.shortfalls import Method, method_of
from orem.compliance.tables.inputs import BLOCK_UNITS, DECLARED_LIMITS, HOURLY_LIMITS, TELEMETRY
from orem.compliance.tables.results import UNIT_LIMITS


def changes_until(day: date) -> pl.Expr:
    """The `unit_changes` that shape the fleet on a day. A later commissioning keeps a unit out."""
    return (pl.col("date") <= day) | (pl.col("change") == "commissioning")


def judged_with(row: Row) -> Key:
    """Names the units whose limits are decided together. The old edition looks at the plant."""
    return row["plant"], None if row["edition"] == OLD else row["group"]


class Scope:
    """One month, with the fleet as it stands on the 1st. `problems` gathers what the run finds.

    A month with no `gtps` is run only for the bases and results that are given for it.
    """

    def __init__(self, inputs: BookInputs, month: date) -> None:
        self.inputs, self.month, self.problems = inputs, month, Problems()
        self.edition: Edition = confirming_edition(month)
        self._lacking: set[Table] = set()
        # Where a result is given, what would lead to it is worked out only if its inputs are there.
        self.gtp_limits_given = self.is_given(GTP_LIMITS)
        self.unit_limits_given = self.gtp_limits_given or self.is_given(UNIT_LIMITS)
        self.gtps = by("gtp", inputs.rows(GTP_MONTHS))
        if self.gtp_limits_given and not self._has_own_data():
            self.gtps = {}
        if self.gtps:
            inputs.require(UNITS, "the limits calculation")

    def _has_own_data(self) -> bool:
        has = self.inputs.has
        return (has(DECLARED_LIMITS) or has(HOURLY_LIMITS)) and has(TELEMETRY) and has(UNITS)

    def given(self, table: Table) -> list[Row]:
        return self.inputs.given(table).filter(month=self.month).to_dicts()

    def is_given(self, table: Table) -> bool:
        return self.month in self.inputs.given(table)["month"]

    def lacks(self, table: Table, needed_for: str) -> None:
        if table not in self._lacking:
            self._lacking.add(table)
            self.problems.add(table.missing(needed_for))

    @cached_property
    def fleet(self) -> Fleet:
        return Fleet.of(self.inputs) if self.gtps else Fleet(())

    @cached_property
    def blocks(self) -> set[str]:
        return {row["unit"] for row in self.inputs.rows(BLOCK_UNITS, block=True)}

    @cached_property
    def _serving(self) -> Collection[Row]:
        return self.fleet.on(self.month).values()

    @cached_property
    def _by_gtp(self) -> dict[Key, list[Row]]:
        return grouped(self._serving, "gtp")

    def units_of(self, gtp: str) -> list[Row]:
        return self._by_gtp.get((gtp,), [])

    @cached_property
    def units(self) -> dict[str, Row]:
        """The units that L2 or L7 judges: those of the month's GTPs, and those judged with them."""
        own = [u for u in self._serving if method_of(u["kind"]) is Method.UNITS]
        groups = self._groups(own)
        extra = {"month": self.month, "edition": self.edition.name}
        rows = [unit | extra | {"group": groups[unit["unit"]]} for unit in own]
        wanted = {judged_with(row) for row in rows if row["gtp"] in self.gtps}
        return {row["unit"]: row for row in rows if judged_with(row) in wanted}

    def _groups(self, units: Collection[Row]) -> dict[str, str]:
        if self.edition.name != OLD:
            return {
                u["unit"]: f"group {u['linked_group']}"
                if u["linked_group"]
                else f"unit {u['unit']}"
                for u in units
            }
        groups: dict[str, str] = {}
        for (plant,), rows in grouped(units, "plant").items():
            layouts = {
                u["unit"]: Layout(u["gtp"], u["unit"] in self.blocks, bool(u["linked_group"]))
                for u in rows
            }
            groups |= old_groups(plant, layouts)
        return groups

    def _overruled(self) -> list[str]:
        """Re-rated units that `units` gives a new capacity, which no change records."""
        listed, fleet = self.fleet.listed, self.fleet
        rerated = [
            unit
            for unit in self.units
            if any(each["change"] == "rerating" for each in fleet.changes(unit, self.month))
            and all(
                each["installed_mw"] != listed[unit]["installed_mw"] for each in fleet.changes(unit)
            )
        ]
        before = (
            by("unit", self.inputs.at(add_months(self.month, -1)).rows(UNITS)) if rerated else {}
        )
        return [
            unit
            for unit in before.keys() & rerated
            if before[unit]["installed_mw"] != listed[unit]["installed_mw"]
        ]

    def notices(self) -> Iterator[str]:
        if overruled := self._overruled():
            yield (
                f"L1: in {self.month:%Y-%m} units has a new capacity, but the last re-rating in "
                f"unit_changes stands: {listing(overruled)}"
            )
        if self.edition.name == OLD and self.units and not self.inputs.has(BLOCK_UNITS):
            yield "L7: there is no block_units table, so each plant is confirmed as a whole"
        plants = grouped((u for u in self.units.values() if u["linked_group"]), "linked_group")
        if split := [g for (g,), rows in plants.items() if len({u["plant"] for u in rows}) > 1]:
            yield f"L2: a linked group is one plant's, so these are split: {listing(split)}"
        asked = {unit["plant"] for gtp in self.gtps for unit in self.units_of(gtp)}
        others = (u["plant"] for u in self._serving if u["gtp"] not in self.gtps)
        if partial := asked.intersection(others):
            yield (
                f"in {self.month:%Y-%m} gtp_months leaves out some GTPs of these plants, and so "
                f"may plant_limits: {listing(partial)}"
            )
        if shared := [g for g in self.gtps if len({u["plant"] for u in self.units_of(g)}) > 1]:
            yield f"plant_limits counts a GTP of several plants with the first: {listing(shared)}"
