"""The deadlines and payment dates of each month that is asked for."""

from datetime import date, datetime

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.payments import FORM_CATALOGUE, SETTLEMENT_MONTHS
from orem.common.contracts.shared import CALENDAR
from orem.common.trace import Cell, Node
from orem.settlement.rules.payments.dates import S13, cut_off
from orem.settlement.rules.payments.timetable import Deadline, timetable
from orem.settlement.tables.dpm import DPM_BREACHES
from orem.settlement.tables.payments import ASSIGNMENT_DEMANDS, DEADLINES


def demands_of(inputs: Inputs) -> list[tuple[date, date]]:
    return inputs.frame(ASSIGNMENT_DEMANDS).select("date", "received_on").rows()


def cut_off_node(inputs: Inputs, day: date, *steps: Node | Cell) -> Node:
    clock, reason = cut_off(day, inputs.calendar)
    return S13.on(day).node(
        f"funding cut-off on {day}",
        datetime.combine(day, clock),
        *steps,
        CALENDAR.cell("short", date=day),
        part="cut_off",
        decided=reason,
    )


def _timetable(inputs: Inputs, month: date) -> list[Deadline]:
    forms = inputs.frame(FORM_CATALOGUE).filter(month=month).select("code", "basis").rows()
    decisions = inputs.frame(DPM_BREACHES).filter(month=month)["decided_on"].drop_nulls()
    return timetable(month, inputs.calendar, demands_of(inputs), forms, set(decisions))


def _run(inputs: Inputs) -> Outcome:
    months = inputs.frame(SETTLEMENT_MONTHS)["month"]
    rows = (vars(deadline) for month in months for deadline in _timetable(inputs, month))
    return Outcome({DEADLINES: DEADLINES.frame(rows)}, map(S13.on, months))


def _explain(inputs: Inputs, cell: Cell) -> Node:
    key = DEADLINES.key_of(cell)
    month = key["month"]
    found = next(each for each in _timetable(inputs, month) if key.items() <= vars(each).items())
    first, last = sorted((found.decided_on or found.named, found.date))
    decided = f"{found.clause} names {found.named}"
    decision: list[Cell] = []
    if found.decided_on:
        decided = f"{found.clause} counts from the board's decision of {first}"
        decision = [DPM_BREACHES.cell("decided_on", month=month, decided_on=first)]
    elif first != last:
        decided += ", which is not a working day"
    edition = S13.on(month)
    day = edition.node(
        f"date of {found.item}",
        found.date,
        SETTLEMENT_MONTHS.cell("month", month=month),
        *decision,
        *(
            CALENDAR.cell("working", date=d)
            for d in inputs.calendar.overrides
            if first <= d <= last
        ),
        *([ASSIGNMENT_DEMANDS.cell("received_on", date=first)] * (found.part == "no_session")),
        part=found.part,
        decided=decided,
    )
    if cell.column == "date":
        return day
    if cell.column == "cut_off" and found.cut_off:
        return cut_off_node(inputs, found.date, day)
    codes = (found.forms or "").split() if cell.column == "forms" else []
    return edition.node(
        f"{cell.column} of {found.item}",
        getattr(found, cell.column),
        day,
        *(FORM_CATALOGUE.cell("basis", month=month, code=code) for code in codes),
    )


TIMETABLE = Calculation(
    name="deadlines",
    rules=(S13,),
    lead=(SETTLEMENT_MONTHS,),
    optional=(CALENDAR, ASSIGNMENT_DEMANDS, FORM_CATALOGUE, DPM_BREACHES),
    outputs=(DEADLINES,),
    run=_run,
    explain=lambda inputs: lambda cell: _explain(inputs, cell),
)
