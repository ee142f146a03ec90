"""xls of every version, through xlrd."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from typing import Any

from orem.common.tables.encodings import decoded, likeliest_page
from orem.common.tables.sheets.formats import DAYS_TO_1904, GENERAL, numbered_format
from orem.common.tables.sheets.sheet import Sheet, SheetBuilder

# Record types of [MS-XLS].
_FORMULA, _END, _UNCALCULATED, _CALCULATOR = 0x06, 0x0A, 0x5E, 0x1C1
_PLACEHOLDERS = re.compile(rb"\x00{8}|\x03.{5}\xff\xff", re.S)  # the results 0 and ""
_UNICODE_VERSION = 80
# Programs that never thought of Russian declare one of these pages, or none.
_CARELESS_PAGES = (None, 0, 367, 1200, 1252, 32769)


def read_xls(content: bytes, file: str) -> Iterator[tuple[str, Sheet]]:
    import xlrd

    # Before Excel 97 text is bytes. latin-1 keeps them until their code page is known.
    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        logfile=io.StringIO(),
        encoding_override="latin-1",
        on_demand=True,
        ragged_rows=True,
    )
    placeholders = _placeholders(book)
    sheets = book.sheets()
    text_of = _decoder(book, sheets)
    codes = {key: text_of(each.format_str or "") for key, each in book.format_map.items()}
    formats = {n: numbered_format(style.format_key, codes) for n, style in enumerate(book.xf_list)}
    for number, source in enumerate(sheets):
        name = text_of(source.name)
        builder = SheetBuilder(f"{file}[{name}]", DAYS_TO_1904 if book.datemode else 0)
        for row in range(source.nrows):
            cells = zip(source.row_types(row), source.row_values(row), strict=True)
            for column, (kind, value) in enumerate(cells):
                if kind == xlrd.XL_CELL_TEXT:
                    builder.text(row, column, text_of(value))
                elif kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                    shown = formats.get(source.cell_xf_index(row, column), GENERAL)
                    builder.number(row, column, value, shown)
                elif kind == xlrd.XL_CELL_BOOLEAN:
                    builder.text(row, column, "true" if value else "false")
                elif kind == xlrd.XL_CELL_ERROR:
                    builder.text(row, column, xlrd.error_text_from_code.get(value, "#ERROR"))
        for row, column in placeholders.get(number, ()):
            builder.uncalculated(row, column)
        for top, below, left, past in source.merged_cells:
            builder.merge(top, below - 1, left, past - 1)
        sheet = builder.finished()
        sheet.hidden = bool(source.visibility)
        sheet.hidden_rows = {row for row, each in source.rowinfo_map.items() if each.hidden}
        sheet.hidden_columns = {n for n, each in source.colinfo_map.items() if each.hidden}
        yield name, sheet


def _decoder(book: Any, sheets: list[Any]) -> Callable[[str], str]:
    from xlrd.book import encoding_from_codepage

    if book.biff_version >= _UNICODE_VERSION:
        return str
    page = encoding_from_codepage.get(book.codepage, f"cp{book.codepage}")
    if book.codepage in _CARELESS_PAGES:
        values = (v for s in sheets for row in range(s.nrows) for v in s.row_values(row))
        texts = {value for value in values if isinstance(value, str)} | {s.name for s in sheets}
        sample = " ".join(texts).encode("latin-1")
        # Western words have accented letters one or two at a time.
        western = book.codepage == 1252 and not re.search(rb"[\xc0-\xff]{3}", sample)
        page = page if western else likeliest_page(sample)
    return lambda text: text if text.isascii() else decoded(text.encode("latin-1"), page)


def _records(stream: bytes, position: int) -> Iterator[tuple[int, int]]:
    """The type of each record of a sheet or of the book's head, and where its data start."""
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        if kind == _END:
            return
        yield kind, position + 4
        position += 4 + size


def _placeholders(book: Any) -> dict[int, list[tuple[int, int]]]:
    """Each sheet's formulas whose saved result is no true one. xlrd does not tell formulas apart.

    Excel and LibreOffice sign what they have calculated. Without that sign, a book in which every
    formula gives 0 or nothing comes from a program that cannot calculate.
    """
    if book.biff_version < 50:
        return {}
    calculated = any(kind == _CALCULATOR for kind, _ in _records(book.mem, book.base))
    found: dict[int, list[tuple[int, int]]] = {}
    stale = set()
    for number, position in enumerate(book._sh_abs_posn):
        for kind, start in _records(book.mem, position):
            if kind == _UNCALCULATED:
                stale.add(number)
            elif kind == _FORMULA and _PLACEHOLDERS.match(book.mem, start + 6):
                found.setdefault(number, []).append(struct.unpack_from("<HH", book.mem, start))
            elif kind == _FORMULA:
                calculated = True
    return {number: cells for number, cells in found.items() if number in stale or not calculated}
