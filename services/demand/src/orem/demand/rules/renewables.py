"""D5: how much of the solar and wind contracts counts as supply."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from math import ceil

from orem.common.money import Exact, exact
from orem.common.rulebook import (
    NEW_AUCTION_START,
    OLD_AUCTION_END,
    Edition,
    Parameter,
    Part,
    Rule,
    Standing,
)

EXCEEDANCE = Parameter(
    "renewables_exceedance",
    "the share of winter days on which the firm output is reached, as in force when bids close",
    maximum=1,
    ru="Обеспеченность выработки ВИЭ",
)
D5 = Rule(
    "D5",
    "Firm solar and wind",
    Edition(
        "old",
        "Regulation 19.3, 2.1.3.5",
        Standing.STATED,
        "solar and wind contracts do not count",
        end=OLD_AUCTION_END,
    ),
    Edition(
        "new",
        "Regulation 19.3, 2.1.3.5.1",
        Standing.RECONSTRUCTED,
        "December's contract capacity × k",
        start=NEW_AUCTION_START,
        parts={
            "contracts": Part("the zone's contracts of this kind that supply in December"),
            "peak": Part(
                "the hour of greatest mean load in the last winter before the notice: before noon "
                "for the morning, from noon for the evening"
            ),
            "assured": Part(
                "of that winter's outputs in this hour, in descending order, the one at the "
                "exceedance share × the days, rounded up"
            ),
            "installed": Part("the mean of that winter's three monthly capacities"),
            "factor": Part("the lesser of the two assured outputs ÷ the mean installed capacity"),
            "sum": Part("firm solar plus firm wind"),
        },
        parameters=(EXCEEDANCE,),
    ),
    differences=(
        "The exceedance share is supplied: the Ministry's norm of one event in ten winters' "
        "working days is not in the text.",
    ),
)

KINDS = ("solar", "wind")
_MORNING, _EVENING = range(12), range(12, 24)


def peak_hours(load_mw: Mapping[datetime, Exact]) -> tuple[int, int]:
    """The morning and evening peaks of whole days' load. Of equal hours the earlier is taken."""
    totals = [Fraction(0)] * 24
    for hour, mw in load_mw.items():
        totals[hour.hour] += exact(mw)
    return max(_MORNING, key=totals.__getitem__), max(_EVENING, key=totals.__getitem__)


def exceedance_place(days: int, share: Exact) -> int:
    """Counted from 1."""
    return max(1, ceil(exact(share) * days))


def assured_mw(outputs_mw: Sequence[Decimal], share: Exact) -> Decimal:
    return sorted(outputs_mw, reverse=True)[exceedance_place(len(outputs_mw), share) - 1]


def firm_factor(morning_mw: Exact, evening_mw: Exact, installed_mw: Exact) -> Fraction:
    return min(exact(morning_mw), exact(evening_mw)) / exact(installed_mw)
