"""The fault test: `python -m tests.containers.ordeal [--rounds N] [--seed N]`.

A round is two scenarios on the Compose stack. In one the example goes through all five services and
is amended twice. In the other participants bid, and the window closes. Faults strike throughout.
The same steps are then run undisturbed on SQLite, from what the participants sent, and must give
the same bytes. The seed fixes the faults and their order, but not the instant that each one meets.
"""

import argparse
import asyncio
import json
import tempfile
import time
from collections import Counter
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from random import Random

from orem.auction.tables import BIDS
from orem.common.contracts.auction import BidAccepted, CloseBidWindow
from orem.common.contracts.base import SERVICES
from orem.common.contracts.cases import CASE
from orem.common.messaging.client import Client
from orem.common.messaging.runtime import end_tasks
from orem.common.messaging.streams import DEAD_LETTERS, EVENTS
from orem.suite.cases import submission
from orem.suite.local import local_suite
from orem.suite.results import Results
from orem.suite.running import connection_to, running_suite
from tests.containers.faults import Faults
from tests.containers.market import (
    YEAR,
    LiveAuction,
    bids_table,
    month_cases,
    repriced,
    undisturbed,
    write_tables,
)
from tests.containers.stack import compose_up
from tests.operations.deployment import assert_same_tables, persist, soon, stream_messages

_STEP_S = 900  # the longest that the suite may take over one step
_RESEND_S = 10
_thread = asyncio.to_thread


