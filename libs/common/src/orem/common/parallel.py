"""Work on several tables at once. polars lets go of the interpreter's lock, so threads help."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

_THREADS = 2  # each holds a whole table in memory


def in_parallel(work: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    with ThreadPoolExecutor(_THREADS) as pool:
        return list(pool.map(work, items))
