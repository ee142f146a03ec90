"""R7: which guarantees and letters of credit count as cover."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from orem.common.collateral import R7
from orem.common.money import Exact, exact

__all__ = ["R7", "Decision", "Pledge", "guarantor_limit", "judge_pledges", "share_buyer_cover"]


@dataclass(frozen=True)
class Pledge:
    pledge: str
    participant: str
    amount: Decimal
    received_on: date
    gtp: str | None = None  # of unbuilt plant
    zone: int | None = None  # of a price-dependent buyer
    guarantor: str | None = None  # a letter of credit has none

    @property
    def covers(self) -> str | tuple[str, int | None]:
        return self.gtp or (self.participant, self.zone)


@dataclass(frozen=True)
class Decision:
    accepted: bool
    reason: str
    room: Fraction | None = None  # what the guarantor had left, if it came to that
    earlier: tuple[str, ...] = ()  # the accepted pledges that bore on it


def guarantor_limit(installed_mw: Exact, rate: Exact) -> Fraction:
    return exact(installed_mw) * exact(rate)


def judge_pledges(
    year: int,
    pledges: Iterable[Pledge],
    *,
    due: date,
    unbuilt: Collection[str],
    limit_of: Callable[[str], Fraction | None],
    winding_up: Collection[str] = (),
) -> dict[str, Decision]:
    """In order of receipt. `limit_of` gives None for one who had no generation to trade."""
    buyers_take_part = R7.for_year(year).name == "old"
    given: dict[str, list[Pledge]] = defaultdict(list)
    first_guarantee: dict[object, Pledge] = {}

    def judge(pledge: Pledge) -> Decision:
        if pledge.gtp is None and not buyers_take_part:
            return Decision(False, "price-dependent buyers take no part in this edition")
        if pledge.gtp is not None and pledge.gtp not in unbuilt:
            return Decision(False, "the GTP holds no unbuilt plant")
        if pledge.received_on > due:
            return Decision(False, f"received after {due}")
        if pledge.guarantor is None:
            return Decision(True, "a letter of credit, received in time")
        if pledge.guarantor == pledge.participant:
            return Decision(False, "the guarantor must be a third party")
        if pledge.guarantor in winding_up:
            return Decision(False, "the guarantor is in reorganisation, liquidation or bankruptcy")
        first = first_guarantee.get(pledge.covers, pledge)
        if first.guarantor != pledge.guarantor:
            return Decision(False, "another guarantor covers it already", None, (first.pledge,))
        limit = limit_of(pledge.guarantor)
        if limit is None:
            return Decision(False, "the guarantor had no generation with the right to trade")
        earlier = given[pledge.guarantor]
        room = limit - sum(exact(each.amount) for each in earlier)
        fits = exact(pledge.amount) <= room
        reason = f"a guarantee {'within' if fits else 'above'} what the guarantor has left"
        return Decision(fits, reason, room, tuple(each.pledge for each in earlier))

    decisions = {}
    for pledge in sorted(pledges, key=lambda each: (each.received_on, each.pledge)):
        decisions[pledge.pledge] = judge(pledge)
        if pledge.guarantor and decisions[pledge.pledge].accepted:
            given[pledge.guarantor].append(pledge)
            first_guarantee.setdefault(pledge.covers, pledge)
    return decisions


def share_buyer_cover(
    cover: Decimal, shares: Mapping[str, Decimal], received_on: date | None, due: date
) -> tuple[dict[str, Decimal], str]:
    """A buyer's cover in a zone by GTP, and why. `shares` has all its GTPs there."""
    if received_on is None:
        fault = "no notice shares it"
    elif received_on > due:
        fault = f"the notice came after {due}"
    elif sum(shares.values()) > cover:
        fault = "the notice shares more than was given"
    else:
        return dict(shares), "as the buyer's notice shares its cover"
    first = min(shares, key=lambda gtp: (gtp.casefold(), gtp))
    return (
        dict.fromkeys(shares, Decimal(0)) | {first: cover},
        f"all cover goes to the buyer's first GTP: {fault}",
    )
