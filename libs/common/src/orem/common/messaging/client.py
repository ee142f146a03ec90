"""Sending commands to a running suite, and following what comes of them."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from typing import TypeVar
from uuid import uuid4

from nats.aio.client import Client as Connection
from nats.js.api import ConsumerConfig, DeliverPolicy
from nats.js.errors import NoStreamResponseError, ServiceUnavailableError
from opentelemetry.trace import SpanKind

from orem.common.contracts.base import Command, Event, Message
from orem.common.contracts.cases import (
    CASE,
    CalculationReported,
    CaseRefused,
    CaseRegistered,
    merge_clocks,
)
from orem.common.envelope import Envelope
from orem.common.errors import InputError
from orem.common.messaging.objects import Objects
from orem.common.messaging.streams import COMMANDS, EVENTS
from orem.common.messaging.wire import Decoder, headers_for
from orem.common.spans import current_traceparent, span
from orem.common.tables.blobs import Blobs

Reports = dict[str, CalculationReported]
Events = AsyncIterator[Envelope[Message]]
Value = TypeVar("Value")
_PATIENCE_S = 20
_PAUSE_S = 0.5


async def patiently(work: Callable[[], Awaitable[Value]]) -> Value:
    """Tries again while a cluster chooses a new leader. The work must be harmless to repeat."""
    deadline = asyncio.get_running_loop().time() + _PATIENCE_S
    while asyncio.get_running_loop().time() < deadline:
        with suppress(TimeoutError, NoStreamResponseError, ServiceUnavailableError):
            return await work()
        await asyncio.sleep(_PAUSE_S)
    return await work()


class Client:
    def __init__(self, connection: Connection, source: str = "/orem/client") -> None:
        self.connection, self.source = connection, source
        self.jetstream = connection.jetstream()
        self.objects = Objects(self.jetstream)

    async def upload(self, blobs: Blobs) -> None:
        async def put(digest: str) -> None:
            if not await self.objects.has(digest):
                await self.objects.put(blobs[digest], digest)

        await asyncio.gather(*map(put, blobs))

    async def send(self, command: Command, id: str | None = None) -> str:
        """Returns the command's id once JetStream has it. Sending an id again is harmless."""
        id = id or str(uuid4())
        body = command.model_dump_json().encode()
        with span(f"send {type(command).__name__}", kind=SpanKind.PRODUCER, message_id=id):
            headers = headers_for(
                id,
                command.subject,
                body,
                source=self.source,
                time=datetime.now(UTC).isoformat(),
                traceparent=current_traceparent(),
            )
            await patiently(
                lambda: self.jetstream.publish(
                    command.subject, body, stream=COMMANDS, headers=headers
                )
            )
        return id

    @asynccontextmanager
    async def events(
        self, types: Iterable[type[Event]], *, replay: bool = False
    ) -> AsyncIterator[Events]:
        """Events of these types from now on, or with `replay` from the start of the stream."""
        kinds = list(types)
        decoder = Decoder(kinds)
        subscription = await patiently(
            lambda: self.jetstream.subscribe(
                "",
                stream=EVENTS,
                ordered_consumer=True,
                config=ConsumerConfig(filter_subjects=[kind.subject_filter() for kind in kinds]),
                deliver_policy=DeliverPolicy.ALL if replay else DeliverPolicy.NEW,
            )
        )
        try:
            yield (decoder.decode(raw) async for raw in subscription.messages)
        finally:
            if self.connection.is_connected:
                await subscription.unsubscribe()

    async def submit(
        self,
        command: Command,
        calculations: Collection[str],
        progress: Callable[[CalculationReported], None] = lambda _: None,
    ) -> Reports:
        """Sends a SubmitCase, and returns every calculation's report on that very case.

        Raises InputError if the books refuse it.
        """
        async with self.events([CaseRegistered, CaseRefused, CalculationReported]) as events:
            request = await self.send(command)
            by_case: dict[int, Reports] = defaultdict(dict)  # a report may precede its case
            number = newest = 0
            async for envelope in events:
                event = envelope.message
                if isinstance(event, CaseRefused) and event.request == request:
                    raise InputError(event.problems, event.problem_count)
                if isinstance(event, CaseRegistered) and event.scenario == command.scenario:
                    number = event.number if event.request == request else number
                    newest = max(newest, event.number)
                if isinstance(event, CalculationReported):
                    case = event.clock[CASE]
                    if _note(event, command.scenario, by_case[case]) and case == number:
                        progress(event)
                reports = by_case[number]
                # Once a later case is there, feeds are no longer caught up with on this one.
                is_whole = newest > number and all(name in reports for name in calculations)
                if number and (is_whole or is_settled(reports, calculations, {CASE: number})):
                    return reports
        raise ConnectionError("the connection closed before the case was calculated")

    async def settled(
        self, scenario: str, calculations: Collection[str], clock: Mapping[str, int]
    ) -> Reports:
        """Returns once every calculation has reported on one state, at or after `clock`."""
        reports: Reports = {}
        async with self.events([CalculationReported], replay=True) as events:
            async for envelope in events:
                _note(envelope.message, scenario, reports)
                if is_settled(reports, calculations, clock):
                    return reports
        raise ConnectionError("the connection closed before the case was calculated")


def _note(event: Message, scenario: str, reports: Reports) -> bool:
    if not isinstance(event, CalculationReported) or event.scenario != scenario:
        return False
    known = reports.get(event.calculation)
    if known and known.number >= event.number:
        return False
    reports[event.calculation] = event
    return True


def is_settled(reports: Reports, calculations: Collection[str], clock: Mapping[str, int]) -> bool:
    if any(name not in reports for name in calculations):
        return False
    reached = merge_clocks([reports[name].clock for name in calculations])
    return reached is not None and all(reached.get(s, 0) >= v for s, v in clock.items())
