"""What the capacity calculations share: rows worked out with their traces, and their inputs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, TypeVar

import polars as pl

from orem.common.books.filing import dating_of
from orem.common.calculation import Explainer, Inputs
from orem.common.errors import InputError, Problem
from orem.common.money import Exact, round_money
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node, show

Row = dict[str, Any]
Lookup = Callable[..., list[Row]]
Item = TypeVar("Item")
Made = TypeVar("Made")

# The reader's own limit, which also keeps an amount times a peak within 128 bits.
_MONEY_LIMIT = 10**18


class Worked:
    """One row of a result, with the step that gave each column."""

    def __init__(self, table: Table, **key: Any) -> None:
        self.table, self.row = table, key
        self.steps: dict[str, Node] = {}

    def put(self, column: str, value: Any, step: Node) -> Node:
        """Returns `step`. A value with more places than its column is rounded only there."""
        kept = None if value is None else self.table.column(column).kind.coerce(value)
        self.row[column], self.steps[column] = kept, step
        if kept != value:
            rounding = "C2, for this table only: later steps use the unrounded value"
            self.steps[column] = replace(
                step, value=show(kept), unrounded=show(Fraction(value)), rounding=rounding
            )
        return step

    def cell(self, column: str) -> Cell:
        return self.table.cell(column, **{name: self.row[name] for name in self.table.key})


def frame_of(table: Table, worked: Iterable[Worked]) -> pl.DataFrame:
    return table.frame(each.row for each in worked)


def step_finder(worked: Iterable[Worked]) -> Explainer:
    rows = {(each.table.name, each.cell(each.table.key[0]).key): each for each in worked}
    return lambda cell: rows[cell.table, cell.key].steps[cell.column]


def each_of(items: Iterable[Item], work: Callable[[Item], Made]) -> list[Made]:
    """`work` on every item, so that one refusal lists all their problems, each once."""
    made = []
    problems: dict[Problem, None] = {}
    unlisted = 0
    for item in items:
        try:
            made.append(work(item))
        except InputError as error:
            problems |= dict.fromkeys(error.problems)
            unlisted += error.count - len(error.problems)
    if problems:
        raise InputError(problems, len(problems) + unlisted)
    return made


def still_wanted(inputs: Inputs, lead: Table, output: Table) -> pl.DataFrame:
    """The rows of `lead`, less the periods for which the case gives `output`."""
    period = output.key[0]
    return inputs.frame(lead).join(inputs.given(output).select(period), on=period, how="anti")


def require(inputs: Inputs, needed_for: str, *tables: Table) -> None:
    each_of(tables, lambda table: inputs.require(table, needed_for))


def lookup(inputs: Inputs) -> Lookup:
    """`inputs.rows` for many small look-ups: each table is indexed once.

    A look-up that names a month or a year reads just that period, whichever the run's own is.
    """

    @cache
    def dated_by(table: Table) -> str | None:
        dating = dating_of(table.name, table.schema)
        return dating.column if dating and dating.column in ("month", "year") else None

    @cache
    def all_rows(table: Table, period: date | int | None) -> list[Row]:
        if period is None:
            return inputs.rows(table)
        day = date(period, 1, 1) if isinstance(period, int) else period
        return inputs.between(table, day, day).to_dicts()

    @cache
    def index(
        table: Table, period: date | int | None, names: tuple[str, ...]
    ) -> Mapping[tuple[Any, ...], list[Row]]:
        found: dict[tuple[Any, ...], list[Row]] = {}
        for row in all_rows(table, period):
            found.setdefault(tuple(row[name] for name in names), []).append(row)
        return found

    def rows(table: Table, **match: Any) -> list[Row]:
        period = match.get(dated_by(table) or "")
        return index(table, period, tuple(match)).get(tuple(match.values()), [])

    return rows


def money(unrounded: Exact, blame: Cell) -> Decimal:
    if abs(Fraction(unrounded)) >= _MONEY_LIMIT:
        raise InputError(blame.problem("gives an amount of over 18 digits; check its factors"))
    return round_money(unrounded)
