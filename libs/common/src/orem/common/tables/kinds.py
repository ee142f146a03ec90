"""The kinds of value that a column holds: how each is read from text and written back."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import polars as pl

from orem.common.errors import did_you_mean
from orem.common.trace import show

# What a spreadsheet would run as a formula, with any apostrophes that already guard it.
FORMULA_START = r"^'*[=+\-@\t\r]"
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_SPREADSHEET_DAMAGE = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d\d|#(?:N/A|Н/Д|ERROR|[\w/]+[!?])")
_LONGEST_CODE = 128
UNCALCULATED = "#UNCALCULATED"  # stands for a formula with no result
DASHES = [dash * times for dash in "-‐‑‒–—―−﹣－─" for times in (1, 2, 3)]
TURNED_DATE = (
    "is a date cell: Excel makes one of a value such as 1-2 or 1.5; "
    "format the column as text or as numbers, and type the value again"
)


def fold(text: str) -> str:
    """A word without its letter case and spacing. A Mac may write "й" as two characters."""
    text = unicodedata.normalize("NFC", text)
    return re.sub(r"[\s_\-–,()]+", "_", text.casefold().replace("ё", "е")).strip("_")


class Kind(ABC):
    dtype: pl.DataType
    description: str

    @abstractmethod
    def parse(self, text: str) -> Any:
        """The value, or a ValueError that tells the user what is wrong."""

    def parse_column(self, texts: pl.Series) -> pl.Series:
        """Values, null where the text is blank or bad. Each distinct text is parsed once."""
        distinct = texts.unique().drop_nulls()
        values = self.parse_distinct(distinct)
        if values.equals(distinct, check_dtypes=True):
            return texts
        return values.gather(texts.cast(pl.Enum(distinct)).to_physical())

    def parse_distinct(self, texts: pl.Series) -> pl.Series:
        def value_of(text: str) -> Any:
            with suppress(ValueError, OverflowError):
                return self.parse(text)

        return pl.Series(list(map(value_of, texts.to_list())), dtype=self.dtype)

    def coerce(self, value: Any) -> Any:
        """A calculated value as the column holds it."""
        return value

    def column_of(self, values: Sequence[Any]) -> pl.Series:
        """Calculated values as a column."""
        if not self.dtype.is_temporal():
            return pl.Series(values, dtype=self.dtype)
        # polars is slow to take a date, and most repeat.
        places = {value: place for place, value in enumerate(set(values))}
        order = pl.Series([places[value] for value in values], dtype=pl.UInt32)
        return pl.Series(list(places), dtype=self.dtype).gather(order)

    def show(self, value: Any) -> str:
        return show(value) or ""

    def show_column(self, values: pl.Series) -> pl.Series:
        """The column as a CSV writer should print it."""
        shown = {value: self.show(value) for value in values.unique().drop_nulls().to_list()}
        if all(value == text for value, text in shown.items()):
            return values.cast(pl.String)
        return values.replace_strict(shown, default=None, return_dtype=pl.String)


class Text(Kind):
    dtype = pl.String()
    description = "text"

    def parse(self, text: str) -> str:
        if _CONTROL.search(text):
            raise ValueError("holds a control character")
        if text == UNCALCULATED or text in DASHES:
            raise ValueError("stands for no value")
        text = unicodedata.normalize("NFC", text)
        return text[1:] if text.startswith("'") and re.match(FORMULA_START, text) else text

    def show_column(self, values: pl.Series) -> pl.Series:
        if values.unique().str.contains(FORMULA_START).any():
            return values.str.replace(f"({FORMULA_START})", "'${1}")
        return values


class Code(Text):
    description = "code"

    def parse(self, text: str) -> str:
        if len(text) > _LONGEST_CODE or re.search(r"[\t\r\n]", text):
            raise ValueError(f"a code is one line of at most {_LONGEST_CODE} characters")
        if _SPREADSHEET_DAMAGE.fullmatch(text):
            raise ValueError("is a spreadsheet's error or a shortened number; keep codes as text")
        return super().parse(text.replace("\u00a0", " "))  # the two spaces look alike


class Choice(Kind):
    """`options` maps each value to its other spellings, the Russian name first."""

    dtype: pl.DataType = pl.String()

    def __init__(self, options: Mapping[Any, tuple[str, ...]]) -> None:
        self.options = dict(options)
        self.description = "one of " + ", ".join(self.show(value) for value in options)
        self._spellings = {
            fold(spelling): value
            for value, others in options.items()
            for spelling in (self.show(value), *others)
        }

    def parse(self, text: str) -> Any:
        if fold(text) not in self._spellings or text.startswith(("-", "–", "(", ",")):
            hint = did_you_mean(text, (self.show(value) for value in self.options))
            raise ValueError(f"must be {self.description}{hint}")
        return self._spellings[fold(text)]


class Flag(Choice):
    dtype = pl.Boolean()

    def __init__(self) -> None:
        super().__init__(
            {True: ("да", "истина", "yes", "y", "1"), False: ("нет", "ложь", "no", "n", "0")}
        )


NON_PRICE_ZONE = 0


class Zone(Choice):
    dtype = pl.Int64()

    def __init__(self, *, non_price: bool = False) -> None:
        options = {
            zone: (
                f"{word} ценовая зона",
                word,
                roman,
                f"{zone} цз",
                f"цз {zone}",
                f"цз{zone}",
                *(f"{zone}{zeros}" for zeros in (".0", ",0", ".00", ",00")),
            )
            for zone, word, roman in ((1, "первая", "I"), (2, "вторая", "II"))
        }
        outside = {NON_PRICE_ZONE: ("неценовая зона", "неценовая", "нцз")}
        super().__init__({**options, **outside} if non_price else options)

    def show(self, value: Any) -> str:
        return "non_price" if value == NON_PRICE_ZONE else str(value)


TEXT = Text()
CODE = Code()
FLAG = Flag()
ZONE = Zone()
ANY_ZONE = Zone(non_price=True)
