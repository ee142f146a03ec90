"""R7 at the auction: which of a supplier's volumes decide the cover that its bids need."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal

from orem.auction.rules.model import DECEMBER, ZERO_MW, Gem
from orem.auction.rules.screening import Status, screen
from orem.auction.rules.supply import offered_mw
from orem.common.collateral import R7

__all__ = ["R7", "Portfolio", "portfolio"]


@dataclass(frozen=True)
class Portfolio:
    """One supplier's GEMs in both zones, before any is rejected for its cover."""

    year: int
    working: list[Gem]  # built, and mandatory, must-run or validly bid
    unbuilt: list[Gem]  # bidders in GTPs of unbuilt plant

    @property
    def working_mw(self) -> Decimal:
        return sum((offered_mw(gem, self.year) for gem in self.working), ZERO_MW)

    @property
    def unbuilt_mw(self) -> Decimal:
        return sum((offered_mw(gem, self.year) for gem in self.unbuilt), ZERO_MW)

    def gtp_mw(self, gtp: str) -> Decimal:
        return sum((gem.available_mw(DECEMBER) for gem in self.unbuilt if gem.gtp == gtp), ZERO_MW)


def portfolio(year: int, gems: Iterable[Gem], unbuilt_gtps: Collection[str]) -> Portfolio:
    found = Portfolio(year, [], [])
    for gem in gems:
        status = screen(gem, year).status
        if gem.gtp in unbuilt_gtps:
            if status is None:
                found.unbuilt.append(gem)
        elif status not in (Status.REJECTED, Status.NO_BID):
            found.working.append(gem)
    return found
