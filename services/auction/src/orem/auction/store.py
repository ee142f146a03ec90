"""Bids that came as commands, and the windows that are closed."""

from datetime import datetime
from functools import partial

import polars as pl
from sqlalchemy import func
from sqlmodel import Field, SQLModel, col, select

from orem.auction.tables import AVAILABLE, BIDS, CLOSED_WINDOWS
from orem.common.contracts.auction import SubmitBid
from orem.common.service import Feed
from orem.common.store.transaction import Transaction
from orem.common.tables.schema import FILE, ROW


class AcceptedBid(SQLModel, table=True):
    __tablename__ = "accepted_bids"

    scenario: str = Field(primary_key=True)
    year: int = Field(primary_key=True)
    plant: str = Field(primary_key=True)
    submitted_at: str = Field(primary_key=True, index=True)
    command_id: str
    body: str


class ClosedWindow(SQLModel, table=True):
    __tablename__ = "closed_windows"

    scenario: str = Field(primary_key=True)
    year: int = Field(primary_key=True)
    closed_at: str
    sealed: bool  # some bid that came in time may be on its way still
    from_case: int = 0  # an earlier case, still waiting for its turn, finds the window open


class BidTimes:
    """When each plant has bid. Bids come nearly in order of time, so one query serves a batch."""

    def __init__(self, transaction: Transaction, scenario: str) -> None:
        self._transaction, self._scenario = transaction, scenario
        self._known: set[tuple[int, str, str]] = set()
        self._since: datetime | None = None

    def has(self, year: int, plant: str, time: datetime) -> bool:
        if self._since is None or time < self._since:
            self._since = time
            query = select(AcceptedBid.year, AcceptedBid.plant, AcceptedBid.submitted_at).where(
                AcceptedBid.scenario == self._scenario, AcceptedBid.submitted_at >= time.isoformat()
            )
            self._known.update(self._transaction.session.exec(query))
        return (year, plant, time.isoformat()) in self._known

    def add(self, year: int, plant: str, time: datetime) -> None:
        self._known.add((year, plant, time.isoformat()))


def closed_years(transaction: Transaction, scenario: str, case: int | None = None) -> list[int]:
    """The years whose bids are unsealed, for a case or else for the newest."""
    query = select(ClosedWindow.year).filter_by(scenario=scenario, sealed=False)
    in_turn = query if case is None else query.where(ClosedWindow.from_case <= case)
    return sorted(transaction.session.exec(in_turn))


def _closed_rows(case: int | None, transaction: Transaction, scenario: str) -> pl.DataFrame:
    rows = CLOSED_WINDOWS.frame(
        {"year": year} for year in closed_years(transaction, scenario, case)
    )
    return rows.with_columns(pl.lit("CloseBidWindow").alias(FILE), pl.lit(1, pl.UInt32).alias(ROW))


def _unsealed_count(case: int | None, transaction: Transaction, scenario: str) -> int:
    unsealed = col(AcceptedBid.year).in_(closed_years(transaction, scenario, case))
    query = select(func.count()).where(AcceptedBid.scenario == scenario, unsealed)
    return transaction.session.exec(query).one()


def _unsealed_rows(
    case: int | None, transaction: Transaction, scenario: str
) -> pl.DataFrame | None:
    """A bid reaches no table, and so no trace or report, until its window has closed."""
    unsealed = col(AcceptedBid.year).in_(closed_years(transaction, scenario, case))
    rows, files, numbers = [], [], []
    for bid in transaction.session.exec(
        select(AcceptedBid).filter_by(scenario=scenario).where(unsealed)
    ):
        key = {"year": bid.year, "submitted_at": datetime.fromisoformat(bid.submitted_at)}
        for number, unit in enumerate(SubmitBid.model_validate_json(bid.body).units, 1):
            rows.append(key | vars(unit) | dict(zip(AVAILABLE, unit.available_mw, strict=True)))
            files.append(f"SubmitBid {bid.command_id}")
            numbers.append(number)
    if not rows:
        return None
    return BIDS.frame(rows).with_columns(pl.Series(FILE, files), pl.Series(ROW, numbers, pl.UInt32))


def _bids(case: int | None = None) -> Feed:
    version, rows = partial(_unsealed_count, case), partial(_unsealed_rows, case)
    return Feed(BIDS, version, rows, AcceptedBid, as_of=_bids)


def _closings(case: int | None = None) -> Feed:
    return Feed(
        CLOSED_WINDOWS,
        lambda transaction, scenario: len(closed_years(transaction, scenario, case)),
        partial(_closed_rows, case),
        ClosedWindow,
        as_of=_closings,
    )


FEEDS = (_bids(), _closings())
