"""The example case while it is being built."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from random import Random
from typing import Any

import polars as pl

from orem.common.contracts.shared import PARAMETERS
from orem.common.money import from_scaled
from orem.common.tables.schema import Table

YEAR = 2028  # of delivery
MONTH = date(YEAR, 1, 1)  # the month that is metered and settled


class Draft:
    def __init__(self, scale: float) -> None:
        self.scale = scale
        self.random = Random()
        self.tables: dict[Table, pl.DataFrame] = {}
        # Tables that go into the case's folder in a format of their own, and not as CSV.
        self.writers: dict[Table, Callable[[pl.DataFrame, Path], None]] = {}

    def count(self, national: int, least: int = 1) -> int:
        return max(least, round(national * self.scale))

    def between(self, low: int, high: int, places: int = 0) -> Decimal:
        return from_scaled(self.random.randint(low * 10**places, high * 10**places), places)

    def rows(self, table: Table) -> list[dict[str, Any]]:
        return self.tables[table].to_dicts() if table in self.tables else []

    def add(self, table: Table, rows: Iterable[Mapping[str, Any]] | pl.DataFrame) -> None:
        frame = table.conform(rows) if isinstance(rows, pl.DataFrame) else table.frame(rows)
        self.tables[table] = (
            pl.concat([self.tables[table], frame]) if table in self.tables else frame
        )

    def supply(self, **values: str) -> None:
        """Adds parameters, marked as illustrative."""
        common = {"valid_from": date(2000, 1, 1), "note": "illustrative: not the law's value"}
        self.add(PARAMETERS, (common | {"name": n, "value": Decimal(v)} for n, v in values.items()))


@dataclass(frozen=True)
class Part:
    order: int
    build: Callable[[Draft], None]
