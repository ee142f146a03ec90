"""A table filtered, sorted and cut into pages."""

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from orem.common.errors import InputError, Problem, did_you_mean
from orem.common.tables.dates import DATE, MONTH
from orem.common.tables.kinds import Choice, Text
from orem.common.tables.schema import Column, Table

PAGE_SIZE = 50
LARGEST_PAGE = 10_000
_COMPARISONS = {
    ">=": operator.ge,
    "<=": operator.le,
    "<>": operator.ne,
    ">": operator.gt,
    "<": operator.lt,
    "=": operator.eq,
}


@dataclass(frozen=True)
class Listing:
    table: Table
    rows: list[dict[str, Any]]
    total: int  # the rows that match
    page: int
    size: int
    problems: tuple[Problem, ...] = ()  # with the filters, if that is why it is empty

    @property
    def pages(self) -> int:
        return max(1, -(-self.total // self.size))


def column_of(table: Table, name: str) -> Column:
    if name not in table.schema:
        raise InputError(f"{table.name} has no column {name!r}{did_you_mean(name, table.schema)}")
    return table.column(name)


def _day_or_month(column: Column, text: str) -> pl.Expr | None:
    """A day picks its hours, and a month its days."""
    values = pl.col(column.name)
    for kind, period in ((DATE, "1d"), (MONTH, "1mo")):
        if column.kind.dtype.is_temporal() and ":" not in text:
            try:
                start: date = kind.parse(text)
            except ValueError:
                continue
            return values.dt.truncate(period).dt.date() == start
    return None


def _test(column: Column, text: str) -> pl.Expr:
    kind, values = column.kind, pl.col(column.name)
    if isinstance(kind, Text):
        if text.startswith("="):
            return values == text[1:]
        return values.str.contains(f"(?i){pl.escape_regex(text)}")
    if not isinstance(kind, Choice):
        if ".." in text:
            low, high = (pl.lit(kind.parse(end.strip())) for end in text.split("..", 1))
            return values.is_between(low, high)
        if found := re.fullmatch(r"([<>]=|<>|[<>=])\s*(.+)", text):
            if found[1] == "=" and (period := _day_or_month(column, found[2])) is not None:
                return period
            test: pl.Expr = _COMPARISONS[found[1]](values, pl.lit(kind.parse(found[2])))
            return test
    period = _day_or_month(column, text)
    return values == pl.lit(kind.parse(text.removeprefix("="))) if period is None else period


def filtered(table: Table, frame: pl.DataFrame, filters: Mapping[str, str]) -> pl.DataFrame:
    """Text matches in part, or whole after `=`. Others take a value, `>x`, `<=x` or `a..b`."""
    tests = []
    for name, text in filters.items():
        try:
            tests += [_test(column_of(table, name), text.strip())] if text.strip() else []
        except (ValueError, OverflowError) as error:
            raise InputError(Problem(str(error), table.name, name, value=text)) from None
    return frame.filter(tests) if tests else frame


def listing(
    table: Table, frame: pl.DataFrame, sort: str = "", page: int = 1, size: int = PAGE_SIZE
) -> Listing:
    """`sort` is a column, after a minus for the largest first. Ties stay in the key's order."""
    page = min(page, max(1, -(-frame.height // size)))
    start = (page - 1) * size
    if sort:
        values = pl.col(column_of(table, sort.removeprefix("-")).name)
        order = pl.arg_sort_by(
            values, descending=sort.startswith("-"), nulls_last=True, maintain_order=True
        )
        rows = frame[frame.select(order.slice(start, size)).to_series()]
    else:
        rows = frame.slice(start, size)
    return Listing(table, rows.to_dicts(), frame.height, page, size)
