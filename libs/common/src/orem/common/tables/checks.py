"""Checks across rows and tables: repeated keys, undefined codes and each table's own."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import polars as pl

from orem.common.errors import InputError, Problems, did_you_mean
from orem.common.tables.order import is_ascending
from orem.common.tables.schema import ROW, Column, Frames, Table


def check_tables(
    frames: Frames, tables: Mapping[str, Table], problems: Problems, damaged: Collection[str] = ()
) -> None:
    """`damaged` tables have bad cells, so checks that would only echo those are skipped."""
    for name, frame in frames.items():
        table = tables[name]
        _check_key(frame, table, problems)
        for column in table.columns:
            check_codes(frame, table, column, frames, tables, problems)
        for check in table.checks:
            if name in damaged or any(n not in frames or n in damaged for n in check.needs):
                continue
            fails = check.fails
            bad = frame.filter(fails) if isinstance(fails, pl.Expr) else fails(frame, frames)
            problems.absorb(table.refusal(bad, check.column, check.message))


def _check_key(frame: pl.DataFrame, table: Table, problems: Problems) -> None:
    if is_ascending(frame, table.key):
        return
    keyed = frame.drop_nulls(table.key)
    # Distinct hashes prove distinct keys, at a fraction of the cost.
    if keyed.select(table.key).hash_rows().n_unique() == keyed.height:
        return
    repeats = keyed.filter(~pl.struct(table.key).is_first_distinct())
    error = table.refusal(repeats, table.key[-1], "")
    for problem, row in zip(error.problems, repeats.iter_rows(named=True), strict=False):
        first = keyed.filter(**{name: row[name] for name in table.key}).row(0, named=True)
        key = ", ".join(f"{name}={value}" for name, value in problem.key)
        where = f" of row {first[ROW]}" if ROW in first else ""
        problems.add(replace(problem, message=f"repeats the key{where} ({key})"))
    problems.count += error.count - len(error.problems)


def check_codes(
    frame: pl.DataFrame,
    table: Table,
    column: Column,
    frames: Frames,
    tables: Mapping[str, Table],
    problems: Problems,
) -> None:
    if column.refers is None:
        return
    source, field = column.refers.split(".")
    if source not in frames:
        return
    added = (
        frames[name][other.name]
        for name in frames
        for other in tables[name].columns
        if other.extends == column.refers
    )
    known = pl.concat([frames[source][field], *added]).drop_nulls().unique()
    bad = frame.filter(~pl.col(column.name).is_in(known.implode()))
    error = table.refusal(bad, column.name, f"is not defined in {source}")
    codes = known.to_list() if known.dtype == pl.String and bad.height else []
    hinted = (
        replace(problem, message=problem.message + did_you_mean(problem.value or "", codes))
        for problem in error.problems
    )
    problems.absorb(InputError(hinted, error.count))
