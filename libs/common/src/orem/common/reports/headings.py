"""Finds a sheet's title and headings, and which column holds each field of its layout."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from textwrap import shorten

from orem.common.errors import InputError, Problem
from orem.common.reports.cells import day, month_in, number, tidy, words
from orem.common.reports.layout import Field, Layout, says
from orem.common.reports.layouts import LAYOUTS
from orem.common.reports.message import Message

Rows = Sequence[Sequence[str]]

TOTAL = re.compile(r"^\W*(итого|всего|общий итог|итог\b)|\b(итого?|всего):?$")
PART = "part_"
_WITHIN_ROWS = 60
_HEADER_ROWS = 6
_SHOWN_TITLE = 120
_SHORT_HEADING = 12  # such as «без НДС», which says little without the heading above it
_TITLE_START = re.compile(r"реестр|уведомлени|отчет")
_UNIT = r"(?:(?:тыс|млн)\.? ?)?(?:руб\w*|[кмг]вт\W{0,3}(?:ч\w*)?)\.?"
_ONLY_UNIT = re.compile(rf"\(?(?:в )?{_UNIT}(?: ?/ ?{_UNIT})?(?: в мес\w*\.?)?\)?|%|-")
_PARTY = re.compile("продав|поставщ|покупат")
_BARE = re.compile(r"(идентификационный |регистрационный )?(код|гтп|код гтп|код участника.*)")
_COLUMN_NUMBER = re.compile(r"\(?(\d{1,2})\)?(?:\.\d|[а-я]| ?=.*)?")
# Units that would make a figure a thousand times too large or small, by what the column holds.
_THOUSANDS = r"\b(тыс|млн)\b|\bкоп"
_WRONG_UNIT = {
    "kwh": rf"\b[мг]вт|{_THOUSANDS}",
    "mw": rf"\b[кг]вт|{_THOUSANDS}",
    "money": _THOUSANDS,
    "price": rf"\b[кг]вт|{_THOUSANDS}",
    "tariff": _THOUSANDS,
}


@dataclass(frozen=True)
class Heading:
    """`own` is the lowest heading of a column; `whole` has those above it and its unit too."""

    printed: str
    own: str
    whole: str


@dataclass(frozen=True)
class Header:
    layout: Layout
    title: str  # as printed, with all the other lines above the headings
    row: int  # of the first headings, from 1
    body: int  # the index of the first row under them
    columns: dict[str, int]  # by field, from 0
    headings: dict[str, Heading]

    @property
    def month(self) -> date | None:
        return month_in(words(self.title))


def layout_of(rows: Rows) -> Layout | None:
    """A title may run over several lines."""
    lines = [words(" ".join(row)) for row in rows[:_WITHIN_ROWS] if 0 < _filled(row) <= 3]
    for start, line in enumerate(lines):
        if _TITLE_START.search(line):
            title = " ".join(lines[max(0, start - 1) : start + 4])
            if known := next((each for each in LAYOUTS if says(title, each.title)), None):
                return known
    return None


def title_of(rows: Rows) -> str:
    """The first words of any sheet."""
    first = next((text for row in rows if (text := tidy(" ".join(row)))), "")
    return shorten(first, _SHOWN_TITLE, placeholder="…")


def header_of(rows: Rows, layout: Layout, file: str) -> Header:
    """Refuses a sheet in which a required heading is missing, repeated or in other units."""
    top, body = _header_rows(rows, layout)
    headings = _headings(rows[top:body])
    columns: dict[str, int] = {}
    faults = []
    for field in layout.fields:
        free = {at: each for at, each in headings.items() if at not in columns.values()}
        found = _candidates(field, free)
        if len(found) == 1 or (found and field.of_several is not None):
            columns[field.name] = found[field.of_several or 0]
            faults += _unit_faults(field, headings[columns[field.name]])
        elif found and (field.required or field.is_figure):
            faults.append(
                Message(
                    "the headings «{first}» and «{second}» could both be «{heading}»",
                    first=headings[found[0]].printed,
                    second=headings[found[1]].printed,
                    heading=field.heading,
                )
            )
        elif field.required:
            faults.append(Message("no column is headed «{heading}»", heading=field.heading))
    if faults:
        raise InputError(Problem(fault, file=file, row=top + 1) for fault in faults)
    at = first = columns[layout.parted] + 1 if layout.parted else -1
    while at in headings and at not in columns.values():
        columns[f"{PART}{at - first + 1}"] = at
        at += 1
    title = tidy(" ".join(cell for row in rows[:top] for cell in row))
    named = {name: headings[at] for name, at in columns.items()}
    return Header(layout, title, top + 1, body, columns, named)


def is_numbering(row: Sequence[str]) -> bool:
    found = [_COLUMN_NUMBER.fullmatch(cell.strip()) for cell in row if cell.strip()]
    numbers = {each[1] for each in found if each}
    return len(found) > 3 and all(found) and len(numbers) * 2 > len(found)


def _filled(row: Sequence[str]) -> int:
    return len({cell for cell in row if cell.strip()})


def _is_text(row: Sequence[str]) -> bool:
    return all(number(cell) is None and day(cell) is None for cell in row if cell.strip())


def _header_rows(rows: Rows, layout: Layout) -> tuple[int, int]:
    """The row most like the headings, with the rows of headings above and below it."""

    def score(row: Sequence[str]) -> int:
        if _filled(row) < 3 or not _is_text(row):
            return 0
        phrases = {phrase for field in layout.fields for phrase in field.phrases}
        return sum(any(says(text, each) for each in phrases) for text in set(map(words, row)))

    def groups(row: Sequence[str]) -> bool:
        texts = list(map(words, row))
        labelled = any(t.endswith(":") or month_in(t) or _TITLE_START.match(t) for t in texts)
        return _filled(row) > 1 and _is_text(row) and not labelled

    scores = [score(row) for row in rows[:_WITHIN_ROWS]]
    top = scores.index(max(scores))
    body = top + 1
    while top and body - top < 3 and groups(rows[top - 1]):
        top -= 1
    for below, row in enumerate(rows[body : top + _HEADER_ROWS], body + 1):
        cells = [words(cell) for cell in row if cell.strip()]
        if is_numbering(row) or (cells and all(map(_ONLY_UNIT.fullmatch, cells))):
            body = below
        elif not _is_text(row) or (cells and TOTAL.match(cells[0]) and len(cells) == 1):
            break
        elif _filled(row) > 1 and below == body + 1:
            body = below
    return top, body


def _headings(rows: Rows) -> dict[int, Heading]:
    """A heading that is merged over several columns stands only in the first of them."""
    width = max(map(len, rows))
    grid = [[*row, *[""] * (width - len(row))] for row in rows if not is_numbering(row)]
    headings: dict[int, Heading] = {}
    before: dict[int, str] = {}
    for at in range(width):
        cells = {level: row[at] for level, row in enumerate(grid) if row[at].strip()}
        units = [cell for cell in cells.values() if _ONLY_UNIT.fullmatch(words(cell))]
        named = {level: cell for level, cell in cells.items() if cell not in units}
        if not cells:
            continue
        highest, lowest_before = min(cells), max(before, default=0)
        over = {
            k: cell
            for k, cell in before.items()
            if k < highest and (k < lowest_before or not named)
        }
        before = {**over, **named}
        if parts := list(dict.fromkeys(before.values())):
            whole = " ".join(map(words, [*parts, *units]))
            # A bare «Код» or «ГТП» is that of the party whose name stands before it.
            party = _PARTY.search(headings[at - 1].whole) if at - 1 in headings else None
            if party and len(parts) == 1 and _BARE.fullmatch(whole):
                whole = f"{party[0]} {whole}"
            printed = parts[-1] if len(parts[-1]) > _SHORT_HEADING else " ".join(parts)
            headings[at] = Heading(tidy(printed), words(parts[-1]), whole)
    return headings


def _candidates(field: Field, free: dict[int, Heading]) -> list[int]:
    several: list[int] = []
    for phrase in field.phrases:
        whole = [at for at, each in free.items() if says(each.whole, phrase)]
        own = [at for at, each in free.items() if says(each.own, phrase)]
        if field.of_several is not None and (whole or own):
            return whole or own
        for found in ([at for at in own if at in whole], whole, own):
            if len(found) == 1 and (not several or found[0] in several):
                return found
            several = several or found
    return several


def _unit_faults(field: Field, heading: Heading) -> list[Message]:
    wrong = re.search(_WRONG_UNIT.get(field.holds, "$^"), heading.whole)
    template = "the column «{heading}» is in other units than this report is known to use"
    return [Message(template, heading=heading.printed)] if wrong else []
