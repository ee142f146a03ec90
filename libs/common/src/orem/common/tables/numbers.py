"""Exact numbers, with decimal commas and grouped digits."""

import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import polars as pl

from orem.common.calendar import FIRST_YEAR, LAST_YEAR
from orem.common.money import Exact, rounded
from orem.common.tables.kinds import TURNED_DATE, Kind

_WHOLE_DIGITS = 18
_JOINED_ROWS = 1 << 18
_SPACES = "[ \u00a0\u202f\u2009']"
_SPACED = rf"^[+\-−]?[0-9]{{1,3}}(?:{_SPACES}[0-9]{{3}})+(?:[.,][0-9]+)?$"
_COMMA_GROUPS = r"^[+\-−]?[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+\.[0-9]+|(?:,[0-9]{3}){2,})$"
_POINT_GROUPS = r"^[+\-−]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+,[0-9]+$"
_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?")
_DATE_CELL = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:]{8}")
FINE_PLACES = 6  # a column with more holds factors


def without_noise(value: Decimal, places: int) -> Decimal:
    """30.1 for 30.0999999999999, which is how binary arithmetic leaves 1030.1 − 1000.

    Noise fills nearly all of Excel's 15 digits, and lies far beyond the last place that is meant.
    """
    if len(value.as_tuple().digits) < 12 or abs(value) >= 10**_WHOLE_DIGITS:
        return value
    meant, step = rounded(value, places), Decimal(1).scaleb(-places)
    noise = min(max(step.scaleb(-5), abs(value).scaleb(-13)), step.scaleb(-2))
    return meant if abs(value - meant) <= noise else value


def either_way(mark: str) -> str:
    """The pattern of a number whose one mark could be decimal or could group thousands."""
    return rf"^[+\-−]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$"


def proves_decimal_mark(columns: Sequence[pl.Series], mark: str) -> bool:
    """Whether some number can only be read with `mark` as its decimal mark."""
    ends = rf"^[^{mark}]*[0-9][{mark}][0-9]+ ?%?$"
    return any((c.str.contains(ends) & ~c.str.contains(either_way(mark))).any() for c in columns)


def _all_match(texts: pl.Series, pattern: str) -> bool:
    """One search of the joined texts takes half the time of one in each. "1;2" passes as two."""
    parts = (texts.slice(start, _JOINED_ROWS) for start in range(0, len(texts), _JOINED_ROWS))
    return all(part.str.join(";").str.contains(f"^(?:{pattern}(?:;|$))*$").all() for part in parts)


