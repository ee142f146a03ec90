"""Results that keep their recent tables in memory, so that paging does not read them again."""

from collections import OrderedDict
from threading import Lock

import polars as pl

from orem.common.tables.schema import Table
from orem.suite.results import Results

_KEPT_ROWS = 8_000_000
_KEPT_TABLES = 200


class FrameCache:
    def __init__(self) -> None:
        self._frames: OrderedDict[tuple[str, str], pl.DataFrame] = OrderedDict()
        self._lock = Lock()

    def get(self, key: tuple[str, str]) -> pl.DataFrame | None:
        with self._lock:
            if key in self._frames:
                self._frames.move_to_end(key)
            return self._frames.get(key)

    def put(self, key: tuple[str, str], frame: pl.DataFrame) -> None:
        with self._lock:
            self._frames[key] = frame
            while len(self._frames) > 1 and (
                len(self._frames) > _KEPT_TABLES
                or sum(kept.height for kept in self._frames.values()) > _KEPT_ROWS
            ):
                self._frames.popitem(last=False)


class CachedResults(Results):
    def __init__(self, results: Results, cache: FrameCache) -> None:
        super().__init__(results.views, results.scenario, results.reports, results.periods)
        self._cache = cache

    def frame(self, table: Table, *, places: bool = False) -> pl.DataFrame:
        found = self.locate(table)
        if places or found is None:
            return super().frame(table, places=places)
        key = (table.name, found[1].digest)
        frame = self._cache.get(key)
        if frame is None:
            self._cache.put(key, frame := super().frame(table))
        # Polars refuses some concurrent uses of one frame object; a clone shares its memory.
        return frame.clone()
