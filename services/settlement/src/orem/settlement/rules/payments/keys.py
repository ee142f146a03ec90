"""Grouping millions of debts by one integer in place of their five key columns."""

import polars as pl

from orem.common.tables.order import key_numbers

_FEW_ROWS = 10_000  # for which numbering costs more than it saves


def netted(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """`column` summed over the rows that agree in all other columns, with sums of 0 left out."""
    return totalled(rows, column, keeping=pl.col(column) != 0)


def totalled(rows: pl.DataFrame, *columns: str, keeping: pl.Expr) -> pl.DataFrame:
    """`columns` summed over the rows that agree in all others. `keeping` picks among the sums."""
    key = [name for name in rows.columns if name not in columns]
    if rows.height < _FEW_ROWS:
        return rows.group_by(key, maintain_order=True).sum().filter(keeping)
    numbered = rows.select(*columns, number=key_numbers(rows, key)).with_row_index("row")
    sums = numbered.group_by("number").agg(pl.min("row"), pl.sum(*columns))
    sums = sums.filter(keeping).sort("row")
    firsts = rows if sums.height == rows.height else rows[sums["row"]]
    return firsts.with_columns(sums.select(columns))
