"""A slice is one period's rows of a table, named by a hash of their values."""

import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import lru_cache
from typing import Any, Self

import polars as pl

from orem.common.books.filing import BY_ROW, Dating, dating_of
from orem.common.books.periods import Grain, grain_of
from orem.common.contracts.base import Model, TableRef
from orem.common.tables.blobs import (
    Blobs,
    BlobSource,
    ComposedRef,
    digest_of,
    keep,
    unpack,
    without_places,
)
from orem.common.tables.order import in_key_order
from orem.common.tables.schema import FILE, ROW, Table

_HASHED_ROWS = 1 << 18


class Slice(Model):
    period: str  # of its rows; for an undated table, the period that holds it
    content: str
    rows: int
    ref: TableRef  # a blob, which may hold other periods' rows too
    # Which of the books' entries last gave it or, for a result, last worked it out.
    entry: int = 0
    brought_by: tuple[str, ...] = ()  # the periods whose cases gave it; none if it was added alone
    # It has no rows, and only says that the period's case had this table.
    filler: bool = False
    amended: bool = False  # by a what-if, so it includes the rows that came as commands
    months: tuple[date, ...] = ()  # of supply, where the table is filed by another date
    kinds: tuple[str, ...] = ()  # of debt, in a table of debts or of accounts
    # For a calculated one: the period of its run, and the report that first announced it.
    run: str | None = None
    report: int | None = None
    scenario: str | None = None

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    @property
    def is_given(self) -> bool:
        return self.run is None


class Index(Model):
    """A list of slices that is stored as a blob, since it outgrows a message."""

    def stored(self, blobs: Blobs) -> str:
        return keep(zlib.compress(self.model_dump_json(exclude_defaults=True).encode()), blobs)

    @classmethod
    def load(cls, digest: str | None, source: BlobSource) -> Self:
        found: Self = _parsed(cls, source(digest)) if digest else cls()
        return found


@lru_cache(128)
def _parsed(kind: type[Index], content: bytes) -> Any:
    return kind.model_validate_json(zlib.decompress(content))


def content_of(frame: pl.DataFrame) -> str:
    """A hash of the values as text, in the frame's order. No library's version changes it.

    A blank column counts for nothing, so a release that adds one changes no hash.
    """
    names = [c.name for c in frame if c.name not in (FILE, ROW) and c.null_count() < len(c)]
    digest = hashlib.sha256(json.dumps([frame.height, *names]).encode())
    for part in frame.select(names).iter_slices(_HASHED_ROWS) if names else ():
        part.write_csv(
            _Sink(digest),  # type: ignore[call-overload]
            include_header=False,
            separator=",",
            line_terminator="\n",
            quote_style="necessary",
            date_format="%Y-%m-%d",
            datetime_format="%Y-%m-%dT%H:%M:%S%.6f",
        )
    return digest.hexdigest()[:32]


class _Sink:
    def __init__(self, digest: Any) -> None:
        self._digest = digest

    def write(self, content: bytes) -> int:
        self._digest.update(content)
        return len(content)

    def flush(self) -> None:
        pass


def cut(frame: pl.DataFrame, dating: Dating) -> dict[str, pl.DataFrame]:
    """Each period's rows, in the frame's order."""
    if frame.is_empty():
        return {}
    column = frame[dating.column]
    ends: Any = (column.min(), column.max())
    if len(periods := set(map(dating.period_of, ends))) == 1:
        return {periods.pop(): frame}
    parts = frame.with_columns(_start=dating.starts()).partition_by(
        "_start", as_dict=True, include_key=False
    )
    return {dating.period_of(start): part for (start,), part in sorted(parts.items())}


def slice_of(
    period: str, rows: pl.DataFrame, ref: TableRef, content: str = "", **more: Any
) -> Slice:
    has_kinds = {"kind", "month"} <= {*rows.columns} and not {"debtor", "participant"}.isdisjoint(
        rows.columns
    )
    is_apart = "month" in rows.columns and grain_of(period) in (Grain.DAY, Grain.INTEREST)
    return Slice(
        period=period,
        content=content or content_of(rows),
        rows=rows.height,
        ref=ref,
        months=tuple(rows["month"].unique().sort()) if is_apart else (),
        kinds=tuple(rows["kind"].unique().sort()) if has_kinds else (),
        **more,
    )


def blobs_of(slices: Iterable[Slice]) -> Iterator[str]:
    return (digest for each in slices if each.rows for digest in each.ref.digests())


class Reader:
    """Loads slices. A blob of several periods is cut once, and kept while the reader lasts."""

    def __init__(self, source: BlobSource) -> None:
        self.source = source
        self._cut: dict[tuple[str, str, str | None], dict[str, pl.DataFrame]] = {}

    def one(self, table: Table, each: Slice, *, places: bool = False) -> pl.DataFrame:
        if not each.rows:
            return without_places(table.frame()) if places else table.frame()
        if each.rows == each.ref.rows:
            return unpack(table, each.ref, self.source, places=places)
        name = (table.name, each.ref.digest, each.ref.origin or "" if places else None)
        if name not in self._cut:
            dating = dating_of(table.name, table.schema)
            assert dating is not None
            self._cut[name] = cut(unpack(table, each.ref, self.source, places=places), dating)
        return self._cut[name][each.period]

    def all(self, table: Table, slices: Sequence[Slice], *, places: bool = False) -> pl.DataFrame:
        """In the key's order. Of two rows with one key, the later slice's stands."""
        filled = [each for each in slices if each.rows] or slices[:1]
        if len(filled) < 2:
            return self.one(table, filled[0], places=places) if filled else table.frame()
        frame = pl.concat(self.one(table, each, places=places) for each in filled)
        if _may_collide(table, filled):
            frame = frame.unique(table.key, keep="last")
        return in_key_order(frame, table.key)


def _may_collide(table: Table, slices: Sequence[Slice]) -> bool:
    return table.name in BY_ROW or len({each.period for each in slices}) < len(slices)


class Stack(ComposedRef):
    """Several slices as one table. Its `digest` names their content, and no blob."""

    slices: tuple[Slice, ...]

    def read(self, table: Table, source: BlobSource, *, places: bool) -> pl.DataFrame:
        return Reader(source).all(table, self.slices, places=places)


def as_ref(slices: Sequence[Slice]) -> TableRef:
    """The blob itself, if the slices are just its rows."""
    filled = [each for each in slices if each.rows]
    rows, refs = sum(each.rows for each in filled), {each.ref for each in filled or slices}
    if len(refs) == 1 and (ref := refs.pop()).rows == rows:
        return ref
    content = " ".join(f"{each.period}:{each.content}" for each in filled)
    origins = " ".join(each.ref.origin or "" for each in filled)
    return Stack(
        digest=digest_of(content.encode()),
        rows=rows,
        origin=digest_of(origins.encode()),
        slices=tuple(slices),
    )
