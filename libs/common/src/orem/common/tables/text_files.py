"""CSV and other separated text as a grid."""

import csv
import io
from collections.abc import Iterator

import polars as pl

from orem.common.tables.encodings import as_utf8
from orem.common.tables.grid import (
    Grid,
    HeaderScore,
    check_size,
    find_header,
    grid_of_rows,
    refuse,
    refuse_headless,
)
from orem.common.tables.schema import ROW

_HEAD_BYTES = 1 << 16
_SEPARATORS = ",;\t|"


def _records(content: bytes, file: str, separator: str, *, strict: bool) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(content), "utf-8", "replace", newline="")
    read = 0
    try:
        for record in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict):
            read += 1
            yield record
    except csv.Error as error:
        refuse(file, f"a quotation mark is misplaced or never closed ({error})", read + 1)


def csv_grid(raw: bytes, file: str, score: HeaderScore) -> Grid:
    notices: list[str] = []
    content = as_utf8(raw, file, notices)
    if not content or content.isspace():
        refuse(file, "is empty; a table needs at least its header")
    head = content[:_HEAD_BYTES]
    found = {s: find_header(_records(head, file, s, strict=False), score) for s in _SEPARATORS}
    separator = max(found, key=lambda each: found[each][0])
    best, index = found[separator]
    if not best:
        refuse_headless(file)
    lines = content.count(b"\n") + (not content.endswith(b"\n"))
    check_size(file, lines, 0)
    grid = _regular_grid(content, file, separator, index, lines) or grid_of_rows(
        _records(content, file, separator, strict=True), file, index, separator
    )
    grid.notices[:0] = notices
    return grid


def _regular_grid(content: bytes, file: str, separator: str, index: int, lines: int) -> Grid | None:
    """The fast way, for a file in which each line is a row and each separator ends a cell."""
    above = content[:_HEAD_BYTES].split(b"\n")[: index + 1]
    top = b"\n".join(above)
    rows = list(_records(top, file, separator, strict=False))
    height = lines - index - 1
    if len(rows) != index + 1 or top.count(b'"') % 2 or height < 1:
        return None
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        return None
    header, mark = rows[index], separator.encode()
    check_size(file, 0, len(header))
    try:
        cells = pl.read_csv(
            content,
            has_header=False,
            skip_lines=index + 1,
            separator=separator,
            quote_char=None,
            schema={str(place): pl.String for place in range(len(header))},
        )
    except pl.exceptions.PolarsError:
        return None
    if cells.height != height:
        return None
    # polars refuses a long row, but fills a short one with blanks.
    if cells[:, -1].has_nulls() and content.count(mark, len(top)) != height * (len(header) - 1):
        return None
    if quoted := content.find(b'"', len(top)) >= 0:
        if not all(column.str.contains(r'^(?:"[^"]*"|[^"]*)$').all() for column in cells):
            return None
        cells = cells.select(pl.all().str.strip_chars('"'))
    marks = (each for each in (b" ", b"\t", b",") if each != mark)
    plain = not quoted and content.isascii() and all(content.find(m, len(top)) < 0 for m in marks)
    cells = cells.with_row_index(ROW, index + 2)
    plain = plain and separator == ","
    return Grid(file, header, index + 1, cells, separator, plain=plain, above=rows[:index])
