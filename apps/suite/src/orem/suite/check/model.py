"""A checked figure, and the steps and cells behind it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum

from orem.common.errors import Problem
from orem.common.money import round_money
from orem.common.reports.cells import address
from orem.common.reports.message import Message
from orem.common.reports.reading import Report, place_of
from orem.common.reports.registers import Line, Register
from orem.common.rulebook import Edition

KEY = ("month", "report", "gtp", "counterparty", "contract", "figure")
ZERO = Decimal("0.00")
ENOUGH_FOR_A_PATTERN = 3  # rows that depart alike, before our reading is doubted and not the rows


class Verdict(StrEnum):
    DIFFERS = "differs"
    NOT_CHECKED = "not_checked"
    CONSISTENT = "consistent"  # it fits a rate or a price inferred from other rows
    AGREES = "agrees"  # worked out from its terms


@dataclass(frozen=True)
class Printed:
    """A cell of a report."""

    report: Report
    field: str
    row: int
    value: Decimal | date | str | None

    @property
    def heading(self) -> str:
        return self.report.header.headings[self.field].printed

    @property
    def address(self) -> str:
        return address(self.row, self.report.header.columns[self.field] + 1)


@dataclass(frozen=True)
class Step:
    """`formula` replaces that of the edition's `part`. Many `inputs` are made only on demand."""

    name: Message
    value: Decimal | date | None
    edition: Edition
    inputs: "tuple[Step | Printed, ...] | Callable[[], Iterable[Step | Printed]]" = ()
    part: str | None = None
    formula: Message | None = None
    decided: Message | None = None
    unrounded: object = None


@dataclass(frozen=True)
class Subject:
    """What a figure is about. `detail` tells apart rows that have the same key."""

    month: date | None
    report: str
    label: str
    gtp: str = ""
    counterparty: str = ""
    contract: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Check:
    subject: Subject
    figure: str
    verdict: Verdict
    reason: Message
    theirs: Decimal | None
    cell: Printed | None
    trace: Step

    @property
    def ours(self) -> Decimal | None:
        return self.trace.value if isinstance(self.trace.value, Decimal) else None

    @property
    def difference(self) -> Decimal | None:
        return None if self.theirs is None or self.ours is None else self.theirs - self.ours

    @property
    def differs(self) -> bool:
        return self.verdict is Verdict.DIFFERS

    @property
    def key(self) -> dict[str, str]:
        about = self.subject
        month = f"{about.month:%Y-%m}" if about.month else ""
        values = (month, about.report, about.gtp, about.counterparty, about.contract, self.figure)
        return dict(zip(KEY, values, strict=True))


@dataclass
class Findings:
    checks: list[Check] = field(default_factory=list)
    notices: list[Problem] = field(default_factory=list)

    def add(
        self,
        subject: Subject,
        figure: str,
        cell: Printed | None,
        trace: Step,
        reason: Message,
        verdict: Verdict | None = None,
        theirs: Decimal | None = None,
    ) -> Check:
        """Without a `verdict`, the printed figure agrees if it equals the trace's."""
        if theirs is None and cell and isinstance(cell.value, Decimal):
            theirs = cell.value
        if verdict is None:
            verdict = Verdict.AGREES if theirs == trace.value else Verdict.DIFFERS
        self.checks.append(Check(subject, figure, verdict, reason, theirs, cell, trace))
        return self.checks[-1]

    def skip(
        self,
        subject: Subject,
        figure: str,
        cell: Printed | None,
        edition: Edition,
        reason: Message,
        *inputs: Step | Printed,
    ) -> Check:
        """A figure that cannot be worked out."""
        formula = Message("nothing can be worked out from these reports")
        cells = (*inputs, cell) if cell else inputs
        trace = Step(Message("our figure"), None, edition, cells, formula=formula, decided=reason)
        return self.add(subject, figure, cell, trace, reason, Verdict.NOT_CHECKED)

    def notice(self, report: Report, message: Message, row: int | None = None) -> None:
        self.notices.append(Problem(message, file=place_of(report), row=row))


@dataclass(frozen=True, eq=False)
class Entry:
    """A line, with the register that it is in."""

    register: Register
    line: Line

    @property
    def subject(self) -> Subject:
        line = self.line
        contract, gtp, seller_gtp = line.key
        return subject_of(self.register, gtp, line.seller, contract, seller_gtp)

    def get(self, field: str) -> Decimal | None:
        """Money is to the kopeck: further digits of its cell are a spreadsheet's noise."""
        value = self.line.figures.get(field)
        return value if value is None or field in ("volume", "price") else round_money(value)

    def __getitem__(self, field: str) -> Decimal:
        """A blank is nothing."""
        return self.get(field) or ZERO

    def cell(self, field: str) -> Printed:
        value = self.line.due if field == "due" else self.get(field)
        return Printed(self.register, field, self.line.row, value)

    def cells(self, *fields: str) -> tuple[Printed, ...]:
        return tuple(self.cell(each) for each in fields if self.register.has(each))


def entries(*registers: Register) -> list[Entry]:
    return [Entry(register, line) for register in registers for line in register.lines]


def subject_of(
    register: Register, gtp: str = "", seller: str = "", contract: str = "", detail: str = ""
) -> Subject:
    days = "{}-{}".format(*register.days) if register.days else ""
    zone = f"ZONE{register.zone}" if register.zone else ""
    detail = detail or " ".join(filter(None, (register.participant, zone, days)))
    label = register.layout.label
    return Subject(register.month, register.name, label, gtp, seller, contract, detail)
