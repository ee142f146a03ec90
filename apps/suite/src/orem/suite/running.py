"""A suite that runs elsewhere, with the same face as `LocalSuite`."""

import asyncio
import logging
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TypeVar

from nats.aio.client import Client as Connection

from orem.auction.tables import CLOSED_WINDOWS
from orem.common.contracts.auction import AUCTIONS, CloseBidWindow
from orem.common.contracts.base import SERVICES
from orem.common.contracts.cases import CASE, CalculationReported, SubmitCase
from orem.common.engine.view import ServiceView
from orem.common.errors import InputError, did_you_mean
from orem.common.messaging.client import Client, Reports, is_settled, patiently
from orem.common.messaging.queries import RemoteView
from orem.common.periods import moscow_time
from orem.common.tables.blobs import Blobs
from orem.common.tables.schema import Frames, Table
from orem.suite import catalogue
from orem.suite.removal import remove_scenario
from orem.suite.results import Results
from orem.suite.settings import SuiteSettings

Value = TypeVar("Value")
_CONNECT_TIMEOUT_S = 10
_POLL_S = 0.25
_log = logging.getLogger(__name__)


async def connect(settings: SuiteSettings) -> Connection:
    """Gives up soon if it cannot connect at first; afterwards it reconnects for ever."""
    errors: list[Exception] = []
    connection = Connection()

    async def note(error: Exception) -> None:
        _log.info("NATS: %r", error)
        errors[:] = [error]

    try:
        async with asyncio.timeout(_CONNECT_TIMEOUT_S):
            await connection.connect(
                list(settings.servers),
                user=settings.nats_user,
                password=settings.nats_password.get_secret_value(),
                tls=settings.tls(),
                max_reconnect_attempts=-1,
                error_cb=note,
                **settings.tuning(),
            )
    except TimeoutError:
        reason = errors[0] if errors else "no answer"
        raise ConnectionError(f"cannot connect to NATS as {settings.nats_user}: {reason}") from None
    return connection


@asynccontextmanager
async def connection_to(settings: SuiteSettings | None = None) -> AsyncIterator[Connection]:
    """By default as the environment says."""
    connection = await connect(settings or SuiteSettings.from_environment())
    try:
        yield connection
    except (TimeoutError, ConnectionError) as error:
        # The server answers a forbidden request with an error that names no request.
        if "permissions violation" in str(connection.last_error):
            raise PermissionError(f"this user is refused: {connection.last_error}") from error
        raise
    finally:
        await connection.close()


@contextmanager
def remote_views(settings: SuiteSettings) -> Iterator[dict[str, ServiceView]]:
    """Views block, so they have a loop and a connection of their own: any thread may call them."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="orem-views", daemon=True)
    thread.start()

    def wait(work: Awaitable[Value]) -> Value:
        async def awaited() -> Value:
            return await work

        return asyncio.run_coroutine_threadsafe(awaited(), loop).result()

    try:
        connection = wait(connect(settings))
        try:
            yield {name: RemoteView(connection, name, wait) for name in SERVICES}
        finally:
            wait(connection.close())
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def expired_windows(frames: Frames) -> tuple[int, ...]:
    """A case that closes these itself is calculated once, not again when the clock closes them."""
    now = moscow_time(datetime.now(UTC))
    windows = frames.get(AUCTIONS.name, AUCTIONS.frame()).select("year", "bids_close").rows()
    return tuple(sorted(year for year, closes in windows if closes < now))


@dataclass
class RunningSuite:
    client: Client
    views: dict[str, ServiceView]  # each raises ConnectionError while its service is away

    async def submit(
        self,
        command: SubmitCase,
        blobs: Blobs,
        progress: Callable[[CalculationReported], None] = lambda _: None,
    ) -> Reports:
        """Returns when all that follows from the case is calculated."""
        await patiently(lambda: self.client.upload(blobs))
        return await self.client.submit(command, catalogue.calculations(), progress)

    async def remove(self, scenario: str) -> None:
        await remove_scenario(self.client, self.views, scenario)

    async def settled(self, scenario: str) -> Reports:
        """Returns once every calculation has reported on the newest state. It outwaits restarts."""
        while True:
            with suppress(ConnectionError):
                if reports := await asyncio.to_thread(self._settled_now, scenario):
                    return reports
            await asyncio.sleep(_POLL_S)

    def _settled_now(self, scenario: str) -> Reports | None:
        registry = self.views["registry"]
        if (case := registry.case(scenario)) is None:
            hint = did_you_mean(scenario, registry.scenarios())
            raise InputError(f"there is no scenario {scenario!r}{hint}")
        if any(view.awaited(scenario) for view in self.views.values()):
            return None
        reports = Results(self.views, scenario).reports
        return (
            reports if is_settled(reports, catalogue.calculations(), {CASE: case.number}) else None
        )

    async def close_window(self, scenario: str, year: int) -> Reports:
        """Returns when the year's bids are unsealed and all that follows is calculated."""

        def years(reports: Reports, table: Table) -> list[int]:
            return Results(self.views, scenario, reports).frame(table)["year"].to_list()

        reports = await self.settled(scenario)
        if year not in await asyncio.to_thread(years, reports, AUCTIONS):
            raise InputError(f"no auction is announced for {year} in scenario {scenario!r}")
        await self.client.send(CloseBidWindow(scenario=scenario, year=year))
        while True:
            with suppress(ConnectionError):
                if year in await asyncio.to_thread(years, reports, CLOSED_WINDOWS):
                    return reports
            await asyncio.sleep(_POLL_S)
            reports = await self.settled(scenario)

    @asynccontextmanager
    async def within(self, seconds: float, scenario: str) -> AsyncIterator[None]:
        """When the time is up, the error says what the scenario is waiting for."""
        try:
            async with asyncio.timeout(seconds) as limit:
                yield
        except TimeoutError:
            if not limit.expired():
                raise
            behind = await asyncio.gather(
                *(asyncio.to_thread(self._behind, name, scenario) for name in self.views)
            )
            told = "; ".join(filter(None, behind)) or "see `orem dead-letters list`"
            raise TimeoutError(f"not finished after {seconds:g} s: {told}") from None

    def _behind(self, service: str, scenario: str) -> str:
        try:
            awaited = self.views[service].awaited(scenario)
        except ConnectionError as error:
            return str(error)
        return f"{service} has yet to calculate {', '.join(awaited)}" if awaited else ""

    async def unless_faulty(self, work: Awaitable[Value]) -> Value:
        """Here a fault is its operator's to mend, and the work goes on afterwards."""
        return await work


@asynccontextmanager
async def running_suite(settings: SuiteSettings | None = None) -> AsyncIterator[RunningSuite]:
    """Connects with the operator's or the console's credentials, by default the environment's."""
    settings = settings or SuiteSettings.from_environment()
    async with connection_to(settings) as connection:
        with remote_views(settings) as views:
            yield RunningSuite(Client(connection, f"/orem/{settings.nats_user}"), views)
