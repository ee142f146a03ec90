"""Settlement months' deadlines (S13) and auctions' timetables (R8) as one schedule.

It needs no case and no broker: `schedule(months=[date(2028, 1, 1)]).ics()`.
"""

import csv
import io
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import polars as pl

from orem.common.calculation import Calculation
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.payments import SETTLEMENT_MONTHS
from orem.common.contracts.registry import AUCTION_DEADLINES
from orem.common.contracts.shared import CALENDAR, EDITIONS
from orem.common.errors import InputError
from orem.common.periods import MOSCOW
from orem.common.tables.case import read_case
from orem.common.tables.schema import Frames
from orem.common.trace import show
from orem.registry.calculations import contract_register, timetable
from orem.settlement.calculations.payments import deadlines
from orem.settlement.tables.dpm import DPM_BREACHES
from orem.settlement.tables.payments import ASSIGNMENT_DEMANDS, DEADLINES
from orem.suite.results import Results

INPUTS = (SETTLEMENT_MONTHS, AUCTIONS, CALENDAR, ASSIGNMENT_DEMANDS, DPM_BREACHES, EDITIONS)
_RECURRING = ("no_bank_run", "board_extract", "board_extract_centre")  # within one month


@dataclass(frozen=True)
class Event:
    date: date
    cut_off: time | None  # by when the money must be on the account, Moscow time
    period: str  # a month of supply, 2028-01, or an auction's delivery year, 2028
    rule: str
    item: str
    sender: str
    receiver: str
    what: str
    clause: str
    forms: str | None = None

    @property
    def about(self) -> str:
        return f"auction for {self.period}" if self.rule == "R8" else self.period


@dataclass(frozen=True)
class Schedule:
    events: list[Event]  # in order of date
    notices: list[str]

    def text(self) -> str:
        lines, last = [], None
        for event in self.events:
            day = "" if event.date == last else f"{event.date} {event.date:%a}"
            clock = f"{event.cut_off:%H:%M}" if event.cut_off else ""
            lines.append(
                f"{day:14} {clock:5}  {event.about}: {event.what} "
                f"[{event.sender} → {event.receiver}; {event.clause}]"
            )
            last = event.date
        return "".join(f"{line}\n" for line in lines)

    def csv(self) -> str:
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        writer.writerow(field.name for field in fields(Event))
        for event in self.events:
            values = astuple(event)
            writer.writerow(f"{v:%H:%M}" if isinstance(v, time) else show(v) for v in values)
        return buffer.getvalue()

    def ics(self, made: datetime | None = None) -> bytes:
        """A payment is an event at its cut-off; any other deadline takes the whole day.

        An event's UID does not depend on its date, so importing again moves it.
        """
        import icalendar

        calendar = icalendar.Calendar()
        calendar.add("prodid", "-//orem//deadlines//EN")
        calendar.add("version", "2.0")
        calendar.add("x-wr-calname", "Wholesale market deadlines")
        for event in self.events:
            entry = icalendar.Event()
            day = f"-{event.date}" if event.item in _RECURRING else ""
            entry.add("uid", f"{event.period}-{event.item}{day}@orem")
            entry.add("dtstamp", (made or datetime.now(UTC)).astimezone(UTC))
            told = [f"{event.sender} → {event.receiver}", f"{event.clause} (rule {event.rule})"]
            if event.cut_off:
                moment = datetime.combine(event.date, event.cut_off, MOSCOW)
                entry.add("dtstart", moment.astimezone(UTC))
                told.insert(0, f"Money must be on the account by {event.cut_off:%H:%M} Moscow time")
            else:
                entry.add("dtstart", event.date)
                entry.add("dtend", event.date + timedelta(days=1))
            if event.forms:
                told.append(f"Forms: {event.forms}")
            entry.add("summary", f"{event.what[:1].upper()}{event.what[1:]} ({event.about})")
            entry.add("description", "\n".join(told))
            entry.add("transp", "TRANSPARENT")
            calendar.add_component(entry)
        return bytes(calendar.to_ical())


def _events(months: pl.DataFrame, auctions: pl.DataFrame) -> list[Event]:
    """From rows of `deadlines` and `auction_deadlines`."""
    events = [
        Event(
            row["date"],
            row["cut_off"] and row["cut_off"].time(),
            f"{row['month']:%Y-%m}",
            "S13",
            row["item"],
            row["sender"],
            row["receiver"],
            row["what"],
            clause=f"Regulation 16, {row['clause']}",
            forms=row["forms"],
        )
        for row in months.iter_rows(named=True)
    ]
    events += (
        Event(
            row["due"],
            None,
            str(row["year"]),
            "R8",
            row["step"],
            row["sender"],
            row["receiver"],
            row["what"],
            clause=row["clause"],
        )
        for row in auctions.iter_rows(named=True)
    )
    return sorted(events, key=lambda event: (event.date, event.period, event.item))


def schedule(months: Iterable[date] = (), tables: Frames | None = None) -> Schedule:
    """`tables` may hold any of INPUTS, by name. `months` replace its `settlement_months`."""
    frames, notices = dict(tables or {}), []
    if firsts := sorted({month.replace(day=1) for month in months}):
        frames[SETTLEMENT_MONTHS.name] = SETTLEMENT_MONTHS.frame({"month": m} for m in firsts)

    def calculate(calculation: Calculation) -> None:
        inputs = calculation.read(
            lambda t: frames[t.name].select(*t.schema) if t.name in frames else None
        )
        outcome = calculation.outcome(inputs)
        frames.update({table.name: rows for table, rows in outcome.tables.items()})
        notices.extend([*outcome.notices, *inputs.notices])

    for calculation in (contract_register.FORMS, deadlines.TIMETABLE, timetable.TIMETABLE):
        calculate(calculation)
    events = _events(frames[DEADLINES.name], frames[AUCTION_DEADLINES.name])
    return Schedule(events, list(dict.fromkeys(notices)))


def tables_in_case(case: Path) -> dict[str, pl.DataFrame]:
    """Reads only the tables that a schedule rests on."""
    try:
        return read_case(case, {table.name: table for table in INPUTS}).frames
    except InputError as error:
        if error.problems[0].message.startswith("holds no table"):
            return {}
        raise


def tables_in_results(results: Results) -> dict[str, pl.DataFrame]:
    """A scenario's months, auctions and calendar, for `schedule`."""
    return {table.name: results.frame(table) for table in INPUTS if results.has(table)}
