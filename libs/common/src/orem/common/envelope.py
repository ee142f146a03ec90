"""A message together with what the broker knows of it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Generic, TypeVar

from orem.common.contracts.base import Message

Payload = TypeVar("Payload", bound=Message, covariant=True)


@dataclass(frozen=True)
class Envelope(Generic[Payload]):
    id: str
    message: Payload
    digest: str  # of the body as it was sent
    received_at: datetime  # the broker's clock, in Moscow time
    traceparent: str | None = None
    last_attempt: bool = False
