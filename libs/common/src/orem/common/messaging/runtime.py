"""A service on JetStream: it records messages, runs what is due and publishes its outbox."""

import asyncio
import logging
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from typing import Any

from faststream import AckPolicy
from faststream.nats import JStream, NatsBroker, PullSub
from nats.aio.client import Client as Connection
from nats.aio.msg import Msg
from nats.errors import Error as NatsError

from orem.common.contracts.base import Command
from orem.common.engine.inbox import OUTAGES, BadMessage, Delivery, Inbox
from orem.common.engine.scheduler import Scheduler
from orem.common.engine.view import StoreView
from orem.common.messaging.consumers import Consumer, Standing
from orem.common.messaging.dead_letters import bury
from orem.common.messaging.objects import Objects
from orem.common.messaging.outbox import Outbox
from orem.common.messaging.queries import Answerer
from orem.common.messaging.streams import COMMANDS, EVENTS, epoch_of, message_types
from orem.common.messaging.wire import Decoder
from orem.common.service import Service
from orem.common.store.database import Store
from orem.common.store.transaction import Transaction
from orem.common.tables.blobs import Blobs

_log = logging.getLogger(__name__)
_IN_FLIGHT = 256
_LAST_WORDS_S = 5
# The database or the broker is away: no fault of the message.
AWAY = (*OUTAGES, NatsError, TimeoutError)


@dataclass(frozen=True)
class Options:
    servers: tuple[str, ...]
    connection: Mapping[str, Any] = field(default_factory=dict)  # further NatsBroker arguments
    retry_delays_s: tuple[float, ...] = (0.2, 1, 5, 15, 60)
    # How often to look for work that a stopped replica left behind, and at the clock.
    sweep_s: float = 2
    by_the_clock: bool = False
    # The broker is meant to keep every event, so a new stream gets the whole outbox again.
    rebuilds: bool = False
    # These two are only for a private broker: see `Objects`.
    direct_reads: bool = False
    fetched: Blobs | None = None
    # Told of a fault in the background work, which is then tried again.
    on_fault: Callable[[Exception], None] = lambda _: None


class _Stopping(Exception):
    pass


async def end_tasks(*tasks: "asyncio.Task[Any]") -> None:
    """Insists: nats-py's requests lose a cancellation that comes together with their answer."""
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=1)
    await asyncio.gather(*tasks, return_exceptions=True)


