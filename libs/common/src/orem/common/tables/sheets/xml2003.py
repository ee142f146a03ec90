"""Excel's "XML Spreadsheet 2003", which accounting systems often name .xls."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from orem.common.tables.sheets.formats import DATE_AND_TIME, GENERAL, Format, days_of, format_of
from orem.common.tables.sheets.package import elements, is_true
from orem.common.tables.sheets.sheet import WIDEST, Sheet, SheetBuilder

_NAMED_FORMATS = {
    "Percent": "0%",
    "General Date": "dd.mm.yyyy h:mm",
    **dict.fromkeys(("Long Date", "Medium Date", "Short Date"), "dd.mm.yyyy"),
    **dict.fromkeys(("Long Time", "Medium Time", "Short Time"), "h:mm"),
    **dict.fromkeys(("General Number", "Fixed", "Standard", "Scientific", "Currency"), ""),
    **dict.fromkeys(("Euro Currency", "Yes/No", "True/False", "On/Off"), ""),
}


def read_xml2003(text: str, file: str) -> Iterator[tuple[str, Sheet]]:
    # The text is decoded already, whatever its declaration says.
    xml = io.BytesIO(re.sub(r"^\s*<\?xml\s[^>]*>", "", text).encode())
    formats: dict[str, Format] = {}
    name, builder = "", SheetBuilder(file)
    column_styles: dict[int, str | None] = {}
    row_style, row, next_row, column = None, 0, 0, 0
    for element in elements(xml, file, ("Style", "Cell", "Visible")):
        tag, style = element.tag, element.get("StyleID")
        if tag == "Cell":
            column = _index(element, column)
            style = style or row_style or column_styles.get(column) or "Default"
            _put(builder, row, column, element, formats.get(style, GENERAL))
            last = column + int(element.get("MergeAcross", 0))
            builder.merge(row, row + int(element.get("MergeDown", 0)), column, last)
            column = last + 1
        elif tag == "Row":
            row, column, row_style = _index(element, next_row), 0, style
            next_row = row + int(element.get("Span", 0)) + 1
            if is_true(element.get("Hidden")):
                builder.sheet.hidden_rows.add(row)
        elif tag == "Column":
            first = _index(element, column)
            column = first + int(element.get("Span", 0)) + 1
            column_styles |= dict.fromkeys(range(max(first, 0), min(column, WIDEST)), style)
            if is_true(element.get("Hidden")):
                builder.hide_columns(first, column - 1)
        elif tag == "Style":
            formats[element.get("ID", "")] = _format(element, formats)
        elif tag == "Visible":
            builder.sheet.hidden = "Hidden" in (element.text or "")
        elif tag == "Worksheet":
            yield name, builder.finished()
            name, next_row, column, column_styles = element.get("Name", ""), 0, 0, {}
            builder = SheetBuilder(f"{file}[{name}]")
    yield name, builder.finished()


def _index(element: Element, following: int) -> int:
    return int(element.get("Index", following + 1)) - 1


def _format(style: Element, known: dict[str, Format]) -> Format:
    if (own := style.find("NumberFormat")) is None:
        return known.get(style.get("Parent", ""), GENERAL)
    code = own.get("Format", "")
    return format_of(_NAMED_FORMATS.get(code, code))


def _put(builder: SheetBuilder, row: int, column: int, cell: Element, shown: Format) -> None:
    data = cell.find("Data")
    kind, text = ("", "") if data is None else (data.get("Type"), "".join(data.itertext()))
    if not text.strip():
        if cell.get("Formula") and kind != "String":
            builder.uncalculated(row, column)
    elif kind == "Boolean":
        builder.text(row, column, "true" if is_true(text.strip().lower()) else "false")
    elif kind not in ("Number", "DateTime"):
        builder.text(row, column, text)
    else:
        try:
            value = float(text) if kind == "Number" else days_of(text.strip())
        except ValueError:
            builder.text(row, column, text)
        else:
            is_dated = kind == "Number" or shown.date
            builder.number(row, column, value, shown if is_dated else DATE_AND_TIME)
