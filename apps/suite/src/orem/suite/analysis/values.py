"""The value in a change: a cell's text, or a signed percentage of what the cell holds."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import polars as pl

from orem.common.errors import InputError, Problem
from orem.common.money import exact, rounded
from orem.common.tables.numbers import QUANTITY, Number
from orem.common.tables.schema import Table
from orem.suite.analysis.names import column_named

_RELATIVE = re.compile(r"([+\-−–—])\s*(.*?)\s*(%|п\.? ?п\.?|pp)", re.IGNORECASE)


def parse_value(table: Table, column: str, text: str) -> Any:
    declared = table.column(column_named(table, column))
    try:
        if text.strip():
            return declared.kind.parse(text.strip())
        if declared.optional or declared.blank:
            return declared.default
        raise ValueError("must not be blank")
    except ValueError as error:
        raise InputError(Problem(str(error), table.name, declared.name, value=text)) from None


def absolute_value(table: Table, column: str, text: str) -> Any:
    kind = table.column(column).kind
    if isinstance(kind, Number) and not kind.percent and text.strip().endswith("%"):
        message = "a change by a percentage needs its sign, as in +5% or -5%"
        raise InputError(Problem(message, table.name, column, value=text))
    return parse_value(table, column, text)


@dataclass(frozen=True)
class Relative:
    """With a sign, "+5%" is × 1.05 in every column, also in one where "5%" is a value.

    There "+5 п.п." or "+5pp" adds five percentage points.
    """

    table: Table
    column: str
    kind: Number
    factor: Fraction
    step: Fraction

    @classmethod
    def read(cls, table: Table, column: str, text: str) -> Self | None:
        """None if the text is a plain value."""
        kind = table.column(column).kind
        found = _RELATIVE.fullmatch(text.strip())
        if not (found and isinstance(kind, Number)):
            return None
        try:
            size = exact(QUANTITY.parse(found[2])) * (1 if found[1] == "+" else -1)
            if found[3] != "%" and not kind.percent:
                raise ValueError("only a share or a rate changes by percentage points")
        except ValueError as error:
            raise InputError(Problem(str(error), table.name, column, value=text)) from None
        if found[3] == "%":
            return cls(table, column, kind, 1 + size / 100, Fraction(0))
        return cls(
            table, column, kind, Fraction(1), size / 100 if kind.percent == "share" else size
        )

    def of(self, values: pl.Series) -> pl.Series:
        """Each value changed, rounded by C2, and held to the column's limits. Blanks stay."""
        old = values.drop_nulls().unique().sort()
        new = (rounded(exact(value) * self.factor + self.step, self.kind.places) for value in old)
        checked = [parse_value(self.table, self.column, self.kind.show(value)) for value in new]
        return self.kind.column_of(checked).gather(values.rank("dense") - 1)
