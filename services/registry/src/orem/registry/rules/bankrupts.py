"""R9: the register of bankrupts, and the months of supply to which it applies."""

from dataclasses import replace
from datetime import date

from orem.common.calendar import Calendar
from orem.common.periods import add_months
from orem.common.rulebook import Edition, Rule, Standing

_NEW = Edition(
    "new",
    "Accession Agreement, 14.1, 15.1; Regulation 16, section 21",
    Standing.STATED,
    "the register is due on the 3rd, or the working day before, and applies to the month before",
    start=date(2017, 8, 1),
)
R9 = Rule(
    "R9",
    "Bankrupts",
    replace(
        _NEW,
        name="old",
        formula="the register is due on the 3rd, or the working day before; a participant is "
        "bankrupt from the month of the court's decision",
        start=date.min,
        end=date(2017, 7, 31),
    ),
    _NEW,
    differences=(
        "A register that moves back into the month before, as January's does, still counts as "
        "that of the 3rd: section 21 ties the 3rd of month m+1 to month m.",
        "A register is taken to list every decision made up to the day on which it is due, unless "
        "`first_register` names a later one.",
    ),
)


def register_due(month: date, calendar: Calendar) -> date:
    """When the register for a month of supply is due."""
    return calendar.on_or_before(add_months(month, 1).replace(day=3))


def is_bankrupt(
    month: date, decided_on: date, calendar: Calendar, first_register: date | None = None
) -> bool:
    """`first_register` is the month on whose 3rd the participant was first listed."""
    if first_register and add_months(month, 1) < first_register:
        return False
    if R9.on(month).name == "old":
        return decided_on < add_months(month, 1)
    return decided_on <= register_due(month, calendar)


def bankrupt_months(
    decided_on: date, last_month: date, calendar: Calendar, first_register: date | None = None
) -> list[date]:
    month, months = add_months(decided_on, -1), []
    while month <= last_month:
        if is_bankrupt(month, decided_on, calendar, first_register):
            months.append(month)
        month = add_months(month, 1)
    return months
