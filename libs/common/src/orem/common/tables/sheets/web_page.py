"""HTML tables, which web systems export under the name .xls. As in Excel, they make one sheet."""

import email
import re
from collections.abc import Iterator
from contextlib import suppress
from html.parser import HTMLParser

from orem.common.tables import limits
from orem.common.tables.encodings import as_utf8
from orem.common.tables.grid import refuse
from orem.common.tables.sheets.formats import format_showing
from orem.common.tables.sheets.sheet import Sheet, SheetBuilder

_UNSEEN = ("script", "style", "title", "xml")
_BLOCKS = ("p", "div", "br", "caption", "h1", "h2", "h3", "h4", "h5", "h6")
_HIDDEN = re.compile(r"(?i)display\s*:\s*none")
_SPACE = re.compile(r"[ \t\r\n]+")


def read_web_page(content: bytes, file: str) -> Iterator[tuple[str, Sheet]]:
    pages = [content]
    if content.lstrip()[:13].lower() == b"mime-version:":  # a "web archive", with a page a sheet
        parts = email.message_from_bytes(content.lstrip()).walk()
        found = (p.get_payload(decode=True) for p in parts if p.get_content_type() == "text/html")
        pages = [page for page in found if isinstance(page, bytes)]
    sheets = [sheet for page in pages if (sheet := _Page(file).read(page))]
    if not sheets:
        refuse(file, "is an HTML page with no table; save it from Excel as .xlsx")
    for number, sheet in enumerate(sheets, 1):
        yield f"HTML {number}", sheet


def _span(text: str | None) -> int:
    found = re.match(r"[0-9]{1,6}", (text or "").strip())
    return max(int(found[0]), 1) if found else 1


def _is_hidden(attributes: dict[str, str | None]) -> bool:
    return "hidden" in attributes or bool(_HIDDEN.search(attributes.get("style") or ""))


def _shows(text: str, value: float) -> bool:
    """Whether the text is the number, rounded; a date's number is not."""
    figure = re.sub(r"[\s%]", "", text)
    for reading in (figure.replace(",", ""), figure.replace(".", "").replace(",", ".")):
        with suppress(ValueError):
            if abs(float(reading) - value * (100 if "%" in text else 1)) <= 0.5:
                return True
    return False


class _Page(HTMLParser):
    """End tags are often left out, so a cell or a row ends at whatever starts the next."""

    def __init__(self, file: str) -> None:
        super().__init__()
        self.builder = SheetBuilder(file)
        self.row, self.column, self.open_tables = -1, 0, 0
        self.cell: dict[str, str | None] | None = None
        self.texts: list[str] = []
        self.covered: dict[int, int] = {}  # the last row that a cell from above takes in a column
        self.unseen, self.in_row, self.has_cells = "", False, False

    def read(self, content: bytes) -> Sheet | None:
        file, notices = self.builder.place, self.builder.sheet.notices
        self.feed(as_utf8(content, file, notices).decode())
        self.close()
        self._flush()
        if self.open_tables > 0:
            notices.append(f"{file}: its HTML table is never closed; was the file cut short?")
        return self.builder.finished() if self.has_cells else None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _UNSEEN:
            self.unseen = tag
        elif tag in ("td", "th"):
            self._flush()
            if not self.in_row:
                self.row, self.column, self.in_row = self.row + 1, 0, True
            self.cell = dict(attrs)
        elif tag == "tr":
            self._flush()
            self.row, self.column, self.in_row = self.row + 1, 0, True
            if _is_hidden(dict(attrs)):
                self.builder.sheet.hidden_rows.add(self.row)
        else:
            self._boundary(tag, 1)

    def handle_endtag(self, tag: str) -> None:
        if tag == self.unseen:
            self.unseen = ""
        elif tag in ("td", "th", "tr"):
            self._flush()
            self.in_row &= tag != "tr"
        else:
            self._boundary(tag, -1)

    def handle_data(self, data: str) -> None:
        if not self.unseen:
            self.texts.append(_SPACE.sub(" ", data))

    def _boundary(self, tag: str, step: int) -> None:
        if tag == "table":
            self._flush()
            self.open_tables, self.in_row, self.covered = self.open_tables + step, False, {}
        elif tag in _BLOCKS and self.cell is not None:
            self.texts.append("\n")
        elif tag in _BLOCKS:
            self._flush()

    def _flush(self) -> None:
        text, cell = "".join(self.texts).strip(), self.cell
        self.texts, self.cell = [], None
        if cell is not None:
            self._put(cell, text)
        elif text and not self.in_row:  # a title or a signature outside the table
            self.row += 1
            self.builder.text(self.row, 0, text)

    def _put(self, cell: dict[str, str | None], text: str) -> None:
        while self.covered.get(self.column, -1) >= self.row:
            self.column += 1
        row, column, self.has_cells = self.row, self.column, True
        bottom = row + _span(cell.get("rowspan")) - 1
        self.column += min(_span(cell.get("colspan")), limits.COLUMNS)
        self.builder.merge(row, bottom, column, self.column - 1)
        if bottom > row:
            self.builder.reach(row, self.column - 1)
            self.covered |= dict.fromkeys(range(column, self.column), bottom)
        if text and _is_hidden(cell):
            self.builder.hide_columns(column, column)
        self.builder.text(row, column, text)
        if not text and cell.get("x:fmla") and "x:str" not in cell:
            self.builder.uncalculated(row, column)
        # Excel and LibreOffice keep the stored number beside its rounded text.
        with suppress(ValueError):
            value = float(cell.get("x:num") or cell.get("sdval") or "")
            if not text or _shows(text, value):
                self.builder.number(row, column, value, format_showing(value, text))
