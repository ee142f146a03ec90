"""What each GTP that the auction selected delivers in a month, and what that is worth."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from functools import cache

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.auction import AUCTION_VOLUMES, AUCTION_ZONES
from orem.common.contracts.capacity import CapacitySalesCalculated
from orem.common.contracts.compliance import GTP_LIMITS, GTP_MONTHS
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.errors import InputError, Problem
from orem.common.fleet import Fleet, december
from orem.common.money import exact, round_money
from orem.common.parameters import Supplied
from orem.common.tables.blobs import rows_digest
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node, show
from orem.settlement.calculations.capacity.worked import (
    Row,
    Worked,
    each_of,
    frame_of,
    lookup,
    money,
    require,
    still_wanted,
)
from orem.settlement.rules.capacity.auction_payment import (
    INDEXATION,
    S6,
    SEASON_FACTOR,
    SHORTFALL_1_FACTOR,
    SHORTFALL_2_FACTOR,
    UNREADINESS_FACTOR,
    Delivery,
    capacity_price,
    reductions_mw,
)
from orem.settlement.tables.capacity import CAPACITY_MONTHS, CAPACITY_REDUCTIONS, CAPACITY_SALES

_NEEDED = (UNITS, AUCTION_ZONES, AUCTION_VOLUMES, GTP_MONTHS, GTP_LIMITS)


class _Sales:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.rows, self.fleet = inputs, lookup(inputs), Fleet.of(inputs)
        self.units, self.one = cache(self._units), cache(self._one)
        self.notices: list[str] = []

    def all(self) -> list[Worked]:
        asked = still_wanted(self.inputs, CAPACITY_MONTHS, CAPACITY_SALES)
        if asked.height:
            require(self.inputs, "the payment for auction capacity", *_NEEDED)
        return [sale for sales in each_of(asked.to_dicts(), self._zone) for sale in sales]

    def _units(self, month: date) -> dict[str, list[Row]]:
        """Each GTP's units on the 1st, whether or not they are in service."""
        found: dict[str, list[Row]] = {}
        for code in self.fleet.listed:
            unit = self.fleet.unit(code, month)
            found.setdefault(unit["gtp"], []).append(unit)
        return found

    def _owner(self, month: date, gtp: str) -> Row:
        """A unit that tells the GTP's seller and zone. The auction knows GTPs as in December."""
        for day in (month, december(month.year), date.min):
            if gtp in self.units(day):
                return self.units(day)[gtp][0]
        cell = AUCTION_VOLUMES.cell("gtp", month=month, gtp=gtp)
        raise InputError(cell.problem(f"has no units in {month.year}"))

    def _one(self, month: date, gtp: str) -> Worked:
        (asked,) = self.rows(CAPACITY_MONTHS, month=month, zone=self._owner(month, gtp)["zone"])
        return self._zone(asked, gtp=gtp)[0]

    def explain(self, cell: Cell) -> Node:
        return self.one(**CAPACITY_SALES.key_of(cell)).steps[cell.column]

    def _zone(self, asked: Row, **only: str) -> list[Worked]:
        month, zone = asked["month"], asked["zone"]
        volumes = self.inputs.rows(AUCTION_VOLUMES, month=month, **only)
        if not volumes or not self.rows(AUCTION_ZONES, year=month.year, zone=zone):
            lacking = AUCTION_ZONES if volumes else AUCTION_VOLUMES
            cell = CAPACITY_MONTHS.cell("month", month=month, zone=zone)
            raise InputError(cell.problem(f"has no row in {lacking.name}; give it, or the bids"))
        own = {}
        if asked["season_factor"] is not None:
            cell = CAPACITY_MONTHS.cell("season_factor", month=month, zone=zone)
            own[SEASON_FACTOR] = Supplied(asked["season_factor"], cell)
        indexation, season, *weights = each_of(
            (INDEXATION, SEASON_FACTOR, SHORTFALL_1_FACTOR, SHORTFALL_2_FACTOR),
            lambda parameter: own.get(parameter) or self.inputs.parameters.get(parameter, month),
        )
        cleared = self.rows(AUCTION_ZONES, year=month.year, zone=zone)[0]["price"]
        price = capacity_price(cleared, indexation.value, season.value)
        priced = S6.on(month).node(
            f"price in zone {zone}",
            price,
            AUCTION_ZONES.cell("price", year=month.year, zone=zone),
            indexation.cell,
            season.cell,
            part="price",
        )
        selected = (
            row
            for row in volumes
            if row["selected_mw"] and self._owner(month, row["gtp"])["zone"] == zone
        )
        return each_of(selected, lambda volume: self._sale(volume, weights, price, priced))

    def _row(self, table: Table, key: Row) -> Row:
        for row in self.rows(table, **key):
            return row
        message = f"has no row for {key['gtp']} in {key['month']:%Y-%m}, which the auction selected"
        raise InputError(Problem(message, table.name))

    def _delivery(self, volume: Row, weights: list[Supplied]) -> tuple[Delivery, Node, Node]:
        """With the steps for min(supply limit, installed) and for the reductions."""
        month, gtp, node = volume["month"], volume["gtp"], S6.on(volume["month"]).node
        key = {"month": month, "gtp": gtp}
        units = self.units(month).get(gtp, [])
        serving = [unit for unit in units if self.fleet.in_service(unit["unit"], month)]
        installed_mw = sum(exact(unit["installed_mw"]) for unit in serving)
        other_mw = sum(row["other_mw"] for row in self.rows(CAPACITY_REDUCTIONS, **key))
        limit_mw, reduced_mw = 0, exact(other_mw)
        if serving or self.rows(GTP_LIMITS, **key):
            limit_mw = self._row(GTP_MONTHS, key)["max_supply_mw"]
            limits, (k_1, k_2) = self._row(GTP_LIMITS, key), (each.value for each in weights)
            reduced_mw = reductions_mw(
                k_1, limits["shortfall_1_mw"], k_2, limits["shortfall_2_mw"], other_mw
            )
        if not serving:
            self.notices.append(f"S6: {gtp} has no unit in service on {month}, so it delivers none")
        delivery = Delivery(volume["selected_mw"], limit_mw, installed_mw, reduced_mw)
        most = node(
            "most that it can supply",
            delivery.most_mw,
            GTP_MONTHS.cell("max_supply_mw", **key),
            *(self.fleet.cell(unit["unit"], "installed_mw", month) for unit in serving),
            *(cell for unit in units for cell in self.fleet.service_cells(unit["unit"])),
            part="most",
            decided="the supply limit" if limit_mw < installed_mw else "the installed capacity",
        )
        reductions = node(
            "reductions",
            reduced_mw,
            weights[0].cell,
            GTP_LIMITS.cell("shortfall_1_mw", **key),
            weights[1].cell,
            GTP_LIMITS.cell("shortfall_2_mw", **key),
            CAPACITY_REDUCTIONS.cell("other_mw", **key),
            part="reductions",
        )
        return delivery, most, reductions

    def _sale(self, volume: Row, weights: list[Supplied], price: Fraction, priced: Node) -> Worked:
        month, gtp, node = volume["month"], volume["gtp"], S6.on(volume["month"]).node
        sale, owner = Worked(CAPACITY_SALES, month=month, gtp=gtp), self._owner(month, gtp)
        for column, source in (("seller", "participant"), ("zone", "zone")):
            cell = UNITS.cell(source, unit=owner["unit"])
            sale.put(column, owner[source], node(column, owner[source], cell, part="party"))
        delivery, most, reductions = self._delivery(volume, weights)
        selected = AUCTION_VOLUMES.cell("selected_mw", month=month, gtp=gtp)
        selected_mw, delivered_mw = delivery.selected_mw, delivery.delivered_mw
        why = "the selected volume" if delivered_mw == selected_mw else "what the reductions leave"
        delivered = node(
            "delivered", delivered_mw, selected, most, reductions, part="delivered", decided=why
        )
        sale.put(
            "selected_mw", selected_mw, node("selected", selected_mw, selected, part="selected")
        )
        sale.put("reductions_mw", delivery.reductions_mw, reductions)
        sale.put("delivered_mw", delivered_mw, delivered)
        sale.put("price", price, priced)
        worth = delivered_mw * price
        amount = money(worth, selected)
        sale.put(
            "amount", amount, node(f"amount of {gtp}", amount, delivered, priced, unrounded=worth)
        )
        name, penalty = f"unreadiness penalty of {gtp}", round_money(0)
        why = "the reductions are within what it can supply"
        step = node(name, penalty, reductions, most, part="penalty", decided=why)
        if delivery.unready_mw:
            factor = self.inputs.parameters.get(UNREADINESS_FACTOR, month)
            unrounded = exact(factor.value) * price * delivery.unready_mw
            penalty = money(unrounded, factor.cell)
            why = f"the reductions exceed what it can supply by {show(delivery.unready_mw)} MW"
            terms = (factor.cell, priced, reductions, most)
            step = node(name, penalty, *terms, part="penalty", unrounded=unrounded, decided=why)
        sale.put("penalty", penalty, step)
        return sale


def _run(inputs: Inputs) -> Outcome:
    sales = _Sales(inputs)
    frame = frame_of(CAPACITY_SALES, sales.all())
    return Outcome({CAPACITY_SALES: frame}, map(S6.on, frame["month"].unique()), sales.notices)


def zone_totals(sales: pl.DataFrame) -> pl.DataFrame:
    figures = pl.sum("selected_mw", "delivered_mw", "amount", "penalty")
    return sales.group_by("month", "zone").agg(figures).sort("month", "zone")


def _facts(results: Inputs) -> Iterator[CapacitySalesCalculated]:
    sales = results.frame(CAPACITY_SALES)
    for row in zone_totals(sales).iter_rows(named=True):
        content = rows_digest(sales.filter(month=row["month"], zone=row["zone"]))
        yield CapacitySalesCalculated(content=content, **row)


SALES = Calculation(
    name="capacity_sales",
    rules=(S6,),
    lead=(CAPACITY_MONTHS,),
    optional=(*_NEEDED, UNIT_CHANGES, CAPACITY_REDUCTIONS),
    outputs=(CAPACITY_SALES,),
    run=_run,
    explain=lambda inputs: _Sales(inputs).explain,
    facts=_facts,
)
