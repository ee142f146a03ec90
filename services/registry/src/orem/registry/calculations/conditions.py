"""A delivery year's GEMs and the conditions on them, as several calculations need them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from orem.common.calculation import Inputs
from orem.common.fleet import Fleet, Row
from orem.common.tables.schema import Table


class Conditions:
    """A table keyed by year and code, where a missing row means every column's default."""

    def __init__(self, inputs: Inputs, table: Table) -> None:
        self.table = table
        self._rows = {(row["year"], row[table.key[1]]): row for row in inputs.rows(table)}

    def get(self, year: int, code: str, name: str) -> Any:
        return self._rows.get((year, code), {}).get(name, self.table.column(name).default)


def by(rows: Iterable[Row], column: str) -> defaultdict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


def grouped(fleet: Fleet, year: int, column: str) -> dict[str, list[Row]]:
    """The delivery year's units by GEM or GTP."""
    return dict(by(fleet.of_year(year).values(), column))
