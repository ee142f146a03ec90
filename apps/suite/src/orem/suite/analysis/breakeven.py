"""The highest price at which a GEM would still be selected, all other bids unchanged."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from decimal import Decimal

from orem.auction.calculations.assembly import assemble
from orem.auction.calculations.clearing import CLEARING
from orem.auction.calculations.intake import Intake
from orem.auction.rules.auction import Auction
from orem.auction.rules.clearing import Zone, clear
from orem.auction.rules.model import PRICE_TAKING
from orem.auction.rules.screening import Status
from orem.auction.tables import BIDS
from orem.common.books.inputs import BookInputs
from orem.common.books.periods import ALWAYS
from orem.common.books.standing import shelves_of
from orem.common.contracts.auction import AUCTION_GEMS
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.contracts.shared import EDITIONS
from orem.common.errors import InputError
from orem.common.money import from_scaled, to_scaled
from orem.common.rulebook import forced_editions
from orem.suite.analysis.changes import SetBid
from orem.suite.results import Results

_LOWEST_KOPECKS = 101  # of a priced bid
_HIGHEST_KOPECKS = 10**14


@dataclass(frozen=True)
class BreakEven:
    year: int
    gem: str
    price: Decimal | None  # None: no price of its own would have it selected
    reason: str


def highest_selected_price(results: Results, gem: str, year: int | None = None) -> BreakEven:
    """In the auction of `year`; or else in the one that is shown, or the only one stored."""
    rows = results.frame(AUCTION_GEMS).filter(gem=gem)
    if year or (rows.is_empty() and results.periods is None):
        rows = results.within(ALWAYS).frame(AUCTION_GEMS).filter(gem=gem)
        rows = rows.filter(year=year) if year else rows
    if rows.height != 1:
        raise InputError(
            f"{rows.height or 'no'} auctions have a GEM {gem!r}; give its code and year"
        )
    row = rows.row(0, named=True)
    if row["status"] in (Status.MANDATORY, Status.MUST_RUN, Status.NO_BID):
        return BreakEven(row["year"], gem, None, f"it is no bidder: {row['reason']}")
    results = results.within(str(row["year"]))
    with forced_editions(dict(results.frame(EDITIONS).rows())):
        return BreakEven(row["year"], gem, *_search(results, gem, row["year"]))


def _auction_at(results: Results, gem: str, year: int, kopecks: int) -> Auction:
    frames = {t.name: results.frame(t, places=True) for t in (BIDS, UNITS, UNIT_CHANGES)}
    SetBid(gem, str(from_scaled(kopecks, 2)), year).apply(frames)
    report = results.reports[CLEARING.name]
    inputs = BookInputs(
        shelves_of(CLEARING, report, results.views[report.service].blob),
        str(year),
        wrap=lambda load: lambda table: frames[BIDS.name] if table is BIDS else load(table),
    )
    return assemble(inputs, Intake(inputs), year)


def _search(results: Results, gem: str, year: int) -> tuple[Decimal | None, str]:
    auction = _auction_at(results, gem, year, _LOWEST_KOPECKS)
    if gem not in auction.places:
        taking = _auction_at(results, gem, year, to_scaled(PRICE_TAKING, 2)).result(gem)
        if taking.status is Status.SELECTED:
            return PRICE_TAKING, "it may only take the price"
        return None, f"it is {taking.status} at any price: {taking.reason}"
    number = auction.gems[gem].zone
    zone = auction.zones[number]

    def fails(kopecks: int) -> bool:
        price = from_scaled(kopecks, 2)
        offers = [replace(o, price=price) if o.gem == gem else o for o in zone.ranked]
        moved = Zone(zone.demand, zone.before_mw[0], offers)
        selected = clear(auction.zones | {number: moved}, auction.limits_mw).zones[number].selected
        return all(offer.gem != gem for offer in moved.ranked[:selected])

    def altered(kopecks: int) -> bool:
        screened = _auction_at(results, gem, year, kopecks).screened[gem]
        return screened.status is not None or screened.price != from_scaled(kopecks, 2)

    prices = range(_LOWEST_KOPECKS, _HIGHEST_KOPECKS)
    highest = _LOWEST_KOPECKS + bisect_left(prices, True, key=fails) - 1
    if highest < _LOWEST_KOPECKS:
        return PRICE_TAKING, "the supply at 1 rouble already meets the demand"
    if not altered(highest):
        return from_scaled(highest, 2), "a kopeck more and it would not be selected"
    cap = auction.gems[gem].price_cap
    if cap is None or altered(to_scaled(cap, 2)):
        # A cap that only screening knows, such as that of a repeated auction.
        allowed = bisect_left(range(_LOWEST_KOPECKS, highest), True, key=altered)
        cap = from_scaled(_LOWEST_KOPECKS + allowed - 1, 2)
    return cap, "its price cap allows no more"
