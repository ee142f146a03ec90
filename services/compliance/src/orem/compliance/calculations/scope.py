"""The months, GTPs and units that a case asks about."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from functools import cached_property
from typing import Any

from orem.common.calculation import Inputs
from orem.common.contracts.compliance import GTP_LIMITS, GTP_MONTHS
from orem.common.contracts.registry import UNITS
from orem.common.errors import Problems
from orem.common.fleet import Fleet
from orem.common.rulebook import Edition
from orem.common.tables.schema import Table
from orem.compliance.rules.editions import OLD
from orem.compliance.rules.old_edition import Layout, confirming_edition, old_groups
from orem.compliance.rules.shortfalls import Method, method_of
from orem.compliance.tables.inputs import BLOCK_UNITS, DECLARED_LIMITS, HOURLY_LIMITS, TELEMETRY
from orem.compliance.tables.results import UNIT_LIMITS

Row = dict[str, Any]
_NAMED = 5


def listing(names: Iterable[str]) -> str:
    """The first few names, for a notice."""
    ordered = sorted(set(names))
    more = f" and {len(ordered) - _NAMED} more" if len(ordered) > _NAMED else ""
    return ", ".join(ordered[:_NAMED]) + more


def grouped(rows: Iterable[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in columns)].append(row)
    return dict(groups)


def judged_with(row: Row) -> tuple[Any, ...]:
    """Names the units whose limits are decided together. The old edition looks at the plant."""
    return row["month"], row["plant"], None if row["edition"] == OLD else row["group"]


class Month:
    """One month of the case, with the fleet as it stands on the 1st."""

    def __init__(self, scope: "Scope", month: date, gtps: Iterable[Row]) -> None:
        self.month, self._scope = month, scope
        self.gtps = {row["gtp"]: row for row in gtps}
        self.edition: Edition = confirming_edition(month)
        self.fleet = scope.fleet.on(month)
        self._by_gtp = grouped(self.fleet.values(), "gtp")

    def units_of(self, gtp: str) -> list[Row]:
        return self._by_gtp.get((gtp,), [])

    @cached_property
    def units(self) -> dict[str, Row]:
        """The units that L2 or L7 judges: those of the month's GTPs, and those judged with them."""
        own = [u for u in self.fleet.values() if method_of(u["kind"]) is Method.UNITS]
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
                u["unit"]: Layout(
                    u["gtp"], u["unit"] in self._scope.blocks, bool(u["linked_group"])
                )
                for u in rows
            }
            groups |= old_groups(plant, layouts)
        return groups

    def notices(self) -> Iterator[str]:
        if self.edition.name == OLD and self.units and not self._scope.inputs.has(BLOCK_UNITS):
            yield "L7: there is no block_units table, so each plant is confirmed as a whole"
        plants = grouped((u for u in self.units.values() if u["linked_group"]), "linked_group")
        if split := [g for (g,), rows in plants.items() if len({u["plant"] for u in rows}) > 1]:
            yield f"L2: a linked group is one plant's, so these are split: {listing(split)}"
        asked = {unit["plant"] for gtp in self.gtps for unit in self.units_of(gtp)}
        others = (u["plant"] for u in self.fleet.values() if u["gtp"] not in self.gtps)
        if partial := asked.intersection(others):
            yield (
                f"in {self.month:%Y-%m} gtp_months leaves out some GTPs of these plants, and so "
                f"may plant_limits: {listing(partial)}"
            )
        if shared := [g for g in self.gtps if len({u["plant"] for u in self.units_of(g)}) > 1]:
            yield f"plant_limits counts a GTP of several plants with the first: {listing(shared)}"


class Scope:
    """`problems` and `notices` gather what the whole calculation finds."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.problems = Problems()
        self.notices: list[str] = []
        self._lacking: set[Table] = set()
        self.fleet = Fleet.of(inputs)
        self.blocks = {row["unit"] for row in inputs.rows(BLOCK_UNITS, block=True)}
        # Where a result is given, what would lead to it is worked out only if its inputs are there.
        self.gtp_limits_given = set(inputs.given(GTP_LIMITS)["month"])
        self.unit_limits_given = self.gtp_limits_given | set(inputs.given(UNIT_LIMITS)["month"])
        self.asked = {
            key[0]: rows for key, rows in grouped(inputs.rows(GTP_MONTHS), "month").items()
        }
        declares = inputs.has(DECLARED_LIMITS) or inputs.has(HOURLY_LIMITS)
        if not (declares and inputs.has(TELEMETRY) and inputs.has(UNITS)):
            # Such a month is there for settlement, and must not displace what is remembered of it.
            self.asked = {m: r for m, r in self.asked.items() if m not in self.gtp_limits_given}
        if self.asked:
            inputs.require(UNITS, "the limits calculation")

    @cached_property
    def months(self) -> dict[date, Month]:
        return {month: Month(self, month, self.asked[month]) for month in sorted(self.asked)}

    def holds(self, month: date, unit: str) -> bool:
        return month in self.asked and unit in self.months[month].units

    def lacks(self, table: Table, needed_for: str) -> None:
        if table not in self._lacking:
            self._lacking.add(table)
            self.problems.add(table.missing(needed_for))
