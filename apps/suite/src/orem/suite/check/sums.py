"""A report's rows of totals against the rows that they cover, and signs of lost rows."""

from collections import Counter
from decimal import Decimal
from itertools import pairwise
from math import inf

from orem.common.money import C2, rounded
from orem.common.reports.cells import words
from orem.common.reports.message import Message
from orem.common.reports.registers import Line, Register
from orem.suite.check.model import ZERO, Entry, Findings, Step, Verdict, entries, subject_of

_ADDED = ("amount", "vat", "total", "preliminary", "correction", "penalty", "volume")
_VOLUME_PLACES = 6
_NAMING = ("seller", "seller_name", "seller_gtp", "gtp", "contract", "participant")


def check_sums(register: Register, found: Findings) -> None:
    """After the checks of the register's rows, so that a fault in one is not counted again."""
    rows = entries(register)
    cells = (check.cell for check in found.checks if check.differs)
    faulty_rows = {cell.row for cell in cells if cell and cell.report is register}
    for line in register.totals:
        total = Entry(register, line)
        columns = [name for name in _ADDED if name in line.figures]
        scope = max(
            _scopes(register, line, rows),
            key=lambda rows: sum(_adds_up(total, rows, name) for name in columns),
        )
        off = [name for name in columns if not _adds_up(total, scope, name)]
        is_suspect = any(row.line.row in faulty_rows for row in scope)
        are_rows_lost = len(off) > 1 and not is_suspect
        if are_rows_lost:
            lost = Message("the rows do not add up to this total; is the report truncated?")
            found.notice(register, lost, line.row)
        for name in columns:
            reason = summed = Message("the sum of {count} rows", count=len(scope))
            verdict = None
            if name not in off:
                verdict = Verdict.AGREES
            elif are_rows_lost and name != off[0]:
                reason = Message(
                    "another column of this total differs, probably for the same cause"
                )
                verdict = Verdict.NOT_CHECKED
            elif is_suspect:
                reason = Message("a row under this total differs, and may be the cause")
                verdict = Verdict.NOT_CHECKED
            terms, edition = tuple(row.cell(name) for row in scope), C2.on(register.month)
            trace = Step(Message("total"), _sum(scope, name), edition, terms, formula=summed)
            about = subject_of(register, contract=line.label)
            found.add(about, f"sum_{name}", total.cell(name), trace, reason, verdict)
    _notice_lost_rows(register, found)


def _sum(rows: list[Entry], name: str) -> Decimal:
    total = sum((row.line.figures.get(name, ZERO) for row in rows), Decimal())
    return total if name == "volume" else rounded(total, 2)


def _adds_up(total: Entry, rows: list[Entry], name: str) -> bool:
    return rounded(_sum(rows, name), _VOLUME_PLACES) == rounded(total[name], _VOLUME_PLACES)


def _scopes(register: Register, total: Line, rows: list[Entry]) -> list[list[Entry]]:
    """The rows that a total may cover, the likeliest first."""
    places = [each.row for each in register.totals]

    def between(start: int, end: float) -> list[Entry]:
        return [row for row in rows if start < row.line.row < end]

    def kind(line: Line) -> list[str]:
        return words(line.label).split()[:3]

    earlier = [each for each in register.totals if each.row < total.row]
    block = between(earlier[-1].row if earlier else 0, total.row)
    section = between(max((e.row for e in earlier if kind(e) == kind(total)), default=0), total.row)
    under = between(total.row, min((at for at in places if at > total.row), default=inf))
    named = [
        [row for row in rows if (text := row.line.text(name)) and text in total.label]
        for name in _NAMING
    ]
    is_subtotal = sum(kind(each) == kind(total) for each in register.totals) > 1
    usual = [rows, section] if total.row == places[-1] and not is_subtotal else [section, rows]
    return [each for each in (*named, *usual, block, under) if each]


def _notice_lost_rows(register: Register, found: Findings) -> None:
    for key, count in Counter(line.key for line in register.lines).items():
        if count > 1:
            row = max(line.row for line in register.lines if line.key == key)
            template = "{what} is listed {count} times, and each row is counted"
            what = " ".join(filter(None, key))
            found.notice(register, Message(template, what=what, count=count), row)
    numbered = [line for line in register.lines if line.text("line").isdecimal()]
    for before, after in pairwise(numbered):
        last, this = int(before.text("line")), int(after.text("line"))
        if this - last > after.row - before.row:
            template = "row number {this} follows {last}; is the report truncated?"
            found.notice(register, Message(template, this=this, last=last), after.row)
            return
