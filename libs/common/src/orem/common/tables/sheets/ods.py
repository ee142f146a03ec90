"""OpenDocument spreadsheets, as LibreOffice and Р7-Офис save them."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from orem.common.tables.sheets.formats import DATE_AND_TIME, Format, days_of, format_showing
from orem.common.tables.sheets.package import Package
from orem.common.tables.sheets.sheet import WIDEST, Sheet, SheetBuilder

CONTENT = "content.xml"
_CELLS = ("table-cell", "covered-table-cell")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_ERROR = re.compile(r"#[^#]+|\w+: ?5\d\d")  # such as #DIV/0! and Err:502
_MOST_SPACES = 1000


def read_ods(package: Package) -> Iterator[tuple[str, Sheet]]:
    hiding, name, builder = set(), "", SheetBuilder(package.file)
    rows, column, declared, is_hidden = range(0), 0, 0, False
    for element in package.elements(CONTENT, (*_CELLS, "style", "shapes", "dde-links")):
        if element.tag in _CELLS:
            columns = range(column, column + _count(element, "number-columns-repeated"))
            if _put(builder, rows, columns, element) and is_hidden:
                builder.sheet.hidden_rows.update(rows)
            height = _count(element, "number-rows-spanned")
            width = _count(element, "number-columns-spanned")
            builder.merge(rows.start, rows.start + height - 1, column, column + width - 1)
            column = columns.stop
        elif element.tag == "table-row":
            rows = range(rows.stop, rows.stop + _count(element, "number-rows-repeated"))
            column, is_hidden = 0, element.get("visibility", "visible") != "visible"
        elif element.tag == "table-column":
            first, declared = declared, declared + _count(element, "number-columns-repeated")
            if element.get("visibility", "visible") != "visible" and first < WIDEST:
                builder.hide_columns(first, declared - 1)
        elif element.tag == "table":
            yield name, builder.finished()
            name, rows, declared = element.get("name", ""), range(0), 0
            builder = SheetBuilder(f"{package.file}[{name}]")
            builder.sheet.hidden = element.get("style-name", "") in hiding
        elif element.find("table-properties[@display='false']") is not None:
            hiding.add(element.get("name"))
    yield name, builder.finished()


def _count(element: Element, attribute: str) -> int:
    return max(int(element.get(attribute, 1)), 1)


def _text(element: Element) -> str:
    if element.tag == "s":
        return " " * min(_count(element, "c"), _MOST_SPACES)
    if element.tag in ("tab", "line-break"):
        return "\t" if element.tag == "tab" else "\n"
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)


def _content(cell: Element) -> tuple[float, Format] | str | None:
    """A number with its format, or a text; None for a formula with no result."""
    shown = "\n".join(_text(child) for child in cell if child.tag == "p")
    if "formula" in cell.attrib:
        if cell.get("value-type") == "error" or _ERROR.fullmatch(shown):
            return shown if shown.startswith("#") else "#ERROR"
        if cell.find("p") is None and not any(key.endswith("value") for key in cell.attrib):
            return None
    if "boolean-value" in cell.attrib:
        return cell.attrib["boolean-value"]
    if "date-value" in cell.attrib:
        timeless = shown and ":" not in shown
        return days_of(cell.attrib["date-value"]), Format("ymd") if timeless else DATE_AND_TIME
    if found := _DURATION.fullmatch(cell.get("time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        days += (hours * 3600 + minutes * 60 + seconds) / 86_400
        return -days if found[1] else days, Format("t")
    if "value" in cell.attrib and cell.get("value-type") != "string":
        value = float(cell.attrib["value"])
        is_percent = cell.get("value-type") == "percentage" and not shown.endswith("%")
        return value, Format(percent=100) if is_percent else format_showing(value, shown)
    return shown or cell.get("string-value", "")


def _put(builder: SheetBuilder, rows: range, columns: range, cell: Element) -> bool:
    """Blank cells are repeated to the sheet's very end, so they are never walked."""
    content = _content(cell)
    if content == "":
        return False
    builder.reach(rows[-1], columns[-1])
    for row in rows:
        for column in columns:
            if content is None:
                builder.uncalculated(row, column)
            elif isinstance(content, str):
                builder.text(row, column, content)
            else:
                builder.number(row, column, *content)
    return True
