"""A cell means what its sheet shows: a code's zeros, a percentage, a dash, a merged value."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

import polars as pl

from orem.common.errors import Problem, Problems
from orem.common.tables.dates import DATE, Day, Moment, Month
from orem.common.tables.grid import Grid
from orem.common.tables.kinds import DASHES, TURNED_DATE, Choice, Code, Kind, Text
from orem.common.tables.layout import PLACE
from orem.common.tables.numbers import FINE_PLACES, Number, without_noise
from orem.common.tables.schema import ROW, Column, Table
from orem.common.tables.sheets.formats import GENERAL, Format
from orem.common.tables.sheets.sheet import Sheet

_EXCEL_ROWS = 1 << 20  # a longer file has not been through Excel
_MONTH = "(?:янв|фев|мар|апр|май|июн|июл|авг|сен|окт|ноя|дек|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"  # noqa: E501
_DATE_TEXT = rf"^(?:\d\d?[-.]{_MONTH}|{_MONTH}[-.]\d\d|\d\d?[./]\d\d?[./](?:19|20)\d\d)$"
_OTHER_UNITS = re.compile(r"(?i)тыс|млн|млрд|коп|[кмг]вт|[kmg]w")
_UNIT_LETTERS = str.maketrans("кмгв", "kmgw", "т")


def as_shown(
    texts: pl.DataFrame, grid: Grid, table: Table, notices: list[str], problems: Problems
) -> pl.DataFrame:
    """`texts` are the rows of data under their columns' names, still as the grid has them."""
    if grid.sheet is not None:
        rows = (texts[ROW] - 1).to_list()
        read = {int(place): name for name, place in grid.places.items()}
        read |= dict.fromkeys(grid.across[1], grid.across[0]) if grid.across else {}
        _check_merged(grid, grid.sheet, rows, read)
        notices.extend(grid.sheet.notices)
        notices.extend(_hidden(grid.file, grid.sheet, rows, read))
    for name, formats in _formats(texts, grid):
        column = table.column(name) if name in table.schema else Column(name, DATE, name)
        heading = grid.header[int(grid.places[name])] if name in grid.places else ""
        texts = texts.with_columns(_formatted(texts, column, formats, grid, problems))
        notices.extend(_other_units(formats, column, heading, grid.file))
    if texts.height <= _EXCEL_ROWS:
        notices.extend(_codes_like_dates(texts, table, grid.file))
    return _without_dashes(texts, table, grid.file, notices)


def without_number_cells(texts: pl.DataFrame, grid: Grid) -> pl.DataFrame:
    """Only what was typed as text can be unclear about its decimal mark, or prove one."""
    return texts.with_columns(
        pl.when(pl.Series([shown is None for shown in formats], dtype=pl.Boolean)).then(name)
        for name, formats in _formats(texts, grid)
    )


def _formats(texts: pl.DataFrame, grid: Grid) -> Iterator[tuple[str, list[Format | None]]]:
    if grid.sheet is None or not grid.sheet.formats:
        return
    rows = [grid.sheet.formats[row - 1] for row in texts[ROW].to_list()]
    for name in (name for name in grid.places if name in texts.columns):
        place = int(grid.places[name])
        yield name, [row[place] for row in rows]
    if grid.across:
        yield grid.across[0], [row[int(at)] for row, at in zip(rows, texts[PLACE], strict=True)]


def _formatted(
    texts: pl.DataFrame, column: Column, formats: list[Format | None], grid: Grid, found: Problems
) -> pl.Series:
    kind = column.kind
    is_fine = isinstance(kind, Number) and kind.places > FINE_PLACES
    if not is_fine and not any(_matters(shown, kind) for shown in _distinct(formats)):
        return texts[column.name]
    cells = texts[column.name].to_list()
    for index, (text, shown) in enumerate(zip(cells, formats, strict=True)):
        if shown is None or text is None:
            continue
        try:
            cells[index] = _meaning(text, shown, kind)
        except ValueError as error:
            row = texts[ROW][index]
            value = text.removesuffix("T00:00:00")
            found.add(Problem(str(error), None, column.name, (), grid.file, row, value))
    return pl.Series(column.name, cells, pl.String)


def _distinct(formats: list[Format | None]) -> list[Format]:
    # By identity, as hashing a format for each cell is slow.
    return [shown for shown in dict(zip(map(id, formats), formats, strict=True)).values() if shown]


def _matters(shown: Format, kind: Kind) -> bool:
    if isinstance(kind, Moment):
        return False
    if isinstance(kind, Number):
        return bool(shown.percent or shown.scaled)
    return shown != GENERAL


