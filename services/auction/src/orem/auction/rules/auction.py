"""A whole auction: screening, supply, ranking and clearing in their order."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from orem.auction.rules.clearing import Zone, clear
from orem.auction.rules.model import EARLIER_AUCTION, PRICE_TAKING, ZERO_MW, Gem
from orem.auction.rules.other_supply import Block
from orem.auction.rules.ranking import Offer, offer_of
from orem.auction.rules.screening import Status, screen
from orem.auction.rules.supply import BaseSupply, caps_hydro, offered_mw
from orem.auction.rules.volumes import month_volumes
from orem.common.contracts.demand import DEMAND, HYDRO_CAPS
from orem.common.demand_line import DemandLine
from orem.common.errors import InputError
from orem.common.fleet import december
from orem.common.money import exact, round_money
from orem.common.periods import months_of


@dataclass(frozen=True)
class ZoneDemand:
    """`hydro_cap_mw` and `renewables_mw` are needed only where there is such plant."""

    line: DemandLine
    hydro_cap_mw: Decimal | None = None
    renewables_mw: Decimal | None = None
    cap_derived: bool = False  # by D6, and not published with the line


@dataclass(frozen=True)
class GemResult:
    status: Status
    offered_mw: Decimal | None
    price: Decimal | None
    reason: str


class Auction:
    def __init__(
        self,
        year: int,
        gems: Iterable[Gem],
        demand: Mapping[int, ZoneDemand],
        limits_mw: Mapping[tuple[int, int], Decimal],
        blocks: Iterable[Block] = (),
    ) -> None:
        if not caps_hydro(year):  # nor do solar and wind count in the old edition
            demand = {zone: ZoneDemand(each.line) for zone, each in demand.items()}
        self.year, self.demand, self.limits_mw = year, demand, limits_mw
        self.gems = {gem.code: gem for gem in sorted(gems, key=lambda gem: gem.code)}
        kinds = {contract.kind for gem in self.gems.values() for contract in gem.contracts}
        self.corrective = EARLIER_AUCTION in kinds
        self.screened = {code: screen(gem, year) for code, gem in self.gems.items()}
        self.base = {zone: BaseSupply({}, {}, {}) for zone in demand}
        offers: dict[int, list[Offer]] = {zone: [] for zone in demand}
        for code, screened in self.screened.items():
            gem = self.gems[code]
            if screened.status is Status.REJECTED or screened.price is None:
                continue
            if screened.status is None and gem.replaced_in(december(year)):
                continue
            if screened.price == PRICE_TAKING:
                self.base[gem.zone].add(gem, year)
            elif gem.hydro and caps_hydro(year):
                raise InputError(f"hydro GEM {code} must be a price-taker in the admitted register")
            else:
                offers[gem.zone].append(offer_of(gem, screened.price, offered_mw(gem, year)))
        self._offers, self._months = offers, months_of(year)
        self._volumes: dict[tuple[str, Status], dict[date, dict[str, Decimal]]] = {}
        self._clear(blocks)

    def _clear(self, blocks: Iterable[Block]) -> None:
        self.blocks = tuple(blocks)
        self.zones = {zone: self._zone(zone) for zone in sorted(self.demand)}
        ranked = [(z, n, o) for z, each in self.zones.items() for n, o in enumerate(each.ranked)]
        self.places = {o.gem: n for _, n, o in ranked if not o.block}
        self.block_places = {(z, o.block): n for z, n, o in ranked if o.block}
        self.clearing = clear(self.zones, self.limits_mw)
        self._prices = {zone: round_money(each.price) for zone, each in self.clearing.zones.items()}
        self._results: dict[str, GemResult] = {}

    def with_blocks(self, blocks: Iterable[Block]) -> "Auction":
        """The same bids against another guess at the rest of the supply."""
        other = copy(self)
        other._clear(blocks)
        return other

    def _zone(self, zone: int) -> Zone:
        blocks = [block for block in self.blocks if block.zone == zone]
        taking_mw = sum((b.volume_mw for b in blocks if b.asked == PRICE_TAKING), ZERO_MW)
        offers = [*self._offers[zone], *(b.offer for b in blocks if b.asked != PRICE_TAKING)]
        return Zone(self.demand[zone].line, self._base_mw(zone) + taking_mw, offers)

    def _base_mw(self, zone: int) -> Decimal:
        base, demand = self.base[zone], self.demand[zone]
        for column, plant, source in (
            ("hydro_cap_mw", base.hydro, HYDRO_CAPS.source),
            ("renewables_mw", base.solar_wind, "last winter's zone_hours and renewable_capacity"),
        ):
            if plant and getattr(demand, column) is None and caps_hydro(self.year):
                message = (
                    f"is blank, and the zone has plant that it applies to; give it, or {source}"
                )
                raise InputError(DEMAND.cell(column, year=self.year, zone=zone).problem(message))
        return base.counted_mw(demand.hydro_cap_mw, demand.renewables_mw or ZERO_MW)

    def result(self, code: str) -> GemResult:
        if code not in self._results:
            self._results[code] = self._result(code)
        return self._results[code]

    def block_result(self, block: Block) -> GemResult:
        place = self.block_places.get((block.zone, block.block))
        status, reason = self._at_place(block.zone, place)
        return GemResult(status, block.volume_mw, block.asked, reason)

    @property
    def volumes(self) -> dict[str, dict[date, dict[str, Decimal]]]:
        """A8's volumes, by GEM and month."""
        return {code: self.volumes_of(code) for code in self.gems}

    def volumes_of(self, code: str) -> dict[date, dict[str, Decimal]]:
        gem, status = self.gems[code], self.result(code).status
        if (code, status) not in self._volumes:
            self._volumes[code, status] = {m: month_volumes(gem, status, m) for m in self._months}
        return self._volumes[code, status]

    def price_in(self, code: str, month: date) -> Decimal:
        """The published price at which the GEM's selected volume is paid."""
        gem = self.gems[code]
        earlier = gem.earlier_price(month) if self.corrective else None
        return self._prices[gem.zone] if earlier is None else earlier

    def income(self, code: str) -> Fraction:
        sold = ((m, own.get("selected_mw", ZERO_MW)) for m, own in self.volumes_of(code).items())
        return sum((exact(mw) * exact(self.price_in(code, m)) for m, mw in sold), Fraction(0))

    def volumes_in(self, code: str, month: date) -> dict[str, Decimal]:
        return month_volumes(self.gems[code], self.result(code).status, month)

    def _result(self, code: str) -> GemResult:
        gem, screened = self.gems[code], self.screened[code]
        if screened.status is Status.NO_BID:
            return GemResult(screened.status, None, None, screened.reason)
        status, reason = (screened.status, "") if screened.status else self._selection(gem)
        reasons = "; ".join(filter(None, (screened.reason, reason)))
        return GemResult(status, offered_mw(gem, self.year), screened.price, reasons)

    def _selection(self, gem: Gem) -> tuple[Status, str]:
        if gem.replaced_in(december(self.year)):
            left = "it leaves the selection when modernisation supply starts"
            if gem.replaced_in(date(self.year, 1, 1)):
                return Status.NOT_SELECTED, f"{left}, which is by January"
            if self.screened[gem.code].price == PRICE_TAKING:
                return Status.SELECTED, f"{left}; its price-taking bid counts until then"
            return Status.NOT_SELECTED, f"{left}; only a price-taking bid counts until then"
        return self._at_place(gem.zone, self.places.get(gem.code))

    def _at_place(self, number: int, place: int | None) -> tuple[Status, str]:
        if place is None:
            return Status.SELECTED, "a price-taking bid is always selected"
        zone, result = self.zones[number], self.clearing.zones[number]
        tested = min(place, result.selected)
        willing = round_money(zone.demand.price_at(zone.before_mw[tested] + result.import_mw))
        if place < result.selected:
            return Status.SELECTED, f"its price is below the demand price before it, {willing}"
        if place == result.selected:
            return (
                Status.NOT_SELECTED,
                f"its price is not below the demand price before it, {willing}",
            )
        # The reason names no rival, because a supplier may read its own row.
        return Status.NOT_SELECTED, f"the selection ended earlier, at a demand price of {willing}"
