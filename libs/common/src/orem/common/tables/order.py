"""Putting a large table in key order. polars' own sort on several columns is ten times slower."""

from collections.abc import Sequence

import polars as pl

_SMALL = 20_000
_GLANCE = 1000  # rows, which show most disorder


def is_ascending(frame: pl.DataFrame, key: Sequence[str]) -> bool:
    """Whether each row's key is above the one before it, so that no key repeats either."""
    if any(frame[name].has_nulls() for name in key):
        return False
    above = pl.lit(False)
    for name in reversed(key):
        this, last = pl.col(name), pl.col(name).shift()
        above = (this > last) | ((this == last) & above)
    return bool(frame.select(above.all()).item())


def key_numbers(rows: pl.DataFrame, key: Sequence[str]) -> pl.Series:
    """One number for each row, equal and ordered as the rows' keys are. No key may be blank."""
    numbers, count = pl.zeros(rows.height, pl.UInt64, eager=True), 1
    for name in key:
        values = rows[name].unique().sort()
        if values.len() < 2:
            continue
        if count * values.len() >= 2**64:
            numbers, count = numbers.rank("dense").cast(pl.UInt64), rows.height + 1
        if values.dtype == pl.String:
            places = rows[name].cast(pl.Enum(values)).to_physical()
        else:
            places = values.search_sorted(rows[name])
        numbers, count = numbers * values.len() + places.cast(pl.UInt64), count * values.len()
    return numbers


def in_key_order(frame: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    if frame.height < _SMALL or any(frame[name].has_nulls() for name in key):
        return frame.sort(key)
    if is_ascending(frame.head(_GLANCE), key) and is_ascending(frame, key):
        return frame
    return frame.rechunk()[key_numbers(frame, key).arg_sort()]
