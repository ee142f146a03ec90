"""A file as a grid of text, before any column has a meaning."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, NoReturn

import polars as pl

from orem.common.errors import InputError, Problem, Problems
from orem.common.tables import limits
from orem.common.tables.schema import ROW

if TYPE_CHECKING:
    from orem.common.tables.sheets.sheet import Sheet

HEADER_WITHIN_ROWS = 50
PADDING = " \t\r\n\u00a0\u202f\u2009\u200b\ufeff"

# How many of a row's cells are headings of the table that is being read.
HeaderScore = Callable[[Sequence[str]], int]


@dataclass
class Grid:
    file: str
    header: list[str]
    header_row: int
    cells: pl.DataFrame  # text columns "0", "1", … and ROW
    separator: str | None = None  # None for a sheet
    notices: list[str] = field(default_factory=list)
    # The file is known to hold no padding and no decimal comma, so neither is looked for.
    plain: bool = False
    # For its formats. Column "n" and ROW of `cells` must still be the sheet's column and row.
    sheet: "Sheet | None" = None
    places: dict[str, str] = field(default_factory=dict)  # of the table's columns, once named
    above: list[list[str]] = field(default_factory=list)  # the rows before the header
    across: tuple[str, list[int]] | None = None  # a column that takes a place for each hour


def refuse(file: str, message: str, row: int | None = None) -> NoReturn:
    raise InputError(Problem(message, file=file, row=row))


def check_size(file: str, rows: int, columns: int) -> None:
    if rows > limits.ROWS:
        refuse(file, f"has {rows:,} rows; the limit is {limits.ROWS:,}")
    if columns > limits.COLUMNS:
        refuse(file, f"has {columns:,} columns; the limit is {limits.COLUMNS:,}")


def find_header(rows: Iterable[Sequence[str]], score: HeaderScore) -> tuple[int, int]:
    """The best score among the first rows, and the index of the first row that has it."""
    scores = [score(row) for row in islice(rows, HEADER_WITHIN_ROWS)]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def refuse_headless(file: str) -> NoReturn:
    refuse(file, f"none of its first {HEADER_WITHIN_ROWS} rows holds this table's column names")


def grid_of_rows(rows: Iterable[list[str]], file: str, index: int, separator: str | None) -> Grid:
    """`index` is the header's place among the rows."""
    below = iter(rows)
    *above, header = islice(below, index + 1)
    header, width = list(header), len(header)
    check_size(file, 0, width)
    schema = {**{str(place): pl.String for place in range(width)}, ROW: pl.UInt32}
    problems, short = Problems(), []

    def kept() -> Iterable[list[str | int]]:
        for number, row in enumerate(below, index + 2):
            if not "".join(row).strip():
                continue
            if "".join(row[width:]).strip():
                message = f"has {len(row)} cells but the header has {width}"
                if separator == ",":
                    message += "; a decimal comma needs quotes in a comma-separated file"
                problems.add(Problem(message, file=file, row=number, value=row[width]))
            if len(row) < width:
                short.append(number)
            yield [*row[:width], *[""] * (width - len(row)), number]

    # In batches, because rows as Python lists take many times a frame's memory.
    pending = iter(kept())
    batches = iter(lambda: list(islice(pending, 100_000)), [])
    frames = [pl.DataFrame(batch, schema=schema, orient="row") for batch in batches]
    problems.raise_if_any()
    grid = Grid(
        file, header, index + 1, pl.concat([pl.DataFrame(schema=schema), *frames]), separator
    )
    grid.above = above
    if short:
        grid.notices.append(
            f"{file}: {len(short)} rows, the first of them row {short[0]}, have fewer cells than "
            "the header; their last columns are read as blank"
        )
    return grid
