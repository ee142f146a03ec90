"""One delivery year's contracts: their terms and volumes as known on a day, with traces."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property

from orem.common.calculation import Inputs
from orem.common.contracts.auction import AUCTIONS
from orem.common.errors import InputError
from orem.common.fleet import Fleet, Row
from orem.common.money import round_mw
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.trace import Cell, Node
from orem.registry.calculations.conditions import by
from orem.registry.calculations.contract_plant import ContractPlant, Gems
from orem.registry.calculations.timetable import deadline_node
from orem.registry.rules.mandatory import (
    R1,
    RENEWABLES,
    History,
    Volume,
    contract_volume,
    enters_register,
    follows_history,
)
from orem.registry.rules.supply_terms import R2, Notice, Terms, supply_terms
from orem.registry.rules.timetable import Timetable
from orem.registry.tables.registers import (
    AVAILABILITY_CORRECTIONS,
    AVAILABILITY_HISTORY,
    CONTRACT_NOTICES,
    SUPPLY_CONTRACTS,
)


def contract_cell(contract: Row, column: str) -> Cell:
    return SUPPLY_CONTRACTS.cell(column, gtp=contract["gtp"], contract=contract["contract"])


class Contracts:
    """A contract is a row of `supply_contracts`."""

    def __init__(self, inputs: Inputs, timetable: Timetable, fleet: Fleet) -> None:
        self.timetable, self.year, self.fleet = timetable, timetable.year, fleet
        self.rows = inputs.rows(SUPPLY_CONTRACTS)
        self.plant = ContractPlant(fleet, self.year, timetable.due("mandatory_register"))
        self._renewables = by((row for row in self.rows if row["contract"] in RENEWABLES), "gtp")
        self._notices = by(inputs.rows(CONTRACT_NOTICES), "gtp")

    def notices(self, contract: Row, known_on: date) -> list[Row]:
        rows = (r for r in self._notices[contract["gtp"]] if r["contract"] == contract["contract"])
        return [row for row in rows if row["received_on"] <= known_on]

    def _agreed(self, contract: Row, known_on: date) -> Terms:
        notices = self.notices(contract, known_on)
        return supply_terms(
            self.year,
            contract["supply_from"],
            contract["supply_to"],
            (Notice(row["notice"], row["received_on"], row["date"]) for row in notices),
            notices_due=self.timetable.due("contract_notices"),
            bids_close=self.timetable.bids_close,
        )

    def begins(self, contract: Row, known_on: date) -> date:
        actual: date | None = contract["actual_from"]
        return actual or self._agreed(contract, known_on).supply_from

    def gems(self, contract: Row, known_on: date = date.max) -> Gems:
        return self.plant.gems(contract, self.begins(contract, known_on))

    def units(self, contract: Row, known_on: date) -> list[Row]:
        return [unit for units in self.gems(contract, known_on).values() for unit in units]

    def terms(self, contract: Row, known_on: date = date.max) -> Terms:
        terms = self._agreed(contract, known_on)
        if terms.left_out:
            return terms
        units = self.units(contract, known_on)
        if not units:
            return replace(terms, left_out=f"its GTP has no unit in {self.year}")
        if units[0]["zone"] == NON_PRICE_ZONE:
            return replace(terms, left_out="it is outside the price zones")
        if not enters_register(self.year, contract["contract"]):
            return replace(terms, left_out="solar and wind do not enter in this edition")
        return terms

    def _renewables_of(self, unit: Row) -> list[Row]:
        """A contract names the GTP that the unit has in the year, or had at the auction."""
        gtps = {unit["gtp"], self.fleet.unit(unit["unit"], self.plant.formed)["gtp"]}
        return [row for gtp in sorted(gtps) for row in self._renewables[gtp]]

    def renewables_all_year(self, unit: Row) -> bool:
        return any(self.terms(row).cover_all_of(self.year) for row in self._renewables_of(unit))

    def renewables_nodes(self, unit: Row) -> list[Node]:
        return [
            self.terms_node(row, name, getattr(self.terms(row), name))
            for row in self._renewables_of(unit)
            for name in ("supply_from", "supply_to")
        ]

    def terms_node(
        self,
        contract: Row,
        column: str,
        value: object,
        known_on: date = date.max,
        *further: Node | Cell,
    ) -> Node:
        terms, notices = self.terms(contract, known_on), self.notices(contract, known_on)
        keys = [{name: row[name] for name in CONTRACT_NOTICES.key} for row in notices]
        return R2.for_year(self.year).node(
            f"{column} of the {contract['contract']} contract of GTP {contract['gtp']}",
            value,
            contract_cell(contract, "supply_from"),
            contract_cell(contract, "supply_to"),
            *(CONTRACT_NOTICES.cell(n, **key) for key in keys for n in ("received_on", "date")),
            *([deadline_node(self.timetable, "contract_notices")] if notices else []),
            *further,
            part="dates" if column.startswith("supply_") else None,
            decided="; ".join(filter(None, (terms.left_out, *terms.remarks))) or None,
        )


class Volumes:
    """R1 for each contract, from the plant as it stands when the register is formed."""

    def __init__(self, inputs: Inputs, contracts: Contracts) -> None:
        self.inputs, self.contracts = inputs, contracts
        self.timetable, self.fleet = contracts.timetable, contracts.fleet
        self.formed = contracts.plant.formed
        self._history = by(inputs.rows(AVAILABILITY_HISTORY), "gtp")
        self._corrections = by(inputs.rows(AVAILABILITY_CORRECTIONS), "gtp")

    @cached_property
    def _working(self) -> dict[str, list[Row]]:
        return by(self.fleet.on(self.formed).values(), "gtp")

    def weights(self, contract: Row, known_on: date) -> dict[str, Decimal]:
        """The installed capacity of each of the contract's GEMs."""
        return {
            gem: sum(self.fleet.unit(unit["unit"], self.formed)["installed_mw"] for unit in units)
            for gem, units in self.contracts.gems(contract, known_on).items()
        }

    def installed_cells(self, units: Iterable[Row]) -> list[Cell]:
        return [self.fleet.cell(unit["unit"], "installed_mw", self.formed) for unit in units]

    def _corrected(self, gtp: str, known_on: date) -> dict[date, Row]:
        until = min(known_on, self.timetable.due("availability_corrected"))
        return {row["month"]: row for row in self._corrections[gtp] if row["received_on"] <= until}

    def late_corrections(self, gtp: str, months: Iterable[date]) -> list[Row]:
        due = self.timetable.due("availability_corrected")
        return [
            r for r in self._corrections[gtp] if r["received_on"] > due and r["month"] in months
        ]

    def _record(self, contract: Row, known_on: date) -> History | None:
        gtp, actual = contract["gtp"], contract["actual_from"]
        began = self.contracts.begins(contract, known_on)
        if began > self.formed or not follows_history(self.contracts.year, contract["contract"]):
            return None
        if not self._working[gtp]:
            if actual:
                message = f"supply has begun, yet the GTP has no unit in service on {self.formed}"
                raise InputError(contract_cell(contract, "actual_from").problem(message))
            return None
        self.inputs.require(AVAILABILITY_HISTORY, "a contract whose supply has begun")
        months = [*self._history[gtp], *self._corrected(gtp, known_on).values()]
        return History(
            began,
            sum(unit["installed_mw"] for unit in self._working[gtp]),
            {row["month"]: row["supply_limit_mw"] for row in self._history[gtp]},
            {r["month"]: r["available_mw"] for r in months if r["available_mw"] is not None},
        )

    def volume(self, contract: Row, known_on: date) -> Volume:
        return contract_volume(
            self.contracts.year,
            contract["contract"],
            contract["capacity_mw"],
            month=self.timetable.month,
            formed=self.formed,
            history=self._record(contract, known_on),
            selected_on=contract["selected_on"],
        )

    def _mean_node(self, contract: Row, volume: Volume, known_on: date) -> Node:
        gtp, corrected = contract["gtp"], self._corrected(contract["gtp"], known_on)
        inputs: list[Node | Cell] = [AUCTIONS.cell("bids_close", year=self.contracts.year)]
        for month in volume.months:
            key = {"month": month, "gtp": gtp}
            if month in corrected:
                day = corrected[month]["received_on"]
                inputs.append(AVAILABILITY_CORRECTIONS.cell("available_mw", **key, received_on=day))
            else:
                inputs.append(AVAILABILITY_HISTORY.cell("available_mw", **key))
        if self._corrections[gtp]:
            inputs.append(deadline_node(self.timetable, "availability_corrected"))
        if volume.missing:
            inputs.append(contract_cell(contract, "capacity_mw"))
        absent = ", ".join(f"{month:%Y-%m}" for month in volume.missing)
        return R1.for_year(self.contracts.year).node(
            "mean available capacity",
            volume.mean_mw,
            *inputs,
            part=volume.mean_part,
            decided=f"no data for {absent}" if absent else None,
        )

    def node(self, contract: Row, known_on: date) -> Node:
        edition, gtp = R1.for_year(self.contracts.year), contract["gtp"]
        volume, capacity = self.volume(contract, known_on), contract_cell(contract, "capacity_mw")
        inputs: list[Node | Cell] = [capacity]
        if volume.part == "idle":
            limit = "supply_limit_mw"
            inputs += (AVAILABILITY_HISTORY.cell(limit, month=m, gtp=gtp) for m in volume.months)
        elif volume.part is None:
            units = self._working[gtp]
            installed = sum(unit["installed_mw"] for unit in units)
            selected = [contract_cell(contract, "selected_on")] if contract["selected_on"] else []
            inputs = [
                edition.node(
                    "installed capacity", installed, *self.installed_cells(units), part="installed"
                ),
                edition.node("ceiling", volume.ceiling_mw, capacity, *selected, part="ceiling"),
                self._mean_node(contract, volume, known_on),
            ]
        if follows_history(self.contracts.year, contract["contract"]):
            start = "actual_from" if contract["actual_from"] else "supply_from"
            inputs += (
                contract_cell(contract, start),
                deadline_node(self.timetable, "mandatory_register"),
            )
            if not self._working[gtp]:
                codes = (unit["unit"] for unit in self.contracts.units(contract, known_on))
                inputs += (cell for code in codes for cell in self.fleet.service_cells(code))
        return edition.node(
            f"volume of GTP {gtp}",
            round_mw(volume.mw),
            *inputs,
            part=volume.part,
            unrounded=volume.mw,
            decided=volume.reason,
        )
