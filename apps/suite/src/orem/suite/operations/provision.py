"""Making a broker ready for the services and the outsiders."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from nats.errors import Error as NatsError
from nats.js import JetStreamContext
from nats.js.errors import NotFoundError

from orem.common.messaging import streams
from orem.suite import catalogue
from orem.suite.operations.access import Outsider
from orem.suite.running import connection_to
from orem.suite.settings import SuiteSettings

_PAUSE_S = 1


async def provision_suite(
    settings: SuiteSettings,
    outsiders: Sequence[Outsider] = (),
    replicas: int = 1,
    *,
    new_streams: bool = False,
    timeout_s: float = 120,
) -> None:
    """Safe to repeat. It waits for a cluster that is still choosing its leaders."""
    deadline = asyncio.get_running_loop().time() + timeout_s
    while True:
        try:
            async with connection_to(settings) as connection:
                jetstream = connection.jetstream()
                if new_streams:
                    await _delete_streams(jetstream)
                    new_streams = False
                return await _provision(jetstream, outsiders, replicas)
        except (NatsError, TimeoutError, ConnectionError):
            if asyncio.get_running_loop().time() > deadline:
                raise
            await asyncio.sleep(_PAUSE_S)


async def _delete_streams(jetstream: JetStreamContext) -> None:
    for name in (streams.EVENTS, streams.COMMANDS, streams.DEAD_LETTERS, streams.TABLES_STREAM):
        with suppress(NotFoundError):
            await jetstream.delete_stream(name)


async def _provision(
    jetstream: JetStreamContext, outsiders: Sequence[Outsider], replicas: int
) -> None:
    await streams.provision(jetstream, replicas)
    for service in catalogue.services().values():
        await streams.provision_service(jetstream, service)
    for outsider in outsiders:
        await streams.provision_consumer(jetstream, streams.EVENTS, outsider.user, outsider.hears)
