"""The admitted register and the non-compliant units of each auction."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.base import Fact
from orem.common.contracts.registry import (
    ADMITTED,
    HYDRO_KINDS,
    MANDATORY,
    MUST_RUN,
    PARTICIPANTS,
    UNIT_CHANGES,
    UNIT_COMPLIANCE,
    UNITS,
    AdmittedRegisterPublished,
)
from orem.common.contracts.shared import CALENDAR
from orem.common.fleet import Fleet, Row
from orem.common.periods import first_whole_month
from orem.common.tables.blobs import rows_digest
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.registry.calculations.conditions import Conditions, by, grouped
from orem.registry.calculations.supply_contracts import Contracts
from orem.registry.calculations.timetable import timetables
from orem.registry.calculations.unit_compliance import Compliance
from orem.registry.rules.admission import R3, R4, Finding, admit, price_taker_only
from orem.registry.rules.noncompliance import R6
from orem.registry.rules.supply_terms import supplies_in
from orem.registry.rules.timetable import R8, Timetable
from orem.registry.tables.conditions import (
    GEM_CONDITIONS,
    SUPPLIER_CONDITIONS,
    TURBINE_REPLACEMENTS,
)
from orem.registry.tables.metering import LOAD_FACTORS
from orem.registry.tables.registers import (
    ADMITTED_CORRECTIONS,
    CONTRACT_NOTICES,
    MANDATORY_DECISIONS,
    SUPPLY_CONTRACTS,
)

_COPIED = ("price_cap", "must_run_refused", "under_modernisation")
_R4_CONDITIONS = ("price_taker_only", "listed_plant_from", "under_modernisation")
_R4_SUPPLIER_CONDITIONS = ("declined_dpm", "petition_missing")


class _Admission:
    """One delivery year."""

    def __init__(self, inputs: Inputs, timetable: Timetable) -> None:
        self.year, self.bids_close = timetable.year, timetable.bids_close
        fleet = Fleet.of(inputs)
        self.compliance = Compliance(inputs, timetable, fleet)
        self.contracts = Contracts(inputs, timetable, fleet)
        # One unit speaks for all of a GEM's.
        self.gems = {gem: units[0] for gem, units in grouped(fleet, self.year, "gem").items()}
        self._conditions = Conditions(inputs, GEM_CONDITIONS)
        self._suppliers = Conditions(inputs, SUPPLIER_CONDITIONS)
        self.notices: list[str] = []
        self._must_run = {r["gem"]: r["supply_to"] for r in self._supplying(inputs, MUST_RUN)}
        self._mandatory = by(self._supplying(inputs, MANDATORY), "gem")
        self._decisions = by(inputs.rows(MANDATORY_DECISIONS, year=self.year), "gem")

    def _supplying(self, inputs: Inputs, register: Table) -> Iterator[Row]:
        """A given register may hold an entry that a derived one would leave out."""
        for row in inputs.rows(register, year=self.year):
            if supplies_in(self.year, first_whole_month(row["supply_from"]), row["supply_to"]):
                yield row
            else:
                self.notices.append(
                    f"R3: the entry of GEM {row['gem']} in {register.name} supplies no month of "
                    f"{self.year}, so it is passed over"
                )

    def _condition(self, gem: str, name: str) -> Any:
        return self._conditions.get(self.year, gem, name)

    def admitted(self, gem: str, version: int | None = None) -> Finding:
        """With the mandatory register in force, or with one `version` of it."""
        if self.gems[gem]["zone"] == NON_PRICE_ZONE:
            return Finding(False, "it is outside the price zones")
        entries = self._mandatory[gem]
        if version:
            entries = [r for r in self._decisions[gem] if r["version"] == version and r["included"]]
        return admit(
            self.year,
            self.bids_close,
            trading_from=self._condition(gem, "trading_from"),
            mandatory_until=[entry["supply_to"] for entry in entries],
            must_run_until=self._must_run.get(gem),
            renewables_all_year=self._condition(gem, "renewables_all_year")
            or self.contracts.renewables_all_year(self.gems[gem]),
        )

    def price_taker(self, gem: str) -> Finding:
        unit = self.gems[gem]
        declined_dpm, petition_missing = (
            self._suppliers.get(self.year, unit["participant"], n) for n in _R4_SUPPLIER_CONDITIONS
        )
        return price_taker_only(
            self.year,
            hydro=unit["kind"] in HYDRO_KINDS,
            zone=unit["zone"],
            declined_dpm=declined_dpm,
            antimonopoly=self._condition(gem, "price_taker_only") or petition_missing,
            listed_plant_from=self._condition(gem, "listed_plant_from"),
            under_modernisation=self._condition(gem, "under_modernisation"),
        )

    def row(self, gem: str, version: int | None = None) -> Row:
        admitted = self.admitted(gem, version)
        return {
            "year": self.year,
            "version": version,
            "gem": gem,
            "admitted": admitted.holds,
            "price_taker_only": self.price_taker(gem).holds,
            **{name: self._condition(gem, name) for name in _COPIED},
            "reason": admitted.reason,
        }

    def corrections(self) -> Iterator[Row]:
        for gem in (gem for gem in self.gems if gem in self._decisions):
            for before, version in pairwise(sorted({r["version"] for r in self._decisions[gem]})):
                if self.admitted(gem, before).holds != self.admitted(gem, version).holds:
                    yield self.row(gem, version)

    def node(self, gem: str, column: str, version: int | None = None) -> Node:
        value, unit = self.row(gem, version)[column], self.gems[gem]
        key = {"year": self.year, "gem": gem}
        if column in ("admitted", "reason"):
            finding = self.admitted(gem, version)
            register = [MANDATORY.cell("supply_to", **key)]
            if version:
                names = ("included", "supply_to")
                register = [MANDATORY_DECISIONS.cell(n, **key, version=version) for n in names]
            elif not self._mandatory[gem] and self._decisions.get(gem):
                last = self._decisions[gem][-1]["version"]
                register = [MANDATORY_DECISIONS.cell("included", **key, version=last)]
            return R3.for_year(self.year).node(
                f"GEM {gem} is admitted",
                value,
                AUCTIONS.cell("bids_close", year=self.year),
                *(
                    [UNITS.cell("zone", unit=unit["unit"])]
                    if unit["zone"] == NON_PRICE_ZONE
                    else []
                ),
                *(GEM_CONDITIONS.cell(n, **key) for n in ("trading_from", "renewables_all_year")),
                *register,
                MUST_RUN.cell("supply_to", **key),
                *self.contracts.renewables_nodes(unit),
                part=finding.part,
                decided=finding.reason,
            )
        if column == "price_taker_only":
            owner = {"year": self.year, "participant": unit["participant"]}
            return R4.for_year(self.year).node(
                f"GEM {gem} may only take the price",
                value,
                *(UNITS.cell(name, unit=unit["unit"]) for name in ("kind", "zone")),
                *(GEM_CONDITIONS.cell(name, **key) for name in _R4_CONDITIONS),
                *(SUPPLIER_CONDITIONS.cell(name, **owner) for name in _R4_SUPPLIER_CONDITIONS),
                decided=self.price_taker(gem).reason,
            )
        return R4.for_year(self.year).node(
            f"{column} of GEM {gem}",
            value,
            GEM_CONDITIONS.cell(column, **key),
            decided="as its conditions state" if value else "no such condition is set",
        )


def _run(inputs: Inputs) -> Outcome:
    if not inputs.has(UNITS):  # the case wants only the timetable or the demand
        return Outcome({})
    years = [_Admission(inputs, timetable) for timetable in timetables(inputs).values()]
    tables = {
        ADMITTED: ADMITTED.frame(year.row(gem) for year in years for gem in year.gems),
        UNIT_COMPLIANCE: UNIT_COMPLIANCE.frame(r for year in years for r in year.compliance.rows()),
    }
    if inputs.has(MANDATORY_DECISIONS):
        rows = (row for year in years for row in year.corrections())
        tables[ADMITTED_CORRECTIONS] = ADMITTED_CORRECTIONS.frame(rows)
    return Outcome(
        tables,
        [rule.for_year(each.year) for each in years for rule in (R3, R4, R6)],
        [notice for year in years for notice in (*year.notices, *year.compliance.notices())],
    )


def _explain(inputs: Inputs) -> Explainer:
    admission_of = cache(lambda year: _Admission(inputs, timetables(inputs)[year]))

    def explain(cell: Cell) -> Node:
        admission = admission_of(int(cell["year"]))
        if cell.table == UNIT_COMPLIANCE.name:
            return admission.compliance.node(cell["unit"], cell.column)
        version = int(cell["version"]) if cell.table == ADMITTED_CORRECTIONS.name else None
        return admission.node(cell["gem"], cell.column, version)

    return explain


def _facts(tables: Inputs) -> Iterator[Fact]:
    for (year,), gems in tables.frame(ADMITTED).group_by("year", maintain_order=True):
        units = tables.frame(UNIT_COMPLIANCE).filter(year=year)
        yield AdmittedRegisterPublished(
            year=year,
            admitted_gems=gems.filter("admitted").height,
            noncompliant_units=units.filter("noncompliant").height,
            content=rows_digest(gems) + rows_digest(units),
        )


ADMISSION = Calculation(
    name="admission",
    rules=(R3, R4, R6, R8),
    lead=(AUCTIONS,),
    optional=(
        *(UNITS, UNIT_CHANGES, PARTICIPANTS, GEM_CONDITIONS, SUPPLIER_CONDITIONS, CALENDAR),
        *(MANDATORY, MANDATORY_DECISIONS, MUST_RUN, SUPPLY_CONTRACTS, CONTRACT_NOTICES),
        *(LOAD_FACTORS, TURBINE_REPLACEMENTS),
    ),
    outputs=(ADMITTED, UNIT_COMPLIANCE, ADMITTED_CORRECTIONS),
    run=_run,
    explain=_explain,
    facts=_facts,
)
