"""Tables as they are stored and sent: Parquet, sorted by key and named by SHA-256.

Where each row came from is a second blob, so that moving rows in a file changes no version.
"""

import hashlib
import io
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, partial
from typing import Any

import polars as pl

from orem.common.contracts.base import TableRef
from orem.common.errors import InputError, Problem
from orem.common.parallel import in_parallel
from orem.common.tables.order import in_key_order
from orem.common.tables.schema import FILE, ROW, Table

Blobs = dict[str, bytes]
BlobSource = Callable[[str], bytes]

_ROW_GROUP = 1 << 18
_INDEXED_ROWS = 50_000
_ROWS_PER_SCAN = 100  # indexing so many rows costs about as much as one scan


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def keep(content: bytes, blobs: Blobs) -> str:
    digest = digest_of(content)
    blobs[digest] = content
    return digest


def _parquet(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.rechunk().write_parquet(
        buffer, compression="zstd", compression_level=1, statistics=False, row_group_size=_ROW_GROUP
    )
    return buffer.getvalue()


def _packed_places(frame: pl.DataFrame) -> bytes:
    """Row numbers go as steps from the last, which are mostly 1 and so take no room."""
    row = pl.col(ROW).cast(pl.Int64)
    return _parquet(frame.select(FILE, step=row - row.forward_fill().shift().fill_null(0)))


def _places(content: bytes) -> pl.DataFrame:
    row = pl.col("step").cum_sum().cast(pl.UInt32)
    return pl.read_parquet(content).select(FILE, row.alias(ROW))


def pack(table: Table, frame: pl.DataFrame, blobs: Blobs) -> TableRef:
    return pack_rows(in_key_order(table.conform(frame), table.key), blobs)


def pack_rows(ordered: pl.DataFrame, blobs: Blobs) -> TableRef:
    """`pack` for rows that are in order, of a table whose declaration is another service's."""
    parts = [partial(_parquet, ordered.drop(FILE, ROW, strict=False))]
    if ROW in ordered.columns:
        parts.append(partial(_packed_places, ordered))
    each = in_parallel if ordered.height > _ROW_GROUP else map
    digest, *places = each(lambda content: keep(content(), blobs), parts)
    origin = places[0] if places else None
    return TableRef(digest=digest, rows=ordered.height, origin=origin)


def _parsed(table: Table, content: bytes) -> pl.DataFrame:
    return table.conform(pl.read_parquet(content))


# Most calculations read the same few small tables.
_parsed_once = lru_cache(maxsize=128)(_parsed)


class ComposedRef(TableRef):
    """A table that is in no one blob."""

    def read(self, table: Table, source: BlobSource, *, places: bool) -> pl.DataFrame:
        raise NotImplementedError


def unpack(
    table: Table, ref: TableRef, source: BlobSource, *, places: bool = False
) -> pl.DataFrame:
    """The table; with `places`, also FILE and ROW, which are null for a calculated row."""
    if isinstance(ref, ComposedRef):
        return ref.read(table, source, places=places)
    parsed = _parsed_once if ref.rows <= _INDEXED_ROWS else _parsed
    return _unpacked(
        table.name, lambda content: parsed(table, content).clone(), ref, source, places
    )


def unpack_rows(
    name: str, ref: TableRef, source: BlobSource, *, places: bool = False
) -> pl.DataFrame:
    """`unpack` for a table whose declaration is another service's."""
    return _unpacked(name, pl.read_parquet, ref, source, places)


def _unpacked(
    name: str,
    parse: Callable[[bytes], pl.DataFrame],
    ref: TableRef,
    source: BlobSource,
    places: bool,
) -> pl.DataFrame:
    try:
        frame = parse(source(ref.digest))
        if places and ref.origin:
            return frame.hstack(_places(source(ref.origin)))
    except pl.exceptions.PolarsError as error:
        raise InputError(Problem(f"is not a valid Parquet table: {error}", name)) from error
    return without_places(frame) if places else frame


def without_places(frame: pl.DataFrame) -> pl.DataFrame:
    """With FILE and ROW blank, as a calculated row has them."""
    return frame.with_columns(
        pl.lit(None, pl.String).alias(FILE), pl.lit(None, pl.UInt32).alias(ROW)
    )


def rows_digest(frame: pl.DataFrame) -> str:
    """Names the content of some rows, such as one month's, whatever their order."""
    return digest_of("\n".join(sorted(frame.write_csv().split("\n"))).encode())


class RowFinder:
    """Looks rows up by any columns. A large frame is scanned once for each leading value."""

    def __init__(self, frame: pl.DataFrame, *, scans: int = 0) -> None:
        """The first `scans` look-ups make no index."""
        self.frame, self._scans = frame, scans
        self._rows: list[dict[str, Any]] | None = None
        self._indexes: dict[tuple[str, ...], dict[tuple[Any, ...], list[dict[str, Any]]]] = {}
        self._parts: dict[tuple[str, Any], RowFinder] = {}

    @classmethod
    def sparing(cls, frame: pl.DataFrame) -> "RowFinder":
        """One that scans until an index would have paid for itself."""
        return cls(frame, scans=frame.height // _ROWS_PER_SCAN)

    def find(self, key: Mapping[str, Any]) -> list[dict[str, Any]]:
        if self.frame.height > _INDEXED_ROWS:
            if len(key) < 2:
                return self.frame.filter(True, **key).to_dicts()
            (name, value), *rest = key.items()
            if (name, value) not in self._parts:
                # A few look-ups in each of many parts must not index the whole frame.
                part = self.frame.filter(**{name: value})
                self._parts[name, value] = RowFinder.sparing(part)
            return self._parts[name, value].find(dict(rest))
        if self._scans:
            self._scans -= 1
            known = (pl.col(name).eq_missing(pl.lit(value)) for name, value in key.items())
            return self.frame.filter(True, *known).to_dicts()
        names = tuple(key)
        if names not in self._indexes:
            self._rows = self._rows or self.frame.to_dicts()
            self._indexes[names] = _index(self._rows, names)
        return self._indexes[names].get(tuple(key.values()), [])


def _index(
    rows: Iterable[dict[str, Any]], names: tuple[str, ...]
) -> dict[tuple[Any, ...], list[dict[str, Any]]]:
    index: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for row in rows:
        index.setdefault(tuple(row[name] for name in names), []).append(row)
    return index
