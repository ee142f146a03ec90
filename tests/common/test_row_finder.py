"""Looking rows up in a large frame."""

from datetime import datetime, timedelta

import polars as pl

from orem.common.tables.blobs import RowFinder


def test_a_part_gives_the_same_rows_before_and_after_it_is_indexed():
    start, n = datetime(2028, 1, 1), pl.col("n")
    frame = pl.DataFrame({"n": range(60_000)}).with_columns(
        unit=(n // 300).cast(pl.String), hour=start + pl.duration(hours=n % 300)
    )
    finder = RowFinder(frame)
    for hours in range(10):  # a part of 300 rows is scanned three times
        (row,) = finder.find({"unit": "7", "hour": start + timedelta(hours=hours)})
        assert row["n"] == 2100 + hours
    assert finder.find({"unit": "8", "hour": start - timedelta(hours=1)}) == []
