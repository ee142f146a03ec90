"""A register as a workbook: numbers and dates are real cells, and text is never a formula."""

import textwrap
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import IO, Any

import polars as pl
import xlsxwriter

from orem.suite.registers.document import Document

_SHEET_ROWS = 1_000_000  # Excel stops at 1,048,576
_EXACT_DIGITS = 15  # all that Excel keeps of a number
_HEADER_ROW = 3
_A4 = 9
_PORTRAIT_WIDTH, _WIDEST_TEXT = 100, 40  # in characters
_HEADING_LINES, _LINE_HEIGHT = 4, 15
_CELL = {"valign": "top", "border": 1, "border_color": "#b0b0b0"}
_DETAILS = {"basis": "Основание", "sender": "Отправитель", "receiver": "Получатель"}

_CellWriter = Callable[[int, int, Any], object]


def write_xlsx(document: Document, target: IO[bytes]) -> None:
    with xlsxwriter.Workbook(target, {"constant_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same rows, the same bytes
        rows = document.rows.select(*document.headings)
        for number, start in enumerate(range(0, max(rows.height, 1), _SHEET_ROWS), 1):
            name = document.code[:31] if number == 1 else f"{document.code[:26]} ({number})"
            _write_sheet(book, book.add_worksheet(name), document, rows.slice(start, _SHEET_ROWS))


def _width(heading: str, values: pl.Series) -> int:
    """Narrow columns keep the print large. A number that does not fit would show as ####."""
    longest = values.cast(pl.String).str.len_chars().max()
    cell = longest if isinstance(longest, int) else 0
    if isinstance(values.dtype, pl.Decimal):
        cell += cell // 3
    elif values.dtype == pl.String:
        cell = min(cell + cell // 4, _WIDEST_TEXT)  # codes are in capitals, which are wide
    word = max(map(len, heading.split()), default=0) * 6 // 5  # in bold
    return max(cell, word, len(heading) // _HEADING_LINES, 6) + 2


def _lines(text: str, width: int) -> int:
    return len(textwrap.wrap(text, max(width * 5 // 6, 1))) or 1


def _set_up_page(sheet: Any, width: int) -> None:
    sheet.set_paper(_A4)
    if width > _PORTRAIT_WIDTH:
        sheet.set_landscape()
    sheet.fit_to_pages(1, 0)  # one page wide, and as long as it takes
    sheet.repeat_rows(_HEADER_ROW)
    sheet.set_margins(left=0.4, right=0.4, top=0.5, bottom=0.6)
    sheet.set_footer("&R&P / &N")


def _write_sheet(book: Any, sheet: Any, document: Document, rows: pl.DataFrame) -> None:
    headings = list(document.headings.values())
    widths = [_width(text, values) for text, values in zip(headings, rows, strict=True)]
    _set_up_page(sheet, sum(widths))
    # A long title wraps above the table, or it would widen the page.
    for line, text in enumerate((document.title, _subtitle(document), " ".join(document.caveats))):
        if text:
            style = book.add_format({"bold": line == 0, "text_wrap": True, "valign": "top"})
            sheet.set_row(line, _LINE_HEIGHT * _lines(text, sum(widths)))
            if rows.width > 1:
                sheet.merge_range(line, 0, line, rows.width - 1, "", style)
            sheet.write_string(line, 0, text, style)
    heading = book.add_format(_CELL | {"bold": True, "text_wrap": True, "align": "center"})
    # One line more leaves room for the filter's button.
    sheet.set_row(_HEADER_ROW, _LINE_HEIGHT * (max(map(_lines, headings, widths)) + 1))
    for place, (text, width) in enumerate(zip(headings, widths, strict=True)):
        sheet.set_column(place, place, width)
        sheet.write_string(_HEADER_ROW, place, text, heading)
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + rows.height, rows.width - 1)
    writers = [_cell_writer(book, sheet, document, name) for name in rows.columns]
    wrapped = [place for place, each in enumerate(widths) if each >= _WIDEST_TEXT]
    for number, row in enumerate(rows.iter_rows(), _HEADER_ROW + 1):
        lines = max((_lines(str(row[place]), widths[place]) for place in wrapped), default=1)
        if lines > 1:
            sheet.set_row(number, _LINE_HEIGHT * lines)
        for place, (write, value) in enumerate(zip(writers, row, strict=True)):
            if value is not None:
                write(number, place, value)


def _subtitle(document: Document) -> str:
    parts = {
        "Форма": document.code,
        "Период": document.month and f"{document.month:%m.%Y}",
        "Участник": document.participant,
        **{ru: document.details.get(name) for name, ru in _DETAILS.items()},
    }
    return "; ".join(f"{name}: {text}" for name, text in parts.items() if text)


def _cell_writer(book: Any, sheet: Any, document: Document, column: str) -> _CellWriter:
    def formatted(write: Any, pattern: str) -> _CellWriter:
        style = book.add_format(_CELL | {"num_format": pattern, "text_wrap": pattern == "@"})
        return lambda row, place, value: write(row, place, value, style)

    dtype, text = document.rows.schema[column], formatted(sheet.write_string, "@")
    if isinstance(dtype, pl.Decimal):
        places = "0" * dtype.scale if dtype.scale <= 3 else "00" + "#" * (dtype.scale - 2)
        number = formatted(sheet.write_number, f"#,##0.{places}".rstrip("."))

        def exactly(row: int, place: int, value: Decimal) -> object:
            if len(value.normalize().as_tuple().digits) > _EXACT_DIGITS:
                return text(row, place, f"{value:f}")  # a number cell would change it
            return number(row, place, value)

        return exactly
    if dtype.is_integer():
        return formatted(sheet.write_number, "0")
    if dtype == pl.Boolean:
        return formatted(sheet.write_boolean, "General")
    if dtype.is_temporal():
        day = "mm.yyyy" if document.holds_months(column) else "dd.mm.yyyy"
        return formatted(sheet.write_datetime, day if dtype == pl.Date else f"{day} hh:mm:ss")
    return text
