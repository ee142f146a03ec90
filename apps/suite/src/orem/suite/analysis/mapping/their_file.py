"""A file whose headings we do not know: its title, its columns and its rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from orem.common.tables.grid import HEADER_WITHIN_ROWS, Grid, find_header, grid_of_rows, refuse
from orem.common.tables.reader import file_content
from orem.common.tables.schema import ROW
from orem.common.tables.text_files import csv_grid
from orem.common.tables.units import unit_in
from orem.common.tables.workbooks import Sheet, is_workbook, sheets_of

PARTS = " | "  # between the rows of one heading
_FIGURE = re.compile(r"[+\-−]?\d[\d\s.,:/T-]*")
_TOTAL = r"(?i)^(?:итого|всего)\b"


@dataclass(frozen=True)
class TheirFile:
    grid: Grid  # with only the rows of data
    places: dict[str, int]  # by heading
    titles: tuple[str, ...]  # the cells above the header

    @property
    def name(self) -> str:
        return self.grid.file

    @property
    def headings(self) -> list[str]:
        return list(self.places)

    def column(self, heading: str) -> pl.Series:
        return self.grid.cells[str(self.places[heading])]


def _score(row: Sequence[str]) -> int:
    """A header is the row with the most words and no figure."""
    filled = [cell.strip() for cell in row if cell.strip()]
    return 0 if len(filled) < 2 or any(map(_FIGURE.fullmatch, filled)) else len(set(filled))


def _line_score(row: Sequence[str]) -> int:
    """Headings hold commas, so a line with a semicolon or a tab is not split at those."""
    return 0 if any(";" in cell or "\t" in cell for cell in row) else _score(row)


def _sheet_grid(sheet: Sheet, file: str) -> tuple[Grid, list[list[str]]]:
    """With the header's rows. A cell that is merged over several columns heads each of them."""
    head = [list(row) for row in sheet.rows[:HEADER_WITHIN_ROWS]]
    first = last = find_header(head, _score)[1]
    while first and _score(head[first - 1]) and any(s[0] == first - 1 for s in sheet.spans):
        first -= 1
    spans = [span for span in sheet.spans if first <= span[0] <= last]
    last = min(max([last, *(span[1] for span in spans)]), len(head) - 1)
    for top, _, left, right in spans:
        for place in range(left + 1, min(right + 1, len(head[top]))):
            head[top][place] = head[top][left]
    grid = grid_of_rows(iter(sheet.rows), file, last, None)
    below = replace(sheet, spans=[span for span in sheet.spans if span[0] > last])
    return replace(grid, sheet=below, above=head[:first]), head[first : last + 1]


def _grid(path: Path) -> tuple[Grid, list[list[str]]]:
    content = file_content(path)
    if not is_workbook(content):
        grid = csv_grid(content, path.name, _line_score)
        return grid, [grid.header]
    sheets = sheets_of(content, path.name)
    headed = [name for name, sheet in sheets.items() if find_header(sheet.rows, _score)[0]]
    if not headed:
        refuse(path.name, "has no row of headings")
    chosen = max(headed, key=lambda name: (not sheets[name].hidden, len(sheets[name].rows)))
    grid, header = _sheet_grid(sheets[chosen], path.name)
    grid.notices += [f"{path.name}: sheet {s!r} is passed over" for s in sheets if s != chosen]
    return grid, header


def read_their_file(path: Path) -> TheirFile:
    """A row of units joins the headings. Rows of column numbers and of totals are left out."""
    grid, header = _grid(path)
    text = pl.exclude(ROW).str.strip_chars()
    cells = grid.cells.with_columns(pl.when(text != "").then(text))
    for row in cells.drop(ROW).head(2).rows():
        filled = [cell for cell in row if cell]
        if all(map(unit_in, filled)):
            header.append([cell or "" for cell in row])
        elif len(filled) < 3 or filled != [str(n + 1) for n in range(len(filled))]:
            break
        cells = cells.slice(1)
    is_total = pl.any_horizontal(pl.exclude(ROW).str.contains(_TOTAL)).fill_null(False)
    if len(totals := cells.filter(is_total)[ROW]):
        told = f"{len(totals)} total rows, the first of them row {totals[0]}, are passed over"
        grid.notices.append(f"{path.name}: {told}")
    names = [
        PARTS.join(" ".join(part.split()) for part in parts if part.strip())
        for parts in zip(*header, strict=False)
    ]
    uses = Counter([*names, ""])
    places = {
        name if uses[name] == 1 else f"{name}{name and PARTS}№ {place + 1}": place
        for place, name in enumerate(names)
        if name or cells[str(place)].count()
    }
    titles = tuple(cell.strip() for row in grid.above for cell in row if cell.strip())
    return TheirFile(replace(grid, cells=cells.filter(~is_total), above=[]), places, titles)
