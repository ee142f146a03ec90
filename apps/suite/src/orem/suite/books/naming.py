"""Periods as users write them, and the results of one."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import TypeVar

from orem.common.books.periods import ALWAYS, Grain, grain_of, in_order, span_of
from orem.common.errors import InputError, Problem
from orem.common.tables.dates import DATE, MONTH
from orem.suite.results import Results

Scoped = TypeVar("Scoped", bound=Results)
ALL = "all"
_ALL = (ALL, "все", "всё")
_KINDS = {
    Grain.INTEREST: ("interest", "пени"),
    Grain.METERING: ("metering", "учёт", "учет"),
}
_FORMS = "must be a year, a month or a day, such as 2028, 01.2028 or 14.01.2028"


def period_named(text: str) -> str:
    """From 2028, 01.2028, январь 2028, 14.01.2028, interest 2028-01 and the like."""
    words = text.casefold().split()
    if year := re.fullmatch(r"(20[0-9]{2})(?: ?г\.?| год)?", " ".join(words)):
        return year[1]
    kind = next((kind for kind, names in _KINDS.items() if words and words[0] in names), None)
    with suppress(ValueError):
        if kind is None:
            return Grain.DAY.period_of(DATE.parse(" ".join(words)))
    with suppress(ValueError):
        return (kind or Grain.MONTH).period_of(MONTH.parse(" ".join(words[bool(kind) :])))
    raise InputError(Problem(_FORMS, column="period", value=text))


def periods_named(text: str) -> tuple[str]:
    """For `Results.within`: as `period_named`, or `all`."""
    return (ALWAYS if text.strip().casefold() in _ALL else period_named(text),)


def is_part(period: str, whole: str) -> bool:
    inner, outer = span_of(period), span_of(whole)
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def held_periods(results: Results) -> list[str]:
    """Those for which the books hold a table or a calculation is waiting, in order."""
    if results.books is None:
        return []
    given = {each.period for slices in results.books.tables.values() for each in slices}
    runs = (pair for r in results.reports.values() for pair in results.runs_of(r).runs.items())
    return sorted(
        given.union(period for period, run in runs if run.problems) - {ALWAYS}, key=in_order
    )


def spoken(periods: Collection[str]) -> str:
    """A short list: many periods of one kind are told by the first and the last."""
    parts = []
    for grain in Grain:
        own = sorted((period for period in periods if grain_of(period) is grain), key=in_order)
        parts += own if len(own) < 4 else [f"{own[0]} … {own[-1]}"]
    return ", ".join(parts)


def scoped(results: Scoped, text: str | None) -> Scoped:
    """The results of the period that a user names, or of `all`; with none, the last case's."""
    if text is None or not text.strip():
        return results
    (period,) = periods_named(text)
    if period and results.books and not _has_figures(results, period):
        known = spoken(held_periods(results)) or "none"
        raise InputError(f"the books hold nothing for {period}; their periods are {known}")
    return results.within(period)


def _has_figures(results: Results, period: str) -> bool:
    """An auction gives figures for months that the books hold nothing else of."""
    tables = (
        slices for r in results.reports.values() for slices in results.runs_of(r).tables.values()
    )
    made = (each.period for slices in tables for each in slices)
    return any(is_part(each, period) for each in (*held_periods(results), *made))
