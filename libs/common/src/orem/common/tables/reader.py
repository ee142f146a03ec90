"""A grid of text to a typed table, or to a refusal that names every bad cell."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from orem.common.errors import SHOWN_PROBLEMS, InputError, Problem, Problems
from orem.common.parallel import in_parallel
from orem.common.tables import limits
from orem.common.tables.decimal_marks import DecimalMark, with_clear_marks
from orem.common.tables.grid import PADDING, Grid, find_header, refuse
from orem.common.tables.headings import Header, read_header
from orem.common.tables.headings import header_score as header_score
from orem.common.tables.kinds import DASHES, UNCALCULATED, fold
from orem.common.tables.layout import (
    with_whole_hours,
    without_extra_rows,
)
from orem.common.tables.printed_rows import body_texts
from orem.common.tables.schema import FILE, ROW, Column, Table
from orem.common.tables.shown import as_shown
from orem.common.tables.text_files import csv_grid
from orem.common.tables.units import shifted
from orem.common.tables.workbooks import is_workbook, sheet_grid, sheets_of

_LARGE_ROWS = 200_000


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


def read_table(
    path: Path, table: Table, notices: list[str], decimal_mark: str | None = None
) -> pl.DataFrame:
    """One file as `table`, with each row's place in FILE and ROW."""
    problems, grid = Problems(), file_grid(path, table, notices)
    frame = typed_frame(grid, table, notices, problems, DecimalMark(decimal_mark))
    problems.raise_if_any()
    return frame


def typed_frame(
    grid: Grid,
    table: Table,
    notices: list[str],
    problems: Problems,
    mark: DecimalMark | None = None,
) -> pl.DataFrame:
    """Bad cells are added to `problems` and left null, so that the other checks can still run."""
    notices.extend(grid.notices)
    cells, file, mark = grid.cells, grid.file, mark or DecimalMark()
    if not grid.plain:
        text = pl.exclude(ROW).str.strip_chars(PADDING)
        cells = cells.lazy().with_columns(pl.when(text != "").then(text)).collect()
    if cells["0"].has_nulls():
        cells = cells.filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))
    header = read_header(grid, cells, table, notices)
    texts = without_extra_rows(
        body_texts(cells, header, table, file, notices), table, file, notices
    )
    grid.places, wrong = {name: str(place) for name, place in header.places.items()}, Problems()
    grid.across = header.across
    for name, place in header.places.items():
        grid.header[place] = header.labels[name]
    texts = as_shown(texts, grid, table, notices, wrong)
    texts = with_whole_hours(texts, table, file, notices)
    if not grid.plain or mark.stated:
        texts = with_clear_marks(texts, grid, table, mark, notices, wrong)
    texts = texts.with_columns(shifted(texts[name], by) for name, by in header.shifts.items())
    given = [(column, texts[column.name]) for column in table.columns if column.name in texts]
    each = in_parallel if texts.height > _LARGE_ROWS else map
    # Joined one at a time, each column's pieces free their memory for the next.
    parsed = each(lambda pair: pair[0].kind.parse_column(pair[1]).rechunk(), given)
    values = {
        column.name: _checked_column(typed, texts, column, file, table, wrong)
        for (column, _), typed in zip(given, parsed, strict=True)
    }
    problems.add(*(_labelled(problem, header) for problem in wrong.found), count=wrong.count)
    frame = pl.DataFrame(values).with_columns(texts[ROW], pl.lit(file).alias(FILE))
    unread = (c for c in table.columns if c.name not in values and not c.optional)
    return table.conform(frame.with_columns(pl.lit(None).alias(c.name) for c in unread))


def _labelled(problem: Problem, header: Header) -> Problem:
    label = header.labels.get(problem.column or "", "")
    return problem if label.isascii() else replace(problem, label=label)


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
