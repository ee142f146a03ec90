"""The faults. Each harms one of the stack's own containers, and then mends it."""

import asyncio
from contextlib import asynccontextmanager, suppress

import nats
import psycopg

from orem.common.contracts.base import SERVICES
from orem.common.messaging.streams import COMMANDS, EVENTS, TABLES_STREAM
from orem.common.messaging.wire import LARGEST_BODY
from tests.containers import engine
from tests.containers.stack import NODES
from tests.operations.deployment import persist, soon, stream_messages

_HOLD = 7
# Makes a calculation wait with its tables written and its transaction open.
_TRIGGER = f"""
CREATE OR REPLACE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN PERFORM pg_advisory_xact_lock_shared({_HOLD}); RETURN NEW; END';
CREATE OR REPLACE TRIGGER hold BEFORE INSERT ON outbox FOR EACH ROW
    WHEN (NEW.subject LIKE '%calculation_reported%') EXECUTE FUNCTION hold();
"""
_HELD = f"""
SELECT count(*) FROM pg_locks JOIN pg_database ON pg_database.oid = database
WHERE locktype = 'advisory' AND objid = {_HOLD} AND NOT granted AND datname = current_database()
"""
_thread = asyncio.to_thread


class Faults:
    def __init__(self, stack, random, admin, bidder):
        self.stack, self.random = stack, random
        self.jetstream, self.bidder = admin.jetstream(), bidder
        self.bad_messages = set()  # the ids of those that must end as dead letters

    async def _connect(self, service):
        async def connected():
            with suppress(psycopg.OperationalError):
                return await _thread(self.stack.database, service)

        return await soon(connected, 300)

    async def hold_calculations(self, service):
        """Until the connection that is returned closes."""
        database = await self._connect(service)
        await _thread(database.execute, _TRIGGER)
        await _thread(database.execute, f"SELECT pg_advisory_lock({_HOLD})")
        return database

    @staticmethod
    async def is_held(database):
        return (await _thread(database.execute, _HELD)).fetchone()[0]

    async def kill_all(self, service):
        for container in await _thread(self.stack.containers, service):
            await _thread(container.kill)
            await _thread(container.wait)
            await _thread(container.start)

    @asynccontextmanager
    async def _killed(self, *containers):
        for container in containers:
            await _thread(container.kill)
            await _thread(container.wait)
        yield
        for container in containers:
            await _thread(container.start)

    async def _one(self, service):
        return self.random.choice(await _thread(self.stack.containers, service))

    async def _pause(self, shortest_s, longest_s):
        await asyncio.sleep(self.random.uniform(shortest_s, longest_s))

    async def _leader(self):
        stream = self.random.choice((COMMANDS, EVENTS, TABLES_STREAM))

        async def leader():
            return (await persist(lambda: self.jetstream.stream_info(stream))).cluster.leader

        return await soon(leader, 300)

    async def service_killed(self):
        async with self._killed(await self._one(self.random.choice(SERVICES))):
            await self._pause(0, 1)

    async def stream_leader_killed(self):
        async with self._killed(await self._one(await self._leader())):
            await self._pause(1, 5)

    async def _cut_off(self, name):
        container, network = await self._one(name), await _thread(self.stack.network)
        await _thread(network.disconnect, container)
        await self._pause(2, 12)  # on both sides of the time in which a silent peer is dropped
        await _thread(network.connect, container, aliases=[name])

    async def stream_leader_cut_off(self):
        await self._cut_off(await self._leader())

    async def service_cut_off(self):
        await self._cut_off(self.random.choice(SERVICES))

    async def database_killed(self):
        async with self._killed(await self._one("postgres")):
            await self._pause(0, 2)
        (await self._connect("postgres")).close()

    async def _send_again(self, messages, stream):
        for message in messages:
            # Without Nats-Msg-Id, so that the broker lets it through.
            headers = {name: v for name, v in message.headers.items() if name.startswith("ce-")}
            await persist(
                lambda m=message, h=headers: self.jetstream.publish(
                    m.subject, m.data, stream=stream, headers=h | {"injected": "yes"}
                )
            )

    async def _recent(self, stream, subject, count):
        last = (await persist(lambda: self.jetstream.stream_info(stream))).state.last_seq
        found = await persist(
            lambda: stream_messages(self.jetstream, stream, subject, after=max(last - count, 0))
        )
        return [each for each in found if each.headers.get("ce-id") not in self.bad_messages]

    async def commands_repeated(self):
        """Cases, closings and bids, some of them since replaced."""
        recent = await self._recent(COMMANDS, ">", 30)
        await self._send_again(self.random.sample(recent, min(len(recent), 10)), COMMANDS)

    async def events_repeated_backwards(self):
        recent = await self._recent(EVENTS, "orem.*.*.v1", 200)
        await self._send_again(reversed(recent[-30:]), EVENTS)

    async def events_overtaken(self):
        """Takes a service's next events from it, and hands them back last first."""
        service = self.random.choice(SERVICES)
        with suppress(nats.errors.Error, TimeoutError):
            pulls = await self.jetstream.pull_subscribe_bind(service, EVENTS)
            taken = await pulls.fetch(10, timeout=3)
            await pulls.unsubscribe()
            for delay, message in enumerate(reversed(taken), 1):
                await message.nak(delay=delay / 3)

    async def _send_bad(self, body):
        id = f"bad-{len(self.bad_messages)}"
        self.bad_messages.add(id)
        subject, jetstream = self.bidder
        await persist(lambda: jetstream.publish(subject, body, headers={"ce-id": id}))

    async def malformed_message(self):
        bodies = (b"", b"{", b"[]", b'{"year": "soon"}', self.random.randbytes(500))
        await self._send_bad(self.random.choice(bodies))

    async def oversized_message(self):
        await self._send_bad(b" " * (LARGEST_BODY + self.random.randint(1, 100_000)))

    async def volumes_lost(self):
        """All three servers lose all that they had. The administrator only provisions again."""
        nodes = [await self._one(name) for name in NODES]
        async with self._killed(*nodes):
            volumes = {
                mount["Name"]: {"bind": f"/lost/{mount['Name']}"}
                for node in nodes
                for mount in node.attrs["Mounts"]
                if mount["Destination"] == "/data"
            }
            await _thread(
                engine.client().containers.run,
                engine.images()["OREM_IMAGE"],
                ["/lost", "-mindepth", "2", "-delete"],
                entrypoint="find",
                user="0",
                volumes=volumes,
                network_mode="none",
                remove=True,
            )
        await _thread(self.stack.provision)

    @property
    def kinds(self):
        """Those that may strike at any moment."""
        return [
            self.service_killed,
            self.stream_leader_killed,
            self.stream_leader_cut_off,
            self.service_cut_off,
            self.database_killed,
            self.commands_repeated,
            self.events_repeated_backwards,
            self.events_overtaken,
            self.malformed_message,
            self.oversized_message,
        ]
