"""Messages that a service gave up on. NATS has no such stream, so orem keeps its own."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import datetime

from nats.aio.msg import Msg
from nats.js import JetStreamContext
from nats.js.errors import NotFoundError

from orem.common.messaging.streams import COMMANDS, DEAD_LETTERS, DEAD_PREFIX
from orem.common.messaging.wire import LARGEST_BODY, SUBJECT, TIME, origin_of, replay_subject

_KEPT_HEADERS = ("ce-id", "traceparent")
_LONGEST_HEADER = 256
_LONGEST_REASON = 1000


@dataclass(frozen=True)
class DeadLetter:
    number: int
    service: str
    headers: dict[str, str]
    body: bytes

    @property
    def subject(self) -> str:
        return self.headers[SUBJECT]

    @property
    def received_at(self) -> datetime:
        return datetime.fromisoformat(self.headers[TIME])

    @property
    def reason(self) -> str:
        return self.headers["orem-reason"]

    @property
    def is_whole(self) -> bool:
        return int(self.headers["orem-size"]) == len(self.body)


async def bury(jetstream: JetStreamContext, service: str, raw: Msg, error: Exception) -> None:
    subject, time = origin_of(raw)
    origin = f"{raw.metadata.stream}:{raw.metadata.sequence.stream}"
    kept = {n: v[:_LONGEST_HEADER] for n, v in (raw.headers or {}).items() if n in _KEPT_HEADERS}
    headers = {n: v for n, v in kept.items() if v.isascii() and v.isprintable()} | {
        SUBJECT: subject,
        TIME: time.isoformat(),
        "orem-reason": " ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST_REASON],
        "orem-origin": origin,
        "orem-size": str(len(raw.data)),
        "Nats-Msg-Id": f"{service}:{origin}",
    }
    await jetstream.publish(
        f"{DEAD_PREFIX}.{service}", raw.data[:LARGEST_BODY], stream=DEAD_LETTERS, headers=headers
    )


async def dead_letters(jetstream: JetStreamContext, start: int = 1) -> AsyncIterator[DeadLetter]:
    """Those that are there now, oldest first."""
    last = (await jetstream.stream_info(DEAD_LETTERS)).state.last_seq
    while start <= last:
        try:
            raw = await jetstream.get_msg(DEAD_LETTERS, start, f"{DEAD_PREFIX}.*", next=True)
        except NotFoundError:
            return
        assert raw.seq and raw.subject
        if raw.seq <= last:
            headers = {name: str(value) for name, value in (raw.headers or {}).items()}
            yield DeadLetter(raw.seq, raw.subject.rpartition(".")[2], headers, raw.data or b"")
        start = raw.seq + 1


async def replay(jetstream: JetStreamContext, letter: DeadLetter) -> None:
    """Hands it to its service alone, with its first time of arrival: a bid is not made late."""
    kept = {n: v for n, v in letter.headers.items() if n in (*_KEPT_HEADERS, SUBJECT, TIME)}
    await jetstream.publish(
        replay_subject(letter.service), letter.body, stream=COMMANDS, headers=kept
    )
    await discard(jetstream, letter)


async def discard(jetstream: JetStreamContext, letter: DeadLetter) -> None:
    await jetstream.delete_msg(DEAD_LETTERS, letter.number)
