"""What a month's units declared and produced. None of it depends on a base limit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import polars as pl

from orem.common.books.slices import Slice
from orem.common.money import round_mw
from orem.common.periods import add_months
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.compliance.calculations.metering import Metering
from orem.compliance.calculations.rows import Row, grouped, listing
from orem.compliance.calculations.scope import Scope, judged_with
from orem.compliance.rules.availability import available_mw, mean_limit_mw
from orem.compliance.rules.editions import OLD, ZERO_MW
from orem.compliance.rules.registration import Evidence
from orem.compliance.rules.shortfalls import Method, method_of
from orem.compliance.tables.inputs import DECLARED_LIMITS, HOURLY_LIMITS, TELEMETRY, TEST_PERIODS
from orem.compliance.tables.memory import UNIT_MONTHS


@dataclass(frozen=True)
class Declaration:
    monthly_mw: Decimal | None
    hours: int  # that have a limit of their own
    mean_mw: Fraction | None


class UnitMonths:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        waste = (
            unit["unit"]
            for gtp in scope.gtps
            for unit in scope.units_of(gtp)
            if method_of(unit["kind"]) is Method.WASTE
        )
        self.metered = [*scope.units, *waste]

    @cached_property
    def metering(self) -> Metering:
        return Metering(self.scope.inputs.frame(TELEMETRY), self.scope.month, self.metered)

    @cached_property
    def later_telemetry(self) -> list[Slice]:
        """Of the next month, if this one's stops short: then no more hours are to come."""
        inputs, following = self.scope.inputs, add_months(self.scope.month, 1)
        if self.metering.hours_read == self.metering.hours or not inputs.has(TELEMETRY):
            return []
        return [each for each in inputs.slices(TELEMETRY, following, following) if each.rows]

    @property
    def hours_read(self) -> int:
        return self.metering.hours if self.later_telemetry else self.metering.hours_read

    @cached_property
    def declarations(self) -> dict[str, Declaration]:
        inputs, month = self.scope.inputs, self.scope.month
        monthly = dict(inputs.frame(DECLARED_LIMITS).drop("month").rows())
        sums = inputs.frame(HOURLY_LIMITS).group_by("unit")
        hourly = {unit: (mw, n) for unit, mw, n in sums.agg(pl.sum("limit_mw"), pl.len()).rows()}
        found = {}
        for unit in self.scope.units:
            total_mw, hours = hourly.get(unit, (ZERO_MW, 0))
            mean_mw = mean_limit_mw(month, total_mw, hours, monthly.get(unit))
            found[unit] = Declaration(monthly.get(unit), hours, mean_mw)
        return found

    @cached_property
    def _declared(self) -> list[Row]:
        """The units whose whole group has declared its limits."""
        if self.scope.is_given(UNIT_MONTHS):
            return []
        rows, undeclared = [], set()
        for code, unit in self.scope.units.items():
            mean_mw = self.declarations[code].mean_mw
            if mean_mw is None:
                undeclared.add(judged_with(unit))
                if not self.scope.unit_limits_given and unit["zone"] != NON_PRICE_ZONE:
                    self._refuse(code)
                continue
            limit_mw = round_mw(mean_mw)
            free_mw = available_mw(unit["installed_mw"], limit_mw)
            rows.append(unit | {"declared_mw": limit_mw, "available_mw": free_mw})
        return [row for row in rows if judged_with(row) not in undeclared]

    def _refuse(self, unit: str) -> None:
        inputs, hours = self.scope.inputs, self.declarations[unit].hours
        if not inputs.has(DECLARED_LIMITS) and not inputs.has(HOURLY_LIMITS):
            self.scope.lacks(DECLARED_LIMITS, "rule L2")
            return
        partly = f", and hourly_limits has only {hours} of its {self.metering.hours} hours"
        cell = DECLARED_LIMITS.cell("limit_mw", month=self.scope.month, unit=unit)
        self.scope.problems.add(
            cell.problem(f"no limit is declared{partly if hours else '; give 0 if there is none'}")
        )

    @cached_property
    def groups(self) -> dict[str, tuple[str, ...]]:
        """Each unit's group, as its members."""
        groups = grouped(self._declared, "plant", "group").values()
        members = (tuple(row["unit"] for row in rows) for rows in groups)
        return {unit: group for group in members for unit in group}

    def may_confirm_alone(self, unit: Row) -> bool:
        whole_plant = unit["group"] == f"plant {unit['plant']}"
        return unit["edition"] == OLD and unit["unit"] in self.scope.blocks and not whole_plant

    def tests_of(self, units: Sequence[str]) -> list[Row]:
        gtps = {self.scope.units[unit]["gtp"] for unit in units}
        return [test for test in self._tests if test["gtp"] in gtps]

    @cached_property
    def _tests(self) -> list[Row]:
        number = self.metering.number
        return [
            row | {"hours": range(number(row["first_hour"]), number(row["last_hour"]) + 1)}
            for row in self.scope.inputs.rows(TEST_PERIODS)
        ]

    @cached_property
    def thresholds_mw(self) -> dict[tuple[str, ...], Decimal]:
        own = {row["unit"]: row["available_mw"] for row in self._declared}
        alone = [(row["unit"],) for row in self._declared if self.may_confirm_alone(row)]
        return {group: sum(own[u] for u in group) for group in (*self.groups.values(), *alone)}

    @cached_property
    def evidence(self) -> dict[tuple[str, ...], Evidence]:
        old = self.scope.edition.name == OLD
        return {
            group: Evidence(runs, tuple(t["hours"] for t in self.tests_of(group)) if old else None)
            for group, runs in self.metering.runs(self.thresholds_mw).items()
        }

    @cached_property
    def rows(self) -> dict[str, Row]:
        rows = {}
        for row in self._declared:
            unit = row["unit"]
            evidence = self.evidence[self.groups[unit]]
            alone = self.evidence[unit,].confirms if self.may_confirm_alone(row) else None
            rows[unit] = row | self.metering.gaps([unit])
            rows[unit] |= {
                "threshold_mw": self.thresholds_mw[self.groups[unit]],
                "hours_reached": evidence.hours,
                "longest_run": len(evidence.longest_run),
                "confirmed_alone": alone,
            }
        return rows

    def notices(self) -> Iterator[str]:
        month, metering = f"{self.scope.month:%Y-%m}", self.metering
        if above := [unit for unit, row in self.rows.items() if row["available_mw"] < 0]:
            yield f"L1: in {month} the declared limit is above installed capacity: {listing(above)}"
        differing = [
            unit
            for unit, row in self.rows.items()
            if self.declarations[unit].monthly_mw not in (None, row["declared_mw"])
        ]
        if differing:
            yield (
                f"L1: in {month} the mean of the hourly limits counts, and differs from "
                f"declared_limits: {listing(differing)}"
            )
        if not self.metered or not self.scope.inputs.has(TELEMETRY):
            return
        if self.hours_read < metering.hours:
            yield (
                f"the telemetry of {month} stops after {metering.hours_read} of its "
                f"{metering.hours} hours, so the limits are what would stand if no more came"
            )
        missing, invalid = metering.gaps(self.metered).values()
        if missing or invalid:
            faulty = (unit for unit in self.metered if any(metering.gaps([unit]).values()))
            yield (
                f"the telemetry of {month} has {missing} missing and {invalid} invalid hours, "
                f"which add no output: {listing(faulty)}"
            )
