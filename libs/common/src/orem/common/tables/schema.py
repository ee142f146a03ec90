"""What a table is: its columns, its key and the checks that its rows must pass."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from orem.common.errors import SHOWN_PROBLEMS, InputError, Problem
from orem.common.tables.kinds import Kind, fold
from orem.common.trace import Cell

# A frame that was read from a file carries each row's place in these two extra columns.
FILE, ROW = "_file", "_row"

Frames = Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    ru: str  # the Russian heading, which the reader accepts too
    note: str = ""
    _: KW_ONLY
    optional: bool = False  # the column may be left out, and its cells blank
    blank: bool = False  # the column must be there, but its cells may be blank
    default: Any = None  # stands for a blank
    refers: str | None = None  # "table.column" that defines its codes, checked if that is given
    extends: str | None = None  # "table.column" to whose codes this column adds its own

    def series(self, rows: Sequence[Mapping[str, Any]]) -> pl.Series:
        name = self.name
        values = [row.get(name) for row in rows] if self.optional else [row[name] for row in rows]
        if self.default is not None:
            values = [self.default if value is None else value for value in values]
        return self.kind.column_of(values).alias(name)


@dataclass(frozen=True)
class Check:
    """Refuses the rows where `fails` is true.

    `fails` is an expression over the table, or a function that picks the failing rows given the
    table and the whole case. The check is skipped unless the case has every table in `needs`.
    """

    column: str
    message: str
    fails: pl.Expr | Callable[[pl.DataFrame, Frames], pl.DataFrame]
    needs: tuple[str, ...] = ()


def same_within(group: str | tuple[str, ...], *columns: str) -> tuple[Check, ...]:
    """Checks that the rows of a group agree on each of `columns`."""
    names = (group,) if isinstance(group, str) else group
    return tuple(
        Check(
            column,
            f"differs between rows with the same {' and '.join(names)}",
            pl.col(column).ne_missing(pl.col(column).first().over(names)),
        )
        for column in columns
    )


def not_before(later: str, earlier: str) -> Check:
    return Check(later, f"is before {earlier}", pl.col(later) < pl.col(earlier))


@dataclass(frozen=True)
class NativeFormat:
    """A format of the market's own in which a table may come, as many files.

    `claims` picks them among a case's files and folders. `read` gets all that it picked and a list
    for notices, and gives the table with FILE and ROW. `completes` gets the table's name, the whole
    case and that list, and gives the tables that the files add to or change.
    """

    claims: Callable[[Path], bool]
    read: Callable[[list[Path], list[str]], pl.DataFrame]
    completes: Callable[[str, Frames, list[str]], Frames] | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """A `result` is made by one calculation.

    Users may give a result too. It then stands in for the calculated rows of each period that it
    covers; the period is the first key column. It needs only its key and the columns that are read.
    """

    name: str
    ru: str
    about: str
    _: KW_ONLY
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    result: bool = False
    checks: tuple[Check, ...] = ()
    source: str = ""  # for a result: what to give so that it can be calculated
    native: NativeFormat | None = None

    @cached_property
    def _by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.kind.dtype for column in self.columns})

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def column(self, name: str) -> Column:
        return self._by_name[name]

    def cell(self, column: str, /, **key: Any) -> Cell:
        """Points at `column` in the rows that match `key`: values, or their written form."""
        shown = (
            (name, value if isinstance(value, str) else self.column(name).kind.show(value))
            for name, value in key.items()
        )
        return Cell(self.name, self.column(column).name, tuple(shown))

    def key_of(self, cell: Cell) -> dict[str, Any]:
        """A cell's key as values."""
        return {
            name: text if self.schema[name] == pl.String else self.column(name).kind.parse(text)
            for name, text in cell.key
        }

    def frame(self, rows: Iterable[Mapping[str, Any]] = ()) -> pl.DataFrame:
        """A frame from rows of exact values. Numbers are rounded by C2 to the column's places."""
        listed = list(rows)
        if not listed:
            return self._empty.clone()
        return pl.DataFrame([column.series(listed) for column in self.columns])

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The table's columns in order, with absent optional ones added. Nothing is rounded."""
        if frame.schema == self.schema:
            return frame
        selected = []
        for column in self.columns:
            wanted, found = column.kind.dtype, frame.schema.get(column.name)
            if found is None and column.optional:
                selected.append(pl.lit(column.default).cast(wanted).alias(column.name))
            elif found == wanted:
                continue
            elif found is not None and _widens(found, wanted):
                selected.append(pl.col(column.name).cast(wanted))
            else:
                message = f"holds {found or 'nothing'} where {wanted} is needed"
                raise InputError(Problem(message, self.name, column.name))
        places = [name for name in (FILE, ROW) if name in frame.columns]
        return frame.with_columns(selected).select(*self.schema, *places)

    def refusal(self, rows: pl.DataFrame, column: str, message: str) -> InputError:
        """An error that names `column` in each of `rows`."""
        kind = self.column(column).kind
        problems = (
            Problem(
                message,
                self.name,
                column,
                self.cell(column, **{name: row[name] for name in self.key}).key,
                row.get(FILE),
                row.get(ROW),
                "" if row[column] is None else kind.show(row[column]),
                self.column(column).ru if fold(self.ru) in fold(row.get(FILE) or "") else None,
            )
            for row in rows.head(SHOWN_PROBLEMS).iter_rows(named=True)
        )
        return InputError(problems, rows.height)

    def locate(self, problem: Problem, placed: pl.DataFrame) -> Problem:
        """A problem about a cell, with the file, row and value that `placed` has for it."""
        if problem.row is not None or not (problem.key and problem.column):
            return problem
        rows = placed.filter(**self.key_of(Cell(self.name, problem.column, problem.key)))
        found = self.refusal(rows.head(1), problem.column, problem.message).problems
        return found[0] if found else problem

    def missing(self, needed_for: str) -> Problem:
        instead = f"; give it, or {self.source}" if self.source else ""
        message = f"table {self.name} is missing and {needed_for} needs it{instead}"
        return Problem(message, label=self.ru, missing=self.name)

    def left_out(self, frame: pl.DataFrame) -> list[str]:
        """The columns that a given result came without."""
        needed = (c.name for c in self.columns if self.result and not (c.optional or c.blank))
        return [name for name in needed if frame[name].has_nulls()]


def _widens(found: pl.DataType, wanted: pl.DataType) -> bool:
    if isinstance(found, pl.Decimal) and isinstance(wanted, pl.Decimal):
        return found.scale <= wanted.scale
    if found.is_integer():
        return wanted.is_numeric()
    return found in (wanted, pl.Null)
