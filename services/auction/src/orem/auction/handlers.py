"""Taking bids and closing windows."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cache, partial
from typing import Any, TypeVar

from sqlmodel import func, select

from orem.auction.rules.intake import Window
from orem.auction.rules.model import PRICE_TAKING
from orem.auction.rules.roster import Roster
from orem.auction.store import AcceptedBid, BidTimes, ClosedWindow
from orem.auction.tables import GEM_FEATURES
from orem.common.books.periods import ALWAYS
from orem.common.contracts.auction import (
    AUCTIONS,
    BidAccepted,
    BidRefused,
    BidWindowClosed,
    CloseBidWindow,
    SubmitBid,
)
from orem.common.contracts.cases import CaseRegistered
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.envelope import Envelope
from orem.common.errors import InputError
from orem.common.fleet import Fleet
from orem.common.service import NotYet
from orem.common.store.transaction import Transaction
from orem.common.tables.blobs import unpack
from orem.common.tables.schema import Frames, Table
from orem.common.trace import show

_DESKS = "desks"
_KEPT_TABLES = 32
_READ: dict[tuple[object, ...], Any] = {}  # by what is derived, and from which digests
_Derived = TypeVar("_Derived")


@dataclass(frozen=True)
class _Desk:
    """What a scenario's bids are checked against, read once for a batch of them."""

    windows: dict[int, Window]
    roster: Callable[[int], Roster]  # by year
    closed: dict[int, ClosedWindow]
    times: BidTimes


def _read(
    transaction: Transaction,
    scenario: str,
    derive: Callable[[Frames], _Derived],
    *tables: Table,
    period: str = ALWAYS,
) -> _Derived:
    """`derive` of those of `tables` that the books have. A content is read only once."""
    refs = {t: ref for t in tables if (ref := transaction.case_ref(scenario, t, period))}
    key = (derive, *((table.name, ref.digest) for table, ref in refs.items()))
    derived: _Derived | None = _READ.get(key)
    if derived is None:
        derived = derive({t.name: unpack(t, ref, transaction.blob) for t, ref in refs.items()})
        if len(_READ) >= _KEPT_TABLES:
            _READ.clear()
        _READ[key] = derived
    return derived


def _windows_in(frames: Frames) -> dict[int, Window]:
    rows = frames.get(AUCTIONS.name, AUCTIONS.frame()).select("year", "bids_open", "bids_close")
    return {year: Window(*ends) for year, *ends in rows.rows()}


def _rosters_in(frames: Frames) -> Callable[[int], Roster]:
    fleet = Fleet.of_frames(frames)
    importers = frames.get(GEM_FEATURES.name, GEM_FEATURES.frame()).filter("importer")
    return cache(lambda year: Roster(fleet, year, set(importers.filter(year=year)["gem"])))


def _windows(transaction: Transaction, scenario: str) -> dict[int, Window]:
    return _read(transaction, scenario, _windows_in, AUCTIONS)


def _roster(transaction: Transaction, scenario: str, year: int) -> Roster:
    tables = (UNITS, UNIT_CHANGES, GEM_FEATURES)
    return _read(transaction, scenario, _rosters_in, *tables, period=str(year))(year)


def _desk(transaction: Transaction, scenario: str) -> _Desk:
    desks: dict[str, _Desk] = transaction.session.info.setdefault(_DESKS, {})
    if scenario not in desks:
        closed = transaction.session.exec(select(ClosedWindow).filter_by(scenario=scenario)).all()
        desks[scenario] = _Desk(
            _windows(transaction, scenario),
            cache(partial(_roster, transaction, scenario)),
            {window.year: window for window in closed},
            BidTimes(transaction, scenario),
        )
    return desks[scenario]


def take_bid(transaction: Transaction, envelope: Envelope[SubmitBid]) -> None:
    bid, time = envelope.message, envelope.received_at
    desk = _desk(transaction, bid.scenario)
    if bid.year not in desk.windows and not envelope.last_attempt:
        raise NotYet(f"the auction for {bid.year} may yet be announced")
    receipt = bid.model_dump(include={"scenario", "participant", "year", "plant"}) | {
        "submitted_at": time
    }
    try:
        reason = _refusal(bid, time, desk)
    except InputError:  # its text may name another participant's plant
        reason = f"the register of units for {bid.year} is faulty; tell the operator"
    if reason:
        transaction.emit(BidRefused(**receipt, reason=reason, revision=1))
        return
    transaction.append(
        AcceptedBid,
        scenario=bid.scenario,
        year=bid.year,
        plant=bid.plant,
        submitted_at=time.isoformat(),
        command_id=envelope.id,
        body=bid.model_dump_json(),
    )
    desk.times.add(bid.year, bid.plant, time)
    transaction.announce_new(BidAccepted(**receipt))
    if bid.year in desk.closed:
        transaction.touch(bid.scenario)
        if _live_bids(transaction, bid.scenario, bid.year) == 1:  # its closing told of none
            transaction.emit(BidWindowClosed(scenario=bid.scenario, year=bid.year, bids=True))


