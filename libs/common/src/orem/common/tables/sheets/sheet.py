"""A sheet of any kind of workbook: its cells as text, and beside them how it shows them."""

from dataclasses import dataclass, field
from math import isfinite

from orem.common.tables import limits
from orem.common.tables.grid import refuse
from orem.common.tables.kinds import UNCALCULATED
from orem.common.tables.sheets.formats import Format, date_text, number_text

WIDEST = 16_384  # columns that a sheet can have


@dataclass
class Sheet:
    """Rows and columns count from 0. A number is its stored value, and a date is in ISO form.

    An error cell is its text, such as #DIV/0!, and a formula with no result is UNCALCULATED:
    neither may pass for a blank, which can have a meaning, such as price-taking.
    """

    rows: list[list[str]]
    merged: list[tuple[int, int, int]]  # first row, last row and first column
    # Merged ranges: first row, last row, first column and last column.
    spans: list[tuple[int, int, int, int]] = field(default_factory=list)
    formats: list[list[Format | None]] = field(default_factory=list)  # as `rows`; None for text
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    notices: list[str] = field(default_factory=list)  # for whoever reads this sheet

    def format_at(self, row: int, column: int) -> Format | None:
        return self.formats[row][column] if self.formats else None

    def code_at(self, row: int, column: int) -> str:
        """A cell with the leading zeros that its format shows."""
        shown, stored = self.format_at(row, column), self.rows[row][column]
        return shown.as_code(stored) if shown else stored


class SheetBuilder:
    """Takes cells in any order, and refuses a sheet that is too large before it is filled."""

    def __init__(self, place: str, days_to_epoch: int = 0) -> None:
        self.place, self.sheet = place, Sheet([], [])
        self._days_to_epoch, self._width = days_to_epoch, 0

    def text(self, row: int, column: int, text: str, shown: Format | None = None) -> None:
        if not text:
            return
        rows, formats = self.sheet.rows, self.sheet.formats
        if not (0 <= row < len(rows) and 0 <= column < len(rows[row])):
            self.reach(row, column)
        rows[row][column], formats[row][column] = text, shown

    def number(self, row: int, column: int, value: float, shown: Format) -> None:
        if not isfinite(value):
            self.text(row, column, "#NUM!")
        elif shown.date:
            self.text(row, column, date_text(value, shown, self._days_to_epoch), shown)
        else:
            self.text(row, column, number_text(value), shown)

    def uncalculated(self, row: int, column: int) -> None:
        self.text(row, column, UNCALCULATED)

    def merge(self, top: int, bottom: int, left: int, right: int) -> None:
        if 0 <= top <= bottom and 0 <= left <= right and (top, left) != (bottom, right):
            self.sheet.spans.append((top, bottom, left, right))
            self.sheet.merged.append((top, bottom, left))

    def hide_columns(self, first: int, last: int) -> None:
        self.sheet.hidden_columns.update(range(max(first, 0), min(last + 1, WIDEST)))

    def reach(self, row: int, column: int) -> None:
        if row < 0 or column < 0:
            raise ValueError("a cell lies outside the sheet")
        height, width = max(len(self.sheet.rows), row + 1), max(self._width, column + 1)
        if height * width > limits.SHEET_CELLS or height > limits.SHEET_ROWS:
            message = f"spans over {limits.SHEET_CELLS:,} cells; clear stray ones"
            refuse(self.place, message, row + 1)
        self._width = width
        while len(self.sheet.rows) <= row:
            self.sheet.rows.append([])
            self.sheet.formats.append([])
        self._fill(row)

    def _fill(self, row: int) -> None:
        if lacking := self._width - len(self.sheet.rows[row]):
            self.sheet.rows[row] += [""] * lacking
            self.sheet.formats[row] += [None] * lacking

    def finished(self) -> Sheet:
        for row in range(len(self.sheet.rows)):
            self._fill(row)
        return self.sheet
