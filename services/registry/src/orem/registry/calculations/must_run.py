"""The must-run register of each auction, from the orders that give the status."""

from datetime import date
from functools import cache

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.registry import MUST_RUN, UNIT_CHANGES, UNITS, MustRunRegisterPublished
from orem.common.contracts.shared import CALENDAR
from orem.common.fleet import Fleet, Row, december
from orem.common.periods import first_whole_month
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.trace import Cell, Node
from orem.registry.calculations.conditions import Conditions, by, grouped
from orem.registry.calculations.registers import given_notices, given_years, published
from orem.registry.calculations.supply_contracts import Contracts
from orem.registry.calculations.timetable import deadline_node, timetables
from orem.registry.rules.admission import Finding
from orem.registry.rules.must_run import R5, judge_order
from orem.registry.rules.supply_terms import R2
from orem.registry.rules.timetable import R8, Timetable
from orem.registry.tables.conditions import GEM_CONDITIONS
from orem.registry.tables.registers import (
    CONTRACT_NOTICES,
    MUST_RUN_DECISIONS,
    MUST_RUN_GRANTS,
    SUPPLY_CONTRACTS,
)

_CONDITIONS = ("trading_from", "must_run_refused", "renewables_all_year")


class _Register:
    """One delivery year."""

    def __init__(self, inputs: Inputs, timetable: Timetable) -> None:
        self.timetable, self.year = timetable, timetable.year
        self.fleet = Fleet.of(inputs)
        self.units = grouped(self.fleet, self.year, "gem")
        self.contracts = Contracts(inputs, timetable, self.fleet)
        self.conditions = Conditions(inputs, GEM_CONDITIONS)
        self.orders = by(inputs.rows(MUST_RUN_GRANTS, year=self.year), "gem")
        self.decisions: dict[tuple[str, date], Row] = {}
        self.entries: dict[str, Row] = {}
        for gem, orders in self.orders.items():
            following = [*(order["received_on"] for order in orders[1:]), None]
            for order, next_received_on in zip(orders, following, strict=True):
                entry = self._entry(order)
                finding = self._judge(entry, next_received_on)
                decision = {"included": finding.holds, "reason": finding.reason}
                self.decisions[gem, order["received_on"]] = order | decision
                if finding.holds:
                    self.entries[gem] = entry

    def _entry(self, order: Row) -> Row:
        installed = sum(unit["installed_mw"] for unit in self.units.get(order["gem"], ()))
        return order | {
            "volume_mw": installed if order["volume_mw"] is None else order["volume_mw"],
            "supply_from": first_whole_month(order["supply_from"] or date(self.year, 1, 1)),
            "supply_to": order["supply_to"] or date(self.year, 12, 31),
            "order": order,
        }

    def _judge(self, entry: Row, next_received_on: date | None) -> Finding:
        gem = entry["gem"]
        if gem not in self.units:
            return Finding(False, f"it has no unit in {self.year}")
        if self.units[gem][0]["zone"] == NON_PRICE_ZONE:
            return Finding(False, "it is outside the price zones")
        trading_from, refused, marked = (
            self.conditions.get(self.year, gem, n) for n in _CONDITIONS
        )
        return judge_order(
            self.year,
            entry["received_on"],
            entry["supply_from"],
            entry["supply_to"],
            due=self.timetable.due("must_run_register"),
            cutoff=self.timetable.due("trading_right"),
            next_received_on=next_received_on,
            revoked=entry["revoked"],
            refused=refused,
            trading_from=trading_from,
            renewables_all_year=marked or self.contracts.renewables_all_year(self.units[gem][0]),
        )

    def _cell(self, column: str, gem: str, received_on: date) -> Cell:
        return MUST_RUN_GRANTS.cell(column, year=self.year, gem=gem, received_on=received_on)

    def decision_node(self, gem: str, received_on: date, column: str = "included") -> Node:
        decision, units = self.decisions[gem, received_on], self.units.get(gem, [])
        return R5.for_year(self.year).node(
            f"the order of {received_on} puts GEM {gem} in the register",
            decision[column],
            MUST_RUN_GRANTS.cell("received_on", year=self.year, gem=gem),
            *(self._cell(n, gem, received_on) for n in ("supply_from", "supply_to", "revoked")),
            deadline_node(self.timetable, "must_run_register"),
            *(GEM_CONDITIONS.cell(name, year=self.year, gem=gem) for name in _CONDITIONS),
            *(self.contracts.renewables_nodes(units[0]) if units else ()),
            part="register",
            decided=decision["reason"],
        )

    def entry_node(self, gem: str, column: str) -> Node:
        entry = self.entries[gem]
        blank = entry["order"][column] is None
        units = self.units[gem] if blank and column == "volume_mw" else []
        return R5.for_year(self.year).node(
            f"must-run {column} of GEM {gem}",
            entry[column],
            self._cell(column, gem, entry["received_on"]),
            *(self.fleet.cell(unit["unit"], "installed_mw", december(self.year)) for unit in units),
            self.decision_node(gem, entry["received_on"]),
            part="entry",
            decided="the order leaves it blank" if blank else "as the order states",
        )


def _run(inputs: Inputs) -> Outcome:
    given, dated = given_years(inputs, MUST_RUN), timetables(inputs, MUST_RUN_GRANTS)
    years = [_Register(inputs, timetable) for year, timetable in dated.items() if year not in given]
    tables = {MUST_RUN: MUST_RUN.frame(row for year in years for row in year.entries.values())}
    if years:
        decisions = (row for year in years for row in year.decisions.values())
        tables[MUST_RUN_DECISIONS] = MUST_RUN_DECISIONS.frame(decisions)
    notices = given_notices(inputs, MUST_RUN, MUST_RUN_GRANTS)
    return Outcome(tables, [R5.for_year(each.year) for each in years], notices)


def _explain(inputs: Inputs) -> Explainer:
    register_of = cache(lambda year: _Register(inputs, timetables(inputs)[year]))

    def explain(cell: Cell) -> Node:
        register = register_of(int(cell["year"]))
        if cell.table == MUST_RUN.name:
            return register.entry_node(cell["gem"], cell.column)
        received_on = MUST_RUN_DECISIONS.key_of(cell)["received_on"]
        return register.decision_node(cell["gem"], received_on, cell.column)

    return explain


MUST_RUN_REGISTER = Calculation(
    name="must_run_register",
    rules=(R2, R5, R8),
    lead=(MUST_RUN_GRANTS,),
    needs=(AUCTIONS, UNITS),
    optional=(UNIT_CHANGES, GEM_CONDITIONS, SUPPLY_CONTRACTS, CONTRACT_NOTICES, CALENDAR),
    outputs=(MUST_RUN, MUST_RUN_DECISIONS),
    run=_run,
    explain=_explain,
    facts=lambda tables: published(tables, MUST_RUN, MustRunRegisterPublished),
)