def _live_bids(transaction: Transaction, scenario: str, year: int) -> int:
    transaction.write_appended()
    query = select(func.count()).where(AcceptedBid.scenario == scenario, AcceptedBid.year == year)
    return transaction.session.exec(query).one()


def _refusal(bid: SubmitBid, time: datetime, desk: _Desk) -> str | None:
    if bid.year not in desk.windows:
        return f"no auction is announced for {bid.year}"
    if late := desk.windows[bid.year].refusal(time):
        return late
    closed = desk.closed.get(bid.year)
    if closed and time > (closed_at := datetime.fromisoformat(closed.closed_at)):
        return f"submitted after the window was closed at {show(closed_at)}"
    prices: dict[str, set[Decimal]] = defaultdict(set)
    roster = desk.roster(bid.year)
    for row in bid.units:
        known = roster.unit(row.unit) if row.unit in roster.fleet.listed else None
        if known is None or (known["participant"], known["plant"]) != (bid.participant, bid.plant):
            return f"unit {row.unit} is not registered to this participant at plant {bid.plant}"
        if row.unit in roster.units:
            prices[known["gem"]].add(row.price or PRICE_TAKING)
    if len({row.unit for row in bid.units}) < len(bid.units):
        return "a unit is listed twice"
    if mixed := [gem for gem, asked in prices.items() if len(asked) > 1]:
        return f"the units of GEM {mixed[0]} have different prices"
    rows = [vars(row) for row in bid.units]
    if fault := roster.missing_parameter(rows) or roster.missing_unit(rows):
        return fault
    if desk.times.has(bid.year, bid.plant, time):
        return "another bid for this plant has the same time"
    return None


def _close(transaction: Transaction, scenario: str, year: int, time: datetime) -> ClosedWindow:
    window = transaction.session.get(ClosedWindow, (scenario, year))
    if window is None:
        window = ClosedWindow(scenario=scenario, year=year, closed_at=time.isoformat(), sealed=True)
        window.from_case = case.number if (case := transaction.case(scenario)) else 0
        transaction.session.add(window)
        transaction.session.info.pop(_DESKS, None)
        bids = _live_bids(transaction, scenario, year) > 0
        transaction.emit(BidWindowClosed(scenario=scenario, year=year, bids=bids))
    return window


def _unseal(transaction: Transaction, window: ClosedWindow) -> None:
    if window.sealed:
        window.sealed = False
        transaction.touch(window.scenario)


def close_window(transaction: Transaction, envelope: Envelope[CloseBidWindow]) -> None:
    scenario, year = envelope.message.scenario, envelope.message.year
    if year not in _desk(transaction, scenario).windows:
        raise NotYet(f"no auction is announced for {year} in scenario {scenario}")
    _close(transaction, scenario, year, envelope.received_at)


def close_case_windows(transaction: Transaction, envelope: Envelope[CaseRegistered]) -> None:
    """A case that closes a window brings its bids along, so there is nothing to wait for."""
    transaction.session.info.pop(_DESKS, None)
    for year in envelope.message.close_windows:
        window = _close(transaction, envelope.message.scenario, year, envelope.received_at)
        window.from_case = min(window.from_case, envelope.message.number)
        _unseal(transaction, window)


def tell_of_live_years(transaction: Transaction, _is_deployed: bool) -> None:
    """Format 1 did not tell the registry which windows had closed on live bids."""
    for window in transaction.session.exec(select(ClosedWindow)).all():
        scenario, year = window.scenario, window.year
        case = transaction.case(scenario)
        if case and case.books is None and _live_bids(transaction, scenario, year):
            transaction.emit(BidWindowClosed(scenario=scenario, year=year, bids=True))


def close_expired_windows(transaction: Transaction, now: datetime) -> None:
    for scenario in transaction.scenarios():
        for year, window in _windows(transaction, scenario).items():
            if now > window.bids_close:
                _close(transaction, scenario, year, now)


def unseal_windows(transaction: Transaction, recorded_until: datetime) -> None:
    """Waiting for the bids that came in time lets the auction clear once, with all of them."""
    for window in transaction.session.exec(select(ClosedWindow).filter_by(sealed=True)).all():
        if datetime.fromisoformat(window.closed_at) <= recorded_until:
            _unseal(transaction, window)
