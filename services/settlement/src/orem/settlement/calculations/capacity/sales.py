"""What each GTP that the auction selected delivers in a month, and what that is worth."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.caveats import outside_rule
from orem.common.contracts.auction import AUCTION_UNITS, AUCTION_VOLUMES, AUCTION_ZONES, GEM_VOLUMES
from orem.common.contracts.capacity import CapacitySalesCalculated
from orem.common.contracts.compliance import GTP_LIMITS, GTP_MONTHS
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.errors import InputError, Problem
from orem.common.fleet import Fleet, december
from orem.common.money import exact, round_money
from orem.common.parameters import Supplied
from orem.common.periods import last_day
from orem.common.tables.blobs import rows_digest
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node, show
from orem.settlement.calculations.capacity.moves import MovedVolumes, Volume, Weight
from orem.settlement.calculations.capacity.wording import listed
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
from orem.settlement.rules.capacity.dpm import ADVANCE_SHARE, advance_cost
from orem.settlement.tables.advances import CAPACITY_ADVANCES
from orem.settlement.tables.capacity import CAPACITY_MONTHS, CAPACITY_REDUCTIONS, CAPACITY_SALES
from orem.settlement.tables.market import MARKET_TOTALS

_NEEDED = (UNITS, AUCTION_ZONES, AUCTION_VOLUMES, GTP_MONTHS, GTP_LIMITS)
_WEIGHTS = {"shortfall_1_mw": SHORTFALL_1_FACTOR, "shortfall_2_mw": SHORTFALL_2_FACTOR}


class _Sales:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.rows, self.fleet = inputs, lookup(inputs), Fleet.with_past(inputs)
        self.units, self.one = cache(self._units), cache(self._one)
        self.factors = cache(self._factors)
        self.notices: list[str] = []
        self.selected = MovedVolumes(inputs, S6, "selected_mw", self._of_gem, self.notices)

    def all(self) -> list[Worked]:
        wanted = still_wanted(self.inputs, CAPACITY_MONTHS, CAPACITY_SALES).to_dicts()
        asked = [row for row in wanted if not self._only_buys(row)]
        if asked:
            require(self.inputs, "the payment for auction capacity", *_NEEDED)
        return [sale for sales in each_of(asked, self._zone) for sale in sales]

    def _only_buys(self, asked: Row) -> bool:
        """In a zone that `market_totals` states, and where the case has no plant."""
        stated = self.rows(MARKET_TOTALS, month=asked["month"], zone=asked["zone"])
        zones = {self.fleet.unit(code, asked["month"])["zone"] for code in self.fleet.listed}
        has_volumes = not zones and self.inputs.has(AUCTION_VOLUMES)
        return bool(stated) and asked["zone"] not in zones and not has_volumes

    def _of_gem(self, month: date, gem: str) -> Weight | None:
        for row in self.rows(GEM_VOLUMES, month=month, gem=gem):
            return row["selected_mw"], [GEM_VOLUMES.cell("selected_mw", month=month, gem=gem)]
        return None

    def _units(self, day: date) -> dict[str, list[Row]]:
        """Each GTP's units on a day, whether or not they are in service."""
        found: dict[str, list[Row]] = {}
        for code in self.fleet.listed:
            unit = self.fleet.unit(code, day)
            found.setdefault(unit["gtp"], []).append(unit)
        return found

    def _owner(self, month: date, gtp: str) -> tuple[Row, date]:
        """A unit that tells the GTP's seller and zone, and a day on which it is there."""
        for day in (month, december(month.year), date.min):
            if gtp in self.units(day):
                return self.units(day)[gtp][0], day
        cell = AUCTION_VOLUMES.cell("gtp", month=month, gtp=gtp)
        raise InputError(cell.problem(f"has no units in {month.year}"))

    def _one(self, month: date, gtp: str) -> Worked:
        return self._sale(month, gtp, self.selected.of(month, month)[gtp])

    def explain(self, cell: Cell) -> Node:
        return self.one(**CAPACITY_SALES.key_of(cell)).steps[cell.column]

    def _factors(self, month: date, zone: int) -> list[Supplied]:
        """The indexation and the season factor."""
        own = {}
        stated = self.rows(CAPACITY_MONTHS, month=month, zone=zone)[0]["season_factor"]
        if stated is not None:
            cell = CAPACITY_MONTHS.cell("season_factor", month=month, zone=zone)
            own[SEASON_FACTOR] = Supplied(stated, cell)
        # Until the shortfalls are known, a refusal lists their factors too.
        weights = _WEIGHTS.values() if self.inputs.frame(GTP_LIMITS).is_empty() else ()
        return each_of(
            (INDEXATION, SEASON_FACTOR, *weights),
            lambda parameter: own.get(parameter) or self.inputs.parameters.get(parameter, month),
        )[:2]

    def _price(self, month: date, zone: int, gtp: str) -> tuple[Fraction, Node]:
        indexation, season = self.factors(month, zone)
        cleared = zonal = self.rows(AUCTION_ZONES, year=month.year, zone=zone)[0]["price"]
        source, name = AUCTION_ZONES.cell("price", year=month.year, zone=zone), f"in zone {zone}"
        for row in self.rows(AUCTION_VOLUMES, month=month, gtp=gtp):
            if row["selected_price"] is not None:  # earlier auctions keep their own prices (A9)
                cleared, name = row["selected_price"], f"of {gtp}"
                source = AUCTION_VOLUMES.cell("selected_price", month=month, gtp=gtp)
        for origin in self.selected.of(month, month)[gtp].origins:
            stated = self.rows(AUCTION_VOLUMES, month=month, gtp=origin)[0]["selected_price"]
            if (zonal if stated is None else stated) != cleared:
                cell = AUCTION_VOLUMES.cell("selected_price", month=month, gtp=origin)
                message = f"differs from that of {gtp}, to which a unit moves; re-sum both rows"
                raise InputError(cell.problem(message))
        price = capacity_price(cleared, indexation.value, season.value)
        return price, S6.on(month).node(
            f"price {name}",
            price,
            source,
            indexation.cell,
            season.cell,
            part="price",
        )

    def _zone(self, asked: Row) -> list[Worked]:
        month, zone = asked["month"], asked["zone"]
        self._factors(month, zone)
        volumes = self.selected.of(month, month)
        if not volumes or not self.rows(AUCTION_ZONES, year=month.year, zone=zone):
            lacking = AUCTION_ZONES if volumes else AUCTION_VOLUMES
            cell = CAPACITY_MONTHS.cell("month", month=month, zone=zone)
            raise InputError(cell.problem(f"has no row in {lacking.name}; give it, or the bids"))
        sold = [
            gtp
            for gtp, volume in volumes.items()
            if volume.mw and self._owner(month, gtp)[0]["zone"] == zone
        ]
        self.notices += self._gaps(month, zone, volumes, set(sold))
        return each_of(sold, lambda gtp: self.one(month, gtp))

    def _state(self, code: str, day: date) -> tuple[bool, str, Decimal]:
        unit = self.fleet.unit(code, day)
        return self.fleet.in_service(code, day), unit["gtp"], unit["installed_mw"]

    def _gaps(
        self, month: date, zone: int, volumes: dict[str, Volume], sold: set[str]
    ) -> Iterator[str]:
        """The zone's GTPs that other tables lead one to expect in the bill."""
        ours = {gtp for gtp, units in self.units(month).items() if units[0]["zone"] == zone}
        unstated = ours - {gtp for gtp, volume in volumes.items() if volume.is_whole}
        expected = {row["gtp"] for row in self.rows(GTP_MONTHS, month=month) if row["auction_mw"]}
        if unstated - expected:
            of_year = self.inputs.between(
                AUCTION_VOLUMES, month.replace(month=1), december(month.year)
            )
            expected.update(of_year.filter(pl.col("selected_mw") > 0)["gtp"])
        if absent := expected & unstated:
            yield (
                f"S6: auction_volumes lacks a row of {month:%Y-%m} for these GTPs, so that volume "
                f"is not paid for: {listed(absent)}"
            )
        elif not sold:
            yield f"S6: no GTP of zone {zone} has a selected volume in {month:%Y-%m}"
        advanced = {row["gtp"] for row in self.rows(CAPACITY_ADVANCES, month=month)} & ours
        if advanced and sold - advanced:
            yield (
                f"S6: capacity_advances has no row of {month:%Y-%m} for these GTPs, so they get no "
                f"advance: {listed(sold - advanced)}"
            )
        changing = {
            unit["unit"]
            for gtp in sold
            for unit in self.units(month).get(gtp, ())
            if self._state(unit["unit"], month) != self._state(unit["unit"], last_day(month))
        }
        if changing:
            yield (
                f"S6: these units change within {month:%Y-%m}, which is paid as they stand on its "
                f"1st; enter capacity that is lost in capacity_reductions: {listed(changing)}"
            )

    def _row(self, table: Table, key: Row) -> Row:
        for row in self.rows(table, **key):
            return row
        message = f"has no row for {key['gtp']} in {key['month']:%Y-%m}, which the auction selected"
        raise InputError(Problem(message, table.name))

    def _reductions(self, key: Row, limits: Row | None) -> tuple[Fraction, Node]:
        """A shortfall of zero needs no factor."""
        shortfalls = {name: limits[name] if limits else 0 for name in _WEIGHTS}
        needed = [name for name in _WEIGHTS if shortfalls[name]]
        found = each_of(needed, lambda n: self.inputs.parameters.get(_WEIGHTS[n], key["month"]))
        factors = {name: each.value for name, each in zip(needed, found, strict=True)}
        (k_1, first_mw), (k_2, second_mw) = ((factors.get(n, 0), shortfalls[n]) for n in _WEIGHTS)
        other_mw = sum(row["other_mw"] for row in self.rows(CAPACITY_REDUCTIONS, **key))
        reduced_mw = reductions_mw(k_1, first_mw, k_2, second_mw, other_mw)
        return reduced_mw, S6.on(key["month"]).node(
            "reductions",
            reduced_mw,
            *(GTP_LIMITS.cell(name, **key) for name in _WEIGHTS),
            *(each.cell for each in found),
            CAPACITY_REDUCTIONS.cell("other_mw", **key),
            part="reductions",
        )

    def _delivery(self, key: Row, selected_mw: Decimal) -> tuple[Delivery, Node, Node]:
        """With the steps for min(supply limit, installed) and for the reductions."""
        month, gtp = key["month"], key["gtp"]
        units = self.units(month).get(gtp, [])
        serving = [unit for unit in units if self.fleet.in_service(unit["unit"], month)]
        installed_mw = sum(exact(unit["installed_mw"]) for unit in serving)
        limit_mw, limits = 0, None
        if serving or self.rows(GTP_LIMITS, **key):
            terms, limits = each_of((GTP_MONTHS, GTP_LIMITS), lambda table: self._row(table, key))
            limit_mw = terms["max_supply_mw"]
        if not serving:
            self.notices.append(f"S6: {gtp} has no unit in service on {month}, so it delivers none")
        reduced_mw, reductions = self._reductions(key, limits)
        own_use_mw = sum(row["own_use_mw"] or 0 for row in self.rows(CAPACITY_REDUCTIONS, **key))
        delivery = Delivery(selected_mw, limit_mw, installed_mw, reduced_mw, own_use_mw)
        most = S6.on(month).node(
            "most that it can supply",
            delivery.most_mw,
            GTP_MONTHS.cell("max_supply_mw", **key),
            *(self.fleet.cell(unit["unit"], "installed_mw", month) for unit in serving),
            *(cell for unit in units for cell in self.fleet.service_cells(unit["unit"])),
            part="most",
            decided="the supply limit" if limit_mw < installed_mw else "the installed capacity",
        )
        return delivery, most, reductions

    def _advance(self, sale: Worked, key: Row, price: Fraction, priced: Node) -> None:
        node, name = S6.on(key["month"]).node, f"advance of {key['gtp']}"
        volume = CAPACITY_ADVANCES.cell("advance_mw", **key)
        for row in self.rows(CAPACITY_ADVANCES, **key):
            share = self.inputs.parameters.get(ADVANCE_SHARE, key["month"])
            unrounded = advance_cost(row["advance_mw"], price, share.value)
            advance = money(unrounded, volume)
            step = node(
                name, advance, share.cell, volume, priced, part="advance", unrounded=unrounded
            )
            sale.put("advance", advance, step)
            return
        why = "it has no advance volume"
        sale.put("advance", None, node(name, None, volume, priced, part="advance", decided=why))

    def _sale(self, month: date, gtp: str, volume: Volume) -> Worked:
        key: Row = {"month": month, "gtp": gtp}
        sale, node = Worked(CAPACITY_SALES, **key), S6.on(month).node
        owner, day = self._owner(month, gtp)
        for column, source in (("seller", "participant"), ("zone", "zone")):
            cell = self.fleet.cell(owner["unit"], source, day)
            sale.put(column, owner[source], node(column, owner[source], cell, part="party"))
        price, priced = self._price(month, owner["zone"], gtp)
        delivery, most, reductions = self._delivery(key, volume.mw)
        part = "moved" if volume.is_moved else "selected"
        selected = node("selected", volume.mw, *volume.sources, part=part)
        gross_mw, delivered_mw = delivery.gross_mw, delivery.delivered_mw
        why = "the selected volume" if gross_mw == volume.mw else "what the reductions leave"
        terms: tuple[Node | Cell, ...] = (selected, most, reductions)
        delivered = node("delivered", gross_mw, *terms, part="delivered", decided=why)
        if delivery.own_use_mw:
            terms = (delivered, CAPACITY_REDUCTIONS.cell("own_use_mw", **key))
            delivered = node("delivered, net of own use", delivered_mw, *terms, part="own_use")
        sale.put("selected_mw", volume.mw, selected)
        sale.put("reductions_mw", delivery.reductions_mw, reductions)
        sale.put("delivered_mw", delivered_mw, delivered)
        sale.put("price", price, priced)
        worth = delivered_mw * price
        amount = money(worth, AUCTION_VOLUMES.cell("selected_mw", **key))
        sale.put(
            "amount", amount, node(f"amount of {gtp}", amount, delivered, priced, unrounded=worth)
        )
        self._advance(sale, key, price, priced)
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
    months = frame["month"].unique().sort()
    caveats = [outside_rule(S6.on(month), CAPACITY_SALES, month=month) for month in months]
    return Outcome({CAPACITY_SALES: frame}, map(S6.on, months), sales.notices, caveats=caveats)


def zone_totals(sales: pl.DataFrame) -> pl.DataFrame:
    """A figure that given sales lack is blank."""
    names = ("selected_mw", "delivered_mw", "amount", "penalty")
    figures = (pl.when(pl.col(name).null_count() == 0).then(pl.sum(name)) for name in names)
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
    optional=(
        *_NEEDED,
        UNIT_CHANGES,
        AUCTION_UNITS,
        GEM_VOLUMES,
        CAPACITY_REDUCTIONS,
        CAPACITY_ADVANCES,
        MARKET_TOTALS,
    ),
    outputs=(CAPACITY_SALES,),
    run=_run,
    explain=lambda inputs: _Sales(inputs).explain,
    facts=_facts,
)
