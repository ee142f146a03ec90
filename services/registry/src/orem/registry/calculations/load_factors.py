"""Each metered or declared unit's load factor, for each auction."""

from collections.abc import Iterator
from functools import cache

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.contracts.shared import CALENDAR
from orem.common.fleet import Fleet, Row, december
from orem.common.money import rounded
from orem.common.trace import Cell, Node
from orem.registry.calculations.metered_hours import counted_hours, trading_days
from orem.registry.calculations.registers import given_notices, given_years
from orem.registry.calculations.timetable import deadline_node, timetables
from orem.registry.rules.must_run import R5, balance_is_tested, load_factor, metered_year
from orem.registry.rules.noncompliance import judge_unit
from orem.registry.rules.timetable import R8, Timetable
from orem.registry.tables.conditions import GEM_CONDITIONS
from orem.registry.tables.metering import (
    GTP_PRODUCTION,
    LOAD_FACTOR_DECLARATIONS,
    LOAD_FACTORS,
    METER_POINTS,
    METER_READINGS,
)

_PLACES = 18
_HOURS_A_DAY = 24
_SUMS = ("output_kwh", "capacity_mwh", "hours")


class _LoadFactors:
    """One delivery year."""

    def __init__(self, inputs: Inputs, timetable: Timetable) -> None:
        self.timetable, self.year = timetable, timetable.year
        self.edition, self.fleet = R5.for_year(self.year), Fleet.of(inputs)
        self.points = inputs.frame(METER_POINTS)
        if self.points.height:
            inputs.require(METER_READINGS, "a load factor from meter_points")
        days = trading_days(inputs, self.fleet, self.year, self.points)
        self.hours = counted_hours(inputs, self.year, self.points, days)
        sums = self.hours.group_by("unit").agg(
            output_kwh=pl.sum("kwh"), capacity_mwh=pl.sum("installed_mw"), hours=pl.len()
        )
        self._sums = {row["unit"]: row for row in sums.to_dicts()}
        self._days = dict(days.group_by("unit").len().rows())
        self._mw_days = dict(days.group_by("unit").agg(pl.sum("installed_mw")).rows())
        declarations = inputs.rows(LOAD_FACTOR_DECLARATIONS, year=self.year)
        self.declared = {row["unit"]: row for row in declarations}
        units = {*self.points["unit"], *self.declared} & self.fleet.of_year(self.year).keys()
        self.rows = {unit: self._row(unit) for unit in sorted(units)}

    def _row(self, unit: str) -> Row:
        row: Row = {"year": self.year, "unit": unit, **dict.fromkeys(_SUMS)}
        declared, due = self.declared.get(unit), self.timetable.due("load_factor_declaration")
        if declared and declared["received_on"] <= due:
            return row | {"load_factor": declared["load_factor"], "reason": "as declared"}
        row |= self._sums.get(unit, dict.fromkeys(_SUMS, 0))
        row["possible"] = self._days.get(unit, 0) * _HOURS_A_DAY
        reason = (
            f"{row['hours']} of its {row['possible']} hours with the right to trade in "
            f"{metered_year(self.year)} count"
            if unit in self.points["unit"]
            else "it has no meter point"
        )
        late = f"; its declaration came after {due}" if declared else ""
        factor = load_factor(row["output_kwh"], row["capacity_mwh"])
        return row | {"load_factor": factor, "reason": reason + late}

    def notices(self) -> Iterator[str]:
        for unit, row in self.rows.items():
            head = f"R5: for {self.year} unit {unit}"
            if row["load_factor"] is None:
                yield f"{head} has no load factor: {row['reason']}"
            elif row["hours"] is not None and row["hours"] * 2 < row["possible"]:
                yield f"{head} has a load factor from under half its hours: {row['reason']}"
            elif row["load_factor"] > 1:
                yield f"{head} has a load factor above 1; check its meter points"
            if row["hours"] and self._denominator_decides(row):
                yield (
                    f"{head} is compliant by its counted hours, but would not be with all the "
                    f"year's hours as the denominator; {row['reason']}"
                )

    def _denominator_decides(self, row: Row) -> bool:
        unit = self.fleet.listed[row["unit"]]
        whole = load_factor(row["output_kwh"], self._mw_days[row["unit"]] * _HOURS_A_DAY)
        turbine = {name: unit[name] for name in ("steam_mpa", "turbine_year")}
        counted, by_whole = (
            judge_unit(self.year, **turbine, load_factor=factor).noncompliant
            for factor in (row["load_factor"], whole)
        )
        return unit["load_factor"] is None and counted != by_whole

    def _hours_node(self, unit: str, hours: pl.DataFrame, column: str = "hours") -> Node:
        row, gem = self.rows[unit], self.fleet.unit(unit, december(self.year))["gem"]
        inputs = [
            AUCTIONS.cell("year", year=self.year),
            *(
                METER_POINTS.cell(n, unit=unit)
                for n in ("channel", "certified_from", "certified_to")
            ),
            GEM_CONDITIONS.cell("trading_from", year=self.year, gem=gem),
            *self.fleet.service_cells(unit),
        ]
        if balance_is_tested(self.year):
            tested = hours.select("gtp", "hour").rows()
            inputs += (GTP_PRODUCTION.cell("kwh", gtp=gtp, hour=hour) for gtp, hour in tested)
        return self.edition.node(
            "counted hours", row[column], *inputs, part="hours", decided=row["reason"]
        )

    def _output_node(self, unit: str, hours: pl.DataFrame) -> Node:
        channels = self.points.filter(unit=unit).select("point", "channel").to_dicts()
        months = (
            self.edition.node(
                f"output in {month:%Y-%m}, kWh",
                rows.select("kwh").sum().item(),
                *(METER_READINGS.cell("kwh", **c, hour=h) for c in channels for h in rows["hour"]),
                part="metered",
                decided=f"{rows.height} hours count",
            )
            for (month,), rows in hours.group_by(
                pl.col("date").dt.month_start().alias("month"), maintain_order=True
            )
        )
        value = self.rows[unit]["output_kwh"]
        return self.edition.node(f"output of unit {unit}, kWh", value, *months, part="metered")

    def _capacity_node(self, unit: str, hours: pl.DataFrame) -> Node:
        days = hours["date"].unique().sort()
        return self.edition.node(
            "installed capacity × counted hours, MWh",
            self.rows[unit]["capacity_mwh"],
            *dict.fromkeys(self.fleet.cell(unit, "installed_mw", day) for day in days),
            self._hours_node(unit, hours),
        )

    def node(self, unit: str, column: str) -> Node:
        row, name = self.rows[unit], f"load factor of unit {unit}"
        declaration: list[Node | Cell] = []
        if unit in self.declared:
            key = {"year": self.year, "unit": unit}
            declaration = [
                *(LOAD_FACTOR_DECLARATIONS.cell(n, **key) for n in ("load_factor", "received_on")),
                deadline_node(self.timetable, "load_factor_declaration"),
            ]
        if row["hours"] is None:
            return self.edition.node(name, row[column], *declaration, part="declared")
        hours = self.hours.filter(unit=unit).sort("hour")
        if column in ("hours", "reason"):
            return self._hours_node(unit, hours, column)
        if column != "load_factor":
            return (self._output_node if column == "output_kwh" else self._capacity_node)(
                unit, hours
            )
        return self.edition.node(
            name,
            None if row[column] is None else rounded(row[column], _PLACES),
            self._output_node(unit, hours),
            self._capacity_node(unit, hours),
            *declaration,
            unrounded=row[column],
            decided=row["reason"],
        )


