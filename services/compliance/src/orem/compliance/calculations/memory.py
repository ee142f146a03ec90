"""A remembered table's rows: the case's own, over those that earlier runs left."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from orem.common.calculation import Inputs
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.compliance.calculations.scope import Row
from orem.compliance.rules.availability import L1

Key = tuple[Any, ...]


def keyed(table: Table, rows: Iterable[Row]) -> dict[Key, Row]:
    return {tuple(row[name] for name in table.key): row for row in rows}


def cell_of(table: Table, column: str, row: Row) -> Cell:
    return table.cell(column, **{name: row[name] for name in table.key})


def given_months(inputs: Inputs, table: Table) -> set[Any]:
    return set(inputs.given(table)["month"])


def merged(
    inputs: Inputs, table: Table, fresh: dict[Key, Row], superseded: Callable[[Row], bool]
) -> dict[Key, Row]:
    """A month that the case gives for this table replaces both kinds of row."""
    earlier = (row for row in inputs.previous(table).to_dicts() if not superseded(row))
    given = given_months(inputs, table)
    rows = {key: row for key, row in (keyed(table, earlier) | fresh).items() if key[0] not in given}
    return dict(sorted((rows | keyed(table, inputs.given(table).to_dicts())).items()))


def kept_trace(inputs: Inputs, table: Table, cell: Cell) -> Node:
    key = table.key_of(cell)
    value = inputs.previous(table).filter(**key)[cell.column].item()
    name = f"{cell.column} of {' '.join(text for _, text in cell.key)}"
    return L1.on(key["month"]).node(name, value, replace(cell, previous=True), part="kept")
