"""C1: the production calendar."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from typing import Any, Self

from orem.common.errors import InputError
from orem.common.rulebook import Edition, Part, Rule, Standing

C1 = Rule(
    "C1",
    "Working days",
    Edition(
        "all",
        "Accession Agreement, Appendix 17",
        Standing.STATED,
        "every day is a working day except weekends and the Labour Code's holidays",
        parts={
            "transfers": Part(
                "the Government's transfers and working Saturdays apply; the eve of a holiday is "
                "short; the decreed non-working days of 2020 and 2021 are working days",
                Standing.RECONSTRUCTED,
            )
        },
    ),
)

FIRST_YEAR, LAST_YEAR = 1991, 2100
_DAY = timedelta(days=1)
_SATURDAY = 5
# Labour Code, article 112. January's other holidays follow the 1st, so they have no working eve.
_HOLIDAYS = ((1, 1), (2, 23), (3, 8), (5, 1), (5, 9), (6, 12), (11, 4))
# What the `holidays` package lacks of 2014: the Monday that stood for Saturday 8 March, and that
# it was Monday 24 February which took the place of 3 November.
_MISSING_DAYS_OFF = {date(2014, 3, 10)}
_MISSING_MOVES = {date(2014, 2, 24): date(2014, 11, 3)}


@dataclass(frozen=True)
class _Year:
    days_off: frozenset[date]
    moved: Mapping[date, date]  # a weekend day -> the weekday that is off in its place
    transfers_known: bool


@cache
def _year(year: int) -> _Year:
    from holidays import country_holidays
    from holidays.countries.russia import RussiaStaticHolidays

    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise InputError(f"the calendar covers {FIRST_YEAR} to {LAST_YEAR}, not {year}")
    days_off = set(country_holidays("RU", years=year)) | _MISSING_DAYS_OFF
    decreed: Any = RussiaStaticHolidays.special_public_holidays.get(year, ())
    transfers = [decreed] if decreed and isinstance(decreed[0], int) else decreed
    moved = {
        date(year, *entry[2:]): date(year, *entry[:2])
        for entry in transfers
        if len(entry) == 4 and date(year, *entry[2:]) not in days_off
    }
    if not transfers:
        # Article 112: a weekend that meets a holiday outside January moves to the next weekday.
        for holiday in (date(year, *day) for day in _HOLIDAYS[1:]):
            if holiday.weekday() >= _SATURDAY:
                days_off.add(holiday + _DAY * (7 - holiday.weekday()))
    return _Year(frozenset(days_off), moved | _MISSING_MOVES, bool(transfers))


def _is_eve(day: date) -> bool:
    following = day + _DAY
    return (following.month, following.day) in _HOLIDAYS


class Calendar:
    """`overrides` maps a date to (working, short)."""

    def __init__(self, overrides: Mapping[date, tuple[bool, bool]] | None = None) -> None:
        self.overrides = dict(overrides or {})
        self._years_used: set[int] = set()

    @classmethod
    def from_rows(cls, rows: Iterable[Mapping[str, Any]]) -> Self:
        """From the rows of the `calendar` table."""
        return cls({row["date"]: (row["working"], row["short"]) for row in rows})

    def is_working(self, day: date) -> bool:
        if day in self.overrides:
            return self.overrides[day][0]
        self._years_used.add(day.year)
        year = _year(day.year)
        return day not in year.days_off and (day.weekday() < _SATURDAY or day in year.moved)

    def is_short(self, day: date) -> bool:
        if day in self.overrides:
            return self.overrides[day][1]
        # A working Saturday takes the hours of the weekday that it replaces.
        replaced = _year(day.year).moved.get(day, day)
        return self.is_working(day) and (_is_eve(day) or _is_eve(replaced))

    def add_working_days(self, day: date, count: int) -> date:
        """The `count`-th working day after `day`, or before it if `count` is negative."""
        step = _DAY if count > 0 else -_DAY
        for _ in range(abs(count)):
            day += step
            while not self.is_working(day):
                day += step
        return day

    def on_or_after(self, day: date) -> date:
        return day if self.is_working(day) else self.add_working_days(day, 1)

    def on_or_before(self, day: date) -> date:
        return day if self.is_working(day) else self.add_working_days(day, -1)

    @property
    def notices(self) -> list[str]:
        """One for each year that was consulted and whose transfers are not known."""
        return [
            f"the Government's transfers of days off are not known for {year}: only the Labour "
            "Code's holidays and your `calendar` table are applied"
            for year in sorted(self._years_used)
            if not _year(year).transfers_known
        ]