class Runtime:
    def __init__(self, service: Service, store: Store, options: Options) -> None:
        self.service, self.store, self.options = service, store, options
        self.broker = NatsBroker(
            options.servers,
            name=f"orem-{service.name}",
            max_reconnect_attempts=-1,
            logger=None,
            apply_types=False,
            serializer=None,
            **options.connection,
        )
        self.connection: Connection | None = None
        self.outcomes: Counter[str] = Counter()  # of deliveries
        self.standings: dict[str, Standing] = {}  # by stream, as last seen
        self.faults: dict[str, Exception] = {}  # by the work whose last try failed
        self._inbox = Inbox(service, store)
        self._scheduler = Scheduler(service, store, options.fetched)
        self._decoder = Decoder(message_types(service))
        self._queue: asyncio.Queue[tuple[Delivery, asyncio.Future[Exception | None]]] = (
            asyncio.Queue()
        )
        self._to_calculate, self._to_publish, self._to_tick = (asyncio.Event() for _ in range(3))
        self._tasks: list[asyncio.Task[None]] = []
        self._in_hand: set[asyncio.Task[None]] = set()
        self._stopping = False

    @property
    def is_alive(self) -> bool:
        """False once nothing but a restart can help."""
        closed = self.connection is not None and self.connection.is_closed
        return self._stopping or not (closed or any(task.done() for task in self._tasks))

    @property
    def is_taking_messages(self) -> bool:
        connected = self.connection is not None and self.connection.is_connected
        return connected and bool(self._tasks) and not self._stopping

    async def start(self) -> None:
        """Fails while the streams are not provisioned. After a failure, `stop` it."""
        connection = self.connection = await self.broker.connect()
        self._jetstream = connection.jetstream()
        self._objects = Objects(
            self._jetstream, direct=self.options.direct_reads, fetched=self.options.fetched
        )
        self._outbox = Outbox(self.store, self._jetstream, self._objects)
        self._consumers = {
            s: Consumer(connection, s, self.service.name) for s in (EVENTS, COMMANDS)
        }
        await self._watch()
        if self.service.on_start:
            await asyncio.to_thread(self._begin, self.service.on_start)
            await self._publish()
        await self.broker.start()
        for stream, consumer in self._consumers.items():
            await self._subscribe(stream, consumer)
        self._answerer = Answerer(connection, self.service.name)
        await self._answerer.serve_view(StoreView(self.service, self.store))
        chores = [(self._calculate, self._to_calculate), (self._publish, self._to_publish)]
        if self.options.rebuilds:
            chores.append((self._watch, asyncio.Event()))
        if self.service.on_caught_up or (self.options.by_the_clock and self.service.on_tick):
            chores.append((self._tick, self._to_tick))
        work = [self._commit(), *(self._repeat(*chore) for chore in chores)]
        self._tasks = list(map(asyncio.create_task, work))

    def _begin(self, hook: Callable[[Transaction, bool], None]) -> None:
        with self.store.write() as transaction:
            hook(transaction, self.options.rebuilds)

    async def _subscribe(self, stream: str, consumer: Consumer) -> None:
        async def as_received(message: Any) -> Any:
            return message.raw_message

        subscriber: Any = self.broker.subscriber(
            f"orem.{self.service.name}",  # a label: the provisioned consumer has the filters
            stream=JStream(stream, declare=False),
            durable=self.service.name,
            pull_sub=PullSub(batch=True),
            inbox_prefix=f"{consumer.inbox}-unused.".encode(),
            ack_policy=AckPolicy.MANUAL,
            decoder=as_received,
            no_reply=True,
        )
        subscriber(self._on_batch)
        await consumer.subscribe()
        await subscriber.start()
        own, subscriber.subscription = subscriber.subscription, consumer
        await own.unsubscribe()

    async def stop(self) -> None:
        """Finishes the messages in hand, and lets the calculation in hand finish in its thread."""
        self._stopping = True
        # A pull that meets a message as it is cancelled ends in an error that nobody collects.
        pulls = [task for each in self.broker.subscribers for task in getattr(each, "tasks", ())]
        with suppress(*AWAY):
            async with asyncio.timeout(_LAST_WORDS_S):
                await asyncio.gather(*(each.stop() for each in self.broker.subscribers))
                await asyncio.gather(*self._in_hand)
        await end_tasks(*self._tasks, *self._in_hand, *pulls)
        if self._tasks:
            self._answerer.cancel()
        with suppress(*AWAY):
            async with asyncio.timeout(_LAST_WORDS_S):
                if self._tasks and self.options.rebuilds:
                    await self._publish()
                await self.broker.stop()
        if self.connection:
            await self.connection.close()

    async def _on_batch(self, batch: Any) -> None:
        """Each message goes its own way, so that a slow or bad one holds up no other."""
        for raw in batch:
            task = asyncio.create_task(self._answer(raw))
            self._in_hand.add(task)
            task.add_done_callback(self._in_hand.discard)
        while len(self._in_hand) >= _IN_FLIGHT:
            await asyncio.wait(self._in_hand, return_when=asyncio.FIRST_COMPLETED)

    async def _answer(self, raw: Msg) -> None:
        try:
            self.outcomes[await self._handle(raw)] += 1
        except Exception as error:  # unanswered, it comes again
            _log.warning("%s could not answer %s: %r", self.service.name, raw.subject, error)

    async def _handle(self, raw: Msg) -> str:
        delays, attempt = self.options.retry_delays_s, raw.metadata.num_delivered
        last_attempt = attempt > len(delays)
        try:
            await self._receive(raw, last_attempt)
        except Exception as error:
            if isinstance(error, BadMessage) or (last_attempt and not isinstance(error, AWAY)):
                await bury(self._jetstream, self.service.name, raw, error)
                _log.warning("%s gave up on %s: %r", self.service.name, raw.subject, error)
                await raw.term()
                return "dead"
            _log.info("%s will try %s again: %r", self.service.name, raw.subject, error)
            delay = delays[min(attempt, len(delays)) - 1]
            away = isinstance(error, AWAY)
            await raw.nak(delay=min(delay, self.options.sweep_s) if away else delay)
            return "retried"
        await raw.ack()
        return "handled"

    async def _receive(self, raw: Msg, last_attempt: bool) -> None:
        delivery = Delivery(self._decoder.decode(raw, last_attempt=last_attempt))
        message = delivery.envelope.message
        if not self._inbox.concerns(message):
            return
        recorded: asyncio.Future[Exception | None] = asyncio.Future()
        has_blobs = message.tables() or message.indexes()
        is_in_turn = self.service.takes_turns and isinstance(message, Command)
        async with self._in_progress(raw) if has_blobs or is_in_turn else nullcontext():
            if is_in_turn:  # an earlier event, such as a window's closing, counts before it
                await self._consumers[EVENTS].caught_up()
            # An index names further blobs, so the second round may want more.
            for _ in range(bool(has_blobs) + bool(message.indexes())):
                wanted = list(await asyncio.to_thread(self._inbox.blobs_wanted, delivery))
                contents = await asyncio.gather(*map(self._objects.get, wanted))
                delivery.blobs |= zip(wanted, contents, strict=True)
            self._queue.put_nowait((delivery, recorded))
            if error := await recorded:
                raise error
        if isinstance(message, Command) and not message.private:
            self._to_tick.set()

    @asynccontextmanager
    async def _in_progress(self, raw: Msg) -> AsyncIterator[None]:
        async def beat() -> None:
            while True:
                await asyncio.sleep(self.standings[raw.metadata.stream].ack_wait_s / 3)
                with suppress(NatsError):
                    await raw.in_progress()

        task = asyncio.create_task(beat())
        try:
            yield
        finally:
            task.cancel()

    async def _commit(self) -> None:
        """Records whatever has arrived in one transaction, so a burst costs one disk sync."""
        while True:
            batch = [await self._queue.get()]
            while not self._queue.empty():
                batch.append(self._queue.get_nowait())
            errors = await asyncio.to_thread(
                self._inbox.record, [delivery for delivery, _ in batch]
            )
            for (_, recorded), error in zip(batch, errors, strict=True):
                if not recorded.done():
                    recorded.set_result(error)
            self._to_calculate.set()
            if any(type(each.envelope.message) in self.service.handlers for each, _ in batch):
                self._to_publish.set()

    async def _calculate(self) -> None:
        loop = asyncio.get_running_loop()

        def reported() -> None:
            if self._stopping:
                raise _Stopping
            loop.call_soon_threadsafe(self._to_publish.set)

        with suppress(_Stopping):
            await asyncio.to_thread(self._scheduler.advance, reported)

    async def _publish(self) -> None:
        await self._outbox.flush()

    async def _tick(self) -> None:
        time = await self._consumers[COMMANDS].caught_up()
        on_tick = self.service.on_tick if self.options.by_the_clock else None

        def work() -> None:
            with self.store.write() as transaction:
                for hook in filter(None, (on_tick, self.service.on_caught_up)):
                    hook(transaction, time)

        await asyncio.to_thread(work)
        self._to_calculate.set()
        self._to_publish.set()

    async def _watch(self) -> None:
        if self.options.rebuilds and await self._outbox.follow(await epoch_of(self._jetstream)):
            _log.warning("%s found a new stream, and publishes its outbox again", self.service.name)
            self._to_publish.set()
        for stream, consumer in self._consumers.items():
            self.standings[stream] = await consumer.standing()

    async def _repeat(self, work: Callable[[], Awaitable[None]], wake: asyncio.Event) -> None:
        name = work.__name__.lstrip("_")
        while not self._stopping:
            wake.clear()
            try:
                await work()
            except Exception as error:
                _log.warning("%s will try to %s again: %r", self.service.name, name, error)
                self.faults[name] = error
                if not isinstance(error, TimeoutError):  # a busy machine is no fault
                    self.options.on_fault(error)
                await asyncio.sleep(self.options.sweep_s / 4)
            else:
                self.faults.pop(name, None)
            with suppress(TimeoutError):
                async with asyncio.timeout(self.options.sweep_s):
                    await wake.wait()
