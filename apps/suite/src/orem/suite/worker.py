"""The private suite of one `orem run`, working beside the code that reads and writes the files.

In a process of its own, it loads and calculates on a second core. Forking is safe only before
polars or any thread has started, so this module imports little; otherwise a thread does the work.
"""

import asyncio
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from orem.common.contracts.cases import CalculationReported, SubmitCase
    from orem.common.messaging.client import Reports
    from orem.common.tables.blobs import Blobs
    from orem.suite.local import LocalSuite

_STOP = b""
# A smaller case is nearly all Python, so more threads would only contend for the interpreter.
_BULK_ROWS = 100_000


@dataclass(frozen=True)
class _Ended:
    """The worker's last message: the server is stopped and the stores are closed."""

    error: Exception | None = None


class Worker:
    def __init__(self) -> None:
        self._pipe, self._far_end = multiprocessing.Pipe()
        # Other threads use the pipe, so that Ctrl-C cannot cut a message in two.
        self._sender = ThreadPoolExecutor(1)
        self._heard: SimpleQueue[Any] = SimpleQueue()
        self._ended: Future[_Ended] = Future()
        self._process = None
        alone = "polars" not in sys.modules and threading.active_count() == 1
        if alone and sys.platform == "linux":
            fork = multiprocessing.get_context("fork")
            self._process = fork.Process(target=self._serve_in_child, daemon=True)
            self._process.start()
            self._far_end.close()

    @property
    def is_separate(self) -> bool:
        return self._process is not None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.kill()  # it has ended, or has opened nothing
            self._process.join()
        self._sender.shutdown()
        self._pipe.close()

    @contextmanager
    def serving(self, folder: Path, traceparent: str | None) -> Iterator[None]:
        """Starts the suite on the staged stores in `folder`. They are closed after the block."""
        if not self._process:
            ends = (self._far_end, self._far_end.close)
            threading.Thread(target=_serve, args=ends, daemon=True).start()
        threading.Thread(target=self._listen, daemon=True).start()
        try:
            self._send(pickle.dumps((folder, traceparent)))
            yield
        finally:
            self._send(_STOP)
            ended = self._ended.result()
        if ended.error:
            raise ended.error

    def submit(self, command: "SubmitCase", blobs: "Blobs") -> None:
        self._send(pickle.dumps((command, blobs)))

    def reports(
        self,
        progress: Callable[[str], None],
        interim: Callable[["CalculationReported"], None] = lambda _: None,
    ) -> "Reports":
        """Waits for the submitted case.

        As a calculation reports, `progress` hears its name and `interim` the report, which a later
        one may replace.
        """
        while not isinstance(message := self._heard.get(), dict | _Ended):
            progress(message.calculation)
            interim(message)
        if isinstance(message, _Ended):
            raise message.error or RuntimeError("the services stopped before the case was done")
        return message

    def _send(self, order: bytes) -> None:
        self._sender.submit(self._pipe.send_bytes, order)  # if that fails, `_listen` tells why

    def _listen(self) -> None:
        try:
            while not isinstance(message := self._pipe.recv(), _Ended):
                self._heard.put(message)
        except (EOFError, OSError):
            message = _Ended(RuntimeError("the services' process was killed; is memory short?"))
        self._heard.put(message)
        self._ended.set_result(message)

    def _serve_in_child(self) -> None:
        self._pipe.close()
        os.setsid()  # Ctrl-C is for the parent alone; ignoring it would not stop polars from acting
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        sys.modules["uvicorn"] = None  # type: ignore[assignment]  # FastStream would load it in vain
        # With the parent goes the folder's lock, so nothing more may be written.
        _serve(self._far_end, lambda: os._exit(1))


def _serve(pipe: Connection, orphaned: Callable[[], None]) -> None:
    """`orphaned` is called once the other end of the pipe has closed."""
    orders: asyncio.Queue[bytes] = asyncio.Queue()
    stop = asyncio.Event()

    def listen(loop: asyncio.AbstractEventLoop) -> None:
        with suppress(EOFError, OSError):
            while True:
                order = pipe.recv_bytes()
                with suppress(RuntimeError):  # the loop has closed
                    loop.call_soon_threadsafe(
                        stop.set if order == _STOP else partial(orders.put_nowait, order)
                    )
        orphaned()

    async def host() -> None:
        threading.Thread(target=listen, args=(asyncio.get_running_loop(),), daemon=True).start()
        from orem.common.messaging.runtime import end_tasks
        from orem.suite.local import local_suite

        folder, traceparent = pickle.loads(await orders.get())
        if stop.is_set():  # the case was refused while the services were loading
            return
        async with local_suite(folder, staged=True) as suite:
            # Only the case is cut short, never the suite's start or stop.
            work = asyncio.create_task(_calculate(suite, orders, pipe, traceparent))
            stopped = asyncio.create_task(stop.wait())
            await asyncio.wait((work, stopped), return_when=asyncio.FIRST_COMPLETED)
            await end_tasks(work, stopped)
            if not work.cancelled():
                work.result()

    error = None
    try:
        asyncio.run(host())
    except Exception as raised:
        error = _portable(raised)
    pipe.send(_Ended(error))


async def _calculate(
    suite: "LocalSuite", orders: asyncio.Queue[bytes], pipe: Connection, traceparent: str | None
) -> None:
    from orem.common.spans import span

    command, blobs = pickle.loads(await orders.get())
    if sum(table.rows for table in command.inputs.values()) < _BULK_ROWS:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(1))
    with span("calculate case", traceparent):
        pipe.send(await suite.submit(command, blobs, pipe.send))


def _portable(error: Exception) -> Exception:
    """The error as another process can raise it, with its traceback as a note."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note("".join(traceback.format_exception(error)))
    return copy
