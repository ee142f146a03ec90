"""One service as one process."""

import asyncio
import logging
import signal
import time
from contextlib import AsyncExitStack, closing, suppress
from importlib import import_module

from faststream.nats import NatsUserPassword

from orem.common.engine.inbox import OUTAGES
from orem.common.messaging.runtime import AWAY, Options, Runtime, end_tasks
from orem.common.service import Service
from orem.common.store.database import Store
from orem.suite.operations.health import Vitals, serving
from orem.suite.operations.telemetry import log_as_json, tracing
from orem.suite.settings import ServiceSettings, SuiteSettings

_log = logging.getLogger(__name__)
_PAUSE_S = 1


def serve(name: str, settings: ServiceSettings) -> bool:
    """Runs until SIGTERM or SIGINT. Returns False, having logged why, if it could not go on."""
    log_as_json(name, settings.log_level)
    vitals = Vitals()
    try:
        with tracing(name, vitals), serving(vitals, settings.http_host, settings.http_port) as port:
            _log.info("starting", extra={"fields": {"port": port}})
            service: Service = import_module(f"orem.{name}.app").SERVICE
            asyncio.run(_until_signalled(service, settings, vitals))
    except Exception as error:
        _log.exception("cannot go on: %s", error)
        return False
    _log.info("stopped")
    return True


async def _until_signalled(service: Service, settings: ServiceSettings, vitals: Vitals) -> None:
    signalled = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, signalled.set)
    async with AsyncExitStack() as stack:
        starting = asyncio.create_task(_start(service, settings, vitals, stack))
        while not signalled.is_set():
            vitals.beat = time.monotonic()
            if starting.done():
                starting.result()
                if sickness := vitals.sickness():
                    raise RuntimeError(sickness)
            with suppress(TimeoutError):
                await asyncio.wait_for(signalled.wait(), _PAUSE_S)
        _log.info("stopping")
        vitals.runtime, vitals.awaiting = None, "its work to finish"
        await end_tasks(starting)


async def _start(
    service: Service, settings: ServiceSettings, vitals: Vitals, stack: AsyncExitStack
) -> None:
    """Waits for whatever is not there yet, so that the suite may start in any order."""
    store = None
    while store is None:
        try:
            store = await asyncio.to_thread(
                Store, service.name, settings.database_url.get_secret_value()
            )
        except OUTAGES as error:
            await _wait_for("the database", error.orig, vitals)
    stack.enter_context(closing(store))
    vitals.awaiting = "NATS"
    while True:
        runtime = Runtime(service, store, runtime_options(settings, settings.by_the_clock))
        try:
            await runtime.start()
        except BaseException as error:
            await runtime.stop()
            if not isinstance(error, (*AWAY, OSError)):
                raise
            await _wait_for("the streams of `orem provision`", error, vitals)
        else:
            stack.push_async_callback(runtime.stop)
            vitals.runtime = runtime
            _log.info("ready")
            return


async def _wait_for(what: str, error: BaseException | None, vitals: Vitals) -> None:
    vitals.awaiting = what
    _log.warning("waiting for %s: %s", what, error)
    await asyncio.sleep(_PAUSE_S)


def runtime_options(settings: SuiteSettings, by_the_clock: bool = True) -> Options:
    async def note(error: Exception) -> None:
        _log.warning("NATS: %r", error)

    password = settings.nats_password.get_secret_value()
    security = NatsUserPassword(settings.nats_user, password, ssl_context=settings.tls())
    return Options(
        settings.servers,
        {"security": security, "error_cb": note, **settings.tuning()},
        by_the_clock=by_the_clock,
        rebuilds=True,
    )
