"""A4: the order in which priced offers are taken."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from orem.auction.rules.model import DECEMBER, Gem
from orem.common.money import exact
from orem.common.rulebook import NEW_AUCTION_START, Edition, Part, Rule, Standing, with_old_edition

A4 = Rule(
    "A4",
    "Ranking",
    *with_old_edition(
        Edition(
            "new",
            "Regulation 19.3, Appendix 3 §4",
            Standing.STATED,
            "everything at 1 rouble first, always selected; then by price, share of limits, share "
            "of service life used and time of submission",
            start=NEW_AUCTION_START,
            parts={
                "limit_share": Part(
                    "(installed − December availability) ÷ installed", Standing.RECONSTRUCTED
                ),
                "wear": Part(
                    "the mean of hours run ÷ service life, weighted by installed capacity",
                    Standing.RECONSTRUCTED,
                ),
                "code": Part(
                    "offers that tie on everything go by GEM code", Standing.RECONSTRUCTED
                ),
            },
        ),
    ),
    differences=(
        "The old third priority speaks of equal regulation ranges and assured output, which its "
        "own first two do not name. Both editions rank alike here.",
    ),
)


@dataclass(frozen=True)
class Offer:
    gem: str
    price: Decimal
    volume_mw: Decimal
    limit_share: Fraction
    wear: Fraction
    submitted_at: datetime
    block: str = ""  # of other sellers' supply; it then has no `gem`


def offer_of(gem: Gem, price: Decimal, volume_mw: Decimal) -> Offer:
    """The offer of a GEM that passed screening. Both ratios are over all its units.

    A unit that is out of service in December has no capacity, and an importer no equipment to wear.
    """
    capacities = gem.december_installed_mw or gem.installed_mw
    installed = exact(sum(capacities.values()))
    used = Fraction(0)
    for row in () if gem.importer else gem.bid:
        assert row.hours_run is not None and row.service_life_h is not None
        wear = exact(row.hours_run) / exact(row.service_life_h)
        used += exact(capacities.get(row.unit, 0)) * wear
    limit_share = 1 - exact(gem.available_mw(DECEMBER)) / installed
    return Offer(gem.code, price, volume_mw, limit_share, used / installed, gem.bid[0].submitted_at)


def rank(offers: Iterable[Offer]) -> list[Offer]:
    """A block goes before the GEMs of its price: a seller should not count on winning a tie."""
    return sorted(
        offers,
        key=lambda o: (o.price, not o.block, o.limit_share, o.wear, o.submitted_at, o.gem, o.block),
    )
