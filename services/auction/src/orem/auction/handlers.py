"""Taking bids and closing windows."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from sqlmodel import select

from orem.auction.rules.intake import Window
from orem.auction.rules.model import PRICE_TAKING
from orem.auction.store import AcceptedBid, BidTimes, ClosedWindow
from orem.common.contracts.auction import (
    AUCTIONS,
    BidAccepted,
    BidRefused,
    BidWindowClosed,
    CloseBidWindow,
    SubmitBid,
)
from orem.common.contracts.cases import CaseRegistered
from orem.common.contracts.registry import UNITS
from orem.common.envelope import Envelope
from orem.common.service import NotYet
from orem.common.store.transaction import Transaction
from orem.common.tables.blobs import unpack
from orem.common.tables.schema import Table
from orem.common.trace import show

_DESKS = "desks"
_KEPT_TABLES = 32
_READ: dict[str, dict[Any, tuple[Any, ...]]] = {}  # by digest


@dataclass(frozen=True)
class _Desk:
    """What a scenario's bids are checked against, read once for a batch of them."""

    windows: dict[int, Window]
    units: dict[str, tuple[str, ...]]  # unit -> participant, plant, GEM
    closed: dict[int, ClosedWindow]
    times: BidTimes


def _keyed(
    transaction: Transaction, scenario: str, table: Table, *columns: str
) -> dict[Any, tuple[Any, ...]]:
    """Some columns of a table of the current case, by its key. A content is read only once."""
    case = transaction.case(scenario)
    ref = case.inputs.get(table.name) if case else None
    if ref is None:
        return {}
    if (rows := _READ.get(ref.digest)) is None:
        frame = unpack(table, ref, transaction.blob).select(*table.key, *columns)
        rows = {row[0]: row[1:] for row in frame.rows()}
        if len(_READ) >= _KEPT_TABLES:
            _READ.clear()
        _READ[ref.digest] = rows
    return rows


def _windows(transaction: Transaction, scenario: str) -> dict[int, Window]:
    rows = _keyed(transaction, scenario, AUCTIONS, "bids_open", "bids_close")
    return {year: Window(*ends) for year, ends in rows.items()}


def _desk(transaction: Transaction, scenario: str) -> _Desk:
    desks: dict[str, _Desk] = transaction.session.info.setdefault(_DESKS, {})
    if scenario not in desks:
        closed = transaction.session.exec(select(ClosedWindow).filter_by(scenario=scenario)).all()
        desks[scenario] = _Desk(
            _windows(transaction, scenario),
            _keyed(transaction, scenario, UNITS, "participant", "plant", "gem"),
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
    if reason := _refusal(bid, time, desk):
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


def _refusal(bid: SubmitBid, time: datetime, desk: _Desk) -> str | None:
    if bid.year not in desk.windows:
        return f"no auction is announced for {bid.year}"
    if late := desk.windows[bid.year].refusal(time):
        return late
    closed = desk.closed.get(bid.year)
    if closed and time > (closed_at := datetime.fromisoformat(closed.closed_at)):
        return f"submitted after the window was closed at {show(closed_at)}"
    prices: dict[str, set[Decimal]] = defaultdict(set)
    for row in bid.units:
        known = desk.units.get(row.unit)
        if known is None or known[:2] != (bid.participant, bid.plant):
            return f"unit {row.unit} is not registered to this participant at plant {bid.plant}"
        prices[known[2]].add(row.price or PRICE_TAKING)
    if len({row.unit for row in bid.units}) < len(bid.units):
        return "a unit is listed twice"
    if mixed := [gem for gem, asked in prices.items() if len(asked) > 1]:
        return f"the units of GEM {mixed[0]} have different prices"
    if desk.times.has(bid.year, bid.plant, time):
        return "another bid for this plant has the same time"
    return None


def _close(transaction: Transaction, scenario: str, year: int, time: datetime) -> ClosedWindow:
    window = transaction.session.get(ClosedWindow, (scenario, year))
    if window is None:
        window = ClosedWindow(scenario=scenario, year=year, closed_at=time.isoformat(), sealed=True)
        transaction.session.add(window)
        transaction.session.info.pop(_DESKS, None)
        transaction.emit(BidWindowClosed(scenario=scenario, year=year))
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
        _unseal(transaction, window)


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
