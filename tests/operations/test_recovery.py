"""Dead letters, replicas, lost streams, backups and upgrades. tests/containers has PostgreSQL's."""

import asyncio
import json
import os
import sqlite3
from collections import Counter
from contextlib import asynccontextmanager, closing

import pytest

from orem.auction.app import SERVICE as AUCTION
from orem.common.contracts.auction import AUCTION_GEMS, AuctionCleared, BidAccepted, SubmitBid
from orem.common.contracts.base import SERVICES
from orem.common.errors import InputError, StoreError
from orem.common.messaging import queries
from orem.common.messaging.client import Client
from orem.common.messaging.streams import DEAD_LETTERS, EVENTS
from orem.common.messaging.wire import LARGEST_BODY
from orem.common.service import NotYet
from orem.common.store.database import Store
from orem.suite.cases import load_case, submission
from orem.suite.operations.backup import back_up, restore
from orem.suite.operations.provision import provision_suite
from orem.suite.results import Results
from orem.suite.run import run_case
from orem.suite.running import connection_to, running_suite
from tests.operations.deployment import (
    OUTSIDERS,
    OWNER_1,
    assert_same_tables,
    bid,
    guarded_server,
    open_case,
    run,
    services,
    soon,
    sqlite_urls,
    stream_messages,
)
from tests.released.stores import JANUARY, load_released, unpacked
from tests.support import explain, orem

RECEIPTS = BidAccepted.subject_filter()


class Market:
    def __init__(self, site, suite, admin, bidder):
        self.site, self.suite, self.jetstream, self.bidder = site, suite, admin.jetstream(), bidder

    async def events(self, subject=">", at_least=0, stream=EVENTS):
        async def enough():
            found = await stream_messages(self.jetstream, stream, subject)
            return len(found) >= at_least and [found]

        return (await soon(enough))[0]

    async def prices(self):
        reports = await self.suite.close_window("official", 2028)
        results = Results(self.suite.views, reports=reports)
        gems = await asyncio.to_thread(results.frame, AUCTION_GEMS)
        return dict(gems.filter(gems["gem"].is_in(["A", "B"])).select("gem", "price").rows())

    async def orem(self, *arguments, **options):
        return await asyncio.to_thread(self.site.orem, "admin", *arguments, **options)


@asynccontextmanager
async def market(site, folder, names=SERVICES, **options):
    """An open auction on the stores in `folder`, which may have it already."""
    async with (
        services(site, sqlite_urls(folder / "stores"), names, sweep_s=0.3, **options),
        running_suite(site.settings("operator")) as suite,
        connection_to(site.settings("admin")) as admin,
        connection_to(site.settings(OWNER_1)) as bidder,
    ):
        if not (folder / "case").exists():
            frames = load_case(open_case(folder / "case")).frames
            await suite.submit(*submission(frames, close_windows=False))
        yield Market(site, suite, admin, Client(bidder))


@pytest.fixture
def site(tmp_path):
    with guarded_server(tmp_path) as access:
        yield access


def test_a_dead_bid_is_listed_and_replayed_with_its_first_time(site, tmp_path, monkeypatch):
    async def play():
        async with market(site, tmp_path, retry_delays_s=(0.01,)) as now:
            with monkeypatch.context() as patch:
                patch.setitem(AUCTION.handlers, SubmitBid, lambda *_: 1 / 0)
                await now.bidder.send(bid("A", 150_000))
                await now.events(stream=DEAD_LETTERS, at_least=1)
            oversized = b" " * (LARGEST_BODY + 1)
            await now.bidder.jetstream.publish(
                bid("A", 1).subject, oversized, headers={"ce-id": "1"}
            )
            await now.events(stream=DEAD_LETTERS, at_least=2)
            assert await now.prices() == {}  # with no bid there is no auction

            listed = await now.orem("dead-letters", "list", "--json")
            first, second = map(json.loads, listed.splitlines())
            assert (first["service"], first["reason"]) == (
                "auction",
                "ZeroDivisionError: division by zero",
            )
            assert "the body is over" in second["reason"]
            assert "too large" in await now.orem("dead-letters", "replay", 1, 2, status=2)
            await now.orem("dead-letters", "replay", 1)  # after the window has closed
            [receipt] = await now.events(RECEIPTS, at_least=1)
            assert await now.prices() == {"A": 150_000, "B": None}
            assert json.loads(receipt.data)["revision"] == 1
            await now.orem("dead-letters", "discard", 2)
            assert await now.events(stream=DEAD_LETTERS) == []
            assert "no dead letter 1" in await now.orem("dead-letters", "replay", 1, status=2)

    run(play())


@pytest.mark.parametrize("status", ["100", "404", "500"])
def test_a_senders_status_header_does_not_block_the_auction(site, tmp_path, status):
    async def play():
        async with market(site, tmp_path) as now:
            headers = {"Status": status, "Description": "Idle Heartbeat"}
            await now.bidder.jetstream.publish(bid("A", 1).subject, b"", headers=headers)
            await now.bidder.send(bid("A", 150_000))
            assert (await now.prices())["A"] == 150_000
            assert len(await now.events(stream=DEAD_LETTERS)) == 1

    run(play())


