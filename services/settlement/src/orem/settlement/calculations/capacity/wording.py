"""Lists within a notice."""

from collections.abc import Iterable
from datetime import date

_NAMED = 5


def listed_months(months: Iterable[date]) -> str:
    return ", ".join(f"{month:%Y-%m}" for month in sorted(months))


def listed(names: Iterable[str]) -> str:
    ordered = sorted(names)
    more = f" (+{len(ordered) - _NAMED})" if len(ordered) > _NAMED else ""
    return ", ".join(ordered[:_NAMED]) + more
