"""Cases take effect in the stream's order, and a cleared year keeps its bids: on a real server."""

import asyncio
from datetime import datetime

import polars as pl
import pytest

from orem.common.contracts.auction import AUCTION_GEMS, BidAccepted
from orem.common.contracts.cases import CASE, Mode, SubmitCase, Withdrawal
from orem.common.contracts.compliance import Reading, SubmitTelemetry
from orem.common.errors import InputError
from orem.common.messaging.client import Client
from orem.common.messaging.objects import Objects
from orem.suite import catalogue
from orem.suite.cases import load_case, submission
from orem.suite.local import local_suite
from orem.suite.registers.bundle import verify_bundle, write_bundle
from orem.suite.results import Results
from orem.suite.running import connection_to, running_suite
from tests.operations.deployment import (
    OWNER_1,
    bid,
    guarded_server,
    open_case,
    run,
    services,
    sqlite_urls,
)
from tests.released.stores import JANUARY, unpacked
from tests.support import CASES, write_case

DEBTS, ZONES, UNIT_MONTHS = map(catalogue.table, ("debts", "auction_zones", "unit_months"))
NAMES = catalogue.calculations()


def in_suite(folder, work):
    async def main():
        async with local_suite(folder) as suite:
            await work(suite)

    run(main())


def bundled(views, file):
    write_bundle(views, file)
    return verify_bundle(file)


def a_month(folder, **more):
    """Its `units` lack every unit that bid."""
    case = write_case(
        folder,
        units="unit,gem,gtp,plant,participant,zone,kind,installed_mw\nU,M,G,P,S,1,thermal,100",
        obligations="month,kind,debtor,creditor,due,amount,vat\n2028-03,dpm,A,S,2028-03-28,10,2",
    )
    return load_case(case).frames | more


def price_of_a(results):
    return results.within("2028").frame(AUCTION_GEMS).filter(gem="A")["price"].item()


def test_a_slow_case_is_not_overtaken_and_each_gets_its_own_results(tmp_path, monkeypatch):
    def owing(amount):
        rows = f"month,kind,debtor,creditor,due,amount,vat\n2025-01,dpm,A,S,2025-01-28,{amount},0"
        return submission(load_case(write_case(tmp_path / str(amount), obligations=rows)).frames)

    cases, get, send = [owing(amount) for amount in (10, 20, 30)], Objects.get, Client.send
    sent = asyncio.Queue()

    async def slowly(objects, digest):
        await asyncio.sleep(1 if digest in cases[0][1] else 0)  # as a large table does
        return await get(objects, digest)

    async def noted(client, command):
        sent.put_nowait(request := await send(client, command))
        return request

    monkeypatch.setattr(Objects, "get", slowly)
    monkeypatch.setattr(Client, "send", noted)

    async def work(suite):
        waiting = []
        for case in cases:
            waiting.append(asyncio.create_task(suite.submit(*case)))
            await sent.get()
        for number, reports in enumerate(await asyncio.gather(*waiting), 1):
            assert {report.clock[CASE] for report in reports.values()} == {number}
            own = Results(suite.views, reports=reports)
            assert own.frame(DEBTS)["amount"].to_list() == [10 * number]
            assert own.frame(catalogue.table("ledger"))["posting"].max() == number

    in_suite(tmp_path, work)


def test_a_later_cases_closing_does_not_clear_an_earlier_case_that_waits(tmp_path):
    frames = load_case(CASES / "auction-by-hand").frames
    early = frames | {"bids": frames["bids"].head(3)}

    async def work(suite):
        for case, closes in ((early, False), (frames, True)):
            command, blobs = submission(case, close_windows=closes)
            await suite.client.upload(blobs)
            await suite.client.send(command)
        await suite.client.settled("official", NAMES, {CASE: 2})
        history = suite.views["auction"].history("official", "clearing")
        assert [r.clock[CASE] for r in history if r.outputs[ZONES.name]] == [2]

    in_suite(tmp_path, work)


