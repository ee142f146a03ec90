"""A register as a workbook: numbers and dates are real cells, and text is never a formula."""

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
_DETAILS = {"basis": "Основание", "sender": "Отправитель", "receiver": "Получатель"}

_CellWriter = Callable[[int, int, Any], object]


def write_xlsx(document: Document, target: IO[bytes]) -> None:
    with xlsxwriter.Workbook(target, {"constant_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same rows, the same bytes
        rows = document.rows.select(*document.headings)
        for number, start in enumerate(range(0, max(rows.height, 1), _SHEET_ROWS), 1):
            name = document.code[:31] if number == 1 else f"{document.code[:26]} ({number})"
            _write_sheet(book, book.add_worksheet(name), document, rows.slice(start, _SHEET_ROWS))


def _write_sheet(book: Any, sheet: Any, document: Document, rows: pl.DataFrame) -> None:
    sheet.write_string(0, 0, document.title, book.add_format({"bold": True}))
    sheet.write_string(1, 0, _subtitle(document))
    heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1})
    sheet.set_row(_HEADER_ROW, 45)
    for place, text in enumerate(document.headings.values()):
        sheet.set_column(place, place, 20)
        sheet.write_string(_HEADER_ROW, place, text, heading)
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + rows.height, rows.width - 1)
    writers = [_cell_writer(book, sheet, document, name) for name in rows.columns]
    for number, row in enumerate(rows.iter_rows(), _HEADER_ROW + 1):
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
        style = book.add_format({"num_format": pattern})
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
