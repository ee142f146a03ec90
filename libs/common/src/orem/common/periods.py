"""Months and Moscow time. A month is the date of its first day; times are naive Moscow time."""

from datetime import date, datetime, timedelta, timezone

MOSCOW = timezone(timedelta(hours=3))


def moscow_time(moment: datetime) -> datetime:
    return moment.astimezone(MOSCOW).replace(tzinfo=None) if moment.tzinfo else moment


def add_months(day: date, months: int) -> date:
    """The first day of the month that lies `months` after the month of `day`."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


def last_day(month: date) -> date:
    return add_months(month, 1) - timedelta(days=1)


def months_of(year: int) -> list[date]:
    return [date(year, month, 1) for month in range(1, 13)]


def first_whole_month(start: date) -> date:
    """A start that is not the 1st moves to the 1st of the next month."""
    return start if start.day == 1 else add_months(start, 1)
