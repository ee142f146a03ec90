"""The one rate that most rows share, when a report prints amounts and weights but no rate.

A rounded amount allows an interval of rates. The rate lies where most intervals overlap, and a
row counts as fitting only if other rows pin that rate down.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum, auto
from fractions import Fraction
from heapq import nlargest, nsmallest
from itertools import count
from typing import Generic, TypeVar

from orem.common.money import rounded
from orem.common.reports.message import Message
from orem.suite.check.model import Verdict

Row = TypeVar("Row", bound=Hashable)

HALF_KOPECK = Fraction(1, 200)
_WIDEST_RANGE = Fraction(1, 100)  # of an amount: rows that allow more say little about it


@dataclass(frozen=True, eq=False)
class Claim(Generic[Row]):
    """`rate × weight` rounds to an amount from `least` to `most`.

    Claims of one `witness`, such as a contract's two advances, do not confirm each other.
    `slack` is half a kopeck beyond the rounding, since a share may be rounded either way (C3).
    """

    row: Row
    witness: Hashable
    weight: Fraction
    least: Fraction
    most: Fraction
    slack: Fraction = HALF_KOPECK

    def rates(self, slack: Fraction) -> tuple[Fraction, Fraction]:
        margin = HALF_KOPECK + slack
        return (self.least - margin) / self.weight, (self.most + margin) / self.weight


class Standing(Enum):
    FITS = auto()
    OFF = auto()
    ALONE = auto()  # there is no other witness
    LOOSE = auto()  # it fits, but the others allow too wide a range
    DISPUTED = auto()  # the rows disagree, and no majority says which are right


@dataclass
class Fit(Generic[Row]):
    """`basis` has the rows that share the `rate`."""

    standings: dict[Row, Standing]
    rate: Decimal | None = None
    basis: list[Row] = field(default_factory=list)


def fit(claims: Sequence[Claim[Row]]) -> Fit[Row]:
    """Weights must be positive."""
    if len({claim.witness for claim in claims}) < 2:
        return Fit({claim.row: Standing.ALONE for claim in claims})
    ranges = [claim.rates(claim.slack) for claim in claims]
    largest = _largest_overlaps(ranges)
    core, contested = set.intersection(*largest), set.union(*largest)
    if len({claims[at].witness for at in core}) < 2 or 2 * len(largest[0]) < len(claims):
        return Fit({claim.row: Standing.DISPUTED for claim in claims})
    standings = {
        claim.row: Standing.DISPUTED if at in contested else Standing.OFF
        for at, claim in enumerate(claims)
    }
    lows: dict[Hashable, Fraction] = {}
    highs: dict[Hashable, Fraction] = {}
    for at in core:
        witness, (low, high) = claims[at].witness, ranges[at]
        lows[witness] = max(low, lows.get(witness, low))
        highs[witness] = min(high, highs.get(witness, high))
    below, above = nlargest(2, lows, key=lows.__getitem__), nsmallest(2, highs, highs.__getitem__)
    for claim in (claims[at] for at in core):
        low, high = lows[below[below[0] == claim.witness]], highs[above[above[0] == claim.witness]]
        is_pinned = (high - low) * claim.weight <= max(Fraction(1), abs(claim.most) * _WIDEST_RANGE)
        standings[claim.row] = Standing.FITS if is_pinned else Standing.LOOSE
    exact = [claims[at].rates(Fraction()) for at in core]
    low, high = max(each[0] for each in exact), min(each[1] for each in exact)
    if low >= high:
        low, high = lows[below[0]], highs[above[0]]
    return Fit(standings, _shortest_between(low, high), [claims[at].row for at in sorted(core)])


def judged(standing: Standing, basis: Message) -> tuple[Message, Verdict]:
    """For a row that FITS or is OFF."""
    if standing is Standing.FITS:
        return Message("fits {basis}", basis=basis), Verdict.CONSISTENT
    return Message("does not fit {basis}", basis=basis), Verdict.DIFFERS


def undecided(standing: Standing) -> Message:
    if standing is Standing.ALONE:
        return Message(
            "the rate or price is not printed, and there is no other row to infer it from"
        )
    if standing is Standing.LOOSE:
        return Message("the other rows are too small to pin down the rate or price")
    return Message("the rows fit no one rate or price, and no majority shows which is wrong")


def _largest_overlaps(ranges: list[tuple[Fraction, Fraction]]) -> list[set[int]]:
    """The ranges are open, so at one point an end comes before a start."""
    events = sorted(
        (end, not side, at) for at, r in enumerate(ranges) for side, end in enumerate(r)
    )
    largest: list[set[int]] = [set()]
    active: set[int] = set()
    for _, starts, at in events:
        if starts:
            active.add(at)
            continue
        if len(active) > len(largest[0]):
            largest = []
        if not largest or len(active) == len(largest[0]):
            largest.append(set(active))
        active.remove(at)
    return largest


def _shortest_between(low: Fraction, high: Fraction) -> Decimal:
    candidates = (rounded((low + high) / 2, places) for places in count())
    return next(each for each in candidates if low < each < high)
