"""Reading a run's tables and traces back from blobs."""

from collections.abc import Mapping
from functools import cache

import polars as pl
from pydantic import TypeAdapter

from orem.common.calculation import Loader
from orem.common.contracts.base import TableRef
from orem.common.tables.blobs import BlobSource, unpack
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node


def loader(refs: Mapping[str, TableRef], source: BlobSource) -> Loader:
    def load(table: Table) -> pl.DataFrame | None:
        return unpack(table, refs[table.name], source) if table.name in refs else None

    return load


@cache
def _traces() -> TypeAdapter[list[tuple[Cell, Node]]]:
    return TypeAdapter(list[tuple[Cell, Node]])


def dump_traces(traces: Mapping[Cell, Node]) -> bytes:
    return _traces().dump_json(list(traces.items()), exclude_defaults=True)


def load_traces(content: bytes) -> dict[Cell, Node]:
    return dict(_traces().validate_json(content))
