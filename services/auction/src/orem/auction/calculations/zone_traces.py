"""How a zone's supply, flow and price came about."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cache

from orem.auction.rules.auction import Auction
from orem.auction.rules.clearing import A5, A6, A7, ZoneResult
from orem.auction.rules.model import PRICE_TAKING
from orem.auction.rules.ranking import Offer
from orem.auction.rules.supply import A3
from orem.auction.tables import OTHER_SUPPLY
from orem.common.contracts.auction import AUCTION_GEMS, AUCTION_ZONES
from orem.common.contracts.demand import DEMAND_CURVES, HYDRO_CAPS, TRANSFER_LIMITS
from orem.common.demand_line import D1
from orem.common.money import round_money
from orem.common.trace import Cell, Node

_LINE = ("point_1_mw", "price_1", "point_2_mw", "price_2")


class ZoneTraces:
    """`varied` is the zone whose blocks differ from `other_supply`, and by what percentage."""

    def __init__(self, auction: Auction, varied: tuple[int, int] | None = None) -> None:
        self.auction, self.year, self.varied = auction, auction.year, varied
        self._offered = cache(lambda gem: AUCTION_GEMS.cell("offered_mw", year=self.year, gem=gem))

    def cell(self, column: str, zone: int) -> Cell:
        return AUCTION_ZONES.cell(column, year=self.year, zone=zone)

    def headlines(self) -> dict[Cell, Node]:
        traces = {}
        for zone, result in self.auction.clearing.zones.items():
            volumes = (self.cell("supply_mw", zone), self.cell("import_mw", zone))
            traces[self.cell("price", zone)] = self._price(
                f"price of zone {zone}", zone, result, *volumes
            )
            traces[self.cell("supply_mw", zone)] = self._supply(
                f"supply of zone {zone}", zone, result
            )
            traces[self.cell("import_mw", zone)] = self._flow(zone)
        return traces

    def whole_price(self, zone: int) -> Node:
        """The price with its supply and flow spelled out, for a result that no table holds."""
        result = self.auction.clearing.zones[zone]
        supply = self._supply(f"supply of zone {zone}", zone, result)
        return self._price(f"price of zone {zone}", zone, result, supply, self._flow(zone))

    def block(self, zone: int, code: str) -> Node | Cell:
        given = OTHER_SUPPLY.cell("volume_mw", year=self.year, zone=zone, block=code)
        if self.varied is None or self.varied[0] != zone:
            return given
        (block,) = (b for b in self.auction.blocks if (b.zone, b.block) == (zone, code))
        name = f"block {code} changed by {self.varied[1]:+}%"
        return A5.for_year(self.year).node(name, block.volume_mw, given, part="varied")

    def _offer(self, zone: int, offer: Offer) -> Node | Cell:
        return self.block(zone, offer.block) if offer.block else self._offered(offer.gem)

    def _curve(self, column: str, zone: int) -> Cell:
        return DEMAND_CURVES.cell(column, year=self.year, zone=zone)

    def _volumes(self, gems: Iterable[str]) -> list[Cell]:
        return list(map(self._offered, gems))

    def stack(self, zone: int, taken: int) -> list[Node | Cell]:
        """The supply at 1 rouble and the first `taken` priced offers."""
        base, demand = self.auction.base[zone], self.auction.demand[zone]
        edition = A3.for_year(self.year)
        parts: list[Node | Cell] = []
        if base.hydro:
            caps = HYDRO_CAPS if demand.cap_derived else DEMAND_CURVES
            offered, counted = base.hydro_mw(None), base.hydro_mw(demand.hydro_cap_mw)
            parts.append(
                edition.node(
                    f"hydro counted in zone {zone}",
                    counted,
                    caps.cell("hydro_cap_mw", year=self.year, zone=zone),
                    *self._volumes(base.hydro),
                    part="hydro",
                    decided=f"the cap binds: {offered} MW is offered"
                    if counted < offered
                    else "within the cap",
                )
            )
        if demand.renewables_mw is not None:
            parts.append(self._curve("renewables_mw", zone))
        taking = (b for b in self.auction.blocks if b.zone == zone and b.asked == PRICE_TAKING)
        parts += (self.block(zone, block.block) for block in taking)
        stack = self.auction.zones[zone]
        name = f"supply at 1 rouble in zone {zone}"
        at_one = edition.node(
            name, stack.before_mw[0], *parts, *self._volumes(base.in_full), part="base"
        )
        return [at_one, *(self._offer(zone, offer) for offer in stack.ranked[:taken])]

    def price_before(self, zone: int, place: int) -> Node:
        """The demand price that decides the offer at `place` in the ranking."""
        cleared = self.auction.clearing.zones[zone]
        tested = min(place, cleared.selected)
        before_mw = self.auction.zones[zone].before_mw[tested] + cleared.import_mw
        before = A5.for_year(self.year).node(
            "volume before it" if tested == place else "volume at which the selection ended",
            before_mw,
            self.cell("import_mw", zone),
            *self.stack(zone, tested),
            part="before",
        )
        return self.demand_price(zone, before_mw, before)

    def demand_price(self, zone: int, volume_mw: Decimal, *volumes: Node | Cell) -> Node:
        return D1.for_year(self.year).node(
            f"demand price in zone {zone} at {volume_mw} MW",
            self.auction.zones[zone].demand.price_at(volume_mw),
            *(self._curve(column, zone) for column in _LINE),
            *volumes,
        )

    def _supply(self, name: str, zone: int, result: ZoneResult) -> Node:
        offers = len(self.auction.zones[zone].ranked)
        return A5.for_year(self.year).node(
            name,
            result.supply_mw,
            *self.stack(zone, result.selected),
            part="supply",
            decided=f"{result.selected} of {offers} priced offers are selected",
        )

    def _price(self, name: str, zone: int, result: ZoneResult, *volumes: Node | Cell) -> Node:
        terms = [self.demand_price(zone, result.supply_mw + result.import_mw, *volumes)]
        decided, part = "the demand line sets the price", None
        if marginal := result.marginal:
            bidder, asked = (
                (
                    f"block {marginal.block}",
                    OTHER_SUPPLY.cell("price", year=self.year, zone=zone, block=marginal.block),
                )
                if marginal.block
                else (
                    f"GEM {marginal.gem}",
                    AUCTION_GEMS.cell("price", year=self.year, gem=marginal.gem),
                )
            )
            terms.insert(
                0,
                A5.for_year(self.year).node(
                    f"highest selected bid in zone {zone}",
                    marginal.price,
                    asked,
                    part="highest",
                ),
            )
            if marginal.price >= result.demand_price:
                decided = f"the bid of {bidder} sets the price"
        elif result.demand_price < PRICE_TAKING:
            decided, part = "the demand price is below 1 rouble", "floor"
        return A7.for_year(self.year).node(
            name,
            round_money(result.price),
            *terms,
            part=part,
            unrounded=result.price,
            decided=decided,
        )

    def _flow(self, zone: int) -> Node:
        clearing = self.auction.clearing
        inputs: list[Node | Cell] = []
        decided = (
            "the zones' prices alone are equal" if len(clearing.alone) > 1 else "only one zone"
        )
        if clearing.route:
            start, end = clearing.route
            inputs.append(
                TRANSFER_LIMITS.cell("limit_mw", year=self.year, from_zone=start, to_zone=end)
            )
            ending = "the transfer limit binds" if clearing.limit_binds else "the prices meet"
            decided = f"from zone {start} to zone {end}, until {ending}"
        for number, alone in clearing.alone.items():
            supply = self._supply(f"supply of zone {number} alone", number, alone)
            inputs.append(self._price(f"price of zone {number} alone", number, alone, supply))
        return A6.for_year(self.year).node(
            f"net import of zone {zone}", clearing.zones[zone].import_mw, *inputs, decided=decided
        )
