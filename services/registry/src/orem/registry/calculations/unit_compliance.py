"""Each unit's verdict under R6, with the turbine year and load factor that count."""

from collections.abc import Iterator

from orem.common.calculation import Inputs
from orem.common.contracts.registry import UNITS
from orem.common.fleet import Fleet, Row
from orem.common.trace import Cell, Node
from orem.registry.calculations.conditions import by
from orem.registry.calculations.timetable import deadline_node
from orem.registry.rules.noncompliance import R6, Verdict, judge_unit
from orem.registry.rules.timetable import Timetable
from orem.registry.tables.conditions import TURBINE_REPLACEMENTS
from orem.registry.tables.metering import LOAD_FACTORS

_COLUMNS = ("steam_mpa", "turbine_year", "load_factor", "retirement_approved")


class Compliance:
    """One delivery year."""

    def __init__(self, inputs: Inputs, timetable: Timetable, fleet: Fleet) -> None:
        self.timetable, self.year = timetable, timetable.year
        self.units = fleet.of_year(self.year)
        self._replacements = by(inputs.rows(TURBINE_REPLACEMENTS), "unit")
        self._metered = {
            row["unit"]: row["load_factor"] for row in inputs.rows(LOAD_FACTORS, year=self.year)
        }

    def _replacement(self, unit: str) -> Row | None:
        due = self.timetable.due("turbine_documents")
        return next(
            (r for r in reversed(self._replacements[unit]) if r["received_on"] <= due), None
        )

    def _values(self, unit: str) -> Row:
        values = {name: self.units[unit][name] for name in _COLUMNS}
        if replacement := self._replacement(unit):
            values["turbine_year"] = replacement["turbine_year"]
        if values["load_factor"] is None:
            values["load_factor"] = self._metered.get(unit)
        return values

    def verdict(self, unit: str) -> Verdict:
        return judge_unit(self.year, **self._values(unit))

    def rows(self) -> Iterator[Row]:
        return (
            {"year": self.year, "unit": unit, **vars(self.verdict(unit))} for unit in self.units
        )

    def notices(self) -> Iterator[str]:
        for unit, row in self.units.items():
            if (verdict := self.verdict(unit)).undecided:
                yield f"R6: for {self.year} unit {unit} is {verdict.reason}"
            stated, metered = row["load_factor"], self._metered.get(unit)
            if None not in (stated, metered) and stated != metered:
                yield (
                    f"R6: for {self.year} unit {unit} takes its load factor from units, not from "
                    "load_factors; leave it blank there to use the other"
                )

    def node(self, unit: str, column: str) -> Node:
        row, verdict = self.units[unit], self.verdict(unit)
        inputs: list[Node | Cell] = [
            UNITS.cell(n, unit=unit) for n in _COLUMNS if row[n] is not None
        ]
        if row["load_factor"] is None:
            inputs.append(LOAD_FACTORS.cell("load_factor", year=self.year, unit=unit))
        if self._replacements[unit]:
            inputs += (
                TURBINE_REPLACEMENTS.cell(n, unit=unit) for n in ("received_on", "turbine_year")
            )
            inputs.append(deadline_node(self.timetable, "turbine_documents"))
        return R6.for_year(self.year).node(
            f"unit {unit} is non-compliant",
            getattr(verdict, column),
            *inputs,
            part=verdict.part,
            decided=verdict.reason,
        )
