"""C2 and C3 for whole columns, on scaled 128-bit integers.

polars rounds decimals half to even, cuts a product to its factors' scale and lets integers wrap,
so bulk arithmetic goes through these instead.
"""

from collections.abc import Sequence

import polars as pl

from orem.common.money import from_scaled

_INT128_LIMIT = 2**127


def scaled(column: str | pl.Expr) -> pl.Expr:
    """A Decimal column in units of its own last place: kopecks, or 0.001 MW."""
    return (pl.col(column) if isinstance(column, str) else column).to_physical().cast(pl.Int128)


def unscaled(units: pl.Expr, places: int) -> pl.Expr:
    """The reverse of `scaled`."""
    decimal = pl.Decimal(38, places)
    return units.cast(decimal) * pl.lit(f"{from_scaled(1, places):f}").cast(decimal)


def divide_rounded(numerator: pl.Expr, denominator: pl.Expr | int) -> pl.Expr:
    """Integer division, half away from zero. The denominator must be positive."""
    top = numerator.cast(pl.Int128)
    bottom = pl.lit(denominator, pl.Int128) if isinstance(denominator, int) else denominator
    size = (top.abs() * 2 + bottom) // (bottom.cast(pl.Int128) * 2)
    return pl.when(top < 0).then(0 - size).otherwise(size)


def share_rows(
    frame: pl.DataFrame, *, total: str, weight: str, over: Sequence[str], code: str, into: str
) -> pl.DataFrame:
    """C3 within each `over` group, whose rows all hold the group's `total`.

    `total` and `weight` are scaled integers; the shares come in the units of `total`.
    """
    size, part = pl.col(total).cast(pl.Int128).abs(), pl.col(weight).cast(pl.Int128)
    if frame.is_empty():
        return frame.with_columns(size.alias(into))
    if frame[total].has_nulls() or frame[weight].has_nulls():
        raise ValueError("a total or a weight is blank")
    largest, heaviest, lightest = frame.select(a=size.max(), b=part.max(), c=part.min()).row(0)
    if lightest < 0:
        raise ValueError("a weight is negative")
    if largest * heaviest >= _INT128_LIMIT:
        raise OverflowError("a total times a weight passes 128 bits")
    work = frame.with_columns(_whole=part.sum().over(over))
    if work.select(((pl.col("_whole") == 0) & (size != 0)).any()).item():
        raise ValueError("there is no weight to share a total by")
    whole = pl.max_horizontal("_whole", pl.lit(1, pl.Int128))
    place = pl.int_range(pl.len()).over(over, order_by=["_short", code])
    units = pl.col("_floor") + (place < size - pl.col("_floor").sum().over(over)).cast(pl.Int128)
    return (
        work.with_columns(_floor=size * part // whole)
        .with_columns(_short=pl.col("_floor") * whole - size * part)
        .with_columns(units.alias(into))
        .with_columns(pl.when(pl.col(total) < 0).then(0 - pl.col(into)).otherwise(into).alias(into))
        .drop("_whole", "_floor", "_short")
    )
