"""A run's headline traces, as a blob."""

import json
from collections.abc import Mapping
from typing import Any

from orem.common.trace import Cell, Node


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
