"""A first mapping for the user to confirm, from the headings' words and the columns' values."""

import re
from contextlib import suppress
from fractions import Fraction

import polars as pl

from orem.common.tables.kinds import fold
from orem.common.tables.layout import hour_column
from orem.common.tables.numbers import Number
from orem.common.tables.schema import Column, Table
from orem.suite.analysis.mapping.column_map import ColumnMap, targets
from orem.suite.analysis.mapping.their_file import TheirFile
from orem.suite.analysis.mapping.units import printed_unit, shift_of, units_of

_SAMPLES, _STEM = 30, 5
_ENOUGH = Fraction(1, 2)
_NOISE = re.compile(r"[км]вт\w*|[km]wh?|руб\w*|тыс|млн|ч|в|по|за|на")
# The operator's words for ours, by their stems.
_SAME = {"стоим": "сумма", "покуп": "купле", "перио": "месяц", "колич": "объем"}


def _stems(text: str) -> set[str]:
    words = (word for word in re.findall(r"[^\W_]+", fold(text)) if not _NOISE.fullmatch(word))
    return {_SAME.get(word[:_STEM], word[:_STEM]) for word in words}


def _likeness(column: Column, heading: str) -> Fraction:
    if fold(heading) in (fold(column.name), fold(column.ru)):
        return Fraction(3)
    ours, theirs = _stems(column.ru), _stems(heading)
    # "Стоимость с НДС" is neither the tax nor an amount without it.
    differs = ours ^ theirs
    if "ндс" in theirs and ("с" in differs or ("ндс" in ours and "без" in differs)):
        return Fraction(0)
    shared = len(ours & theirs)
    return Fraction(shared, len(ours) or 1) * Fraction(3, 4) + Fraction(
        shared, 4 * len(theirs) or 1
    )


def _fit(
    table: Table, column: Column, file: TheirFile, heading: str, known: set[object]
) -> Fraction:
    """The share of a column's values that ours holds too; below zero if they cannot be ours."""
    samples = file.column(heading).drop_nulls().unique(maintain_order=True).head(_SAMPLES)
    unit, values = printed_unit(column, file, heading), []
    shift = shift_of(column, unit) if unit and units_of(column) else 0
    if column.name == hour_column(table):
        return Fraction(0)
    for text in samples:
        with suppress(ValueError, OverflowError):
            values.append((Number(18) if units_of(column) else column.kind).parse(text))
    if shift is None or len(values) * 2 < len(samples):
        return Fraction(-2)
    values = [value.scaleb(shift) for value in values] if shift else values
    # Zeros and small whole numbers meet by chance.
    telling = [v for v in values if isinstance(v, str) or v not in range(10)]
    return Fraction(sum(value in known for value in telling), len(telling) or 1)


def guess_map(table: Table, file: TheirFile, ours: pl.DataFrame) -> ColumnMap:
    scores = []
    for column in targets(table):
        known = set(ours[column.name].unique()) if column.name in ours.columns else set()
        for heading in file.headings:
            score = _likeness(column, heading) + _fit(table, column, file, heading, known)
            scores.append((score, column, heading))
    columns: dict[str, str] = {}
    for score, column, heading in sorted(scores, key=lambda each: -each[0]):
        if score >= _ENOUGH and column.name not in columns and heading not in columns.values():
            columns[column.name] = heading
    return ColumnMap({c.name: columns[c.name] for c in targets(table) if c.name in columns})
