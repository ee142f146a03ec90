"""Dates, months and times as ISO and Russian Excel write them."""

import re
from datetime import date, datetime, time

import polars as pl

from orem.common.calendar import FIRST_YEAR, LAST_YEAR
from orem.common.periods import moscow_time
from orem.common.tables.kinds import Kind

_ISO_DAY = r"(?P<y>\d{4})[-./](?P<m>\d\d?)[-./](?P<d>\d\d?)"
_RUSSIAN_DAY = r"(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4}|\d\d)(?: ?г\.?)?"
_NAMED_DAY = r"(\d\d?)[-. ]([^\W\d]{3,})[-. ]+(\d{4}|\d\d)(?: ?г\.?)?(.*)"
# Excel starts the last century at 30, but contracts run well past 2030.
_LAST_CENTURY_FROM = 70
_CLOCK = r"(?:(?:T|,? +)(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:\.\d{1,6})?)?) ?(?P<zone>Z|[+-][\d:]{2,5})?)?"  # noqa: E501
_MONTH_NAMES = (
    "январь января jan january",
    "февраль февраля feb february",
    "март марта mar march",
    "апрель апреля apr april",
    "май мая may",
    "июнь июня jun june",
    "июль июля jul july",
    "август августа aug august",
    "сентябрь сентября sep september",
    "октябрь октября oct october",
    "ноябрь ноября nov november",
    "декабрь декабря dec december",
)


def _year(digits: str) -> int:
    if len(digits) > 2:
        return int(digits)
    return int(digits) + (1900 if int(digits) >= _LAST_CENTURY_FROM else 2000)


def _day(year: int, month: int, day: int) -> date:
    if not FIRST_YEAR - 100 <= year <= LAST_YEAR + 100:
        raise ValueError(f"the year {year} is out of range")
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError("no such date exists") from None


def _month_named(word: str) -> int | None:
    for month, names in enumerate(_MONTH_NAMES, 1):
        if any(name.startswith(word.casefold()) for name in names.split()):
            return month
    return None


def _split(text: str, wanted: str) -> tuple[date, time | None]:
    if (named := re.fullmatch(_NAMED_DAY, text)) and (month := _month_named(named[2])):
        text = f"{named[1]}.{month}.{named[3]}{named[4]}"
    text = re.sub(r" ?(?:МСК|MSK)$", "", re.sub(r" ?UTC$", "Z", text))
    found = re.fullmatch(_ISO_DAY + _CLOCK, text) or re.fullmatch(_RUSSIAN_DAY + _CLOCK, text)
    if re.fullmatch(r"[3-6]\d{4}(?:[.,]\d+)?", text):
        raise ValueError("looks like Excel's serial number of a date; format the cell as a date")
    if not found:
        unclear = "; with slashes the day and the month cannot be told apart" if "/" in text else ""
        raise ValueError(f"must be {wanted}{unclear}")
    day = _day(_year(found["y"]), int(found["m"]), int(found["d"]))
    if found["hour"] is None:
        return day, None
    try:
        return day, time.fromisoformat(f"{found['hour']:0>2}{found['rest']}{found['zone'] or ''}")
    except ValueError:
        raise ValueError("no such time exists; hours run from 00 to 23") from None


class Day(Kind):
    dtype = pl.Date()
    description = "a date such as 2028-01-31 or 31.01.2028"

    def parse(self, text: str) -> date:
        day, clock = _split(text, self.description)
        if clock not in (None, time()):
            raise ValueError("must be a date without a time")
        return day


class Month(Day):
    description = "a month such as 2028-01 or 01.2028"

    def parse(self, text: str) -> date:
        if found := (
            re.fullmatch(r"(?P<y>\d{4})[-./](?P<m>\d\d)", text)
            or re.fullmatch(r"(?P<m>\d\d?)[-./](?P<y>\d{4})", text)
            or re.fullmatch(r"(?P<m>\d\d)\.(?P<y>1[3-9]|[2-9]\d)", text)  # 01.03 may be a day
        ):
            return _day(_year(found["y"]), int(found["m"]), 1)
        if found := re.fullmatch(r"([^\W\d]{3,})[-. ]+(\d\d|\d{4})(?: ?г\.?)?", text.casefold()):
            year = _year(found[2])
            if month := _month_named(found[1]):
                return _day(year, month, 1)
        day = super().parse(text)
        if day.day != 1:
            raise ValueError("a month written as a date must be its first day")
        return day

    def show(self, value: date) -> str:
        return f"{value:%Y-%m}"


class Moment(Kind):
    dtype = pl.Datetime("us")
    description = "a Moscow time such as 2028-01-31T18:00 or 31.01.2028 18:00"

    def parse(self, text: str) -> datetime:
        day, clock = _split(text, self.description)
        if clock is None:
            raise ValueError("needs a time of day as well as a date")
        return moscow_time(datetime.combine(day, clock))


class Hour(Moment):
    description = "an hour's start, such as 2028-01-31T00:00 or 31.01.2028 0:00"

    def parse_distinct(self, texts: pl.Series) -> pl.Series:
        """Years of hours are converted in bulk where they are written as orem writes them."""
        values = texts.str.to_datetime("%Y-%m-%dT%H:%M", time_unit="us", strict=False)
        plain = texts.str.contains(r"^20[0-9]{2}-[0-9]{2}-[0-9]{2}T[0-9]{2}:00$")
        if plain.all() and not values.has_nulls():
            return values
        return super().parse_distinct(texts)

    def parse(self, text: str) -> datetime:
        moment = super().parse(text)
        if moment.minute or moment.second or moment.microsecond:
            raise ValueError("an hour is named by its start, so its minutes must be 00")
        return moment


DATE = Day()
MONTH = Month()
MOMENT = Moment()
HOUR = Hour()
