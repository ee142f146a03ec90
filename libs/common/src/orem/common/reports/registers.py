"""Registers and analytical reports: a row for each contract or GTP, and rows of totals."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from orem.common.errors import InputError, Problem, Problems
from orem.common.periods import add_months, last_day
from orem.common.reports.cells import DASHES, day, number, tidy, words
from orem.common.reports.headings import PART, TOTAL, Header, header_of, is_numbering
from orem.common.reports.layout import Layout
from orem.common.reports.message import Message
from orem.common.tables.workbooks import Sheet

_LAST_DAY_OF_FIRST_ADVANCE = 24  # the 14th is never moved so far
_ZONE = re.compile(
    r"(перв|втор|\b[12])\S* ценов\w+ зон|"
    r"(?:ценов\w+ зон\w+|\bцз)\W*(?:№ ?)?([12]\b|перв|втор|европ|сибир)"
)
_DAYS = re.compile(r"\bс (\d\d?)(?:\.\d\d\.20\d\d)? по (\d\d?)\b")
_PARTICIPANT = re.compile(r"(?<![\w-])[A-Z][A-Z0-9]{7}(?![\w-])")


@dataclass(frozen=True, eq=False)
class Line:
    """A row of the sheet. A figure that is blank is not in `figures`."""

    row: int
    texts: dict[str, str]
    figures: dict[str, Decimal]
    due: date | None = None
    label: str = ""  # all the text of a row of totals

    def text(self, name: str) -> str:
        return self.texts.get(name, "")

    @property
    def seller(self) -> str:
        return self.text("seller") or self.text("seller_name")

    @property
    def key(self) -> tuple[str, str, str]:
        return self.text("contract"), self.text("gtp"), self.text("seller_gtp")


@dataclass(frozen=True, eq=False)
class Register:
    file: str
    sheet: str
    header: Header
    month: date
    participant: str  # blank if the report does not name its code
    zone: str
    days: tuple[int, int] | None  # of a report that covers only part of the month
    half: int | None  # which advance
    lines: tuple[Line, ...]
    totals: tuple[Line, ...]

    @property
    def layout(self) -> Layout:
        return self.header.layout

    @property
    def name(self) -> str:
        return f"{self.layout.name}_{self.half}" if self.half else self.layout.name

    def has(self, field: str) -> bool:
        return field in self.header.columns


def read_register(sheet: Sheet, layout: Layout, file: str, name: str) -> list[Register]:
    """Two, if the sheet lists both advances."""
    place = f"{file}[{name}]"
    header = header_of(sheet.rows, layout, place)
    problems = Problems()
    rows = list(_lines(sheet, header, place, problems))
    problems.raise_if_any()
    lines, totals = (tuple(r for r in rows if bool(r.label) == flag) for flag in (False, True))
    month = header.month or _month_by_dates(layout, lines)
    if month is None or not lines:
        why = (
            Message("no month is named under its title")
            if lines
            else Message("the report is truncated or empty: it has no rows under its headings")
        )
        raise InputError(Problem(why, file=place))
    title = words(header.title)
    codes = {line.text("participant") for line in lines} - {""}
    participant = ", ".join(sorted(codes or _PARTICIPANT.findall(header.title)[:1]))
    register = Register(
        file,
        name,
        header,
        month,
        participant,
        _zone(title),
        _days(title, month),
        None,
        lines,
        totals,
    )
    return _by_half(register) if layout.stage == "advance" else [register]


def _lines(sheet: Sheet, header: Header, place: str, problems: Problems) -> Iterator[Line]:
    fields = {each.name: each for each in header.layout.fields}
    numeric = [n for n in header.columns if n.startswith(PART) or fields[n].is_figure]
    key = "gtp" if header.layout.stage == "analysis" else "contract"
    textual = {at for name, at in header.columns.items() if name not in numeric}
    merged = {
        (row, left): sheet.rows[top][left]
        for top, bottom, left, _ in sheet.spans
        if left in textual and header.body <= top < len(sheet.rows) and left < len(sheet.rows[top])
        for row in range(top + 1, min(bottom + 1, len(sheet.rows)))
    }

    def refuse(why: Message, name: str) -> None:
        heading = header.headings[name].printed
        problems.add(Problem(why, column=heading, file=place, row=index + 1, value=cells[name]))

    for index, row in enumerate(sheet.rows[header.body :], header.body):
        cells = {
            name: tidy(merged.get((index, at), row[at] if at < len(row) else ""))
            for name, at in header.columns.items()
        }
        printed = {name: cells[name] for name in numeric if cells[name] not in ("", *DASHES)}
        figures = {name: v for name, text in printed.items() if (v := number(text)) is not None}
        texts = {name: text for name, text in cells.items() if name not in numeric}
        names = [texts.get(each, "") for each in (key, "gtp", "seller", "seller_gtp")]
        if is_numbering(row):
            continue
        if any(TOTAL.search(words(cell)) for cell in row) or not any(names):
            if figures:
                label = tidy(" ".join(cell for cell in row if number(cell) is None))
                yield Line(index + 1, texts, figures, label=label or "Σ")
            continue
        if not (figures or _is_code(texts[key]) or texts.get("line", "").isdigit()):
            continue  # a signature, or the headings again
        for name in (name for name in printed if name not in figures):
            if not (name == "vat" and re.match("без |не облаг", words(printed[name]))):
                refuse(Message("is not a number"), name)
        if not cells["amount"] and (
            not figures or any(figures.get(n) for n in ("volume", "total"))
        ):
            refuse(Message("is blank; is the report truncated?"), "amount")
        if not texts[key]:
            refuse(Message("is blank"), key)
        due = day(texts.get("due", ""))
        if due is None and header.layout.stage == "advance":
            refuse(Message("is not a date"), "due")
        yield Line(index + 1, texts, {"amount": Decimal(0)} | figures, due)


def _is_code(text: str) -> bool:
    return bool(re.fullmatch(r"[A-Z][A-Z0-9_/-]{7,}", text))


def _month_by_dates(layout: Layout, lines: tuple[Line, ...]) -> date | None:
    """Advances are paid within the month, and the rest in the next."""
    dates = Counter(line.due for line in lines if line.due)
    if not dates:
        return None
    due = dates.most_common(1)[0][0]
    return add_months(due, -1 if layout.stage == "final" or due.day < 10 else 0)


def _zone(title: str) -> str:
    found = _ZONE.search(title)
    if not found:
        return ""
    return "1" if (found[1] or found[2]) in ("1", "перв", "европ") else "2"


def _days(title: str, month: date) -> tuple[int, int] | None:
    found = _DAYS.search(title)
    days = (int(found[1]), int(found[2])) if found else None
    return None if days == (1, last_day(month).day) else days


def _by_half(register: Register) -> list[Register]:
    """A stray date is a fault of its row, and makes no register of its own."""
    last = register.month.replace(day=_LAST_DAY_OF_FIRST_ADVANCE)
    first = tuple(line for line in register.lines if line.due and line.due <= last)
    second = tuple(line for line in register.lines if line not in first)
    if {line.key for line in first} & {line.key for line in second}:
        return [replace(register, half=1, lines=first), replace(register, half=2, lines=second)]
    return [replace(register, half=1 if len(first) >= len(second) else 2)]
