"""A grid of text to a typed table, or to a refusal that names every bad cell."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from orem.common.errors import SHOWN_PROBLEMS, InputError, Problem, Problems, did_you_mean
from orem.common.parallel import in_parallel
from orem.common.tables import limits
from orem.common.tables.grid import Grid, HeaderScore, find_header, refuse
from orem.common.tables.kinds import DASHES, UNCALCULATED, fold
from orem.common.tables.layout import (
    FROM_0,
    FROM_1,
    HOUR_HEADINGS,
    hour_column,
    with_whole_hours,
    without_extra_rows,
)
from orem.common.tables.numbers import Number, either_way, proves_decimal_mark
from orem.common.tables.schema import FILE, ROW, Column, Table
from orem.common.tables.shown import as_shown, without_number_cells
from orem.common.tables.text_files import csv_grid
from orem.common.tables.workbooks import is_workbook, sheet_grid, sheets_of

_LARGE_ROWS = 200_000
_PADDING = " \t\r\n\u00a0\u202f\u2009\u200b\ufeff"


def _headings(table: Table) -> dict[str, str]:
    """Each accepted heading, folded, and its column. "Мощность, МВт" is "Мощность" too."""
    whole = {fold(name): c.name for c in table.columns for name in (c.ru, c.name)}
    stems = [(fold(c.ru.partition(",")[0]), c.name) for c in table.columns]
    short = {stem: name for stem, name in stems if sum(stem == other for other, _ in stems) == 1}
    return (HOUR_HEADINGS if hour_column(table) else {}) | short | whole


def header_score(table: Table) -> HeaderScore:
    headings = _headings(table)

    def score(row: Sequence[str]) -> int:
        return len({fold(cell.strip(_PADDING)) for cell in row} & headings.keys())

    return score


def file_content(path: Path) -> bytes:
    try:
        if not path.is_file():
            refuse(path.name, "is not a file")
        if (size := path.stat().st_size) > limits.FILE_BYTES:
            refuse(path.name, f"has {size:,} bytes; the limit is {limits.FILE_BYTES:,}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}", file=path.name)) from error


def file_grid(path: Path, table: Table, notices: list[str]) -> Grid:
    content, score = file_content(path), header_score(table)
    if not is_workbook(content):
        return csv_grid(content, path.name, score)
    sheets = sheets_of(content, path.name)
    named = [name for name in sheets if fold(name) in (table.name, fold(table.ru))]
    fitting = named or [name for name, each in sheets.items() if find_header(each.rows, score)[0]]
    if len(fitting) != 1:
        message = f"needs one sheet that holds {table.name}, and has {len(fitting)}"
        raise InputError(Problem(f"{message}; name the right one {table.name!r}", file=path.name))
    notices.extend(f"{path.name}: sheet {s!r} is passed over" for s in sheets if s != fitting[0])
    return sheet_grid(sheets[fitting[0]], path.name, score)


def read_table(path: Path, table: Table, notices: list[str]) -> pl.DataFrame:
    """One file as `table`, with each row's place in FILE and ROW."""
    problems = Problems()
    frame = typed_frame(file_grid(path, table, notices), table, notices, problems)
    problems.raise_if_any()
    return frame


def typed_frame(grid: Grid, table: Table, notices: list[str], problems: Problems) -> pl.DataFrame:
    """Bad cells are added to `problems` and left null, so that the other checks can still run."""
    notices.extend(grid.notices)
    cells = grid.cells
    if not grid.plain:
        text = pl.exclude(ROW).str.strip_chars(_PADDING)
        cells = cells.lazy().with_columns(pl.when(text != "").then(text)).collect()
    if cells["0"].has_nulls():
        cells = cells.filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))
    texts = without_extra_rows(
        _named_columns(grid, cells, table, notices), table, grid.file, notices
    )
    texts = as_shown(texts, grid, table, notices, problems)
    texts = with_whole_hours(texts, table, grid.file, notices)
    if not grid.plain:
        _check_decimal_marks(grid, without_number_cells(texts, grid), table, notices, problems)
    given = [(column, texts[column.name]) for column in table.columns if column.name in texts]
    each = in_parallel if texts.height > _LARGE_ROWS else map
    # Joined one at a time, each column's pieces free their memory for the next.
    parsed = each(lambda pair: pair[0].kind.parse_column(pair[1]).rechunk(), given)
    values = {
        column.name: _checked_column(typed, texts, column, grid.file, table, problems)
        for (column, _), typed in zip(given, parsed, strict=True)
    }
    frame = pl.DataFrame(values).with_columns(texts[ROW], pl.lit(grid.file).alias(FILE))
    unread = (c for c in table.columns if c.name not in values and not c.optional)
    return table.conform(frame.with_columns(pl.lit(None).alias(c.name) for c in unread))


