"""Recording messages: the id, the state change and the outgoing events in one transaction."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from opentelemetry.trace import SpanKind
from sqlalchemy.exc import InterfaceError, OperationalError

from orem.common.books.index import Books
from orem.common.books.runs import Runs
from orem.common.contracts.base import Message
from orem.common.contracts.cases import CalculationReported, CaseRegistered, SubmitCase
from orem.common.envelope import Envelope
from orem.common.service import Service
from orem.common.spans import span
from orem.common.store.database import Store
from orem.common.store.models import InboxEntry
from orem.common.store.transaction import Transaction
from orem.common.tables.blobs import Blobs

# The database is away: no fault of the message.
OUTAGES = (OperationalError, InterfaceError)


class BadMessage(Exception):
    """No retry can help this message."""


@dataclass
class Delivery:
    envelope: Envelope[Message]
    blobs: Blobs = field(default_factory=dict)


class Inbox:
    def __init__(self, service: Service, store: Store) -> None:
        self.service, self.store = service, store
        self._upstream = {
            name for each in service.calculations for name, t in each.inputs.items() if t.result
        }

    def concerns(self, message: Message) -> bool:
        if isinstance(message, CalculationReported):
            foreign = message.service != self.service.name
            return foreign and not self._upstream.isdisjoint(message.outputs)
        return True

    def blobs_wanted(self, delivery: Delivery) -> set[str]:
        """What must be fetched, so that the store is whole before the message is acknowledged."""
        message, read = delivery.envelope.message, self.service.tables
        # The registry keeps a whole case, so that it can publish it again.
        keeps_all = isinstance(message, SubmitCase)
        refs = (ref for name, ref in message.tables().items() if keeps_all or name in read)
        named = {digest for ref in refs for digest in ref.digests()} | set(message.indexes())
        with self.store.read() as transaction:
            absent = transaction.missing_blobs(named.difference(delivery.blobs))

            def source(digest: str) -> bytes:
                return delivery.blobs.get(digest) or transaction.blob(digest)

            index = Books if isinstance(message, CaseRegistered) else Runs
            at_hand = (each for each in message.indexes() if each not in absent)
            listed = {d for each in at_hand for d in index.load(each, source).blobs(read)}
            return absent | transaction.missing_blobs(listed.difference(named, delivery.blobs))

    def record(self, deliveries: Sequence[Delivery]) -> list[Exception | None]:
        """Commits a batch at once. If any message fails, each is tried in its own transaction."""
        try:
            with self.store.write() as transaction:
                seen = transaction.seen([delivery.envelope for delivery in deliveries])
                for delivery in deliveries:
                    self._record(transaction, delivery, seen)
        except Exception as error:
            if len(deliveries) == 1 or isinstance(error, OUTAGES):
                return [error] * len(deliveries)
            return [self.record([delivery])[0] for delivery in deliveries]
        return [None] * len(deliveries)

    def _record(
        self, transaction: Transaction, delivery: Delivery, seen: dict[tuple[str, str], str]
    ) -> None:
        envelope, message = delivery.envelope, delivery.envelope.message
        with span(
            f"receive {type(message).__name__}",
            envelope.traceparent,
            SpanKind.CONSUMER,
            service=self.service.name,
            message_id=envelope.id,
        ):
            key = (message.subject, envelope.id)
            if seen.get(key, envelope.digest) != envelope.digest:
                raise BadMessage(f"id {envelope.id} was used before, for other content")
            if key in seen:
                return
            seen[key] = envelope.digest
            transaction.append(InboxEntry, subject=key[0], id=key[1], digest=envelope.digest)
            transaction.put_blobs(delivery.blobs)
            transaction.cause = envelope.id
            if isinstance(message, CaseRegistered):
                if not self._take_case(transaction, message):
                    return
            elif isinstance(message, CalculationReported):
                transaction.put_report(message)
                transaction.touch(message.scenario)
            if handler := self.service.handlers.get(type(message)):
                handler(transaction, envelope)

    def _take_case(self, transaction: Transaction, case: CaseRegistered) -> bool:
        """False for a case that comes late, after its scenario was removed."""
        current = transaction.case(case.scenario)
        since = current.since if current else 0
        if case.since > since:
            for model in filter(None, (feed.kept_in for feed in self.service.feeds)):
                transaction.forget_rows(model, case.scenario)
        transaction.put_case(case)
        return case.number >= since