def test_a_cleared_year_keeps_its_live_bids_and_a_bundle_repeats_them(tmp_path):
    auction = load_case(open_case(tmp_path / "auction")).frames

    async def work(suite):
        await suite.submit(*submission(auction, close_windows=False))
        async with suite.client.events([BidAccepted]) as receipts:
            await suite.client.send(bid("A", 150_000))
            await anext(receipts)
        await suite.submit(*submission(auction))
        for more in ({}, {"auctions": auction["auctions"]}):
            await suite.submit(*submission(a_month(tmp_path / "month", **more)))
            results = Results(suite.views)
            results.raise_for_status()
            assert price_of_a(results) == 150_000
        assert any("keeps its own units" in notice for notice in results.notices)
        manifest = await asyncio.to_thread(bundled, suite.views, tmp_path / "audit.zip")
        assert sum(name.endswith("/bids.csv") for name in manifest.sha256) == 1

    in_suite(tmp_path, work)


def reading(scenario, hour):
    readings = [Reading(unit="U", hour=datetime(2025, 1, 31, hour), mw=80, valid=False)]
    issued = datetime(2025, 2, 2)
    return SubmitTelemetry(scenario=scenario, participant="S", issued_at=issued, readings=readings)


def test_a_bundle_repeats_adds_telemetry_closings_and_withdrawals_in_every_period(tmp_path):
    january, february = (load_case(c).frames for c in (JANUARY, JANUARY.with_name("2-feb")))
    lower = january["auction_zones"].with_columns(price=pl.col("price") - 1000)

    async def work(suite):
        for case in (january, february):
            await suite.submit(*submission(case))
        await suite.client.send(reading("official", 22))
        await suite.client.settled("official", NAMES, {"telemetry": 1})
        command, blobs = submission({"auction_zones": lower.cast(january["auction_zones"].schema)})
        terms = {"mode": Mode.ADD, "close_months": ("2025-01",)}
        await suite.submit(command.model_copy(update=terms), blobs)
        gone = SubmitCase(inputs={}, mode=Mode.ADD, withdraw=[Withdrawal(period="2025-02")])
        await suite.submit(gone, {})
        with pytest.raises(InputError, match="nothing for 2025-02"):
            await suite.submit(gone, {})
        manifest = await asyncio.to_thread(bundled, suite.views, tmp_path / "audit.zip")
        assert (len(manifest.books), Results(suite.views).frame(DEBTS).height) == (4, 1)
        assert sum(name.endswith("/units.csv") for name in manifest.sha256) == 1

    in_suite(tmp_path, work)


def test_a_released_deployment_takes_bids_telemetry_and_cases_after_a_refused_one(tmp_path):
    urls = sqlite_urls(unpacked(tmp_path) / "deployed" / "store")

    async def frame(suite, scenario, table):
        results = Results(suite.views, scenario, await suite.settled(scenario))
        return await asyncio.to_thread(lambda: results.within("2025", "2028").frame(table))

    async def play(site):
        async with (
            services(site, urls),
            running_suite(site.settings("operator")) as suite,
            connection_to(site.settings(OWNER_1)) as bidder,
            connection_to(site.settings("admin")) as admin,
        ):
            await Client(bidder).send(bid("B", 200))
            await suite.close_window("official", 2028)
            gems = await frame(suite, "official", AUCTION_GEMS)
            assert dict(gems.filter(pl.col("price") > 1).select("gem", "price").rows()) == {
                "A": 100,
                "B": 200,
            }

            auctions = await frame(suite, "cleared", catalogue.table("auctions"))
            month = a_month(tmp_path / "month", auctions=auctions)
            reports = await suite.submit(*submission(month, "cleared"))
            assert all(report.status.has_results for report in reports.values())
            assert (await frame(suite, "cleared", AUCTION_GEMS)).filter(gem="A")["price"][0] == 100

            await Client(admin).send(reading("metered", 22))
            await suite.client.settled("metered", NAMES, {"telemetry": 2})
            assert (await frame(suite, "metered", UNIT_MONTHS))["invalid_hours"].item() == 1

            assert (await suite.settled("refused"))["limits"].status == "refused"
            reports = await suite.submit(*submission(load_case(JANUARY).frames, "refused"))
            assert all(report.status.has_results for report in reports.values())
            assert (await frame(suite, "refused", catalogue.table("ledger")))["posting"].max() == 1

    with guarded_server(tmp_path) as site:
        run(play(site))
