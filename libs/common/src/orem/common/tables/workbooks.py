"""Workbooks as grids. A workbook's kind is told by its content, whatever its name."""

import re
import zlib
from collections.abc import Iterator

from orem.common.errors import InputError
from orem.common.tables import limits
from orem.common.tables.encodings import as_utf8
from orem.common.tables.grid import (
    Grid,
    HeaderScore,
    find_header,
    grid_of_rows,
    refuse,
    refuse_headless,
)
from orem.common.tables.kinds import UNCALCULATED as UNCALCULATED
from orem.common.tables.sheets.ods import CONTENT, read_ods
from orem.common.tables.sheets.package import Package
from orem.common.tables.sheets.sheet import Sheet as Sheet
from orem.common.tables.sheets.web_page import read_web_page
from orem.common.tables.sheets.xls import read_xls
from orem.common.tables.sheets.xlsb import read_xlsb
from orem.common.tables.sheets.xlsx import read_xlsx
from orem.common.tables.sheets.xml2003 import read_xml2003

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BARE_XLS = re.compile(rb"\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00")  # with no compound file
_HEAD_BYTES = 1 << 14
_XML_2003 = re.compile(rb"<.*?urn:schemas-microsoft-com:office:spreadsheet", re.S)
_WEB_PAGE = re.compile(rb"mime-version:|(?=<).*?<(?:!doctype html|html|head|body|table)[\s>]", re.S)


def _head(content: bytes) -> bytes:
    """The start of a text in any encoding, good enough to find ASCII markup in."""
    return content[:_HEAD_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()


def _is_xml2003(head: bytes) -> bool:
    return bool(_XML_2003.match(head) and re.search(rb"<(?:\w+:)?workbook\s", head))


def is_workbook(content: bytes) -> bool:
    if content.startswith((_ZIP, _COMPOUND_FILE)) or _BARE_XLS.match(content):
        return True
    head = _head(content)
    return _is_xml2003(head) or bool(_WEB_PAGE.match(head))


def sheets_of(content: bytes, file: str) -> dict[str, Sheet]:
    """Each sheet that holds anything."""
    sheets: dict[str, Sheet] = {}
    cells = 0
    try:
        for name, sheet in _read(content, file):
            if not sheet.rows:
                continue
            if name in sheets:
                raise ValueError(f"two sheets are named {name!r}")
            sheets[name] = sheet
            if (cells := cells + len(sheet.rows) * len(sheet.rows[0])) > limits.BOOK_CELLS:
                refuse(file, f"spans over {limits.BOOK_CELLS:,} cells; clear stray ones")
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except zlib.error as error:
        refuse(file, f"is a damaged archive ({error})")
    except BaseException as error:  # a damaged file fails in many ways, Rust's panics among them
        refuse(file, f"cannot be read as a workbook; is it damaged or locked? ({str(error)[:200]})")
    return sheets


def _read(content: bytes, file: str) -> Iterator[tuple[str, Sheet]]:
    if content.startswith(_ZIP):
        package = Package(content, file)
        main = package.linked("", "officeDocument", "xl/workbook.xml")
        if main is None and CONTENT in package:
            return read_ods(package)
        if main is None:
            raise ValueError("the archive holds no workbook")
        is_binary = main.endswith(".bin")
        return read_xlsb(package, main, content) if is_binary else read_xlsx(package, main)
    head = _head(content)
    if _WEB_PAGE.match(head) and (b"<html" in head or not _is_xml2003(head)):
        return read_web_page(content, file)
    if _is_xml2003(head):
        return read_xml2003(as_utf8(content, file, []).decode(), file)
    return read_xls(content, file)


def sheet_grid(sheet: Sheet, file: str, score: HeaderScore) -> Grid:
    best, index = find_header(sheet.rows, score)
    if not best:
        refuse_headless(file)
    grid = grid_of_rows(iter(sheet.rows), file, index, None)
    grid.sheet = sheet
    return grid
