"""Reading a run's tables and traces back from blobs."""

import json
from collections.abc import Mapping
from typing import Any

import polars as pl

from orem.common.calculation import Loader
from orem.common.contracts.base import TableRef
from orem.common.tables.blobs import BlobSource, unpack
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node


def loader(refs: Mapping[str, TableRef], source: BlobSource) -> Loader:
    def load(table: Table) -> pl.DataFrame | None:
        return unpack(table, refs[table.name], source) if table.name in refs else None

    return load


def dump_traces(traces: Mapping[Cell, Node]) -> bytes:
    pairs = list(traces.items())
    return json.dumps(pairs, default=vars, ensure_ascii=False, separators=(",", ":")).encode()


def load_traces(content: bytes) -> dict[Cell, Node]:
    # pydantic takes five times as long over a tree of two kinds.
    return dict(json.loads(content, object_hook=_step))


def _step(fields: dict[str, Any]) -> Cell | Node:
    if "table" in fields:
        return Cell(**fields | {"key": tuple(map(tuple, fields["key"]))})
    return Node(**fields | {"inputs": tuple(fields.get("inputs", ()))})