class Ordeal:
    def __init__(self, folder, cases, auction, suite, clients, faults, say):
        self.folder, self.cases, self.auction = folder, cases, auction
        self.suite, self.clients = suite, clients
        self.faults, self.random, self.say = faults, faults.random, say
        self.injected, self.figures = Counter(), Counter()
        self.receipts = {}  # by the id of the bid
        self.sent = {}  # by scenario: each bid with its id

    def note(self, fault):
        self.injected[fault] += 1
        self.say(f"fault {self.injected.total()}: {fault}")

    async def listen(self, outsider):
        jetstream = self.clients[outsider.code].jetstream
        pulls = await jetstream.pull_subscribe_bind(outsider.user, EVENTS)

        async def hear():
            with suppress(TimeoutError):
                for message in await pulls.fetch(50, timeout=2):
                    if message.subject.startswith(BidAccepted.topic()) and (
                        cause := message.headers.get("ce-causationid")
                    ):
                        receipt = BidAccepted.model_validate_json(message.data)
                        # A case's revision announces no receipt again, and none ever changes.
                        assert self.receipts.setdefault(cause, receipt) == receipt
                    assert "bid_refused" not in message.subject, message.data
                    await message.ack()

        while True:
            await persist(hear, _STEP_S)

    async def insist(self, send, is_done):
        """A sender repeats a command, under the same id, until it has its answer."""
        async with asyncio.timeout(_STEP_S):
            while True:
                await persist(send, _STEP_S)
                with suppress(TimeoutError):
                    return await soon(lambda: persist(is_done, _STEP_S), _RESEND_S, every_s=1)

    async def submit(self, scenario, frames, number, **options):
        command, blobs = await _thread(submission, frames, scenario, **options)

        async def send():
            await self.suite.client.upload(blobs)
            await self.suite.client.send(command, f"{scenario} case {number}")

        await self.insist(send, lambda: _thread(self.has_case, scenario, number))
        reports = await asyncio.wait_for(self.suite.settled(scenario), _STEP_S)
        assert {report.clock[CASE] for report in reports.values()} == {number}

    def has_case(self, scenario, number):
        case = self.suite.views["registry"].case(scenario)
        return case and case.number >= number

    async def bid(self, scenario, bid, pauses_s):
        """A plant bids three times, each time once it has the last receipt."""
        for turn, pause_s in enumerate(pauses_s):
            await asyncio.sleep(pause_s)
            command = repriced(bid, scenario, 100 * (len(pauses_s) - 1 - turn))
            id = f"{scenario} {self.auction.bids.index(bid)} {turn}"
            self.sent.setdefault(scenario, {})[id] = command
            client = self.clients[bid.participant]
            await self.insist(
                lambda c=command, i=id, to=client: to.send(c, i),
                lambda i=id: asyncio.sleep(0, i in self.receipts),
            )

    async def close(self, scenario):
        def is_cleared():
            results = Results({"auction": self.suite.views["auction"]}, scenario)
            return results.reports["clearing"].clock["closed_windows"]

        command = CloseBidWindow(scenario=scenario, year=YEAR)
        await self.insist(
            lambda: self.suite.client.send(command, f"{scenario} close"),
            lambda: _thread(is_cleared),
        )
        await asyncio.wait_for(self.suite.settled(scenario), _STEP_S)

    async def strike(self, faults, *work):
        async with asyncio.TaskGroup() as group:
            tasks = list(map(group.create_task, work))
            for fault in faults:
                await asyncio.sleep(self.random.uniform(0, 2))
                self.figures["faults that met unfinished work"] += not all(t.done() for t in tasks)
                self.note(fault.__name__.replace("_", " "))
                await fault()

    async def kill_in_mid_calculation(self, held):
        """Each service dies with a calculation's tables written and not committed."""
        async with asyncio.timeout(_STEP_S):
            while held:
                for service, database in list(held.items()):
                    if await self.faults.is_held(database):
                        self.note(f"{service} killed in mid-calculation")
                        self.figures["faults that met unfinished work"] += 1
                        await self.faults.kill_all(service)
                        held.pop(service).close()
                await asyncio.sleep(0.2)

    async def round(self, number, repeats, *, lose_volumes):
        kinds = self.faults.kinds * repeats
        self.random.shuffle(kinds)
        during = [kinds[step::3] for step in range(3)]
        if lose_volumes:
            step = self.random.choice(during)
            step.insert(self.random.randint(0, len(step)), self.faults.volumes_lost)
        pauses = [
            [self.random.uniform(0, 8 * repeats) for _ in range(3)] for _ in self.auction.bids
        ]

        month, auction = f"month-{number}", f"auction-{number}"
        await self.submit(auction, self.auction.case, 1, close_windows=False)
        held = {name: await self.faults.hold_calculations(name) for name in SERVICES}
        await together(self.submit(month, self.cases[0], 1), self.kill_in_mid_calculation(held))
        bidding = (self.bid(auction, *each) for each in zip(self.auction.bids, pauses, strict=True))
        await self.strike(during[0], *bidding)
        await self.strike(during[1], self.close(auction), self.submit(month, self.cases[1], 2))
        await self.strike(during[2], self.submit(month, self.cases[2], 3))

    async def compare(self, scenario, expected):
        reports = await asyncio.wait_for(self.suite.settled(scenario), _STEP_S)
        results, folder = Results(self.suite.views, scenario, reports), self.folder / scenario
        count = await persist(lambda: _thread(write_tables, results, folder))
        assert_same_tables(folder, expected)
        self.figures["tables equal byte for byte"] += count
        return results

    async def audit_results(self, rounds):
        """Every receipted bid is there, and every table has an undisturbed run's bytes."""
        expected = self.folder / "undisturbed"
        async with local_suite(self.folder / "calm") as calm:
            await undisturbed(calm, "month", self.cases, expected / "month")
            for number in rounds:
                await self.compare(f"month-{number}", expected / "month")
                sent = self.sent[scenario := f"auction-{number}"]
                bids = bids_table((self.receipts[id].submitted_at, sent[id]) for id in sent)
                case = self.auction.case_with(bids)
                await undisturbed(calm, scenario, [case], expected / scenario)
                results = await self.compare(scenario, expected / scenario)
                assert (await _thread(results.frame, BIDS)).sort(BIDS.key).equals(bids)
                self.figures["bids receipted, all present"] += len(sent)

    async def audit_events(self):
        """The stream holds all that the stores sent, and nothing was announced twice."""
        jetstream, stored = self.faults.jetstream, {}
        for name in SERVICES:
            with await _thread(self.faults.stack.database, name) as database:
                rows = database.execute("SELECT id, subject, body FROM outbox").fetchall()
                stored |= {id: (subject, body) for id, subject, body in rows}
        assert len(set(stored.values())) == len(stored)
        reports = [
            json.loads(b) for s, b in stored.values() if s.endswith("calculation_reported.v1")
        ]
        cleared = [
            r for r in reports if (r["calculation"], r["status"]) == ("clearing", "calculated")
        ]
        assert [r["revision"] for r in cleared] == [1] * 2 * len(self.sent)  # each auction once
        published = []

        async def is_whole():
            after = published[-1].seq if published else 0
            published.extend(await persist(lambda: stream_messages(jetstream, EVENTS, after=after)))
            return {m.headers["ce-id"]: (m.subject, m.data.decode()) for m in published} == stored

        await soon(is_whole, _STEP_S, every_s=1)
        own = [message for message in published if "injected" not in message.headers]
        self.figures["events, each stored once and in the stream"] = len(stored)
        self.figures["events that the stream holds again under their id"] = len(own) - len(stored)
        letters = await persist(lambda: stream_messages(jetstream, DEAD_LETTERS))
        assert {letter.headers.get("ce-id") for letter in letters} <= self.faults.bad_messages


