"""A period is named by its text: 2028, 2028-01, 2028-01-14, or a month of another kind."""

import re
from datetime import date
from enum import StrEnum
from functools import cache

from orem.common.periods import add_months, last_day

Span = tuple[date, date]  # both days included
ALWAYS = ""  # stands for what belongs to no one period
EVER: Span = (date.min, date.max)
_FORM = re.compile(r"(?:(interest|metering) )?(\d{4})(?:-(\d\d)(?:-(\d\d))?)?")


class Grain(StrEnum):
    YEAR = "year"  # of delivery
    MONTH = "month"  # of supply
    DAY = "day"  # of payment
    # To ask for a month's interest, or to give its meter readings, restates nothing of its supply.
    INTEREST = "interest"
    METERING = "metering"

    def period_of(self, day: date) -> str:
        if self is Grain.YEAR:
            return f"{day.year:04}"
        if self is Grain.DAY:
            return f"{day:%Y-%m-%d}"
        return f"{day:%Y-%m}" if self is Grain.MONTH else f"{self} {day:%Y-%m}"


@cache
def _parsed(period: str) -> tuple[Grain | None, Span]:
    if period == ALWAYS:
        return None, EVER
    found = _FORM.fullmatch(period)
    if not found or (found[1] and (found[4] or not found[3])):
        raise ValueError("must be a year, a month or a day, such as 2028, 2028-01 or 2028-01-14")
    first = date(int(found[2]), int(found[3] or 1), int(found[4] or 1))
    if found[4]:
        return Grain.DAY, (first, first)
    if found[3]:
        return Grain(found[1] or "month"), (first, last_day(first))
    return Grain.YEAR, (first, date(first.year, 12, 31))


def grain_of(period: str) -> Grain | None:
    """Raises ValueError for a text that names no period."""
    return _parsed(period)[0]


def span_of(period: str) -> Span:
    return _parsed(period)[1]


def overlaps(period: str, span: Span) -> bool:
    first, last = span_of(period)
    return first <= span[1] and span[0] <= last


def widened(period: str, before: int | None, after: int | None) -> Span:
    """With so many months more on each side; None is all of them."""
    first, last = span_of(period)
    if period == ALWAYS:
        return EVER
    return (
        date.min if before is None else add_months(first, -before) if before else first,
        date.max if after is None else last_day(add_months(last, after)) if after else last,
    )


def in_order(period: str) -> tuple[Span, str]:
    """A key to sort by."""
    return span_of(period), period
