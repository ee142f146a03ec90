"""Which of the operator's headings is which of our columns, and the figures that this gives."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import polars as pl

from orem.common.errors import InputError, Problem, Problems, did_you_mean
from orem.common.money import rounded
from orem.common.tables.checks import check_tables
from orem.common.tables.dates import DATE, MONTH
from orem.common.tables.grid import Grid
from orem.common.tables.kinds import fold
from orem.common.tables.layout import hour_column
from orem.common.tables.numbers import YEAR, Number
from orem.common.tables.reader import typed_frame
from orem.common.tables.schema import Column, Table
from orem.common.tables.units import unit_in
from orem.suite.analysis.mapping.their_file import TheirFile
from orem.suite.analysis.mapping.units import printed_unit, shift_of, units_of
from orem.suite.analysis.reconcile import figures_table, require_figures

_DAY_PART = Column("date", DATE, "Дата", optional=True)
_ANY_NUMBER = Number(12)
_MONTH_IN_TITLE = re.compile(r"[^\W\d]{3,} \d{4}|(?<![\d.])\d\d\.\d{4}")


@dataclass(frozen=True)
class ColumnMap:
    """By our columns' names. A column with no unit here has the one that its heading states."""

    columns: dict[str, str]
    units: dict[str, str] = field(default_factory=dict)

    def fits(self, file: TheirFile) -> bool:
        return set(self.columns.values()) <= set(file.headings)


def targets(table: Table) -> tuple[Column, ...]:
    """The columns that a heading may stand for. An hour may come as a date and its number."""
    return (*table.columns, *([_DAY_PART] if hour_column(table) else []))


def _column(table: Table, name: str) -> Column:
    known = {text: column for column in targets(table) for text in (column.ru, column.name)}
    for text, column in known.items():
        if fold(name) in (fold(text), fold(text.partition(",")[0])):
            return column
    raise InputError(f"{table.name} has no column {name!r}{did_you_mean(name, known)}")


def _heading(file: TheirFile, text: str) -> str:
    found = [heading for heading in file.headings if fold(heading) == fold(text)]
    if text in file.headings or len(found) == 1:
        return text if text in file.headings else found[0]
    hint = did_you_mean(text, file.headings)
    raise InputError(Problem(f"has no heading {text!r}{hint}", file=file.name))


def stated_map(
    table: Table, file: TheirFile, columns: Mapping[str, str], units: Mapping[str, str]
) -> ColumnMap:
    """A user's mapping, checked. Our columns and the units go by either language's names."""
    headings = {_column(table, n).name: _heading(file, text) for n, text in columns.items() if text}
    for heading in headings.values():
        if list(headings.values()).count(heading) > 1:
            raise InputError(f"the heading {heading!r} is given to more than one column")
    named = {_column(table, name).name: text for name, text in units.items() if text}
    return ColumnMap(headings, {name: named[name] for name in named if name in headings})


def implied_key(column: Column, file: TheirFile, ours: pl.DataFrame) -> str | None:
    """A key that the file lacks: the period that its title names, or else our only value."""
    named, title = set(), " ".join(file.titles)
    if column.kind is YEAR:
        named = set(re.findall(r"(?<![\d.])20\d\d(?!\d)", title))
    for text in _MONTH_IN_TITLE.findall(title) if column.kind is MONTH else ():
        with suppress(ValueError):
            named.add(MONTH.show(MONTH.parse(text)))
    values = named or set(map(column.kind.show, ours[column.name].unique().head(2)))
    return values.pop() if len(values) == 1 else None