async def together(*work):
    async with asyncio.TaskGroup() as group:
        for each in work:
            group.create_task(each)


async def _endure(folder, stack, cases, auction, rounds, repeats, seed, say):
    access = stack.access
    async with AsyncExitStack() as opened, asyncio.TaskGroup() as group:

        async def connection(user):
            return await opened.enter_async_context(connection_to(access.settings(user)))

        suite = await opened.enter_async_context(running_suite(access.settings("operator")))
        clients = {each.code: Client(await connection(each)) for each in sorted(auction.outsiders)}
        bidder = (auction.bids[0].subject, clients[auction.bids[0].participant].jetstream)
        faults = Faults(stack, Random(seed), await connection("admin"), bidder)
        ordeal = Ordeal(folder, cases, auction, suite, clients, faults, say)
        listeners = [group.create_task(ordeal.listen(each)) for each in auction.outsiders]
        for number in range(1, rounds + 1):
            await ordeal.round(number, repeats, lose_volumes=number % 2 == 1)
            say(f"round {number} is over")
        await end_tasks(*listeners)
        await ordeal.audit_results(range(1, rounds + 1))
        await ordeal.audit_events()
    return ordeal


def endure(folder, rounds, repeats=1, seed=1, limit_s=3600, say=lambda _: None):
    """The faults that were injected, by kind, and the figures. Raises if a guarantee failed."""
    cases, auction = month_cases(folder / "example"), LiveAuction()
    replicas = ("auction", "settlement")
    with compose_up(
        folder, auction.outsiders, only=SERVICES, replicas=replicas, probes=False
    ) as stack:
        work = _endure(folder, stack, cases, auction, rounds, repeats, seed, say)
        ordeal = asyncio.run(asyncio.wait_for(work, limit_s))
    return ordeal.injected, ordeal.figures


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--repeats", type=int, default=3, help="of each kind of fault in a round")
    parser.add_argument("--seed", type=int, default=1)
    options, start = parser.parse_args(), time.monotonic()
    folder = Path(tempfile.mkdtemp(prefix="orem-faults-"))

    def say(text):
        print(f"[{time.monotonic() - start:4.0f} s] {text}", flush=True)

    say(f"seed {options.seed}; logs and tables go to {folder}")
    injected, figures = endure(folder, options.rounds, options.repeats, options.seed, say=say)
    for name, count in [*sorted(injected.items()), ("faults", injected.total()), *figures.items()]:
        print(f"{count:6}  {name}")


if __name__ == "__main__":
    main()
