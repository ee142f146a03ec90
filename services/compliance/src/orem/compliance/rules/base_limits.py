"""L5: the base limit of a month, from all that has set it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

from orem.common.periods import add_months
from orem.common.rulebook import Edition, Part, Rule, Standing
from orem.compliance.rules.editions import NEW, OLD, PROCEDURE, ZERO_MW, both_editions

_PARTS = {
    "given": Part(
        "as given; it stands in for last year's limit, and later changes and requests alter it"
    ),
    "registered": Part("the limit registered 12 months before"),
    "change": Part(
        "max(0, installed − maximum available) after commissioning or re-rating, 0 after "
        "retirement, through December of the year after that of the month before the change"
    ),
    "request": Part(
        "on request, a month's registered limit becomes the base of later months of its season, "
        "through December of next year; a decrease only if it was confirmed"
    ),
}
L5 = Rule(
    "L5",
    "Base limits",
    *both_editions(
        Edition(
            NEW,
            f"{PROCEDURE}, 5.2.3",
            Standing.STATED,
            "after each month, in this order: its registered limit is the base 12 months on; a "
            "change of the unit resets the base; a request carries the limit within the season",
            parts=_PARTS,
        ),
        clause=f"{PROCEDURE}, 5.2.2 items 1.1 and 1.2",
        formula="last year's registered limit, adjusted for changed capacity (L7), or a limit "
        "that was confirmed in the same season",
        parts=_PARTS
        | {
            "request": Part(
                "on application, a confirmed limit becomes the base of its season's months, up "
                "to 12 months on"
            )
        },
    ),
    differences=(
        "The 10 working days for updating base limits, and a request's own deadline and form, "
        "are not checked.",
        "A change that is not dated the 1st is taken into the register from the next month.",
        "A month that was never run or given leaves no base for the next year.",
    ),
)

_OFF_SEASON = {1: (4, 10), 2: (5, 9)}


def season(month: date, zone: int) -> str | None:
    if zone not in _OFF_SEASON:
        return None
    spring, autumn = _OFF_SEASON[zone]
    if month.month in (spring, autumn):
        return "off-season"
    return "summer" if spring < month.month < autumn else "winter"


def last_month_set(edition: Edition, after: date) -> date:
    """How far the update that follows the month `after` reaches."""
    return add_months(after, 12) if edition.name == OLD else date(after.year + 1, 12, 1)


def reset_mw(installed_mw: Decimal, max_available_mw: Decimal) -> Decimal:
    return max(ZERO_MW, installed_mw - max_available_mw)


def request_refusal(edition: Edition, month: date, for_month: date, zone: int) -> str | None:
    """Why a request of `month` cannot reach `for_month`, whatever the limits."""
    last = last_month_set(edition, month)
    if not month < for_month <= last:
        return f"it reaches only from {add_months(month, 1):%Y-%m} to {last:%Y-%m}"
    own, other = season(month, zone), season(for_month, zone)
    if own is None:
        return "there are no seasons outside the price zones"
    return None if own == other else f"in zone {zone} it is {own}, and {for_month:%Y-%m} is {other}"


class Source(StrEnum):
    """In the order in which one month's update applies them."""

    REGISTERED = "registered"
    GIVEN = "given"
    CHANGE = "change"
    REQUEST = "request"


_ORDER = {source: place for place, source in enumerate(Source)}


@dataclass(frozen=True)
class Entry:
    """Something that may set one month's base, in the update that follows the month `after`."""

    source: Source
    after: date
    limit_mw: Decimal | None  # None: an input is missing
    adds: bool = False  # to the base so far, instead of replacing it
    may_lower: bool = True
    row: tuple[object, ...] = ()  # the key of the row that it came from


@dataclass(frozen=True)
class Step:
    entry: Entry
    applied: bool
    base_mw: Decimal | None  # after it


def base_steps(entries: Iterable[Entry]) -> list[Step]:
    """The entries in the order of the updates. The last step holds the base."""
    steps: list[Step] = []
    base_mw, given = None, False
    for entry in sorted(entries, key=lambda entry: (entry.after, _ORDER[entry.source])):
        new_mw = entry.limit_mw
        if entry.adds and new_mw is not None:
            new_mw = None if base_mw is None else base_mw + new_mw
        if new_mw is None:
            applied = not given  # the base is now unknown, unless the user has stated it
        else:
            applied = entry.may_lower or (base_mw is not None and new_mw >= base_mw)
        if applied:
            base_mw, given = new_mw, entry.source is Source.GIVEN
        steps.append(Step(entry, applied, base_mw))
    return steps
