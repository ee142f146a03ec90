"""Delivery, retries and bids as commands, on a real NATS server."""

import asyncio
import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from opentelemetry import trace
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter

from orem.auction.app import SERVICE as AUCTION
from orem.auction.store import ClosedWindow
from orem.common.contracts.auction import (
    AUCTION_GEMS,
    AuctionCleared,
    BidAccepted,
    BidRefused,
    CloseBidWindow,
    SubmitBid,
    UnitOffer,
)
from orem.common.contracts.base import subject_token
from orem.common.messaging.streams import COMMANDS, DEAD_LETTERS, EVENTS
from orem.common.periods import moscow_time
from orem.suite import catalogue
from orem.suite.cases import load_case, submission
from orem.suite.local import local_suite
from orem.suite.results import Results
from orem.suite.run import run_case
from tests.support import CASES, write_case


def open_case(folder, closes=timedelta(hours=1)):
    now = moscow_time(datetime.now(UTC))
    window = f"year,bids_open,bids_close\n2028,{now - timedelta(hours=1)},{now + closes}"
    case = write_case(folder / "case", "auction-by-hand", auctions=window, bids=None)
    return submission(load_case(case).frames, close_windows=False)


def bid(gem, price, participant="OWNER-1"):
    unit = UnitOffer(
        unit=f"{gem}-1",
        price=price,
        consent=True,
        service_life_h=1000,
        hours_run=1,
        available_mw=[50] * 12,
    )
    return SubmitBid(participant=participant, year=2028, plant=f"PLANT-{gem}", units=[unit])


def on_suite(folder, scenario, **options):
    async def main():
        async with asyncio.timeout(120), local_suite(folder, **options) as suite:
            await scenario(suite, suite.client)

    asyncio.run(main())


async def first_dead_letter(client):
    letters = await client.jetstream.subscribe("orem.dead.>", stream=DEAD_LETTERS)
    return await letters.next_msg(timeout=60)


def test_bids_get_receipts_stay_sealed_and_clear_when_the_window_closes(tmp_path):
    async def scenario(suite, client):
        await suite.submit(*open_case(tmp_path))
        async with client.events([BidAccepted, BidRefused, AuctionCleared]) as events:

            async def answer(command):
                await client.send(command)
                return (await anext(events)).message

            assert isinstance(await answer(bid("A", 150_000)), BidAccepted)
            assert isinstance(await answer(bid("A", 160_000)), BidAccepted)
            unit = bid("A", 170_000).units[0].model_copy(update={"hours_run": None})
            refusal = await answer(bid("A", 170_000).model_copy(update={"units": (unit,)}))
            assert "a parameter is missing" in refusal.reason
            refusal = await answer(bid("D", 100_000))
            assert (
                refusal.reason == "unit D-1 is not registered to this participant at plant PLANT-D"
            )
            assert "bids" not in Results(suite.views).reports["clearing"].inputs

            cleared = await answer(CloseBidWindow(year=2028))
            assert (cleared.revision, cleared.zones[0].supply_mw) == (
                1,
                350,
            )  # DPM's 300 and A's 50
            await client.settled("official", catalogue.calculations(), {"closed_windows": 1})
            assert (
                Results(suite.views).frame(AUCTION_GEMS).filter(gem="A")["price"].item() == 160_000
            )
            assert "after the window was closed" in (await answer(bid("B", 1))).reason

    on_suite(tmp_path, scenario)


def test_a_bid_that_overtakes_its_case_is_retried_and_the_clock_closes_the_window(tmp_path):
    async def scenario(suite, client):
        async with client.events([BidAccepted, BidRefused, AuctionCleared]) as events:
            await client.send(bid("A", 150_000))
            await suite.submit(*open_case(tmp_path, closes=timedelta(seconds=1)))
            assert isinstance((await anext(events)).message, BidAccepted)
            assert (await anext(events)).message.zones[0].supply_mw == 350

    on_suite(tmp_path, scenario, by_the_clock=True, sweep_s=0.1, retry_delays_s=(0.2,) * 300)


