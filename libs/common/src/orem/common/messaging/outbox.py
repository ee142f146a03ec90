"""Publishing what a service has committed to its outbox, at least once."""

import asyncio
from collections.abc import Sequence
from typing import Any

from nats.js import JetStreamContext
from sqlalchemy import Row, update
from sqlmodel import select

from orem.common.errors import StoreError
from orem.common.messaging.objects import Objects
from orem.common.messaging.streams import EVENTS
from orem.common.messaging.wire import headers_for
from orem.common.store import statements
from orem.common.store.database import Store
from orem.common.store.models import Epoch, OutboxEntry
from orem.common.store.transaction import Transaction

_BATCH = 500
_Entry = Row[Any]  # of OutboxEntry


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
            await self._objects.put(await asyncio.to_thread(self._store.blob, digest), digest)

    async def _publish(self, entry: _Entry) -> None:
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

    def _unsent(self) -> tuple[str | None, Sequence[_Entry]]:
        with self._store.read() as transaction:
            return _epoch(transaction), transaction.run(statements.UNSENT, most=_BATCH).all()

    def _mark_sent(self, epoch: str | None, entries: Sequence[_Entry]) -> None:
        with self._store.write() as transaction:
            if _epoch(transaction) == epoch:  # or else they may have gone to the lost stream
                transaction.run(statements.MARK_SENT, positions=[e.position for e in entries])


def _epoch(transaction: Transaction) -> str | None:
    return transaction.run(statements.EPOCH).scalar()
