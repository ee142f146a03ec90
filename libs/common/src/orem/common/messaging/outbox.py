"""Publishing what a service has committed to its outbox, at least once."""

import asyncio

from nats.js import JetStreamContext
from sqlalchemy import false, update
from sqlmodel import col, select

from orem.common.messaging.objects import Objects
from orem.common.messaging.streams import EVENTS
from orem.common.messaging.wire import headers_for
from orem.common.store.database import Store, StoreError
from orem.common.store.models import Epoch, OutboxEntry
from orem.common.store.transaction import Transaction

_BATCH = 500


class Outbox:
    def __init__(self, store: Store, jetstream: JetStreamContext, objects: Objects) -> None:
        self._store, self._jetstream, self._objects = store, jetstream, objects

    async def flush(self) -> None:
        while True:
            epoch, entries = await asyncio.to_thread(self._unsent)
            if not entries:
                return
            digests = {digest for entry in entries for digest in entry.blobs.split()}
            await asyncio.gather(*map(self._upload, digests))
            # One connection sends these in order; only the acknowledgements overlap.
            await asyncio.gather(*map(self._publish, entries))
            await asyncio.to_thread(self._mark_sent, epoch, entries)

    async def follow(self, epoch: str) -> bool:
        """Notes which stream the events go to. True if they must be sent again, to a new one."""
        return await asyncio.to_thread(self._follow, epoch)

    def _follow(self, epoch: str) -> bool:
        with self._store.read() as transaction:
            if _epoch(transaction) == epoch:
                return False
        with self._store.write() as transaction:
            session = transaction.session
            if known := session.get(Epoch, epoch):
                if known.current:
                    return False
                raise StoreError(
                    f"the {self._store.service} store was restored from a backup, and this stream "
                    "may be ahead of it; make new streams with `orem provision --new-streams`"
                )
            session.execute(update(Epoch).values(current=False))
            session.add(Epoch(name=epoch, current=True))
            session.execute(update(OutboxEntry).values(sent=False))
            return session.exec(select(OutboxEntry.position).limit(1)).first() is not None

    async def _upload(self, digest: str) -> None:
        if not await self._objects.has(digest):
            await self._objects.put(await asyncio.to_thread(self._store.blob, digest))

    async def _publish(self, entry: OutboxEntry) -> None:
        body = entry.body.encode()
        headers = headers_for(
            entry.id,
            entry.subject,
            body,
            source=f"/orem/{self._store.service}",
            time=entry.time,
            traceparent=entry.traceparent,
            cause=entry.cause,
        )
        await self._jetstream.publish(entry.subject, body, stream=EVENTS, headers=headers)

    def _unsent(self) -> tuple[str | None, list[OutboxEntry]]:
        query = select(OutboxEntry).where(OutboxEntry.sent == false())
        with self._store.read() as transaction:
            epoch = _epoch(transaction)
            oldest = query.order_by(col(OutboxEntry.position)).limit(_BATCH)
            return epoch, list(transaction.session.exec(oldest))

    def _mark_sent(self, epoch: str | None, entries: list[OutboxEntry]) -> None:
        sent = col(OutboxEntry.position).in_([entry.position for entry in entries])
        with self._store.write() as transaction:
            if _epoch(transaction) == epoch:  # or else they may have gone to the lost stream
                transaction.session.execute(update(OutboxEntry).where(sent).values(sent=True))


def _epoch(transaction: Transaction) -> str | None:
    return transaction.session.exec(select(Epoch.name).filter_by(current=True)).first()
