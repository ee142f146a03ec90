"""What a month's units declared and produced. None of it depends on a base limit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import polars as pl

from orem.common.money import round_mw
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.compliance.calculations.memory import given_months
from orem.compliance.calculations.metering import Metering, within
from orem.compliance.calculations.scope import Month, Row, Scope, grouped, judged_with, listing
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
    def __init__(self, scope: Scope, month: Month) -> None:
        self.scope, self.month = scope, month
        waste = (
            unit["unit"]
            for gtp in month.gtps
            for unit in month.units_of(gtp)
            if method_of(unit["kind"]) is Method.WASTE
        )
        self.metered = [*month.units, *waste]
        self.metering = Metering(scope.inputs.frame(TELEMETRY), month.month, self.metered)

    @cached_property
    def declarations(self) -> dict[str, Declaration]:
        inputs, month = self.scope.inputs, self.month.month
        monthly = dict(inputs.frame(DECLARED_LIMITS).filter(month=month).drop("month").rows())
        sums = inputs.frame(HOURLY_LIMITS).filter(within(month)).group_by("unit")
        hourly = {unit: (mw, n) for unit, mw, n in sums.agg(pl.sum("limit_mw"), pl.len()).rows()}
        found = {}
        for unit in self.month.units:
            total_mw, hours = hourly.get(unit, (ZERO_MW, 0))
            mean_mw = mean_limit_mw(month, total_mw, hours, monthly.get(unit))
            found[unit] = Declaration(monthly.get(unit), hours, mean_mw)
        return found

    @cached_property
    def _declared(self) -> list[Row]:
        """The units whose whole group has declared its limits."""
        inputs, month = self.scope.inputs, self.month.month
        spared = month in self.scope.unit_limits_given
        if month in given_months(inputs, UNIT_MONTHS):
            return []
        rows, undeclared = [], set()
        for code, unit in self.month.units.items():
            mean_mw = self.declarations[code].mean_mw
            if mean_mw is None:
                undeclared.add(judged_with(unit))
                if not spared and unit["zone"] != NON_PRICE_ZONE:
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
        cell = DECLARED_LIMITS.cell("limit_mw", month=self.month.month, unit=unit)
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
        gtps = {self.month.units[unit]["gtp"] for unit in units}
        return [test for test in self._tests if test["gtp"] in gtps]

    @cached_property
    def _tests(self) -> list[Row]:
        number, hours = self.metering.number, self.metering.hours
        tests = (
            row | {"hours": range(number(row["first_hour"]), number(row["last_hour"]) + 1)}
            for row in self.scope.inputs.rows(TEST_PERIODS)
        )
        return [test for test in tests if test["hours"].start < hours and test["hours"].stop > 0]

    @cached_property
    def thresholds_mw(self) -> dict[tuple[str, ...], Decimal]:
        own = {row["unit"]: row["available_mw"] for row in self._declared}
        alone = [(row["unit"],) for row in self._declared if self.may_confirm_alone(row)]
        return {group: sum(own[u] for u in group) for group in (*self.groups.values(), *alone)}

    @cached_property
    def evidence(self) -> dict[tuple[str, ...], Evidence]:
        old = self.month.edition.name == OLD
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
        month, metering = f"{self.month.month:%Y-%m}", self.metering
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
        if metering.hours_read < metering.hours:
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
