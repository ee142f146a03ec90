"""Selection (A5), the flow between the zones (A6) and the price (A7)."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate

from orem.auction.rules.model import PRICE_TAKING, ZERO_MW
from orem.auction.rules.ranking import Offer, rank
from orem.common.demand_line import DemandLine
from orem.common.money import exact, from_scaled, to_scaled
from orem.common.rulebook import NEW_AUCTION_START, Edition, Part, Rule, Standing, with_old_edition

A5 = Rule(
    "A5",
    "Selection",
    *with_old_edition(
        Edition(
            "new",
            "Regulation 19.3, 4.5.2",
            Standing.RECONSTRUCTED,
            "down the ranking, a GEM is selected whole while its price is below the demand price "
            "at the volume before it, net import included; the first to fail ends the selection",
            start=NEW_AUCTION_START,
            parts={
                "before": Part("the supply at 1 rouble, the offers ranked earlier, and net import"),
                "supply": Part("the supply at 1 rouble plus the selected offers"),
                "highest": Part("the price of the last GEM selected"),
                "block": Part(
                    "a block of other sellers' supply is selected whole, as a GEM is, and ranks "
                    "before the GEMs of its price"
                ),
                "varied": Part("each of the zone's blocks × (1 + the change), to 3 places"),
            },
        ),
    ),
)
A6 = Rule(
    "A6",
    "Flow",
    *with_old_edition(
        Edition(
            "new",
            "Regulation 19.3, 4.5.3 and Appendix 3 §2",
            Standing.RECONSTRUCTED,
            "from the zone that is cheaper alone: the least multiple of 0.001 MW at which the "
            "exporter's unrounded price is no longer below the importer's, at most the transfer "
            "limit",
            start=NEW_AUCTION_START,
        ),
    ),
)
A7 = Rule(
    "A7",
    "Price",
    *with_old_edition(
        Edition(
            "new",
            "Regulation 19.3, 4.5.3",
            Standing.STATED,
            "the greater of the highest selected bid and the demand price at supply plus net "
            "import",
            start=NEW_AUCTION_START,
            parts={"floor": Part("the price is never below 1 rouble", Standing.RECONSTRUCTED)},
        ),
    ),
)


@dataclass(frozen=True)
class ZoneResult:
    import_mw: Decimal
    selected: int  # how many of the ranked offers
    supply_mw: Decimal
    marginal: Offer | None  # the last priced offer selected
    demand_price: Fraction

    @property
    def price(self) -> Fraction:
        return max(self.demand_price, exact(self.marginal.price if self.marginal else PRICE_TAKING))


@dataclass
class _Step:
    """The offers at one price. Only the step at the margin needs their order, so it is lazy."""

    price: Decimal
    offers: list[Offer]
    start_mw: Decimal
    place: int  # of its first offer in the zone's ranking

    @cached_property
    def ranked(self) -> list[Offer]:
        return rank(self.offers)

    @cached_property
    def before_mw(self) -> list[Decimal]:
        return list(accumulate((o.volume_mw for o in self.ranked), initial=self.start_mw))


class Zone:
    """A zone's demand line, its supply at 1 rouble and its priced offers."""

    def __init__(self, demand: DemandLine, base_mw: Decimal, offers: Iterable[Offer]) -> None:
        self.demand, self._base_mw = demand, base_mw
        by_price = defaultdict(list)
        for offer in offers:
            by_price[offer.price].append(offer)
        self._steps: list[_Step] = []
        start_mw, place = base_mw, 0
        for price in sorted(by_price):
            self._steps.append(_Step(price, by_price[price], start_mw, place))
            start_mw = sum([offer.volume_mw for offer in by_price[price]], start_mw)
            place += len(by_price[price])

    @cached_property
    def ranked(self) -> list[Offer]:
        return [offer for step in self._steps for offer in step.ranked]

    @cached_property
    def before_mw(self) -> list[Decimal]:
        """The volume before each ranked offer, and after the last."""
        return list(accumulate((o.volume_mw for o in self.ranked), initial=self._base_mw))

    def result(self, import_mw: Decimal = ZERO_MW) -> ZoneResult:
        def fails(price: Decimal, before_mw: Decimal) -> bool:
            return price >= self.demand.price_at(before_mw + import_mw)

        # Prices rise and demand falls down the ranking, so after one failure all fail.
        reached = bisect_left(self._steps, True, key=lambda step: fails(step.price, step.start_mw))
        selected, supply_mw, marginal = 0, self._base_mw, None
        if reached:
            last = self._steps[reached - 1]
            taken = bisect_left(
                last.before_mw, True, hi=len(last.offers), key=partial(fails, last.price)
            )
            selected, supply_mw = last.place + taken, last.before_mw[taken]
            marginal = last.ranked[taken - 1]
        demand_price = self.demand.price_at(supply_mw + import_mw)
        return ZoneResult(import_mw, selected, supply_mw, marginal, demand_price)


@dataclass(frozen=True)
class Clearing:
    alone: dict[int, ZoneResult]
    zones: dict[int, ZoneResult]
    route: tuple[int, int] | None = None  # exporter and importer
    limit_binds: bool = False


def clear(zones: Mapping[int, Zone], limits_mw: Mapping[tuple[int, int], Decimal]) -> Clearing:
    """One zone or two. `limits_mw` is by (exporter, importer)."""
    alone = {number: zone.result() for number, zone in zones.items()}
    if len({result.price for result in alone.values()}) < 2:
        return Clearing(alone, alone)
    exporter, importer = sorted(zones, key=lambda number: alone[number].price)

    def with_flow(steps: int) -> dict[int, ZoneResult]:
        flows = {exporter: from_scaled(-steps, 3), importer: from_scaled(steps, 3)}
        return {number: zone.result(flows[number]) for number, zone in zones.items()}

    def prices_met(steps: int) -> bool:
        results = with_flow(steps)
        return results[exporter].price >= results[importer].price

    # More flow never lowers the exporter's price nor raises the importer's.
    low, high = 0, to_scaled(limits_mw[exporter, importer], 3)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if prices_met(middle) else (middle + 1, high)
    return Clearing(alone, with_flow(low), (exporter, importer), not prices_met(low))
