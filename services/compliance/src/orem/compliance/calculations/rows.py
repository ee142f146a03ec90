"""Small helpers for rows as dictionaries."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from orem.common.tables.schema import Table
from orem.common.trace import Cell

Row = dict[str, Any]
Key = tuple[Any, ...]
_NAMED = 5


def key_of(table: Table, row: Row) -> Key:
    return tuple(row[name] for name in table.key)


def keyed(table: Table, rows: Iterable[Row]) -> dict[Key, Row]:
    return {key_of(table, row): row for row in rows}


def by(column: str, rows: Iterable[Row]) -> dict[str, Row]:
    return {row[column]: row for row in rows}


def grouped(rows: Iterable[Row], *columns: str) -> dict[Key, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in columns)].append(row)
    return dict(groups)


def cell_of(table: Table, column: str, row: Row) -> Cell:
    return table.cell(column, **{name: row[name] for name in table.key})


def listing(names: Iterable[str]) -> str:
    """The first few names, for a notice."""
    ordered = sorted(set(names))
    more = f" and {len(ordered) - _NAMED} more" if len(ordered) > _NAMED else ""
    return ", ".join(ordered[:_NAMED]) + more
