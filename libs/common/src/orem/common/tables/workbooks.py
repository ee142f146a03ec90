"""Workbooks as grids: xlsx through calamine, xls through xlrd.

calamine shows an error cell as blank, and a blank can have a meaning, such as price-taking. So
errors are put back as their text, which no column accepts as a number.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time
from decimal import Decimal
from posixpath import normpath
from typing import IO, Any
from xml.parsers import expat

from orem.common.errors import InputError, Problem
from orem.common.tables import limits
from orem.common.tables.grid import (
    Grid,
    HeaderScore,
    find_header,
    grid_of_rows,
    refuse,
    refuse_headless,
)

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_REFERENCE = re.compile(r"([A-Z]{1,3})([0-9]{1,7})")
UNCALCULATED = "#UNCALCULATED"


@dataclass
class Sheet:
    rows: list[list[str]]
    merged: list[tuple[int, int, int]]  # first row, last row and first column, from 0
    # Merged ranges: first row, last row, first column and last column, from 0.
    spans: list[tuple[int, int, int, int]] = field(default_factory=list)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def sheets_of(content: bytes, file: str) -> dict[str, Sheet]:
    """Each sheet that holds anything."""
    try:
        sheets = dict((_xlsx if content.startswith(_ZIP) else _xls)(content, file))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file fails in many ways, Rust's panics among them
        refuse(file, f"cannot be read as a workbook; is it damaged or locked? ({error})"[:300])
    return {name: sheet for name, sheet in sheets.items() if sheet.rows}


def sheet_grid(sheet: Sheet, file: str, score: HeaderScore) -> Grid:
    best, index = find_header(sheet.rows, score)
    if not best:
        refuse_headless(file)
    header = sheet.rows[index]
    message = "is merged with the cells below it; unmerge them and fill in each row"
    problems = [
        Problem(message, column=header[column], file=file, row=first + 1)
        for first, last, column in sorted(sheet.merged)
        if index < first < last and column < len(header) and score([header[column]])
    ]
    if problems:
        raise InputError(problems)
    return grid_of_rows(iter(sheet.rows), file, index, None)


def _cell_text(value: object) -> str:
    match value:
        case bool():
            return str(value).lower()
        case float():
            # Excel keeps 15 digits; the rest is binary noise. A longer code has lost its end.
            text = f"{value:.15g}"
            return text if "e+" in text else f"{Decimal(text):f}"
        case datetime():
            return value.isoformat()
        case date():
            return datetime.combine(value, time()).isoformat()
    return str(value)


def _xls(content: bytes, _file: str) -> Iterator[tuple[str, Sheet]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return _cell_text(moment.time() if cell.value < 1 else moment)
        return _cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    for sheet in book.sheets():
        spans = [(top, end - 1, left, past - 1) for top, end, left, past in sheet.merged_cells]
        rows = [list(map(text, row)) for row in sheet.get_rows()]
        yield sheet.name, Sheet(rows, [span[:3] for span in spans], spans)


def _xlsx(content: bytes, file: str) -> Iterator[tuple[str, Sheet]]:
    from python_calamine import CalamineWorkbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            expanded = sum(member.file_size for member in archive.infolist())
            if expanded > limits.EXPANDED_BYTES:
                refuse(
                    file, f"expands to {expanded:,} bytes; the limit is {limits.EXPANDED_BYTES:,}"
                )
            errors = {}
            for name, member in _sheet_members(archive, file).items():
                with archive.open(member) as xml:
                    errors[name] = _SheetScan(f"{file}[{name}]").errors_in(xml)
    except zlib.error as error:
        refuse(file, f"is a damaged archive ({error})")
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for name, bad in errors.items():
        sheet = book.get_sheet_by_name(name)
        rows = [list(map(_cell_text, row)) for row in sheet.to_python(skip_empty_area=False)]
        width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in bad)])
        rows += [[] for _ in range(len(rows), max((row + 1 for row, _ in bad), default=0))]
        for row in rows if bad else ():
            row += [""] * (width - len(row))
        for (number, column), text in bad.items():
            rows[number][column] = text
        spans = [(a[0], b[0], a[1], b[1]) for a, b in sheet.merged_cell_ranges or ()]
        yield name, Sheet(rows, [span[:3] for span in spans], spans)


def _parser(file: str) -> expat.XMLParserType:
    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = lambda *_: refuse(file, "declares XML entities")
    parser.buffer_text = True
    return parser


def _sheet_members(archive: zipfile.ZipFile, file: str) -> dict[str, str]:
    """Each worksheet's name and its member of the archive."""

    def elements(member: str, tag: str) -> list[dict[str, str]]:
        found: list[dict[str, str]] = []

        def start(name: str, attributes: dict[str, str]) -> None:
            if name.rpartition(":")[2] == tag:
                found.append({key.rpartition(":")[2]: value for key, value in attributes.items()})

        parser = _parser(file)
        parser.StartElementHandler = start
        with archive.open(member) as xml:
            parser.ParseFile(xml)
        return found

    targets = {
        link["Id"]: normpath(
            link["Target"].lstrip("/") if link["Target"][0] == "/" else f"xl/{link['Target']}"
        )
        for link in elements("xl/_rels/workbook.xml.rels", "Relationship")
        if link["Type"].endswith("/worksheet")
    }
    sheets = elements("xl/workbook.xml", "sheet")
    return {sheet["name"]: targets[sheet["id"]] for sheet in sheets if sheet["id"] in targets}


class _SheetScan:
    """Finds error cells, and refuses a sheet that is too deep or too large before it is loaded."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.errors: dict[tuple[int, int], str] = {}
        self.depth = self.row = self.column = self.height = self.width = 0
        self.kind, self.value, self.has_formula, self.in_value = "", "", False, False

    def errors_in(self, xml: IO[bytes]) -> dict[tuple[int, int], str]:
        parser = _parser(self.file)
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.ParseFile(xml)
        return self.errors

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > limits.XML_DEPTH:
            refuse(self.file, f"nests XML deeper than {limits.XML_DEPTH}")
        tag = name.rpartition(":")[2]
        self.in_value = tag in ("v", "t")
        if tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag == "f":
            self.has_formula = True
        elif tag == "c":
            self.kind, self.value, self.has_formula = attributes.get("t", "n"), "", False
            self._place(attributes.get("r"))

    def _place(self, reference: str | None) -> None:
        if reference is None:
            self.column += 1
        elif found := _REFERENCE.fullmatch(reference):
            self.row, self.column = int(found[2]), 0
            for letter in found[1]:
                self.column = self.column * 26 + ord(letter) - ord("A") + 1
        else:
            refuse(self.file, f"has a cell at {reference[:20]!r}")

    def _text(self, text: str) -> None:
        if self.in_value:
            self.value = text

    def _end(self, name: str) -> None:
        self.depth -= 1
        self.in_value = False
        if name.rpartition(":")[2] != "c" or not (
            self.value or self.has_formula or self.kind != "n"
        ):
            return
        self.height, self.width = max(self.height, self.row), max(self.width, self.column)
        if self.height * self.width > limits.SHEET_CELLS:
            refuse(
                self.file, f"spans over {limits.SHEET_CELLS:,} cells; clear stray ones", self.row
            )
        if self.kind == "e":
            self.errors[self.row - 1, self.column - 1] = self.value or "#ERROR"
        elif self.has_formula and not self.value and self.kind != "str":
            self.errors[self.row - 1, self.column - 1] = UNCALCULATED
