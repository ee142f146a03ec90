"""Units of measure as headings write them, and exact conversion to a column's own."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

import polars as pl

from orem.common.tables.numbers import Number
from orem.common.tables.schema import Column

POWER, ENERGY, MONEY, PERCENT, PRESSURE = "power", "energy", "money", "percent", "pressure"
_PREFIXES = {"": -6, "к": -3, "k": -3, "м": 0, "m": 0, "г": 3, "g": 3}
_MULTIPLES = {"тыс": 3, "thousand": 3, "млн": 6, "million": 6, "млрд": 9}
_MULTIPLE = rf"(?:(?P<multiple>{'|'.join(_MULTIPLES)})[а-я]*\.? ?)?"
_WATTS = r"(?P<prefix>[кмгkmg]?)(?:вт|w)(?P<hours>[ ·*×x∙•⋅._/-]{0,3}(?:час[а-я]*|ч|h))?\.?"
_ROUBLES = r"(?P<roubles>руб[а-я]*\.?|р\.|₽|rub|roubles?)"
_MONTHLY = r"(?: ?(?:в|/|за|·|\*|a|per)? ?(?:мес[а-я]*|month)\.?)?"
_MEASURE = re.compile(
    rf"{_MULTIPLE}(?:{_ROUBLES}(?: ?(?:/|за|per) ?(?=[кмгkmg]?(?:вт|w)))?)?(?:{_WATTS})?{_MONTHLY}"
)
# Those that need no conversion, as a row of units holds them.
_PLAIN = re.compile(
    r"ч|час(?:а|ов|ы)?|h|год|г|лет|мес|месяц|шт|ед|о\. ?е|отн\. ?ед|доли(?: ед)?|код|дата|текст|м"
    r"|м[3³]/с|да/нет|дд\.мм\.гг(?:гг)?|мм\.гггг|мск|[-–—xх]"
)
_PRESSURES = {"мпа": 0, "mpa": 0, "кпа": -3, "бар": -1}
_WITHOUT_VAT = re.compile(r",? ?\(?без (?:учета )?ндс\)?")
_STARTS = re.compile(r"[,(\[:]|\s(?:в\s|in\s)?|_")
_WIDE = Number(12)


@dataclass(frozen=True)
class Unit:
    """10 to the `power` of the base: MW, MWh, roubles, or roubles for each MW or MWh."""

    measure: str  # "" if it says nothing of a number's size
    power: int = 0
    text: str = field(default="", compare=False)


def unit_in(text: str) -> Unit | None:
    """The unit that is the whole of `text`."""
    shown = " ".join(text.split()).strip("()[] ")
    word = _WITHOUT_VAT.sub("", shown.casefold().replace("ё", "е")).removeprefix("в ").strip("() ")
    if _PLAIN.fullmatch(word.rstrip(".")):
        return Unit("", 0, shown)
    if word == "%":
        return Unit(PERCENT, -2, shown)
    if word in _PRESSURES:
        return Unit(PRESSURE, _PRESSURES[word], shown)
    found = _MEASURE.fullmatch(word)
    if not found or (found["prefix"] is None and not found["roubles"]):
        return None
    multiple = _MULTIPLES.get(found["multiple"], 0)
    if found["prefix"] is None:
        return Unit(MONEY, multiple, shown)
    measure, power = ENERGY if found["hours"] else POWER, _PREFIXES[found["prefix"]]
    if found["roubles"]:
        return Unit(f"{MONEY}/{measure}", multiple - power, shown)
    return Unit(measure, multiple + power, shown)


@lru_cache(4096)  # the search for a header tries the same cells again and again
def split_unit(text: str) -> tuple[str, Unit | None]:
    """«Цена, руб./МВт» is «Цена» and its unit."""
    for start in _STARTS.finditer(text[:200]):
        name = text[: start.start()].strip()
        # A number before it makes a quantity, as in «блоки от 25 МВт»; so does a bare short word.
        is_apart = start[0] in ",([:"
        unit = unit_in(text[start.end() :])
        if name and unit and (is_apart or (unit.measure and not re.search(r"\d{3}$|_per$", name))):
            return name.rstrip(", "), unit
    return text, None


def own_unit(column: Column) -> Unit | None:
    """What the column's numbers are in, where its declaration tells."""
    if not isinstance(column.kind, Number):
        return None
    if column.kind.percent:
        return Unit(PERCENT, -2 if column.kind.percent == "points" else 0, "%")
    declared = split_unit(column.ru)[1] or split_unit(f"x_{column.name}")[1]
    if declared:
        return declared
    if re.fullmatch(r"[a-z_]+_\d\d", column.name):  # a column for each month
        return Unit(POWER, 0, "МВт")
    if "price" in column.name:
        return Unit(f"{MONEY}/{POWER}", 0, "руб./МВт")
    return Unit(MONEY, 0, "руб.") if column.kind.places == 2 else None


def shift_for(column: Column, stated: Unit, *, hourly: bool) -> int | None:
    """The power of ten that brings `stated` to the column's unit; None if it is another measure."""
    own = own_unit(column)
    if not stated.measure or (own is None and not isinstance(column.kind, Number)):
        return 0
    if own is None:
        return None if stated.power else 0
    alike = [{own.measure}, {MONEY, f"{MONEY}/{POWER}"} if "price" in column.name else set()]
    alike.append({POWER, ENERGY} if hourly else set())  # an hour's mean power is its energy
    fits = any({own.measure, stated.measure} <= each for each in alike)
    return stated.power - own.power if fits else None


def shifted(texts: pl.Series, shift: int) -> pl.Series:
    """Each number times 10 to the `shift`, exactly. Other text is left for the column to judge."""
    values = _WIDE.parse_column(texts)
    distinct = values.drop_nulls().unique()
    moved = [f"{Decimal(f'{value:f}e{shift}'):f}" for value in distinct.to_list()]
    plain = pl.Series(moved, dtype=pl.String).str.replace(r"(\.\d*[1-9])0+$|\.0+$", "${1}")
    known = values.cast(pl.String).replace(distinct.cast(pl.String), plain)
    finer = {}  # binary noise has more places, and must not pass unconverted
    for text in texts.filter(values.is_null()).drop_nulls().unique().to_list():
        with suppress(ValueError):
            finer[text] = f"{_WIDE.exact(text).scaleb(shift):f}"
    return known.fill_null(texts.replace(finer) if finer else texts).alias(texts.name)
