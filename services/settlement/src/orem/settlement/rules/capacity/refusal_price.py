"""S2: the price at which a must-run refusal is charged."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import prod

from orem.common.money import Exact, exact
from orem.common.periods import last_day
from orem.common.rulebook import Edition, Part, Rule, Standing

PRICE_PLACES = 11
INDEX_PLACES = 4

S2 = Rule(
    "S2",
    "Price of a must-run refusal",
    Edition(
        "all",
        "Regulation 16, 6.2.3.2, item 1",
        Standing.RECONSTRUCTED,
        "the mean of the regulated prices of the units that have one, weighted by the capacity in "
        "the must-run order, else by installed capacity; to 11 places",
        parts={
            "in_force": Part(
                "the price in force on the month's last day; of several, the one adopted last",
                Standing.STATED,
            ),
            "indexed": Part(
                "with no regulated price: the point-1 price of X × the index",
                clause="Regulation 16, 6.2.3.2, item 2",
            ),
            "index": Part(
                "the product of the December CPIs of years Y+1 to T−1, to 4 places; 1 if there "
                "are none",
                clause="Regulation 16, 6.2.3.2, item 2",
            ),
        },
    ),
    differences=(
        "A price adopted after the month's last day was not in force on it, even if backdated.",
        "Of two prices adopted on one day, the one that starts later wins.",
    ),
)


@dataclass(frozen=True)
class RegulatedPrice:
    valid_from: date
    valid_to: date
    adopted_on: date
    price: Decimal

    def covers(self, month: date) -> bool:
        return self.valid_from <= last_day(month) <= self.valid_to


def price_in_force(prices: Iterable[RegulatedPrice], month: date) -> RegulatedPrice | None:
    """Of one unit's prices."""
    in_force = (p for p in prices if p.covers(month) and p.adopted_on <= last_day(month))
    return max(in_force, key=lambda p: (p.adopted_on, p.valid_from), default=None)


def mean_price(priced: Iterable[tuple[Exact, Exact]]) -> Fraction:
    """Unrounded, from each priced unit's price and capacity."""
    pairs = [(exact(price), exact(size_mw)) for price, size_mw in priced]
    return sum(price * mw for price, mw in pairs) / sum((mw for _, mw in pairs), Fraction())


def index_years(auction_year: int, month: date) -> range:
    return range(auction_year + 1, month.year)


def price_index(cpi_percent: Iterable[Exact]) -> Fraction:
    """Unrounded."""
    return prod((exact(percent) / 100 for percent in cpi_percent), start=Fraction(1))