def _meaning(stored: str, shown: Format, kind: Kind) -> str:
    if shown.date:
        return _date_meaning(stored, shown, kind)
    if isinstance(kind, Number):
        if shown.scaled:
            raise ValueError("its format shows it in thousands or millions; use a plain format")
        is_fine = kind.places > FINE_PLACES
        if is_fine and "e" not in stored:
            stored = f"{without_noise(Decimal(stored), FINE_PLACES).normalize():f}"
        is_factor = is_fine and not kind.percent and shown.percent == 100
        return shown.as_percent(stored) if shown.percent and not is_factor else stored
    if isinstance(kind, Code) and shown.is_converted:
        raise ValueError("is a spreadsheet's error or a shortened number; keep codes as text")
    if isinstance(kind, Choice):
        with suppress(ValueError):
            kind.parse(shown.as_code(stored))
            return shown.as_code(stored)
    elif isinstance(kind, Text):
        return shown.as_percent(stored) if shown.percent else shown.as_code(stored)
    return stored


def _date_meaning(stored: str, shown: Format, kind: Kind) -> str:
    if isinstance(kind, Code):
        raise ValueError(TURNED_DATE)
    if "T" not in stored or "t" in shown.date:
        return stored
    if isinstance(kind, Month) and shown.date == "ym":
        return stored[: len("2028-01")]
    return stored.partition("T")[0] if isinstance(kind, Day | Text) else stored


def _other_units(
    formats: list[Format | None], column: Column, heading: str, file: str
) -> list[str]:
    def units(text: str) -> set[str]:
        return {unit.lower().translate(_UNIT_LETTERS) for unit in _OTHER_UNITS.findall(text)}

    if not isinstance(column.kind, Number):
        return []
    stated = units(heading) or units(f"{column.ru} {column.name}")
    return [
        f"{file}: cells of column {column.name} show {words!r} by their format, "
        "and are read in the unit of the heading"
        for words in sorted({shown.words for shown in _distinct(formats)})
        if units(words) - stated
    ]


def _check_merged(grid: Grid, sheet: Sheet, rows: list[int], read: dict[int, str]) -> None:
    """Which of the merged cells the value is meant for cannot be known."""
    rows, problems = sorted(rows), Problems()
    for top, bottom, left, right in sorted(sheet.spans):
        within = rows[bisect_left(rows, top) : bisect_left(rows, bottom + 1)]
        places = [place for place in sorted(read) if left <= place <= right]
        if top < grid.header_row or not within or not places:
            continue
        cells = (cell for row in (top, *within) for cell in sheet.rows[row][left : right + 1])
        value = next((cell for cell in cells if cell.strip()), None)
        if value is not None and places != [left]:
            message = "is merged with the cells beside it; unmerge them and fill in each column"
        elif value is not None and bottom > top:
            message = "is merged with the cells below it; unmerge them and fill in each row"
        else:
            continue
        column = grid.header[places[0]]
        problems.add(Problem(message, column=column, file=grid.file, row=top + 1, value=value))
    problems.raise_if_any()  # at once, or every cell under a merged one would be told as blank


def _codes_like_dates(texts: pl.DataFrame, table: Table, file: str) -> Iterator[str]:
    """Saved as CSV, a code that Excel took for a date is a text such as 01.фев."""
    for column in table.columns:
        if isinstance(column.kind, Code) and column.name in texts.columns:
            codes = texts[column.name].unique(maintain_order=True)
            for code in codes.filter(codes.str.contains(_DATE_TEXT)).head(1):
                row = texts[ROW].filter(texts[column.name] == code)[0]
                yield (
                    f"{file}: the code {code!r} in column {column.name}, row {row}, looks like a "
                    "date; Excel makes one of a code such as 1-2"
                )


def _hidden(file: str, sheet: Sheet, rows: list[int], read: dict[int, str]) -> list[str]:
    notices = [f"{file}: the sheet is hidden, and is read"] if sheet.hidden else []
    if hidden := sheet.hidden_rows.intersection(rows):
        notices.append(
            f"{file}: {len(hidden)} hidden rows, the first of them row {min(hidden) + 1}, "
            "are read like the others; delete them if they are not meant"
        )
    names = dict.fromkeys(
        name
        for place, name in read.items()
        if place in sheet.hidden_columns and any(sheet.rows[row][place] for row in rows)
    )
    return notices + [f"{file}: column {name.lstrip('_')} is hidden, and is read" for name in names]


def _without_dashes(
    texts: pl.DataFrame, table: Table, file: str, notices: list[str]
) -> pl.DataFrame:
    """A dash may mean "none", 0 or "no", so it is a blank only where a blank means no other."""
    for column in (each for each in table.columns if each.name in texts.columns):
        if (column.optional or column.blank) and not column.default:
            is_dash = texts[column.name].is_in(DASHES)
            if is_dash.any():
                rows = texts[ROW].filter(is_dash)
                notices.append(
                    f"{file}: a dash in column {column.name} is read as blank, in {len(rows)} "
                    f"rows, the first of them row {rows[0]}"
                )
                texts = texts.with_columns(pl.when(~is_dash).then(column.name))
    return texts
