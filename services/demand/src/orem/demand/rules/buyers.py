"""D3: the price-dependent buyers whom the old edition takes off the demand."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from orem.common.collateral import R7
from orem.common.money import Exact, exact
from orem.common.rulebook import OLD_AUCTION_END, Edition, Part, Rule, Standing

__all__ = ["D3", "R7", "BuyerBid", "accept", "ineligibility"]

_OLD = Edition(
    "old",
    "Regulation 19.3, 4.2.6 and Appendix 3 §3",
    Standing.STATED,
    "bids are accepted in order of submission within 1% of Q; one that does not fit is skipped, "
    "and later ones are still tried",
    end=OLD_AUCTION_END,
    parts={
        "eligible": Part(
            "a consumption GTP that has traded since 1 January of Y−1, with no regulated "
            "contracts in Y, and whose least monthly peak of Z−1 is at least 5 MW",
            clause="Regulation 19.3, 3.6.1",
        ),
        "intake": Part(
            "a GTP's last bid inside the window counts, as in A1",
            Standing.OUTSIDE,
            "Regulation 19.3, Appendix 10",
        ),
        "screening": Part(
            "rejected: a missing or wrong parameter, a GTP outside the register, a month under "
            "1 MW or above December, or too little collateral",
            clause="Regulation 19.3, 4.2.5",
        ),
        "volume": Part("the month's reduction × 0.5 for 2 hours, or × 1 for 4"),
        "tie": Part("bids with the same time go by GTP code", Standing.RECONSTRUCTED),
        "total": Part("the sum over the zone's accepted bids"),
    },
)
D3 = Rule(
    "D3",
    "Price-dependent buyers",
    _OLD,
    differences=(
        "The results for settlement (old 4.7.3 item 4) list accepted bids only, with their counted "
        "volume; the declared reduction and hours stay in the bid.",
    ),
)

LEAST_PEAK_MW, LEAST_REDUCTION_MW = 5, 1
LIMIT_SHARE = Fraction(1, 100)
_WEIGHTS = {2: Decimal("0.5"), 4: Decimal(1)}


def ineligibility(
    held_in: int,
    trading_from: date,
    regulated_contracts: bool,
    role: str,
    peaks_mw: Iterable[Exact],
) -> str | None:
    """Why a GTP stays out of the register of the auction held in year `held_in`, if it does."""
    if trading_from > date(held_in - 1, 1, 1):
        return f"it has not traded throughout since 1 January {held_in - 1}"
    if regulated_contracts:
        return f"its owner buys under regulated contracts in {held_in}"
    if role != "consumption":
        return "it is an export, import or supplier's GTP"
    if any(peak < LEAST_PEAK_MW for peak in peaks_mw):
        return f"its least monthly peak is under {LEAST_PEAK_MW} MW"
    return None


@dataclass(frozen=True)
class BuyerBid:
    gtp: str
    submitted_at: datetime
    hours: int | None
    reduction_mw: Sequence[Decimal | None]  # January to December

    def fault(self) -> str | None:
        months = [mw for mw in self.reduction_mw if mw is not None]
        if self.hours is None or len(months) < len(self.reduction_mw):
            return "a parameter is missing"
        if self.hours not in _WEIGHTS:
            return "its hours must be 2 or 4"
        if min(months) < LEAST_REDUCTION_MW:
            return f"a month's reduction is under {LEAST_REDUCTION_MW} MW"
        if max(months) > months[-1]:
            return "a month's reduction is above December's"
        return None

    def volume_mw(self, month: int = 12) -> Decimal:
        """Of a bid with no fault."""
        reduction_mw = self.reduction_mw[month - 1]
        assert reduction_mw is not None and self.hours is not None
        return reduction_mw * _WEIGHTS[self.hours]


def accept(bids: Iterable[BuyerBid], demand_mw: Exact) -> list[BuyerBid]:
    """Of one zone's screened bids, in order of submission."""
    room, accepted = exact(demand_mw) * LIMIT_SHARE, []
    for bid in sorted(bids, key=lambda bid: (bid.submitted_at, bid.gtp)):
        if exact(bid.volume_mw()) <= room:
            room -= exact(bid.volume_mw())
            accepted.append(bid)
    return accepted
