"""Progress on standard error, shown only once a command has run for a while."""

import threading
import time
from typing import Self

from orem.cli.app import warn


class Progress:
    def __init__(self, every_s: float = 3) -> None:
        self._every_s, self._step = every_s, ""
        self._finished = threading.Event()

    def step(self, text: str) -> None:
        self._step = text

    def __enter__(self) -> Self:
        threading.Thread(target=self._show, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()

    def _show(self) -> None:
        start = time.monotonic()
        while not self._finished.wait(self._every_s):
            warn(f"[{time.monotonic() - start:.0f} s] {self._step}")
