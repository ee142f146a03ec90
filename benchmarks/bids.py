"""receipts a second over NATS, each stored before it is confirmed, beside bare JetStream"""

import asyncio
import signal
import subprocess
import tempfile
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

from orem.common.contracts.auction import BidAccepted, SubmitBid, UnitOffer
from orem.common.messaging.client import Client
from orem.common.messaging.streams import EVENTS
from orem.common.periods import moscow_time
from orem.suite.cases import load_case, submission
from orem.suite.running import connection_to, running_suite
from tests.operations.deployment import OWNER_1, guarded_server, soon, sqlite_urls
from tests.support import OREM, write_case

PLANTS, UNITS_EACH, BIDS, SINGLE_BIDS, SENDERS = 1000, 2, 10_000, 100, 200


def fleet(folder):
    now = moscow_time(datetime.now(UTC))
    units = "\n".join(
        f"U{plant}-{unit},M{plant},G{plant},P{plant},{OWNER_1.code},1,thermal,100"
        for plant in range(PLANTS)
        for unit in range(UNITS_EACH)
    )
    return write_case(
        folder,
        units=f"unit,gem,gtp,plant,participant,zone,kind,installed_mw\n{units}",
        auctions=f"year,bids_open,bids_close\n2028,{now},{now + timedelta(hours=1)}",
    )


def bid(number):
    plant = number % PLANTS
    terms = {"consent": True, "service_life_h": 200_000, "hours_run": 1, "available_mw": [90] * 12}
    units = [
        UnitOffer(unit=f"U{plant}-{u}", price=100_000 + number, **terms) for u in range(UNITS_EACH)
    ]
    return SubmitBid(participant=OWNER_1.code, year=2028, plant=f"P{plant}", units=units)


async def send_all(send, bids):
    async def sender(share):
        for each in share:
            await send(each)

    await asyncio.gather(*(sender(bids[start::SENDERS]) for start in range(SENDERS)))


async def receive(pulls, count, batch):
    while count > 0:
        for message in await pulls.fetch(min(count, batch), timeout=60):
            assert message.subject.startswith(BidAccepted.topic()), message.data
            await message.ack()
            count -= 1


async def rates(site, folder):
    bids = list(map(bid, range(BIDS)))
    async with (
        running_suite(site.settings("operator")) as suite,
        connection_to(site.settings("admin")) as admin,
        connection_to(site.settings(OWNER_1)) as connection,
    ):
        command, blobs = submission(load_case(fleet(folder / "case")).frames, close_windows=False)
        await suite.client.upload(blobs)
        await suite.client.submit(command, ["intake"])
        client, jetstream = Client(connection), admin.jetstream()
        pulls = await client.jetstream.pull_subscribe_bind(OWNER_1.user, EVENTS)
        await soon(
            lambda: asyncio.to_thread(lambda: not suite.views["registry"].awaited("official"))
        )
        await jetstream.reset_consumer(
            EVENTS, OWNER_1.user, (await jetstream.stream_info(EVENTS)).state.last_seq + 1
        )

        start = time.perf_counter()
        await asyncio.gather(send_all(client.send, bids), receive(pulls, BIDS, 500))
        receipts = BIDS / (time.perf_counter() - start)

        waits = []
        for each in bids[:SINGLE_BIDS]:
            start = time.perf_counter()
            await asyncio.gather(client.send(each), receive(pulls, 1, 1))
            waits.append(time.perf_counter() - start)

        await jetstream.add_stream(name="BARE", subjects=["bare"])
        bodies = [each.model_dump_json().encode() for each in bids]
        start = time.perf_counter()
        await send_all(lambda body: jetstream.publish("bare", body, timeout=60), bodies)
        return receipts, median(waits), BIDS / (time.perf_counter() - start)


def measure():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        site = stack.enter_context(guarded_server(folder, [OWNER_1]))
        for name in ("registry", "auction"):
            settings = {"OREM_DATABASE_URL": sqlite_urls(folder)[name], "OREM_HTTP_PORT": 0}
            environment = site.environment(name, OREM_LOG_LEVEL="ERROR", **settings)
            process = stack.enter_context(subprocess.Popen([*OREM, "serve", name], env=environment))
            stack.callback(process.send_signal, signal.SIGTERM)
        receipts, wait_s, bare = asyncio.run(asyncio.wait_for(rates(site, folder), 900))
    yield f"one server that syncs every write, SQLite, access rules on, {SENDERS} bids in flight"
    yield f"{BIDS:,} bids of {UNITS_EACH} units, sent and receipted: {receipts:,.0f} a second"
    yield f"one bid at a time, to its receipt: median {wait_s * 1000:.1f} ms"
    yield f"the same bodies, only published to JetStream: {bare:,.0f} a second"
