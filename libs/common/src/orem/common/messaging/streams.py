"""The streams, their consumers and the object store. They are provisioned here and nowhere else."""

from collections.abc import Iterable
from uuid import uuid4

from nats.js import JetStreamContext
from nats.js.api import AckPolicy, ConsumerConfig, ObjectStoreConfig, StreamConfig
from nats.js.errors import NotFoundError

from orem.common.contracts.base import SERVICES, Event, Message
from orem.common.contracts.cases import CalculationReported, CaseRegistered
from orem.common.service import Service

COMMANDS = "OREM_COMMANDS"
EVENTS = "OREM_EVENTS"
DEAD_LETTERS = "OREM_DEAD_LETTERS"
TABLES = "orem-tables"
TABLES_STREAM = f"OBJ_{TABLES}"

DEAD_PREFIX = "orem.dead"
ACK_WAIT_S = 15
_SUBJECTS = {
    COMMANDS: ["orem.commands.>"],
    EVENTS: [f"orem.{service}.>" for service in SERVICES],
    DEAD_LETTERS: [f"{DEAD_PREFIX}.>"],
}
_EPOCH = "orem-epoch"
_DUPLICATE_WINDOW_S = 600
# Commands that wait for their retry count too, and must not keep the others out.
_UNACKNOWLEDGED = 100_000


def message_types(service: Service) -> set[type[Message]]:
    return {CaseRegistered, CalculationReported, *service.handlers}


async def provision(jetstream: JetStreamContext, replicas: int = 1) -> None:
    """Creates what is missing. An existing stream keeps the settings that its operator gave it."""
    try:
        await jetstream.object_store(TABLES)
    except NotFoundError:
        await jetstream.create_object_store(TABLES, ObjectStoreConfig(replicas=replicas))
    for name, subjects in _SUBJECTS.items():
        try:
            await jetstream.stream_info(name)
        except NotFoundError:
            await jetstream.add_stream(
                StreamConfig(
                    name,
                    subjects=subjects,
                    num_replicas=replicas,
                    duplicate_window=_DUPLICATE_WINDOW_S,
                    metadata={_EPOCH: uuid4().hex},
                )
            )


async def provision_service(
    jetstream: JetStreamContext,
    service: Service,
    ack_wait_s: float = ACK_WAIT_S,
    upstream: Iterable[str] = ("*",),
) -> None:
    """A service may only read its consumers, so it cannot widen them to another's commands.

    It hears the reports of the `upstream` services.
    """
    kinds = message_types(service) - {CalculationReported}
    events = [kind.subject_filter() for kind in kinds if issubclass(kind, Event)]
    events += map(CalculationReported.topic, upstream)
    await provision_consumer(jetstream, EVENTS, service.name, events, ack_wait_s)
    commands = [f"orem.commands.{service.name}.>"]
    at_once = 1 if service.takes_turns else _UNACKNOWLEDGED
    await provision_consumer(jetstream, COMMANDS, service.name, commands, ack_wait_s, at_once)


async def provision_consumer(
    jetstream: JetStreamContext,
    stream: str,
    name: str,
    subjects: Iterable[str],
    ack_wait_s: float = ACK_WAIT_S,
    at_once: int = _UNACKNOWLEDGED,
) -> None:
    """Creates a durable pull consumer, or brings its settings up to date."""
    config = ConsumerConfig(
        name=name,
        durable_name=name,
        filter_subjects=sorted(subjects),
        ack_policy=AckPolicy.EXPLICIT,
        ack_wait=ack_wait_s,
        max_ack_pending=at_once,
    )
    await jetstream.add_consumer(stream, config)


async def epoch_of(jetstream: JetStreamContext) -> str:
    """Names this stream of events. One that is lost and made again has another name."""
    return ((await jetstream.stream_info(EVENTS)).config.metadata or {})[_EPOCH]
