"""Other sellers' bids as blocks, for a case that holds only some participants' plant."""

from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from orem.auction.rules.model import PRICE_TAKING
from orem.auction.rules.ranking import Offer
from orem.common.money import Exact, exact, round_mw

# The demand line's two points are 12% apart, so these cover it from either side.
CHANGES_PERCENT = (-10, -7, -5, -3, -2, -1, 0, 1, 2, 3, 5, 7, 10)
# It decides only whether to warn. No whole zone is so short of its demand.
_LEAST_OF_DEMAND = Fraction(2, 3)


@dataclass(frozen=True)
class Block:
    zone: int
    block: str
    volume_mw: Decimal
    price: Decimal | None = None  # None: price-taking

    @property
    def asked(self) -> Decimal:
        return self.price or PRICE_TAKING

    @property
    def offer(self) -> Offer:
        """It has no GEM, and nothing but its price to be ranked by."""
        return Offer(
            "", self.asked, self.volume_mw, Fraction(0), Fraction(0), datetime.min, self.block
        )

    def changed(self, percent: int) -> "Block":
        return replace(self, volume_mw=round_mw(exact(self.volume_mw) * (100 + percent) / 100))


def looks_partial(offered_mw: Exact, demand_mw: Exact) -> bool:
    """Whether all that a zone offers is too little to be a whole zone's supply."""
    return exact(offered_mw) < _LEAST_OF_DEMAND * exact(demand_mw)
