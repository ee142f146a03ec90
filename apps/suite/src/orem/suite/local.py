"""All five services in this process, each with its own store and its own NATS connection."""

import asyncio
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import nats
from faststream.nats import NatsToken
from nats.aio.msg import Msg

from orem.common.contracts.cases import CalculationReported, SubmitCase
from orem.common.engine.view import ServiceView, StoreView
from orem.common.messaging.client import Client, Reports
from orem.common.messaging.runtime import Options, Runtime
from orem.common.messaging.streams import DEAD_PREFIX, provision, provision_service
from orem.common.parallel import in_parallel
from orem.common.store.database import Store, sqlite_url
from orem.common.tables.blobs import Blobs
from orem.suite import catalogue
from orem.suite.removal import remove_scenario
from orem.suite.server import PrivateServer, private_server

Value = TypeVar("Value")
_SYNC_S = 1


@dataclass
class LocalSuite:
    server: PrivateServer
    client: Client
    views: dict[str, ServiceView]
    _faults: asyncio.Queue[Exception]

    async def submit(
        self,
        command: SubmitCase,
        blobs: Blobs,
        progress: Callable[[CalculationReported], None] = lambda _: None,
    ) -> Reports:
        """Returns when all that follows from the case is calculated."""
        await self.client.upload(blobs)
        return await self.unless_faulty(
            self.client.submit(command, catalogue.calculations(), progress)
        )

    async def remove(self, scenario: str) -> None:
        await self.unless_faulty(remove_scenario(self.client, self.views, scenario))

    async def unless_faulty(self, work: Awaitable[Value]) -> Value:
        """A private suite has no operator to mend a fault, so waiting would be for ever."""
        task, fault = asyncio.ensure_future(work), asyncio.ensure_future(self._faults.get())
        try:
            await asyncio.wait((task, fault), return_when=asyncio.FIRST_COMPLETED)
            if task.done():
                return task.result()
            raise fault.result()
        finally:
            task.cancel()
            fault.cancel()


def _load_services() -> None:
    """Reads their code from disk now, while no other thread competes."""
    for service in catalogue.services().values():
        _ = service.calculations, service.code_version


@contextmanager
def _syncing(stores: Sequence[Store]) -> Iterator[None]:
    """The disk works while the rules do, so that closing staged stores has little to wait for."""
    ended = threading.Event()

    def sync() -> None:
        while not ended.wait(_SYNC_S):
            for store in stores:
                store.sync()

    with ThreadPoolExecutor(1) as thread:
        work = thread.submit(sync)
        try:
            yield
        finally:
            ended.set()
    work.result()


@asynccontextmanager
async def local_suite(
    folder: Path, *, staged: bool = False, **options: Any
) -> AsyncIterator[LocalSuite]:
    """Starts a private server and the services on the stores in `folder`. See `Options`."""
    faults: asyncio.Queue[Exception] = asyncio.Queue()

    def note(error: Exception) -> None:
        # A busy machine answers late, and the work is tried again. A dead server disconnects.
        if not isinstance(error, TimeoutError):
            faults.put_nowait(error)

    async def dead_letter(message: Msg) -> None:
        faults.put_nowait(RuntimeError((message.headers or {}).get("orem-reason")))

    async def disconnected() -> None:
        faults.put_nowait(ConnectionError("the private nats-server stopped"))

    async with AsyncExitStack() as stack:
        server = stack.enter_context(private_server(folder / "broker", meanwhile=_load_services))
        connection = await nats.connect(
            server.url, token=server.token, allow_reconnect=False, closed_cb=disconnected
        )
        stack.push_async_callback(connection.close)
        await connection.subscribe(f"{DEAD_PREFIX}.>", cb=dead_letter)
        await provision(connection.jetstream())
        settings = Options(
            (server.url,),
            {"security": NatsToken(server.token)},
            direct_reads=True,
            fetched={} if staged else None,  # it only grows, so only for one run
            on_fault=note,
            **options,
        )
        runtimes: list[Runtime] = []
        # Closing a store waits for the disk.
        stack.callback(lambda: in_parallel(Store.close, [each.store for each in runtimes]))
        for name, service in catalogue.services().items():
            upstream = catalogue.upstream_of(service)
            await provision_service(connection.jetstream(), service, upstream=upstream)
            store = Store(name, sqlite_url(folder, name), staged=staged, to_files=True)
            runtimes.append(Runtime(service, store, settings))
        if staged:
            stack.enter_context(_syncing([each.store for each in runtimes]))

        async def stop() -> None:
            stops = asyncio.gather(*(each.stop() for each in runtimes), return_exceptions=True)
            try:
                await asyncio.shield(stops)
            finally:  # Ctrl-C may land here, and a service that was not stopped can hang the exit
                await stops

        stack.push_async_callback(stop)
        await asyncio.gather(*(runtime.start() for runtime in runtimes))
        views: dict[str, ServiceView] = {
            r.service.name: StoreView(r.service, r.store) for r in runtimes
        }
        yield LocalSuite(server, Client(connection), views, faults)
