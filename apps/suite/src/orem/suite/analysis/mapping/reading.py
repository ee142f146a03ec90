"""The operator's figures from a file: by a stated mapping, a remembered one, or our headings."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from orem.common.errors import InputError
from orem.common.tables.schema import Table
from orem.suite.analysis.mapping.column_map import ColumnMap, mapped_figures, stated_map
from orem.suite.analysis.mapping.guess import guess_map
from orem.suite.analysis.mapping.remembered import RememberedMaps
from orem.suite.analysis.mapping.their_file import TheirFile, read_their_file
from orem.suite.analysis.reconcile import read_figures


@dataclass(frozen=True)
class Stated:
    """What a user says of a file, by our columns: their headings, units, and absent keys."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    keys: Mapping[str, str] = field(default_factory=dict)


class Unmapped(InputError):
    """The file lacks our headings for the key or for any figure, and no mapping fits it."""


def _remembered(table: Table, file: TheirFile, maps: RememberedMaps) -> ColumnMap | None:
    mapping = maps.by_table().get(table.name)
    if not (mapping and mapping.fits(file)):
        return None
    # A key that the earlier file lacked may have its column in this one.
    absent = [table.column(name) for name in table.key if name not in mapping.columns]
    found = {c.name: text for c in absent for text in (c.name, c.ru) if text in file.headings}
    return ColumnMap(found | mapping.columns, mapping.units)


def proposal(table: Table, file: TheirFile, ours: pl.DataFrame, maps: RememberedMaps) -> ColumnMap:
    return _remembered(table, file, maps) or guess_map(table, file, ours)


def their_figures(
    path: Path,
    table: Table,
    ours: pl.DataFrame,
    stated: Stated,
    maps: RememberedMaps,
    notices: list[str],
) -> pl.DataFrame:
    """A stated mapping is remembered once it has read the file."""
    if stated.columns:
        file = read_their_file(path)
        mapping = stated_map(table, file, stated.columns, stated.units)
        figures = mapped_figures(file, table, mapping, stated.keys, ours, notices)
        maps.keep(table.name, mapping)
        return figures
    known = None
    if table.name in maps.by_table():
        with suppress(InputError):  # our own reader may still take the file, or say why not
            known = _remembered(table, file := read_their_file(path), maps)
    if known:
        notices.append(f"{path.name} is read by the remembered mapping of columns")
        known = stated_map(table, file, known.columns, {**known.units, **stated.units})
        return mapped_figures(file, table, known, stated.keys, ours, notices)
    if stated.keys or stated.units:
        raise InputError("a unit or a key's value needs a mapping of columns")
    try:
        return read_figures(path, table, notices)
    except InputError as error:
        # A problem with a cell has that cell's value. The others are about the header.
        if any(problem.value is not None for problem in error.problems):
            raise
        raise Unmapped(error.problems, error.count) from None