def test_the_auction_waits_for_a_bid_that_came_in_time_and_clears_once(site, tmp_path, monkeypatch):
    take, closed = AUCTION.handlers[SubmitBid], []

    def slow(transaction, envelope):
        if not closed:
            raise NotYet("held back")
        take(transaction, envelope)

    monkeypatch.setitem(AUCTION.handlers, SubmitBid, slow)

    async def play():
        async with market(site, tmp_path, retry_delays_s=(2,) * 100) as now:
            await now.bidder.send(bid("A", 150_000))
            prices = asyncio.create_task(now.prices())
            closed.extend(await now.events("orem.auction.bid_window_closed.v1", at_least=1))
            assert (await prices)["A"] == 150_000
            assert len(await now.events(AuctionCleared.topic(), at_least=1)) == 1

    run(play())


def test_two_replicas_of_each_service_answer_each_bid_once(site, tmp_path, monkeypatch):
    monkeypatch.setattr(queries, "_PART", 500)  # all of an answer's parts come from one replica

    async def play():
        async with market(site, tmp_path, SERVICES * 2) as now:
            for price in range(150_000, 150_200):
                await now.bidder.send(bid("AB"[price % 2], price))
            assert await now.prices() == {"A": 150_198, "B": 150_199}
            await now.events(AuctionCleared.topic(), at_least=1)
            bodies = Counter((event.subject, event.data) for event in await now.events())
            assert set(bodies.values()) == {1}
            assert len(await now.events(RECEIPTS)) == 200

    run(play())


def test_lost_streams_are_rebuilt_by_the_running_services(site, tmp_path):
    def told(events):
        return sorted((event.headers["ce-id"], event.subject, event.data) for event in events)

    async def play():
        async with market(site, tmp_path) as now:
            await now.bidder.send(bid("A", 150_000), "first")
            await now.events(RECEIPTS, at_least=1)
            before = await now.events()
            await now.orem("provision", "--new-streams")
            assert told(await now.events(at_least=len(before))) == told(before)
            await now.bidder.send(bid("A", 150_000), "first")  # in doubt, its sender repeats it
            await now.bidder.send(bid("B", 160_000))
            assert await now.prices() == {"A": 150_000, "B": 160_000}
            assert len(await now.events(RECEIPTS)) == 2

    run(play())


def test_a_backup_of_a_running_suite_is_restored_with_its_sealed_bids(site, tmp_path):
    later = tmp_path / "later"

    async def play():
        async with market(site, tmp_path) as now:
            await now.bidder.send(bid("A", 150_000))
            await now.events(RECEIPTS, at_least=1)
            await asyncio.to_thread(back_up, sqlite_urls(tmp_path / "stores"), tmp_path / "backup")
            await now.bidder.send(bid("B", 160_000))
            await now.events(RECEIPTS, at_least=2)
        with pytest.raises(InputError, match="needs empty databases"):
            restore(tmp_path / "backup", sqlite_urls(tmp_path / "stores"))
        restore(tmp_path / "backup", sqlite_urls(later / "stores"))
        (later / "case").mkdir()
        with pytest.raises(StoreError, match="may be ahead of it"):
            async with market(site, later):
                pass
        await provision_suite(site.settings("admin"), OUTSIDERS, new_streams=True)
        async with market(site, later) as now:
            assert await now.prices() == {"A": 150_000, "B": None}
            assert len(await now.events(RECEIPTS)) == 1

    run(play())


def test_the_released_stores_are_backed_up_untouched_and_upgraded_when_opened(tmp_path):
    old, backup = (
        load_released(unpacked(tmp_path) / "january", sqlite_urls(tmp_path / "old")),
        tmp_path / "backup",
    )
    urls = {f"OREM_DATABASE_URL_{name.upper()}": str(url) for name, url in old.items()}
    assert orem("backup", backup, env=os.environ | urls).returncode == 0
    for file in (tmp_path / "old" / "auction.sqlite", backup / "store" / "auction.sqlite"):
        with closing(sqlite3.connect(file)) as database:
            versions = database.execute("SELECT * FROM alembic_version ORDER BY 1").fetchall()
            assert versions == [("auction_0002",), ("common_0002",)]
    assert explain(backup, "unit_limits", "registered_mw", unit="U")["value"] == "20.000"
    reports = run_case(JANUARY, backup).reports
    assert (reports["ledger"].status, reports["ledger"].revision) == ("unchanged", 1)


def test_a_restored_backup_has_every_row_of_the_books_and_takes_the_next_month(tmp_path):
    def rows(out):
        with closing(sqlite3.connect(out / "store" / "settlement.sqlite")) as database:
            return [
                database.execute(f"SELECT * FROM {n} ORDER BY 1, 2").fetchall()
                for n in ("cases", "memos")
            ]

    out, restored = tmp_path / "out", tmp_path / "restored"
    run_case(JANUARY, out)
    back_up(sqlite_urls(out / "store"), tmp_path / "backup")
    restore(tmp_path / "backup", sqlite_urls(restored / "store"))
    assert all(rows(out)) and rows(restored) == rows(out)
    for folder in (out, restored):
        run_case(JANUARY.with_name("2-feb"), folder)
    assert_same_tables(restored, out)


def test_a_store_of_a_newer_release_is_refused(tmp_path):
    url = sqlite_urls(tmp_path)["demand"]
    Store("demand", url).close()
    with closing(sqlite3.connect(url.database)) as database, database:
        database.execute("UPDATE alembic_version SET version_num = version_num || '9'")
    with pytest.raises(StoreError, match="written by a newer orem"):
        Store("demand", url)
