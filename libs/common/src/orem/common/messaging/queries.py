"""Questions to a service by request and reply. An answer of any size comes in parts."""

import asyncio
import inspect
import logging
from collections.abc import Awaitable, Callable, Sequence
from functools import cache
from typing import Any, get_type_hints
from uuid import uuid4

from nats.aio.client import Client as Connection
from nats.aio.msg import Msg
from nats.errors import NoRespondersError
from pydantic import TypeAdapter
from sqlalchemy.exc import NoResultFound

from orem.common.contracts.cases import CalculationReported, CaseRegistered
from orem.common.engine.inbox import OUTAGES
from orem.common.engine.view import ServiceView
from orem.common.errors import InputError
from orem.common.trace import Cell, Node

VIEWS = "orem.views"
_METHODS = tuple(name for name in vars(ServiceView) if not name.startswith("_"))
_PART = 512 * 1024
_CELLS_PER_QUESTION = 1000
_ANSWER_TIMEOUT_S = 60
_ERRORS = {kind.__name__: kind for kind in (InputError, LookupError, ConnectionError, RuntimeError)}
_log = logging.getLogger(__name__)


@cache
def _signature(method: str) -> tuple[TypeAdapter[Any], TypeAdapter[Any] | None]:
    """How a method's arguments and its answer travel. Bytes go as they are."""
    function = getattr(ServiceView, method)
    hints = get_type_hints(function)
    arguments = tuple(hints[name] for name in list(inspect.signature(function).parameters)[1:])
    answer = None if hints["return"] is bytes else TypeAdapter(hints["return"])
    return TypeAdapter(tuple[arguments]), answer  # type: ignore[valid-type]


def _error_kind(error: Exception) -> type[Exception]:
    if isinstance(error, InputError):
        return InputError
    if isinstance(error, LookupError | NoResultFound):
        return LookupError
    return ConnectionError if isinstance(error, OUTAGES) else RuntimeError


class Answerer:
    """Replicas share the questions; the one that took a question hands out all its parts."""

    def __init__(self, connection: Connection, service: str) -> None:
        self._connection, self._service = connection, service
        self._tasks: set[asyncio.Task[None]] = set()

    async def serve_view(self, view: ServiceView) -> None:
        def answer(question: Msg) -> bytes:
            method = question.subject.rpartition(".")[2]
            if method not in _METHODS:
                raise LookupError(f"{self._service} has no view {method}")
            arguments, result = _signature(method)
            value = getattr(view, method)(*arguments.validate_json(question.data))
            return result.dump_json(value) if result else bytes(value)

        await self.serve(f"{VIEWS}.{self._service}.*", answer)

    async def serve(self, subject: str, answer: Callable[[Msg], bytes], at_once: int = 4) -> None:
        """`answer` runs in a thread. Further questions wait in the subscription's bounded queue."""
        turns = asyncio.Semaphore(at_once)

        async def take(question: Msg) -> None:
            await turns.acquire()
            task = asyncio.create_task(self._answer(question, answer, turns))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

        await self._connection.subscribe(subject, self._service, take, pending_msgs_limit=1000)

    def cancel(self) -> None:
        for task in self._tasks:
            task.cancel()

    async def _answer(
        self, question: Msg, answer: Callable[[Msg], bytes], turns: asyncio.Semaphore
    ) -> None:
        headers = {}
        try:
            content = await asyncio.to_thread(answer, question)
        except Exception as error:
            content, headers = str(error).encode(), {"orem-error": _error_kind(error).__name__}
        finally:
            turns.release()
        try:
            await self._hand_out(question, content, headers)
        except Exception as error:
            _log.info("%s could not answer %s: %r", self._service, question.subject, error)

    async def _hand_out(self, question: Msg, content: bytes, headers: dict[str, str]) -> None:
        last = max(len(content) - 1, 0) // _PART * _PART
        if last:
            rest = f"{VIEWS}.{self._service}.rest.{uuid4().hex}"
            requests = await self._connection.subscribe(rest)
            try:
                for start in range(0, last, _PART):
                    part = content[start : start + _PART]
                    await self._connection.publish(
                        question.reply, part, headers={"orem-rest": rest}
                    )
                    question = await requests.next_msg(_ANSWER_TIMEOUT_S)
            finally:
                await requests.unsubscribe()
        await self._connection.publish(question.reply, content[last:], headers=headers or None)


async def ask(connection: Connection, service: str, method: str, body: bytes) -> bytes:
    subject: str | None = f"{VIEWS}.{service}.{method}"
    parts = []
    while subject:
        try:
            reply = await connection.request(subject, body, timeout=_ANSWER_TIMEOUT_S)
        except (NoRespondersError, TimeoutError) as error:
            raise ConnectionError(f"the {service} service does not answer") from error
        parts.append(reply.data)
        headers = reply.headers or {}
        subject, body = headers.get("orem-rest"), b""
    if kind := headers.get("orem-error"):
        raise _ERRORS[kind](b"".join(parts).decode())
    return b"".join(parts)


class RemoteView:
    """A `ServiceView` of a running service. `wait` runs a coroutine on the connection's loop."""

    def __init__(
        self, connection: Connection, service: str, wait: Callable[[Awaitable[bytes]], bytes]
    ) -> None:
        self._connection, self._service, self._wait = connection, service, wait

    def _call(self, method: str, *arguments: object) -> Any:
        question, result = _signature(method)
        body = question.dump_json(arguments)
        content = self._wait(ask(self._connection, self._service, method, body))
        return result.validate_json(content) if result else content

    def scenarios(self) -> list[str]:
        return list(self._call("scenarios"))

    def case(self, scenario: str) -> CaseRegistered | None:
        case: CaseRegistered | None = self._call("case", scenario)
        return case

    def latest(self, scenario: str) -> list[CalculationReported]:
        return list(self._call("latest", scenario))

    def history(self, scenario: str, calculation: str) -> list[CalculationReported]:
        return list(self._call("history", scenario, calculation))

    def awaited(self, scenario: str) -> dict[str, list[str]]:
        return dict(self._call("awaited", scenario))

    def blob(self, digest: str) -> bytes:
        return bytes(self._call("blob", digest))

    def trace(
        self, scenario: str, calculation: str, number: int, cells: Sequence[Cell]
    ) -> list[Node]:
        step = _CELLS_PER_QUESTION
        groups = (list(cells[start : start + step]) for start in range(0, len(cells), step))
        return [
            node
            for group in groups
            for node in self._call("trace", scenario, calculation, number, group)
        ]
