"""Messages on the wire: a JSON body under CloudEvents headers."""

from collections.abc import Iterable
from datetime import datetime

from nats.aio.msg import Msg
from pydantic import ValidationError

from orem.common.contracts.base import SERVICES, Message
from orem.common.engine.inbox import BadMessage
from orem.common.envelope import Envelope
from orem.common.periods import moscow_time
from orem.common.tables.blobs import digest_of

# Headers count toward the broker's 1 MiB, and passing that closes the connection.
LARGEST_BODY = 900 * 1024
_LONGEST_ID = 200
_EVENT_TOKENS, _COMMAND_TOKENS = 4, 5
# The headers in which a dead letter keeps its own subject and time of arrival.
SUBJECT, TIME = "orem-subject", "orem-time"


def replay_subject(service: str) -> str:
    return f"orem.commands.{service}.replayed"


_REPLAY_SUBJECTS = frozenset(map(replay_subject, SERVICES))


def origin_of(raw: Msg) -> tuple[str, datetime]:
    """A message's subject and time. Headers count only where the administrator alone may send."""
    headers = raw.headers or {}
    if raw.subject in _REPLAY_SUBJECTS and SUBJECT in headers and TIME in headers:
        return headers[SUBJECT], datetime.fromisoformat(headers[TIME])
    return raw.subject, raw.metadata.timestamp


def topic_of(subject: str) -> str:
    """A subject without its participant."""
    tokens = subject.split(".")
    return ".".join(tokens[: _COMMAND_TOKENS if tokens[1] == "commands" else _EVENT_TOKENS])


def headers_for(
    id: str,
    subject: str,
    body: bytes,
    *,
    source: str,
    time: str,
    traceparent: str | None = None,
    cause: str | None = None,
) -> dict[str, str]:
    if len(body) > LARGEST_BODY:
        raise ValueError(
            f"a message on {subject} has {len(body)} bytes; the limit is {LARGEST_BODY}"
        )
    headers = {
        "ce-specversion": "1.0",
        "ce-id": id,
        "ce-type": topic_of(subject),
        "ce-source": source,
        "ce-time": time,
        "ce-causationid": cause,
        "content-type": "application/json",
        "traceparent": traceparent,
        # With the content in it, the broker drops a true repeat but lets a conflict through.
        "Nats-Msg-Id": digest_of(f"{subject} {id} ".encode() + body),
    }
    return {name: value for name, value in headers.items() if value}


class Decoder:
    """The subject decides a message's type, since only the subject is under access control."""

    def __init__(self, types: Iterable[type[Message]]) -> None:
        self._types = {
            kind.topic(owner): kind
            for kind in types
            for owner in (SERVICES if kind.owner == "*" else (kind.owner,))
        }

    def decode(self, raw: Msg, *, last_attempt: bool = False) -> Envelope[Message]:
        headers = raw.headers or {}
        subject, time = origin_of(raw)
        kind = self._types.get(topic_of(subject))
        id = headers.get("ce-id", "")
        if kind is None:
            raise BadMessage(f"no message is known on {subject}")
        if not (0 < len(id) <= _LONGEST_ID and id.isascii() and id.isprintable()):
            raise BadMessage(f"the ce-id header must hold 1 to {_LONGEST_ID} ASCII characters")
        if len(raw.data) > LARGEST_BODY:
            raise BadMessage(f"the body is over {LARGEST_BODY} bytes")
        try:
            message = kind.model_validate_json(raw.data)
        except ValidationError as error:
            faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()[:10])
            raise BadMessage(f"not a valid {kind.__name__}: {'; '.join(faults)}") from None
        if message.subject != subject:
            raise BadMessage(f"this body belongs on {message.subject}")
        received_at = moscow_time(time)
        traceparent = headers.get("traceparent")
        return Envelope(id, message, digest_of(raw.data), received_at, traceparent, last_attempt)
