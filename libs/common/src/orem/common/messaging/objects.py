"""Tables in the object store, by content hash."""

from nats.js import JetStreamContext
from nats.js.api import ObjectInfo, ObjectMeta, ObjectMetaOptions
from nats.js.errors import NotFoundError
from nats.js.object_store import ObjectStore

from orem.common.messaging.streams import TABLES, TABLES_STREAM
from orem.common.tables.blobs import Blobs, digest_of

_CHUNK_BYTES = 512 * 1024  # read back as base64, which must fit the broker's 1 MiB


class _NeverPurging(ObjectStore):
    """For uploads. nats-py's `put` purges the chunks of an object that it finds under the name.

    Two replicas may upload one table at once. Neither has the right to purge, and a reader may be
    part-way through the first copy, which has the same bytes.
    """

    async def get_info(self, name: str, show_deleted: bool | None = False) -> ObjectInfo:
        raise NotFoundError


class Objects:
    """`direct` reads need no base64. But a replica that lags may answer them, and the right to make
    them would let a service have a stored message, with its headers, delivered to any subject.

    Services in one process may share `fetched`, so that a table is downloaded once for them all.
    """

    def __init__(
        self, jetstream: JetStreamContext, *, direct: bool = False, fetched: Blobs | None = None
    ) -> None:
        self._jetstream, self._direct, self._fetched = jetstream, direct, fetched
        self._bucket = ObjectStore(TABLES, TABLES_STREAM, jetstream)
        self._uploads = _NeverPurging(TABLES, TABLES_STREAM, jetstream)

    async def has(self, digest: str) -> bool:
        try:
            await self._bucket.get_info(digest)
        except NotFoundError:
            return False
        return True

    async def put(self, content: bytes, digest: str | None = None) -> None:
        name = digest or digest_of(content)
        options = ObjectMetaOptions(max_chunk_size=_CHUNK_BYTES)
        await self._uploads.put(name, content, ObjectMeta(name=name, options=options))

    async def get(self, digest: str) -> bytes:
        if self._fetched is None:
            return await self._download(digest)
        if digest not in self._fetched:
            self._fetched[digest] = await self._download(digest)
        return self._fetched[digest]

    async def _download(self, digest: str) -> bytes:
        """Reads chunk by chunk.

        nats-py's `get` makes a consumer. That hangs if its server is lost, and the right to make
        one would let a service have messages delivered to any subject.
        """
        chunks, position = [], 0
        try:
            info = await self._bucket.get_info(digest)
            for _ in range(info.chunks or 0):
                subject = f"$O.{TABLES}.C.{info.nuid}"
                chunk = await self._jetstream.get_msg(
                    TABLES_STREAM, position + 1, subject, direct=self._direct, next=True
                )
                chunks.append(chunk.data or b"")
                position = chunk.seq or 0
        except NotFoundError:
            raise LookupError(f"the object store has no table {digest}") from None
        content = b"".join(chunks)
        if digest_of(content) != digest:
            raise ValueError(f"object {digest} does not have that hash")
        return content
