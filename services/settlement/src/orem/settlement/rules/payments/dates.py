"""S13: when payments fall due, and by what time the money must be on the account.

Each function takes the month of supply and returns a `Due`: its `day`, and `node()` for a trace.
A calculation that uses them lists S13 in its rules and CALENDAR among its optional tables.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, time

from orem.common.calendar import Calendar
from orem.common.contracts.shared import CALENDAR
from orem.common.periods import add_months
from orem.common.rulebook import Edition, Part, Rule, Standing
from orem.common.trace import Cell, Node

SEPTEMBER_2018 = date(2018, 9, 1)
PAYMENT_DAYS = (14, 21, 28)
_CUT_OFFS = {21: time(17), 14: time(16, 30), 25: time(16, 30), 28: time(16, 30)}
_BOARD_PENALTY_WORKING_DAY = 15
_PENALTY_NOTICE_DAYS = 2
_MOST_DEMANDS = 200
_DEMAND_NOTICE_DAYS = 4

_OLD = Edition(
    "old",
    "Regulation 16, 2.5, 4.4, 6.1.5, 6.2.2, 6.2.4, 7.6, 9.1, 13.1.8, 15.13, 16.1.1, 17.2, 20.13, "
    "26.12",
    Standing.STATED,
    "the day that the clause names, or the next working day if that is not one",
    end=date(2018, 8, 31),
    parts={
        "moved": Part(
            "the clause names a day off and is silent on it: the next working day is taken",
            Standing.RECONSTRUCTED,
        ),
        "board_penalty": Part(
            "the first payment date at least 2 working days after the seller confirms the notice; "
            "with no confirmation, after the penalty's register is due, on the 15th working day of "
            "the month after the board's decision",
            Standing.RECONSTRUCTED,
            "Regulation 16, 20.11, and 20.8 as worded before October 2018",
        ),
        "board_extract": Part(
            "3 working days after the board decides on a breach of a DPM; before October 2018, "
            "5 for the settlement centre's copy",
            clause="Regulation 16, 20.11, and 20.9 as worded before October 2018",
        ),
        "cut_off": Part(
            "money must be on the account by 17:00 for the 21st's payments, 16:30 for those of the "
            "14th, 25th and 28th; on other working days by 16:00, or 15:00 before a holiday",
            clause="Regulation 16, 2.5",
        ),
        "no_session": Part(
            "no bank run on the (next working) day that over 200 assignment demands name, if they "
            "came at least 4 working days before the end of the month before",
            clause="Regulation 16, 2.5",
        ),
    },
)
S13 = Rule(
    "S13",
    "Deadlines and payment dates",
    _OLD,
    replace(
        _OLD,
        name="new",
        clause=_OLD.clause.replace("20.13", "20.11"),
        start=SEPTEMBER_2018,
        end=date.max,
        parts={
            **_OLD.parts,
            "september_2018": Part(
                "September 2018's refusal sums are registered by 23 November and paid on "
                "28 November 2018",
                clause="Regulation 16, 6.1.5, 6.2.2, 6.2.4",
            ),
        },
    ),
    differences=(
        "A payment date that moves keeps its cut-off; of two on one day the later applies.",
        "The month in which an assignment demand fixes the debt is read as the month of the date "
        "that it names.",
        "Sessions cancelled by an emergency are not modelled. A cancelled one moves no due date.",
        "The text prints no dates for the day-ahead registers (4.4), and does not say what is paid "
        "on the 25th.",
    ),
)


@dataclass(frozen=True)
class Due:
    name: str
    day: date
    named: date  # the day that the clause names
    edition: Edition
    part: str | None
    overrides: tuple[date, ...]  # the user's calendar rows that were consulted

    def node(self, *inputs: Node | Cell) -> Node:
        moved = f"{self.named} is not a working day" if self.day > self.named else None
        return self.edition.node(
            self.name,
            self.day,
            *inputs,
            *(CALENDAR.cell("working", date=day) for day in self.overrides),
            part=self.part,
            decided=moved or f"{self.day} is a working day",
        )


def due_on(name: str, month: date, named: date, calendar: Calendar, part: str | None = None) -> Due:
    """`named`, or the next working day."""
    day = calendar.on_or_after(named)
    overrides = tuple(sorted(each for each in calendar.overrides if named <= each <= day))
    return Due(
        name, day, named, S13.on(month), part or ("moved" if day > named else None), overrides
    )


def advance_dates(month: date, calendar: Calendar) -> tuple[Due, Due]:
    """Advances for capacity and day-ahead energy: the 14th and the 28th of the month itself."""
    return (
        due_on("date of the first advance", month, month.replace(day=14), calendar),
        due_on("date of the second advance", month, month.replace(day=28), calendar),
    )


def final_date(month: date, calendar: Calendar) -> Due:
    """The 21st of the next month: true-ups, energy, grid losses and the month's own penalties."""
    return due_on("date of final payment", month, add_months(month, 1).replace(day=21), calendar)


def has_september_exception(month: date) -> bool:
    return month == SEPTEMBER_2018 and "september_2018" in S13.on(month).parts


def refusal_sum_date(month: date, calendar: Calendar) -> Due:
    name = "date of payment of the refusal sum"
    if has_september_exception(month):
        return due_on(name, month, date(2018, 11, 28), calendar, "september_2018")
    return replace(final_date(month, calendar), name=name)


def working_day_of(month: date, number: int, calendar: Calendar) -> date:
    return calendar.add_working_days(calendar.on_or_after(month), number - 1)


def board_penalty_date(
    decided_on: date, calendar: Calendar, confirmed_on: date | None = None
) -> Due:
    """A DPM penalty, from the day (or month) of the board's decision."""
    month = decided_on.replace(day=1)
    start = confirmed_on or working_day_of(
        add_months(month, 1), _BOARD_PENALTY_WORKING_DAY, calendar
    )
    earliest = calendar.add_working_days(start, _PENALTY_NOTICE_DAYS)
    named = (add_months(earliest, n).replace(day=d) for n in (-1, 0, 1) for d in PAYMENT_DAYS)
    first = next(day for day in named if calendar.on_or_after(day) >= earliest)
    return due_on("date of payment of the penalty", month, first, calendar, "board_penalty")


def cut_off(day: date, calendar: Calendar) -> tuple[time, str]:
    """By when money must be on the account on a working day, and why."""
    falling = [
        (clock, f"the payment date {named} falls on it")
        for months in (-1, 0)
        for number, clock in _CUT_OFFS.items()
        if calendar.on_or_after(named := add_months(day, months).replace(day=number)) == day
    ]
    if falling:
        return max(falling)
    if calendar.is_short(day):
        return time(15), "it is the eve of a holiday and no payment date"
    return time(16), "it is no payment date"


def demand_is_timely(received_on: date, named: date, calendar: Calendar) -> bool:
    """Whether at least 4 working days of the month before `named` were left after receipt."""
    return calendar.add_working_days(received_on, _DEMAND_NOTICE_DAYS) < named.replace(day=1)


def cancelled_sessions(
    demands: Iterable[tuple[date, date]], calendar: Calendar
) -> dict[date, date]:
    """Each working day with no bank run, and the date that the demands for it name.

    A demand is the date that it names and the day of its receipt.
    """
    timely = Counter(named for named, got in demands if demand_is_timely(got, named, calendar))
    return {calendar.on_or_after(named): named for named, n in timely.items() if n > _MOST_DEMANDS}
