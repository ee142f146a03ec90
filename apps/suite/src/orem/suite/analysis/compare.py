"""Two versions of a table, cell by cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl

from orem.common.tables.numbers import Number
from orem.common.tables.schema import Table

# Beside the key, whose names these must not take.
COLUMN, BEFORE, AFTER, DIFFERENCE = "_column", "_before", "_after", "_difference"
IN_BEFORE, IN_AFTER = "_in_before", "_in_after"
_WIDEST = pl.Decimal(38, 18)


@dataclass(frozen=True)
class CellDifference:
    table: str
    key: dict[str, str]
    column: str
    before: str | None
    after: str | None
    difference: Decimal | None  # after − before, for a number; an absent row counts as 0
    row: str  # "changed", "added" or "removed"


@dataclass(frozen=True)
class TableDifference:
    """`cells` has the table's key and a row for each differing cell, the largest first."""

    table: Table
    cells: pl.DataFrame

    def listed(self, limit: int | None = None) -> Iterator[CellDifference]:
        for row in (self.cells if limit is None else self.cells.head(limit)).iter_rows(named=True):
            kind = self.table.column(row[COLUMN]).kind
            key = self.table.cell(row[COLUMN], **{name: row[name] for name in self.table.key}).key
            change = None if row[DIFFERENCE] is None else Decimal(kind.show(row[DIFFERENCE]))
            state = (
                "changed"
                if row[IN_BEFORE] and row[IN_AFTER]
                else "added"
                if row[IN_AFTER]
                else "removed"
            )
            yield CellDifference(
                self.table.name, dict(key), row[COLUMN], row[BEFORE], row[AFTER], change, state
            )


def compare(
    table: Table, before: pl.DataFrame, after: pl.DataFrame, columns: Sequence[str] | None = None
) -> TableDifference:
    names, last = columns or [name for name in table.schema if name not in table.key], table.key[-1]
    sides = (
        frame.select(
            *table.key,
            pl.lit(True).alias(mark),
            **{f"{side}{n}": pl.col(n) for n in (*names, last)},
        )
        for frame, side, mark in ((before, BEFORE, IN_BEFORE), (after, AFTER, IN_AFTER))
    )
    both = next(sides).join(next(sides), on=table.key, how="full", coalesce=True)
    both = both.with_columns(pl.col(IN_BEFORE, IN_AFTER).fill_null(False))
    parts = [_column_cells(table, both, name) for name in names]
    if not columns:
        # A row that is only a key, as a retirement is, shows by the key's last column.
        blank = (pl.col(f"{side}{n}").is_null() for side in (BEFORE, AFTER) for n in names)
        parts.append(_column_cells(table, both.filter(True, *blank), last))
    cells = pl.concat(parts)
    order: list[Any] = [pl.col(DIFFERENCE).abs(), *table.key, COLUMN]
    descending = [True] + [False] * (len(order) - 1)
    return TableDifference(table, cells.sort(order, descending=descending, nulls_last=True))


def _column_cells(table: Table, both: pl.DataFrame, name: str) -> pl.DataFrame:
    kind, old, new = table.column(name).kind, f"{BEFORE}{name}", f"{AFTER}{name}"
    rows = both.filter(pl.col(old).ne_missing(pl.col(new)))
    difference = pl.lit(None, _WIDEST)
    if isinstance(kind, Number) and name not in table.key:
        difference = (pl.col(new).fill_null(0) - pl.col(old).fill_null(0)).cast(
            _WIDEST, strict=False
        )

    def shown(values: pl.Series) -> pl.Series:
        return values if values.dtype == pl.String else kind.show_column(values).cast(pl.String)

    return rows.select(*table.key, IN_BEFORE, IN_AFTER).with_columns(
        pl.repeat(name, rows.height, dtype=pl.String, eager=True).alias(COLUMN),
        shown(rows[old]).alias(BEFORE),
        shown(rows[new]).alias(AFTER),
        rows.with_columns(difference.alias(DIFFERENCE))[DIFFERENCE],
    )