def _may_be_unread(column: Column, table: Table) -> bool:
    """A blank has a meaning of its own, so a column that may hold one is never left out."""
    return table.result and not column.blank


def _named_columns(
    grid: Grid, cells: pl.DataFrame, table: Table, notices: list[str]
) -> pl.DataFrame:
    headings, problems = _headings(table), Problems()
    places: dict[str, str] = {}
    unknown = []

    def fault(column: str, message: str) -> None:
        problems.add(Problem(message, table.name, column, file=grid.file, row=grid.header_row))

    for place, heading in enumerate(cell.strip(_PADDING) for cell in grid.header):
        name = headings.get(fold(heading))
        if name and name in places:
            fault(heading, "the header names this column twice")
        elif name:
            places[name] = str(place)
        elif heading:
            unknown.append(heading)
            hint = did_you_mean(heading, table.schema, cutoff=0)
            notices.append(f"{grid.file}: column {heading!r} matches nothing and is ignored{hint}")
        elif cells[str(place)].count():
            notices.append(f"{grid.file}: column {place + 1} has no heading and is ignored")
    present = {hour_column(table) if name in (FROM_0, FROM_1) else name for name in places}
    for column in table.columns:
        needed = column.name in table.key or not _may_be_unread(column, table)
        if column.name not in present and needed and not column.optional:
            fault(column.name, f"the header lacks this column{did_you_mean(column.name, unknown)}")
    problems.raise_if_any()
    grid.places = places
    return cells.select(ROW, **{name: pl.col(place) for name, place in places.items()})


def _check_decimal_marks(
    grid: Grid, texts: pl.DataFrame, table: Table, notices: list[str], problems: Problems
) -> None:
    """1,234 and 1.234 are read by what the file's other numbers prove, and never in silence."""
    numbers = [
        texts[column.name]
        for column in table.columns
        if isinstance(column.kind, Number) and column.name in texts.columns
    ]
    # Points are what orem writes, and what a sheet's numbers are read as.
    regional = grid.separator not in (",", None)
    if not regional and not any(column.str.contains(",", literal=True).any() for column in numbers):
        return
    comma, point = proves_decimal_mark(numbers, ","), proves_decimal_mark(numbers, ".")
    assumed = ""
    if regional and not comma and not point:
        met = [
            m for m in ",." if any(column.str.contains(either_way(m)).any() for column in numbers)
        ]
        assumed = met[0] if met == ["."] or (met == [","] and grid.separator == ";") else ""
    doubtful = ("" if (comma and not point) or assumed else ",") + ("." if comma else "")
    for column in numbers:
        if assumed and column.str.contains(either_way(assumed)).any():
            mark = "comma" if assumed == "," else "point"
            notices.append(f"{grid.file}: the {mark} in column {column.name} is read as decimal")
        if doubtful:
            bad = texts.filter(column.str.contains(either_way(doubtful)))
            message = (
                "its mark could be decimal or could group thousands; use one decimal mark in the "
                "whole file, and no mark between thousands"
            )
            problems.add(
                *(
                    Problem(message, table.name, column.name, (), grid.file, row, text)
                    for row, text in bad.select(ROW, column.name).head(SHOWN_PROBLEMS).rows()
                ),
                count=bad.height,
            )


def _checked_column(
    values: pl.Series,
    texts: pl.DataFrame,
    column: Column,
    file: str,
    table: Table,
    problems: Problems,
) -> pl.Series:
    source = texts[column.name]
    if values.has_nulls():
        may_be_blank = column.optional or column.blank
        bad = texts.filter(
            values.is_null() & source.is_not_null() if may_be_blank else values.is_null()
        )
        problems.add(
            *(
                Problem(
                    _complaint(column, text), table.name, column.name, (), file, row, text or ""
                )
                for row, text in bad.select(ROW, column.name).head(SHOWN_PROBLEMS).rows()
            ),
            count=bad.height,
        )
    if column.default is not None:
        return values.fill_null(pl.lit(column.default).cast(column.kind.dtype))
    return values


def _complaint(column: Column, text: str | None) -> str:
    if text is None:
        return "must not be blank"
    if text in DASHES:
        return "is a dash, which is no value here; write the value, and 0 for zero"
    if text == UNCALCULATED:
        return "is a formula with no saved result; open the workbook in Excel and save it"
    try:
        column.kind.parse(text)
    except (ValueError, OverflowError) as error:
        return str(error)
    raise AssertionError(f"{text!r} was refused in bulk but parses alone")
