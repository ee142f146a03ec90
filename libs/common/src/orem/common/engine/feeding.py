"""Rows that came as commands, as slices over the books' own."""

from collections.abc import Mapping

import polars as pl

from orem.common.books.filing import dating_of
from orem.common.books.index import Books
from orem.common.books.runs import Runs
from orem.common.books.slices import Reader, Slice, content_of, cut
from orem.common.calculation import Calculation
from orem.common.tables.blobs import Blobs, BlobSource, pack
from orem.common.tables.order import in_key_order


def fed_slices(
    calculation: Calculation,
    books: Books,
    earlier: Runs,
    arrived: Mapping[str, pl.DataFrame],
    source: BlobSource,
    blobs: Blobs,
) -> dict[str, list[Slice]]:
    """Of the rows in `arrived` with one key, the last stands. Only news is stored."""
    fed, reader = {}, Reader(source)
    for name in {*earlier.fed, *arrived}.intersection(calculation.inputs):
        table, amended = calculation.inputs[name], {e.period for e in books.of(name) if e.amended}
        slices = fed[name] = [e for e in earlier.fed.get(name, ()) if e.period not in amended]
        dating = dating_of(name, table.schema)
        assert dating is not None, "a feed's table is dated"
        for period, rows in cut(table.conform(arrived.get(name, table.frame())), dating).items():
            news = rows.unique(table.key, keep="last")
            if known := [each for each in slices if each.period == period]:
                stored = reader.all(table, known, places=True).cast(news.schema)
                news = news.join(stored, on=news.columns, how="anti", nulls_equal=True)
            if news.height:
                news = in_key_order(news, table.key)
                ref = pack(table, news, blobs)
                slices.append(
                    Slice(period=period, content=content_of(news), rows=news.height, ref=ref)
                )
    return dict(sorted(fed.items()))