def test_a_repeated_id_changes_nothing_and_with_other_content_is_a_dead_letter(tmp_path):
    async def scenario(suite, client):
        await suite.submit(*open_case(tmp_path))
        async with client.events([BidAccepted]) as events:
            first = bid("A", 150_000)
            for _ in range(3):  # with no Nats-Msg-Id, so that the broker lets them all through
                body = first.model_dump_json().encode()
                await client.jetstream.publish(
                    first.subject, body, stream=COMMANDS, headers={"ce-id": "one"}
                )
            assert (await anext(events)).message.plant == "PLANT-A"
            await client.send(bid("A", 160_000), id="one")
            assert (
                "used before, for other content"
                in (await first_dead_letter(client)).headers["orem-reason"]
            )
            await client.send(bid("B", 1))
            assert (await anext(events)).message.plant == "PLANT-B"

    on_suite(tmp_path, scenario)


@pytest.mark.parametrize(
    ("subject", "body", "reason"),
    [
        ("orem.commands.auction.close_bid_window.v1", "{not json", "not a valid CloseBidWindow"),
        ("orem.commands.auction.dance.v1", "{}", "no message is known"),
        (
            "orem.commands.auction.submit_bid.v1.OWNER-2",
            bid("A", 1).model_dump_json(),
            "belongs on",
        ),
    ],
    ids=["malformed", "unknown", "another's subject"],
)
def test_a_bad_message_is_a_dead_letter_and_the_service_goes_on(tmp_path, subject, body, reason):
    async def scenario(_suite, client):
        await client.jetstream.publish(
            subject, body.encode(), stream=COMMANDS, headers={"ce-id": "1"}
        )
        letter = await first_dead_letter(client)
        assert (letter.data.decode(), reason in letter.headers["orem-reason"]) == (body, True)
        async with client.events([BidRefused]) as events:
            await client.send(bid("A", 1))
            assert (await anext(events)).message.reason == "no auction is announced for 2028"

    on_suite(tmp_path, scenario, retry_delays_s=(0.01,))


def test_a_failing_handler_is_retried_rolled_back_and_at_last_given_up(tmp_path, monkeypatch):
    attempts, real = [], AUCTION.handlers[CloseBidWindow]

    def failing(transaction, envelope):
        real(transaction, envelope)
        attempts.append(envelope.last_attempt)
        raise RuntimeError("broken")

    monkeypatch.setitem(AUCTION.handlers, CloseBidWindow, failing)

    async def scenario(suite, client):
        await suite.submit(*open_case(tmp_path))
        await client.send(CloseBidWindow(year=2028))
        assert (await first_dead_letter(client)).headers["orem-reason"] == "RuntimeError: broken"
        assert attempts == [False, False, True]
        with suite.views["auction"].store.read() as transaction:
            assert transaction.session.get(ClosedWindow, ("official", 2028)) is None

    on_suite(tmp_path, scenario, retry_delays_s=(0.01, 0.01))


def test_an_outside_consumer_finds_the_prices_in_the_event_itself(tmp_path):
    async def scenario(suite, client):
        await suite.submit(*submission(load_case(CASES / "auction-by-hand").frames))
        raw = await client.jetstream.get_last_msg(EVENTS, "orem.auction.auction_cleared.v1")
        assert (raw.headers["ce-specversion"], raw.headers["ce-source"]) == ("1.0", "/orem/auction")
        assert [Decimal(zone["price"]) for zone in json.loads(raw.data)["zones"]] == [
            190_000,
            270_000,
        ]

    on_suite(tmp_path, scenario)


def test_one_trace_spans_every_message_and_calculation(tmp_path):
    if not isinstance(trace.get_tracer_provider(), TracerProvider):
        trace.set_tracer_provider(TracerProvider())
    exporter = InMemorySpanExporter()
    trace.get_tracer_provider().add_span_processor(SimpleSpanProcessor(exporter))
    run_case(CASES / "auction-by-hand", tmp_path)
    spans = exporter.get_finished_spans()
    exporter.shutdown()
    assert len({span.context.trace_id for span in spans}) == 1
    calculations = {f"calculate {name}" for name in catalogue.calculations()}
    assert calculations | {"send SubmitCase", "receive CaseRegistered"} <= {
        span.name for span in spans
    }


def test_a_participants_code_stays_one_token_of_a_subject():
    assert subject_token("a.b *>%Я") == "a%2Eb%20%2A%3E%25%D0%AF"
