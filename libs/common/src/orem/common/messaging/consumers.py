"""A service's end of one of its durable consumers."""

import asyncio
import json
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from nats.aio.client import Client as Connection
from nats.aio.msg import Msg
from nats.errors import Error as NatsError
from nats.js.errors import APIError

from orem.common.periods import moscow_time

_PULLED = 128
_PULL_S = 2
_PAUSE_S = 0.5
_POLL_S = 0.05
_API_TIMEOUT_S = 5
_EXPIRED = "408"


@dataclass(frozen=True)
class Standing:
    time: datetime  # the broker's clock, in Moscow time
    ack_wait_s: float
    undelivered: int
    unacknowledged: int
    delivered_to: int
    acknowledged_to: int


class Consumer:
    """Stands in for nats-py's pull subscription, which has three faults here.

    It waits until a batch is full; it spins while the consumer has no leader; and it takes a
    sender's own `Status` header for the server's, so that such a message is never acknowledged.
    """

    def __init__(self, connection: Connection, stream: str, name: str) -> None:
        self._connection, self._path = connection, f"{stream}.{name}"
        self.inbox = connection.new_inbox()
        self._pulls, self._expected, self._expiry = 0, 0, 0.0

    async def subscribe(self) -> None:
        self._arrivals = await self._connection.subscribe(f"{self.inbox}.*")

    async def unsubscribe(self) -> None:
        """Hands back what was pulled and not begun, for another replica to take at once."""
        with suppress(NatsError):
            left = await self._arrived(self._arrivals.pending_msgs)
            await self._arrivals.unsubscribe()
            for message in left:
                await message.nak()

    async def fetch(self, **_: object) -> list[Msg]:
        """What has arrived, as soon as anything has."""
        try:
            if self._expected <= 0 or time.monotonic() > self._expiry:
                await self._pull()
            return await self._arrived(max(self._arrivals.pending_msgs, 1))
        except TimeoutError:
            return []
        except NatsError:
            await asyncio.sleep(_PAUSE_S)
            return []

    async def _pull(self) -> None:
        self._pulls += 1
        self._expected, self._expiry = _PULLED, time.monotonic() + _PULL_S + _PAUSE_S
        if self._connection.is_connected:
            await self._connection.publish(
                f"$JS.API.CONSUMER.MSG.NEXT.{self._path}",
                json.dumps({"batch": _PULLED, "expires": _PULL_S * 10**9}).encode(),
                f"{self.inbox}.{self._pulls}",
            )

    async def _arrived(self, count: int) -> list[Msg]:
        messages = []
        for _ in range(count):
            message = await self._arrivals.next_msg(_PAUSE_S)
            if message.reply:
                messages.append(message)
                self._expected -= 1
            elif message.subject == f"{self.inbox}.{self._pulls}":  # the server ended the pull
                expired = (message.headers or {}).get("Status") == _EXPIRED
                self._expiry = time.monotonic() + (0 if expired else _PAUSE_S)
        return messages

    async def standing(self) -> Standing:
        # nats-py's own `consumer_info` leaves the broker's time out.
        subject = f"$JS.API.CONSUMER.INFO.{self._path}"
        info = json.loads((await self._connection.request(subject, timeout=_API_TIMEOUT_S)).data)
        if "error" in info:
            raise APIError.from_error(info["error"])
        return Standing(
            moscow_time(datetime.fromisoformat(info["ts"])),
            info["config"]["ack_wait"] / 10**9,
            info["num_pending"],
            info["num_ack_pending"],
            info["delivered"]["stream_seq"],
            info["ack_floor"]["stream_seq"],
        )

    async def caught_up(self) -> datetime:
        """A recent time such that every earlier message has been dealt with, by any replica."""
        mark = None
        while True:
            now = await self.standing()
            if mark is None and not now.undelivered:
                mark = now
            if mark and (not now.unacknowledged or now.acknowledged_to >= mark.delivered_to):
                return mark.time
            await asyncio.sleep(_POLL_S)
