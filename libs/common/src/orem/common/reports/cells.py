"""What a report's cell says: its words for matching, a number, a date, a month."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache

from orem.common.calendar import FIRST_YEAR, LAST_YEAR
from orem.common.tables.dates import DATE
from orem.common.tables.numbers import Number

DASHES = ("-", "–", "—", "−")
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]{1,30})?")
_ANY_NUMBER = Number(36)
_EXCEL_EPOCH = date(1899, 12, 30)
# Typists mix Latin letters into Russian words.
_ALIKE = str.maketrans(
    {**dict(zip("abcehkmoptxyё–—−", "авсенкмортхуе---", strict=True)), "\xad": ""}
)
_MONTHS = (
    "январ[ьяе] феврал[ьяе] март[ае]? апрел[ьяе] ма[йяе] июн[ьяе] июл[ьяе] август[ае]? "
    "сентябр[ьяе] октябр[ьяе] ноябр[ьяе] декабр[ьяе]"
)
_MONTH_IN_WORDS = re.compile(
    r"(?P<day>\b\d\d?\W{1,3})?\b(?:"
    + "|".join(f"(?P<m{number}>{name})" for number, name in enumerate(_MONTHS.split(), 1))
    + r")(?: месяц[ае]?)?\W{0,3}(?P<year>20\d\d)"
)
_MONTH_CELL = re.compile(r"\b(20\d\d)-(\d\d)-01.00:00:00")  # a date, shown as «март 2024»
_MONTH_IN_DIGITS = re.compile(
    r"(?:\bза|период\w*|месяц\w*)\W+(?:с )?(?:01\.)?(\d\d)[./](20\d\d)(?!\d)"
    r"|\b01\.(\d\d)\.(20\d\d)(?: ?г\.?)? ?(?:по|-) ?(?:2[89]|3[01])\.\3\.\4"
)


def tidy(text: str) -> str:
    return " ".join(text.split())


def words(text: str) -> str:
    """Lower case and single spaces, with a word that was broken across lines made whole."""
    whole = re.sub(r"(?<=[а-я]{2})-\s*\n\s*(?=[а-я]{2})", "", unicodedata.normalize("NFC", text))
    return tidy(whole).lower().translate(_ALIKE)


def number(text: str) -> Decimal | None:
    if _PLAIN_NUMBER.fullmatch(text):
        return Decimal(text)
    with suppress(ValueError):
        digits = f"{_ANY_NUMBER.parse(text.strip()):f}"
        return Decimal(digits.rstrip("0").rstrip("."))
    return None


@lru_cache(maxsize=4096)
def day(text: str) -> date | None:
    """A date as text, as a date cell, or as the serial number of a cell that lost its format."""
    text = re.sub(r" ?г\.?$", "", text.strip())
    if re.fullmatch(r"[34][0-9]{4}|5[0-4][0-9]{3}", text):
        return _EXCEL_EPOCH + timedelta(days=int(text))
    with suppress(ValueError):
        return DATE.parse(re.sub(r"^(\d\d\.\d\d\.)(\d\d)$", r"\g<1>20\2", text))
    return None


def month_in(text: str) -> date | None:
    """The month that some `words` name. A document's date, «от 7 марта 2024», names none."""
    text = _MONTH_CELL.sub(r"за \2.\1", text)
    named = [found for found in _MONTH_IN_WORDS.finditer(text) if _names_period(found)]
    if named:
        found = next((each for each in named if text[: each.start()].endswith("за ")), named[0])
        year, month = int(found["year"]), next(n for n in range(1, 13) if found[f"m{n}"])
    elif digits := _MONTH_IN_DIGITS.search(text):
        year, month = int(digits[2] or digits[4]), int(digits[1] or digits[3])
    else:
        return None
    return date(year, month, 1) if FIRST_YEAR <= year <= LAST_YEAR and 0 < month < 13 else None


def _names_period(found: re.Match[str]) -> bool:
    return not found["day"] or found.string[: found.start()].endswith((" с ", " по "))


def address(row: int, column: int) -> str:
    """As a spreadsheet names the cell. Both count from 1."""
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"
