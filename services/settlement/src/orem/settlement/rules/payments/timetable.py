"""S13: every deadline and payment date of a month of supply."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from orem.common.calendar import Calendar
from orem.common.periods import add_months, last_day
from orem.settlement.rules.payments.dates import (
    S13,
    cancelled_sessions,
    cut_off,
    has_september_exception,
    working_day_of,
)

OPERATOR, CENTRE, COUNCIL = "commercial operator", "settlement centre", "Market Council"
PARTICIPANTS, BUYERS, SELLERS = "participants", "buyers", "sellers"
_LAST = 31
_Day = date  # for `Deadline`, whose field `date` hides the type
_REGULATION_16 = re.compile(r"Регламент\w* № ?16\b")


@dataclass(frozen=True)
class _When:
    """`day` of the month that is `months` after the month of supply."""

    months: int
    day: int
    # `silent`: the clause does not say that a day off moves to the next working day.
    reading: Literal["silent", "next", "before", "working_day"] = "silent"

    def named(self, month: date, calendar: Calendar) -> date:
        month = add_months(month, self.months)
        if self.reading == "working_day":
            return working_day_of(month, self.day, calendar)
        return last_day(month) if self.day == _LAST else month.replace(day=self.day)


_TO_CENTRE, _TO_ALL = (OPERATOR, CENTRE), (OPERATOR, PARTICIPANTS)
_FROM_CENTRE, _PAYMENT = (CENTRE, PARTICIPANTS), (BUYERS, SELLERS)
_STATE, _DUE = "report on the state of obligations", "report on obligations for the payment date"
_CLOSING = f"{_STATE} on the month's last working day"
_BOARD = "penalties that the board found in the month"
# Item, when, who to whom, clause, appendices, what. Clause 20.11 was 20.13 in the old edition.
# fmt: off
_ITEMS = (
    ("dpm_contracts", _When(0, 3), _TO_CENTRE, "20.11", "80.3 80.4 80.5 93 93а",
     "registers of DPM contracts, amendments and terminations"),
    ("contract_notice", _When(0, 5, "working_day"), _TO_ALL, "9.2", "24.1",
     "information on contracts"),
    ("dpm_advances", _When(0, 10), _TO_CENTRE, "20.11", "48.3", "register of DPM advances"),
    ("nuclear_hydro_advances", _When(0, 10), _TO_CENTRE, "15.13", "84.3",
     "register of advances for new nuclear and hydro plant"),
    ("due_report_14", _When(0, 10, "next"), _FROM_CENTRE, "9.1", "25", _DUE),
    ("non_price_advance_invoices", _When(0, 12, "next"), _FROM_CENTRE, "7.6", "29а",
     "advance invoices of the non-price zones"),
    ("first_advance", _When(0, 14), _PAYMENT, "2.5", "", "payment of the first advance"),
    ("state_report_14", _When(0, 14, "next"), _FROM_CENTRE, "9.1", "67", _STATE),
    ("nuclear_hydro_contracts", _When(0, 18), _TO_CENTRE, "15.13", "60",
     "register of contracts for new nuclear and hydro plant"),
    ("due_report_28", _When(0, 24, "next"), _FROM_CENTRE, "9.1", "25", _DUE),
    ("payment_25", _When(0, 25), _PAYMENT, "2.5", "", "payments dated the 25th"),
    ("second_advance", _When(0, 28), _PAYMENT, "2.5", "", "payment of the second advance"),
    ("state_report_28", _When(0, 28, "next"), _FROM_CENTRE, "9.1", "67", _STATE),
    ("state_report_month_end", _When(0, _LAST, "before"), _FROM_CENTRE, "9.1", "67", _CLOSING),
    ("retailers_reports", _When(0, _LAST, "next"), ("retail companies", CENTRE), "16.1.1", "",
     "retail companies' reports"),
    ("bankrupts_register", _When(1, 3, "before"), (CENTRE, OPERATOR), "21", "113г",
     "register of bankrupts"),
    ("regulated_register", _When(1, 14), _TO_CENTRE, "3.4.2", "14 15",
     "register of obligations under regulated contracts"),
    ("dpm_final", _When(1, 16), _TO_CENTRE, "20.11", "77.1 77.2", "final register for DPM"),
    ("nuclear_hydro_final", _When(1, 16), _TO_CENTRE, "15.13", "86.1 86.2",
     "final registers for new nuclear and hydro plant"),
    ("must_run_penalties", _When(1, 16), _TO_CENTRE, "6.2.4", "40.3",
     "register of must-run penalties"),
    ("bankrupts_balancing", _When(1, 16), _TO_CENTRE, "5.5", "36.5",
     "register of bankrupts' balancing contracts"),
    ("true_ups", _When(1, 17), _FROM_CENTRE, "6.1.6, 20.11", "",
     "true-ups of must-run and DPM contracts are determined"),
    ("due_report_21", _When(1, 17, "next"), _FROM_CENTRE, "9.1", "25", _DUE),
    ("state_report_17", _When(1, 17, "next"), _FROM_CENTRE, "9.1", "67", _STATE),
    ("invoices", _When(1, 18), _FROM_CENTRE, "9.1", "20 21", "final invoices"),
    ("non_price_invoices", _When(1, 18, "next"), _FROM_CENTRE, "7.6", "29б",
     "final invoices of the non-price zones"),
    ("results_report", _When(1, 18), _TO_ALL, "9.2", "9", "report on volumes and costs"),
    ("unreadiness_notices", _When(1, 18), _TO_ALL, "6.1.5", "133.1",
     "personal registers of must-run unreadiness penalties"),
    ("unreadiness_register", _When(1, 18), _TO_CENTRE, "6.2.4", "132.1",
     "register of must-run unreadiness penalties"),
    ("refusal_notices", _When(1, 18), _TO_ALL, "6.1.5", "133",
     "personal registers of refusal sums"),
    ("refusal_register", _When(1, 18), _TO_CENTRE, "6.2.4", "132", "register of refusal sums"),
    ("renewable_penalties", _When(1, 18), _TO_CENTRE, "26.12", "44.4",
     "register of renewables' unreadiness penalties"),
    ("final_payment", _When(1, 21), _PAYMENT, "2.5, 5.7, 7.7, 8.5", "",
     "payment of true-ups, energy and grid losses"),
    ("penalty_payment", _When(1, 21), (SELLERS, BUYERS), "6.2.2", "",
     "payment of must-run penalties"),
    ("refusal_payment", _When(1, 21), (SELLERS, BUYERS), "6.2.2", "", "payment of refusal sums"),
    ("state_report_21", _When(1, 21, "next"), _FROM_CENTRE, "9.1", "67", _STATE),
    ("unpaid_report", _When(1, 21), (CENTRE, SELLERS), "9.1", "32",
     "buyers' unpaid obligations at the month's end"),
    ("dpm_penalties", _When(1, 15, "working_day"), _TO_CENTRE, "20.11", "81.1 81.2",
     f"registers and ceilings of the DPM {_BOARD}"),
    ("nuclear_hydro_penalties", _When(1, 15, "working_day"), _TO_CENTRE, "15.13", "87.3 87.4",
     f"registers of the nuclear and hydro {_BOARD}"),
    ("disciplinary_fines", _When(1, 28, "next"), (COUNCIL, CENTRE), "17.2", "",
     "register of the disciplinary fines that took effect in the month"),
    ("state_report_final", _When(1, _LAST, "before"), _FROM_CENTRE, "9.1", "67", _CLOSING),
    ("surcharge_claims", _When(2, 3, "working_day"), (CENTRE, "sellers with the surcharge"),
     "13.1.8", "106", "report on auction claims that carry the Far East surcharge"),
)
# Item, working days after the board's decision, to whom, clause.
_EXTRACTS = {
    "old": (("board_extract", 3, OPERATOR, "20.9"), ("board_extract_centre", 5, CENTRE, "20.9")),
    "new": (("board_extract", 3, f"{OPERATOR} and {CENTRE}", "20.11"),),
}
# fmt: on
_SEPTEMBER_2018 = {
    "refusal_notices": _When(2, 23),
    "refusal_register": _When(2, 23),
    "refusal_payment": _When(2, 28),
}


@dataclass(frozen=True)
class Deadline:
    month: date
    named: date  # the day that the clause names
    date: date
    item: str
    cut_off: datetime | None
    sender: str
    receiver: str
    what: str
    clause: str
    appendices: str | None
    forms: str | None
    part: str | None  # of S13
    decided_on: _Day | None = None  # the board's decision from which it is counted


def _form_codes(appendices: str, forms: Iterable[tuple[str, str]]) -> str | None:
    codes = set()
    for code, basis in forms:
        cited = re.search(r"приложени\w+ (\d[\d./]*[а-я]?)", basis, re.IGNORECASE)
        numbers = set(cited[1].split("/")) if cited and _REGULATION_16.search(basis) else set()
        if numbers & set(appendices.split()):
            codes.add(code)
    return " ".join(sorted(codes)) or None


def _listed(month: date, calendar: Calendar, forms: list[tuple[str, str]]) -> Iterator[Deadline]:
    exceptions = _SEPTEMBER_2018 if has_september_exception(month) else {}
    old = S13.on(month).name == "old"
    for item, usual, (sender, receiver), clause, appendices, what in _ITEMS:
        when = exceptions.get(item, usual)
        named = when.named(month, calendar)
        day = (calendar.on_or_before if when.reading == "before" else calendar.on_or_after)(named)
        moved = "moved" if when.reading == "silent" and day != named else None
        paying = sender in (BUYERS, SELLERS)
        yield Deadline(
            month=month,
            date=day,
            item=item,
            cut_off=datetime.combine(day, cut_off(day, calendar)[0]) if paying else None,
            sender=sender,
            receiver=receiver,
            what=what,
            clause=clause.replace("20.11", "20.13") if old else clause,
            appendices=appendices or None,
            forms=_form_codes(appendices, forms),
            named=named,
            part="september_2018" if item in exceptions else moved,
        )


def _extracts(month: date, calendar: Calendar, decisions: Collection[date]) -> Iterator[Deadline]:
    what = "extract from the board's minutes on DPM penalties"
    for item, days, receiver, clause in _EXTRACTS[S13.on(month).name]:
        dues = {calendar.add_working_days(day, days): day for day in sorted(decisions)}
        for due, decided_on in dues.items():
            yield Deadline(
                month, due, due, item, None, COUNCIL, receiver, what, clause,
                appendices=None, forms=None, part="board_extract", decided_on=decided_on,
            )  # fmt: skip


def timetable(
    month: date,
    calendar: Calendar,
    demands: Iterable[tuple[date, date]] = (),
    forms: Iterable[tuple[str, str]] = (),
    decisions: Collection[date] = (),
) -> list[Deadline]:
    """In order of date. `demands` are as for `cancelled_sessions`; a form is its code and basis.

    `decisions` are the days on which the board decided on the month's breaches of a DPM.
    """
    listed = [*_listed(month, calendar, list(forms)), *_extracts(month, calendar, decisions)]
    what = "no bank run: over 200 assignment demands"
    listed += (
        Deadline(
            month, named, day, "no_bank_run", None, *_FROM_CENTRE, what, "2.5",
            appendices=None, forms=None, part="no_session",
        )
        for day, named in cancelled_sessions(demands, calendar).items()
        if month <= day < add_months(month, 2)
    )  # fmt: skip
    return sorted(listed, key=lambda deadline: (deadline.date, deadline.item))
