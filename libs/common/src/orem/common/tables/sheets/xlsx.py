"""xlsx and xlsm. Libraries give a cell's value, and lose its format, errors and hidden rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import IO

from orem.common.tables import limits
from orem.common.tables.grid import refuse
from orem.common.tables.sheets.formats import (
    DATE_AND_TIME,
    DAYS_TO_1904,
    GENERAL,
    Format,
    date_text,
    days_of,
    numbered_format,
)
from orem.common.tables.sheets.package import Package, check_depth, is_true, xml_parser
from orem.common.tables.sheets.sheet import Sheet, SheetBuilder

_DIGITS = "0123456789"
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")


@dataclass
class _Book:
    strings: list[str] = field(default_factory=list)
    formats: dict[str, Format] = field(default_factory=dict)  # by a cell's style number
    days_to_epoch: int = 0
    asks_to_recalculate: bool = False
    may_be_stale: bool = False


def read_xlsx(package: Package, main: str) -> Iterator[tuple[str, Sheet]]:
    book, listed = _Book(), []
    for element in package.elements(main):
        if element.tag == "sheet":
            listed.append(element.attrib)
        elif element.tag == "workbookPr" and is_true(element.get("date1904")):
            book.days_to_epoch = DAYS_TO_1904
        elif element.tag == "calcPr":
            book.asks_to_recalculate = is_true(element.get("fullCalcOnLoad"))
            settled = (element.get(name, "1") for name in ("calcOnSave", "calcCompleted"))
            book.may_be_stale = not all(map(is_true, settled))
    if part := package.linked(main, "sharedStrings", "xl/sharedStrings.xml"):
        book.strings = list(_strings(package, part))
    if part := package.linked(main, "styles", "xl/styles.xml"):
        book.formats = _formats(package, part)
    links = package.links(main)
    for entry in listed:
        kind, part = links[entry["id"]] if entry.get("id") else ("", "")
        if kind == "worksheet":
            with package.open(part) as xml:
                sheet = _SheetScan(f"{package.file}[{entry['name']}]", book).read(xml)
            sheet.hidden = entry.get("state", "visible") != "visible"
            yield entry["name"], sheet


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _strings(package: Package, part: str) -> Iterator[str]:
    for item in package.elements(part, ("si",)):
        if item.tag == "si":
            runs = (run for child in item if child.tag != "rPh" for run in child.iter("t"))
            yield _unescaped("".join(run.text or "" for run in runs))


def _formats(package: Package, part: str) -> dict[str, Format]:
    lists = {each.tag: each for each in package.elements(part, ("numFmts", "cellXfs"))}
    codes = {
        int(each.attrib["numFmtId"]): each.get("formatCode", "")
        for each in lists.get("numFmts", ())
    }
    return {
        str(number): numbered_format(int(style.get("numFmtId", 0)), codes)
        for number, style in enumerate(lists.get("cellXfs", ()))
    }


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters := letters.upper()):
        raise ValueError(f"it has a cell in column {letters[:20]!r}")
    return reduce(lambda number, letter: number * 26 + ord(letter) - 64, letters, 0) - 1


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip(_DIGITS)
    return int(reference[len(letters) :]) - 1, _column(letters)


class _SheetScan:
    """One pass that builds no tree, as a sheet may have millions of cells."""

    def __init__(self, place: str, book: _Book) -> None:
        self.book, self.builder = book, SheetBuilder(place, book.days_to_epoch)
        self.depth, self.row, self.column = 0, -1, -1
        self.cell: dict[str, str] = {}
        self.value: str | None = None
        self.has_formula = self.in_value = self.in_phonetics = self.met_formula = False
        self.asks_to_recalculate = book.asks_to_recalculate
        self.placeholders: list[tuple[int, int]] = []  # formulas whose result is 0 or nothing

    def read(self, xml: IO[bytes]) -> Sheet:
        place = self.builder.place
        parser = xml_parser(place)
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.ParseFile(xml)
        # A program that cannot calculate saves 0, and asks Excel to work out the true result.
        for row, column in self.placeholders if self.asks_to_recalculate else ():
            self.builder.uncalculated(row, column)
        if self.met_formula and self.book.may_be_stale:
            self.builder.sheet.notices.append(
                f"{place} was saved without recalculating; its formulas may be out of date"
            )
        return self.builder.finished()

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > limits.XML_DEPTH:
            check_depth(self.builder.place, self.depth)
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            self.cell, self.value, self.has_formula = attributes, None, False
        elif tag == "v" or tag == "t":
            self.in_value = not self.in_phonetics
            self.value = self.value or ""
        elif tag == "f":
            self.has_formula = True
        elif tag == "is":
            self.value = ""
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
            if is_true(attributes.get("hidden")) or attributes.get("ht") == "0":
                self.builder.sheet.hidden_rows.add(self.row)
        else:
            self._other(tag, attributes)

    def _other(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "rPh":
            self.in_phonetics = True
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].replace("$", "").partition(":")
            (top, left), (bottom, right) = _position(first), _position(last or first)
            self.builder.merge(top, bottom, left, right)
        elif tag == "col" and (is_true(attributes.get("hidden")) or attributes.get("width") == "0"):
            self.builder.hide_columns(int(attributes["min"]) - 1, int(attributes["max"]) - 1)
        elif tag == "sheetCalcPr" and is_true(attributes.get("fullCalcOnLoad")):
            self.asks_to_recalculate = True

    def _text(self, text: str) -> None:
        if self.in_value:
            self.value = (self.value or "") + text

    def _end(self, tag: str) -> None:
        self.depth -= 1
        self.in_value = False
        if tag == "c" or tag.endswith(":c"):
            self._end_cell()
        elif self.in_phonetics and tag.endswith("rPh"):
            self.in_phonetics = False

    def _end_cell(self) -> None:
        if reference := self.cell.get("r"):
            self.row, self.column = _position(reference)
        else:
            self.column += 1
        row, column, value, kind = self.row, self.column, self.value, self.cell.get("t", "n")
        if self.has_formula:
            self.met_formula = True
            if value is None or (not value and kind not in ("str", "inlineStr")):
                self.builder.uncalculated(row, column)
                return
            if value in ("", "0", "0.0") and kind in ("n", "str"):
                self.placeholders.append((row, column))
        if not value:
            self.builder.text(row, column, "#ERROR" if kind == "e" else "")
        elif kind == "n":
            self._number(value)
        elif kind == "s":
            if not 0 <= int(value) < len(self.book.strings):
                refuse(self.builder.place, "refers to a text that the workbook lacks", row + 1)
            self.builder.text(row, column, self.book.strings[int(value)])
        elif kind == "b":
            self.builder.text(row, column, "true" if is_true(value.strip().lower()) else "false")
        elif kind == "d":
            shown = self._format() if self._format().date else DATE_AND_TIME
            self.builder.text(row, column, date_text(days_of(value), shown), shown)
        else:
            self.builder.text(row, column, _unescaped(value))

    def _format(self) -> Format:
        return self.book.formats.get(self.cell.get("s", "0"), GENERAL)

    def _number(self, value: str) -> None:
        try:
            number = float(value)
        except ValueError:  # some programs leave out a text cell's type
            self.builder.text(self.row, self.column, value)
        else:
            self.builder.number(self.row, self.column, number, self._format())