def _run(inputs: Inputs) -> Outcome:
    given, dated = given_years(inputs, LOAD_FACTORS), timetables(inputs, LOAD_FACTOR_DECLARATIONS)
    years = [_LoadFactors(inputs, each) for year, each in dated.items() if year not in given]
    return Outcome(
        {LOAD_FACTORS: LOAD_FACTORS.frame(row for year in years for row in year.rows.values())},
        [year.edition for year in years],
        [
            *given_notices(inputs, LOAD_FACTORS, METER_READINGS),
            *(notice for year in years for notice in year.notices()),
        ],
    )


def _explain(inputs: Inputs) -> Explainer:
    factors = cache(lambda year: _LoadFactors(inputs, timetables(inputs)[year]))
    return lambda cell: factors(int(cell["year"])).node(cell["unit"], cell.column)


LOAD_FACTOR = Calculation(
    name="load_factors",
    rules=(R5, R8),
    lead=(METER_POINTS, LOAD_FACTOR_DECLARATIONS),
    needs=(AUCTIONS, UNITS),
    optional=(METER_READINGS, GTP_PRODUCTION, UNIT_CHANGES, GEM_CONDITIONS, CALENDAR),
    reach={METER_READINGS: (84, 0)},
    outputs=(LOAD_FACTORS,),
    run=_run,
    explain=_explain,
)