def _absent_keys(
    table: Table,
    file: TheirFile,
    mapping: ColumnMap,
    keys: Mapping[str, str],
    ours: pl.DataFrame,
    notices: list[str],
) -> dict[str, Any]:
    given = {_column(table, name).name: text.strip() for name, text in keys.items()}
    values, problems = {}, Problems()
    for column in (table.column(name) for name in table.key if name not in mapping.columns):
        text = given.get(column.name) or implied_key(column, file, ours)
        try:
            if not text:
                raise ValueError("is part of the key; give its heading, or one value for all rows")
            values[column.name] = column.kind.parse(text)
        except ValueError as error:
            problems.add(Problem(str(error), table.name, column.name, file=file.name, value=text))
            continue
        shown = column.kind.show(values[column.name])
        notices.append(f"{file.name} has no column {column.name}, so every row is taken as {shown}")
    problems.raise_if_any()
    return values


def _shift(column: Column, file: TheirFile, mapping: ColumnMap, notices: list[str]) -> int:
    heading, stated = mapping.columns[column.name], mapping.units.get(column.name)
    unit = unit_in(stated) if stated else printed_unit(column, file, heading)
    shift = shift_of(column, unit) if unit else None if stated else 0
    if shift is None:
        message = f"its unit does not fit; ours is one like {units_of(column)[0]}"
        raise InputError(Problem(message, None, heading, file=file.name, value=stated))
    if unit and shift:
        notices.append(f"column {heading!r} is converted from the unit {unit.text}")
    return shift


def _converted(
    values: pl.Series, column: Column, file: TheirFile, mapping: ColumnMap, notices: list[str]
) -> pl.Series:
    assert isinstance(column.kind, Number)
    shift, places = _shift(column, file, mapping, notices), column.kind.places
    exact: list[Decimal | None] = [None if v is None else v.scaleb(shift) for v in values]
    kept = [None if value is None else rounded(value, places) for value in exact]
    if kept != exact:
        notices.append(f"column {mapping.columns[column.name]!r} is rounded to our {places} places")
    return pl.Series(column.name, kept, column.kind.dtype)


def _renamed(file: TheirFile, mapping: ColumnMap, figures: list[Column]) -> Grid:
    """Under our names, in the sheet's own places. A row with no figure is a note or a signature."""
    filled = (file.column(mapping.columns[column.name]).is_not_null() for column in figures)
    names = {file.places[heading]: name for name, heading in mapping.columns.items()}
    header = [names.get(place, "") for place in range(len(file.grid.header))]
    blanks = (pl.lit(None, pl.String).alias(str(n)) for n, name in enumerate(header) if not name)
    cells = file.grid.cells.filter(pl.any_horizontal(False, *filled)).with_columns(blanks)
    return replace(file.grid, header=header, cells=cells)


def mapped_figures(
    file: TheirFile,
    table: Table,
    mapping: ColumnMap,
    keys: Mapping[str, str],
    ours: pl.DataFrame,
    notices: list[str],
) -> pl.DataFrame:
    """As `read_figures`. `keys` has the one value of each key column that the file lacks."""
    absent = _absent_keys(table, file, mapping, keys, ours, notices)
    figures = [c for c in table.columns if c.name in mapping.columns and c.name not in table.key]
    if unused := [each for each in file.headings if each not in mapping.columns.values()]:
        notices.append(f"these columns are not compared: {', '.join(map(repr, unused))}")
    partial, problems = figures_table(table), Problems()
    # Their figures may have more places than ours, in a unit of their own.
    measured = {column.name: column for column in figures if units_of(column)}
    theirs = tuple(
        replace(column, kind=_ANY_NUMBER) if column.name in measured else column
        for column in partial.columns
        if column.name not in absent
    )
    grid = _renamed(file, mapping, figures)
    frame = typed_frame(grid, replace(partial, columns=theirs), notices, problems).with_columns(
        pl.lit(value, table.schema[name]).alias(name) for name, value in absent.items()
    )
    frame = partial.conform(
        frame.with_columns(
            _converted(frame[n], c, file, mapping, notices) for n, c in measured.items()
        )
    )
    check_tables({table.name: frame}, {table.name: partial}, problems)
    if problems.count:
        headed = (
            replace(p, column=mapping.columns.get(p.column or "", p.column)) for p in problems.found
        )
        raise InputError(headed, problems.count)
    return require_figures(frame, table, file.name)
