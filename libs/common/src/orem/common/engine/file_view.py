"""A view onto a SQLite store that reads reports and blobs without importing SQLAlchemy.

That import is a third of the time that a small `orem explain` takes.
"""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

from orem.common.contracts.cases import CalculationReported, CaseRegistered
from orem.common.engine.view import ServiceView, Tracer, standing
from orem.common.service import Service
from orem.common.store.blob_files import BlobFiles
from orem.common.store.revisions import migration_chains

_BUSY_SECONDS = 60


class FileView(Tracer):
    """`whole` opens the full view, which answers the rarer questions."""

    def __init__(self, service: Service, file: Path, whole: Callable[[], ServiceView]) -> None:
        super().__init__(service)
        self._file, self._whole = file, cache(whole)

    def is_current(self) -> bool:
        """Whether the store needs no migration."""
        heads = {chain[-1] for chain in migration_chains(self.service.name).values()}
        try:
            return set(self._column("SELECT version_num FROM alembic_version")) == heads
        except sqlite3.Error:
            return False

    def _column(self, query: str, *values: object) -> list[Any]:
        with closing(sqlite3.connect(self._file, timeout=_BUSY_SECONDS)) as connection:
            return [value for (value,) in connection.execute(query, values)]

    def _reports(self, condition: str, *values: object) -> list[CalculationReported]:
        query = f"SELECT body FROM reports AS r WHERE scenario = ? AND {condition} ORDER BY number"
        return list(map(CalculationReported.model_validate_json, self._column(query, *values)))

    def latest(self, scenario: str) -> list[CalculationReported]:
        last = (
            "number = (SELECT max(number) FROM reports "
            "WHERE scenario = r.scenario AND calculation = r.calculation)"
        )
        return [
            r
            for r in self._reports(last, scenario)
            if r.service == self.service.name and not r.removed
        ]

    def history(self, scenario: str, calculation: str) -> list[CalculationReported]:
        return standing(self._reports("calculation = ?", scenario, calculation))

    def _report(self, scenario: str, name: str, number: int) -> CalculationReported | None:
        found = self._reports("calculation = ? AND number = ?", scenario, name, number)
        return found[0] if found else None

    def blob(self, digest: str) -> bytes:
        (content,) = self._column("SELECT content FROM blobs WHERE digest = ?", digest)
        return BlobFiles(self._file.parent).content(digest, bytes(content))

    def scenarios(self) -> list[str]:
        return self._whole().scenarios()

    def case(self, scenario: str) -> CaseRegistered | None:
        return self._whole().case(scenario)

    def awaited(self, scenario: str) -> dict[str, list[str]]:
        return self._whole().awaited(scenario)