class Number(Kind):
    """A decimal with at most `places` places. More are refused, unless they are binary noise.

    `trim` writes it without trailing zeros. `percent` says what "5%" means here: 0.05 for a
    "share", 5 for "points"; elsewhere the sign is refused.
    """

    def __init__(
        self,
        places: int,
        minimum: Decimal | int | None = None,
        maximum: Decimal | int | None = None,
        *,
        positive: bool = False,
        trim: bool = False,
        percent: str | None = None,
    ) -> None:
        self.places, self.minimum, self.maximum = places, minimum, maximum
        self.positive, self.trim, self.percent = positive, trim, percent
        self.dtype: pl.DataType = pl.Decimal(38, places)
        limits = [
            f"up to {places} places" if places else "whole",
            "above 0" if positive else "",
            "" if minimum is None else f"at least {minimum}",
            "" if maximum is None else f"at most {maximum}",
        ]
        self.description = "number: " + ", ".join(limit for limit in limits if limit)

    def parse(self, text: str) -> Any:
        value = self.exact(text)
        if abs(value) >= 10**_WHOLE_DIGITS:
            raise ValueError("is too large")
        if rounded(value, self.places) != value:
            value = without_noise(value, self.places)
        if rounded(value, self.places) != value:
            raise ValueError(
                f"has more than {self.places} decimal places; round it"
                if self.places
                else "must be a whole number"
            )
        if self.positive and value <= 0:
            raise ValueError("must be above 0")
        if self.minimum is not None and value < self.minimum:
            raise ValueError(f"must be at least {self.minimum}")
        if self.maximum is not None and value > self.maximum:
            raise ValueError(f"must be at most {self.maximum}")
        return self.coerce(value)

    def exact(self, text: str) -> Decimal:
        """The number as it is written, before its places and limits are checked."""
        percent = bool(self.percent) and text.endswith("%")
        if percent:
            text = text[:-1].rstrip()
        if re.match(_SPACED, text):
            text = re.sub(_SPACES, "", text)
        elif re.match(_COMMA_GROUPS, text):
            text = text.replace(",", "")
        elif re.match(_POINT_GROUPS, text):
            text = text.replace(".", "")
        text = text.replace(",", ".").replace("−", "-")
        if len(text) > 60 or not _PLAIN.fullmatch(text):
            raise ValueError(TURNED_DATE if _DATE_CELL.fullmatch(text) else "is not a number")
        return Decimal(text).scaleb(-2) if percent and self.percent == "share" else Decimal(text)

    def parse_column(self, texts: pl.Series) -> pl.Series:
        """Plain numbers are converted in bulk; only the rest go through `parse`."""
        plain = rf"-?[0-9]{{1,{_WHOLE_DIGITS}}}(?:\.[0-9]{{1,{self.places}}})?"
        if _all_match(texts, plain):
            values = texts.cast(self.dtype, strict=False)
            simple = values.is_not_null()
        else:
            cleaned = texts.str.replace(",", ".", literal=True)
            values = cleaned.cast(self.dtype, strict=False)
            simple = cleaned.str.contains(f"^{plain}$")
        if self.positive:
            simple &= values > 0
        if self.minimum is not None:
            simple &= values >= self.minimum
        if self.maximum is not None:
            simple &= values <= self.maximum
        simple = simple.fill_null(False) | texts.is_null()
        if simple.all():
            return values
        others = {}
        for text in texts.filter(~simple).unique().to_list():
            with suppress(ValueError):
                others[text] = f"{self.parse(text):f}"
        mended = texts.replace_strict(others, default=None, return_dtype=pl.String)
        return values.zip_with(simple, mended.cast(self.dtype))

    def coerce(self, value: Exact) -> Any:
        return rounded(value, self.places)

    def column_of(self, values: Sequence[Exact | None]) -> pl.Series:
        # polars takes a Decimal's text five times as fast as the Decimal.
        fits = self.coerce(0).same_quantum
        kept = (
            v if v is None or (type(v) is Decimal and fits(v)) else self.coerce(v) for v in values
        )
        texts = [None if value is None else str(value) for value in kept]
        return pl.Series(texts, dtype=pl.String).cast(self.dtype)

    def show(self, value: Exact) -> str:
        text = f"{rounded(value, self.places):f}"
        return text.rstrip("0").rstrip(".") if self.trim and self.places else text

    def show_column(self, values: pl.Series) -> pl.Series:
        return Kind.show_column(self, values) if self.trim else values


class Integer(Number):
    def __init__(self, minimum: int | None = 0, maximum: int | None = None) -> None:
        super().__init__(0, minimum, maximum)
        self.dtype = pl.Int64()

    def parse_column(self, texts: pl.Series) -> pl.Series:
        return Kind.parse_column(self, texts)

    def coerce(self, value: Exact) -> int:
        return value if type(value) is int else int(rounded(value, 0))

    def column_of(self, values: Sequence[Exact | None]) -> pl.Series:
        return Kind.column_of(self, [None if v is None else self.coerce(v) for v in values])


MW = Number(3, minimum=0)  # also MWh
SIGNED_MW = Number(3)
MONEY = Number(2, minimum=0)
SIGNED_MONEY = Number(2)
SHARE = Number(18, 0, 1, trim=True, percent="share")
FACTOR = Number(18, minimum=0, trim=True, percent="share")
QUANTITY = Number(18, minimum=0, trim=True)
COUNT = Integer()
YEAR = Integer(FIRST_YEAR, LAST_YEAR)
