"""R8: an auction's timetable, from its bidding window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

from orem.common.calendar import Calendar
from orem.common.collateral import auction_month, held_in_2024
from orem.common.collateral import trading_cutoff as trading_cutoff
from orem.common.periods import add_months
from orem.common.rulebook import NEW_AUCTION_START, OLD_AUCTION_END, Edition, Rule, Standing

_NEW = Edition(
    "new",
    "Regulation 19.3, 2.1.2, 2.1.3.1, 2.1.3.5–8, 3.2–3.6, 4.1.4, 4.6, 4.7 and Appendix 9",
    Standing.STATED,
    "each deadline is counted from the bidding window, which lasts at least 5 working days",
    start=NEW_AUCTION_START,
)
R8 = Rule(
    "R8",
    "Auction timetable",
    replace(_NEW, name="old", start=date.min, end=OLD_AUCTION_END),
    _NEW,
    differences=(
        "A deadline in calendar days is not moved off a day of rest.",
        "A deadline that runs from another step is counted from that step's last day.",
        "The new edition's floor of 2 working days after the Government's 2024 decision is left "
        "out, as are the deadlines that run from a new act or a repeated auction.",
        "Appendix 9 names its dates for delivery years 2026 and 2027, so a corrective auction of "
        "those years keeps them.",
        "A window that is too short or closes too late gets a notice and is still used.",
    ),
)

LEAST_WINDOW_DAYS = 5
_SO, _CO, _CENTRE = "system operator", "commercial operator", "settlement centre"
_SUPPLIER, _BUYER, _ALL = "supplier", "price-dependent buyer", "the public"


@dataclass(frozen=True)
class When:
    due: date
    counted: str


@dataclass(frozen=True)
class Deadline:
    step: str
    when: When
    sender: str
    receiver: str
    what: str
    clause: str


def guarantor_cutoff(year: int, bids_close: date) -> date:
    named = {2026: date(2020, 9, 1), 2027: date(2024, 6, 1)}
    return named.get(year, add_months(bids_close, -2))


def latest_close(year: int) -> date | None:
    """The text names no date for the years before 2022."""
    named = {2025: date(2020, 2, 15), 2026: date(2021, 2, 15), 2027: date(2024, 8, 1)}
    if year < 2022:
        return None
    return date(2019, 8, 12) if year < 2025 else named.get(year, date(year - 3, 2, 15))


class Timetable:
    def __init__(self, year: int, bids_open: date, bids_close: date, calendar: Calendar) -> None:
        self.year, self.bids_open, self.bids_close = year, bids_open, bids_close
        self.calendar = calendar
        self.month = auction_month(year, bids_close)
        self._in_2024 = (year,) if held_in_2024(year, bids_close) else ()
        self._old = R8.for_year(year).name == "old"
        parts = (self._window(), self._data(), self._registers(), self._cover(), self._results())
        self.deadlines = {deadline.step: deadline for part in parts for deadline in part}

    def due(self, step: str) -> date:
        return self.deadlines[step].when.due

    def faults(self, *, corrective: bool = False) -> Iterator[str]:
        if self.bids_open > self.due("bids_open"):
            yield f"the window for {self.year} is shorter than {LEAST_WINDOW_DAYS} working days"
        if not corrective and (latest := latest_close(self.year)) and self.bids_close > latest:
            yield f"bids for {self.year} close after {latest}, the last day allowed"

    def _days(self, old: int, new: int | None = None) -> When:
        days = old if self._old or new is None else new
        return When(self.bids_close - timedelta(days), f"{days} days before close")

    def _days_after(self, days: int) -> When:
        return When(self.bids_close + timedelta(days), f"{days} days after close")

    def _working(self, days: int, start: date | None = None, name: str = "close") -> When:
        counted = f"{abs(days)} working day{'s' * (abs(days) > 1)}"
        return When(
            self.calendar.add_working_days(start or self.bids_close, days),
            f"{counted} {'after' if days > 0 else 'before'} {name}",
        )

    def _named(self, due: date, usually: str, *years: int) -> When:
        return When(due, f"the date named for {self.year}" if self.year in years else usually)

    def _window(self) -> Iterator[Deadline]:
        last = self.calendar.on_or_before(self.bids_close)
        opens = When(
            self.calendar.add_working_days(last, 1 - LEAST_WINDOW_DAYS),
            f"the last day that leaves {LEAST_WINDOW_DAYS} working days to bid",
        )
        # fmt: off
        yield Deadline("notice", self._days(25, 10), _SO, _ALL,
                       "the notice of the auction", "2.1.2")
        yield Deadline("technical_data", self._days(25, 20), _SUPPLIER, _SO,
                       "units' technical data, for approval", "4.1.4")
        yield Deadline("bids_open", opens, _SO, _SUPPLIER, "the opening of bids", "2.1.3.1")
        yield Deadline("bids_close", When(self.bids_close, "the day of close"), _SUPPLIER, _SO,
                       "bids", "2.1.3.1")
        # fmt: on

    def _data(self) -> Iterator[Deadline]:
        declared = date(2024, 7, 1) if self._in_2024 else self.month.replace(day=5)
        declaring = self._named(declared, "the 5th of M", *self._in_2024)
        # fmt: off
        if self._old:
            yield Deadline("export_statistics", self._days(60), _CO, _SO,
                           "hourly export statistics", "2.1.3.7")
        yield Deadline("kazakhstan_deviation", self._days(60, 45), _CO, _SO,
                       "the North Kazakhstan flow's deviation",
                       "2.1.3.8" if self._old else "2.1.3.7")
        yield Deadline("availability", self._days(50, 30), _SO, _CO,
                       "contract plant's mean available capacity", "2.1.3.5")
        yield Deadline("availability_corrected", self._working(-6), _SO, _CO,
                       "corrections to that capacity", "2.1.3.5")
        yield Deadline("load_factor_declaration", declaring,
                       _SUPPLIER, _CO, "load factors of former retail or isolated plant", "3.4.3")
        yield Deadline("old_turbines", self._days(45, 30), _SO, _CO,
                       "the list of old low-pressure turbines", "3.5")
        yield Deadline("turbine_documents", self._days(30), _SUPPLIER, _SO,
                       "proof that a turbine's main parts were replaced", "3.5")
        yield Deadline("old_turbines_corrected", self._working(-3, self.bids_open, "opening"),
                       _SO, _CO, "the corrected list of old turbines", "3.5")
        # fmt: on

    def _registers(self) -> Iterator[Deadline]:
        cutoff = trading_cutoff(self.year, self.bids_close)
        rights = self._named(cutoff, "the 1st of M−1", *self._in_2024)
        corrected = self._working(-5)
        # fmt: off
        yield Deadline("trading_right", rights, _SUPPLIER, _CO,
                       "the right to trade, held by this day", "3.1.4")
        yield Deadline("mandatory_register", self._days(45, 20), _CO, _SO,
                       "the mandatory-purchase register", "2.1.3.5")
        yield Deadline("contract_notices", self._working(-7), _CENTRE, _CO,
                       "notices of withdrawal and of a changed start", "2.1.3.5")
        yield Deadline("mandatory_corrected", corrected, _CO, _SO,
                       "the corrected mandatory-purchase register", "2.1.3.5")
        yield Deadline("notice_reissued", self._working(1, corrected.due, "the corrected register"),
                       _SO, _ALL, "the notice with corrected mandatory volumes", "2.1.3.5")
        yield Deadline("mandatory_final", When(self.bids_close, "the day of close"), _CO, _SO,
                       "that register, corrected for later circumstances", "2.1.3.5")
        yield Deadline("admitted_register", self._days(45, 30), _CO, _SO,
                       "the admitted register", "3.2.1")
        yield Deadline("must_run_register", self._days(30), _CO, _SO,
                       "the must-run register", "3.3.1.1")
        if self._old:
            yield Deadline("buyers_register", self._days(15), _CO, _SO,
                           "the register of price-dependent buyers", "3.6.1")
            yield Deadline("buyers_corrected", self._working(-1), _CO, _SO,
                           "the corrected register of price-dependent buyers", "3.6.2")
        # fmt: on

    def _cover(self) -> Iterator[Deadline]:
        limits = guarantor_cutoff(self.year, self.bids_close).replace(day=15)
        unbuilt = When(add_months(self.month, -1), "the 1st of M−1")
        first = When(date(self.month.year - 1, 12, 1), "1 December of Y−1")
        signed = When(date(self.month.year, 1, 19), "19 January of Y")
        if self.year == 2026:
            signed = self._working(-15)
        if self.year == 2027:
            unbuilt = unbuilt if self._old else self._days(27)
            first, signed = (
                self._named(d, "", 2027) for d in (date(2024, 6, 1), date(2024, 7, 15))
            )
        # fmt: off
        yield Deadline("guarantor_limits", self._named(limits, "the 15th of M−2", 2026, 2027),
                       "market council", _CENTRE, "guarantors' limits", "Appendix 9, 2.2.2")
        yield Deadline("unbuilt_register", unbuilt, _CO, _CENTRE,
                       "the register of those who must give cover", "Appendix 9, 2.2.3")
        if self._old and self.year == 2026:
            again = self._working(3, self._days(45).due, "the admitted register")
            yield Deadline("unbuilt_register_again", again, _CO, _CENTRE,
                           "that register, brought up to date", "Appendix 9, 2.2.3")
        if self.year != 2026:
            yield Deadline("credit_agreements_open", first, _CO, _SUPPLIER,
                           "the first day to sign letter-of-credit agreements", "Appendix 9, 2.3.1")
        yield Deadline("credit_application", self._working(-3, signed.due, "signing ends"),
                       _SUPPLIER, _CO, "the application for a letter-of-credit agreement",
                       "Appendix 9, 2.3.1")
        yield Deadline("credit_agreements", signed, _CO, _SUPPLIER,
                       "signed letter-of-credit agreements", "Appendix 9, 2.3.1")
        yield Deadline("credit_register", self._working(2, signed.due, "signing ends"), _CO,
                       _CENTRE, "the register of those agreements", "Appendix 9, 2.3.1")
        yield Deadline("collateral", self._working(-10), _SUPPLIER, _CENTRE,
                       "guarantees and letters of credit", "Appendix 9")
        if self._old:
            yield Deadline("cover_shares", self._working(-2), _BUYER, _CO,
                           "the notice sharing its cover among its GTPs", "Appendix 9 §1")
        # fmt: on

    def _results(self) -> Iterator[Deadline]:
        results = self._days_after(10)
        # fmt: off
        if self._old:
            yield Deadline("antimonopoly_list", self._days_after(2), _SO, "antimonopoly service",
                           "all bids and their outcomes", "4.7.2")
        yield Deadline("results_published", self._days_after(5), _SO, _ALL,
                       "the public register of results", "4.6.1")
        yield Deadline("results_register", results, _SO, _CO,
                       "the register of results for settlement", "4.7.3")
        yield Deadline("demand_figures", self._days_after(5 + 10), _SO, _CO,
                       "the demand figures, within 10 days of the published results", "4.7.5")
        yield Deadline("selected_unbuilt", self._working(3, results.due, "the register of results"),
                       _CO, _CENTRE, "the register of selected unbuilt plant", "Appendix 9, 2.3.7")
        # fmt: on
