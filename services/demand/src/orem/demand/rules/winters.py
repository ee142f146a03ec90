"""A winter is December to February, and is named by the year in which it ends."""

from datetime import date, datetime, timedelta

from orem.common.periods import add_months

_MARCH = 3


def last_winter(published_on: date) -> int:
    """The last one that was over when the notice was published."""
    return published_on.year - (published_on.month < _MARCH)


def winter_months(winter: int) -> list[date]:
    return [add_months(date(winter - 1, 12, 1), step) for step in range(3)]


def winter_hours(winter: int) -> list[datetime]:
    start, end = datetime(winter - 1, 12, 1), datetime(winter, _MARCH, 1)
    return [start + timedelta(hours=hour) for hour in range((end - start).days * 24)]
