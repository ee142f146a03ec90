"""Sharing sellers' sums among buyers by unregulated peak (C3), for S1, S5 and S6."""

import polars as pl

from orem.common.columnar import scaled, share_rows, unscaled

# Sharing a few sellers at a time keeps its 128-bit working columns small.
_BATCH_ROWS = 100_000


def shares_by_peak(totals: pl.Series, peaks_mw: pl.Series) -> pl.Series:
    """Each total's shares in turn, one for each peak. The peaks are in order of GTP code."""
    weights = peaks_mw.to_frame("weight").select(scaled("weight")).with_row_index("buyer")
    # Equal totals, such as the many penalties of zero, are shared once.
    distinct = totals.unique(maintain_order=True)
    owed = distinct.to_frame("total").select(scaled("total")).with_row_index("seller")
    if owed.is_empty() or weights.is_empty():
        return pl.Series(totals.name, dtype=totals.dtype)
    shared = pl.concat(
        share_rows(
            batch.join(weights, how="cross", maintain_order="left_right"),
            total="total",
            weight="weight",
            over=["seller"],
            code="buyer",
            into="share",
        ).select(unscaled(pl.col("share"), 2))["share"]
        for batch in owed.iter_slices(max(1, _BATCH_ROWS // weights.height))
    )
    start = {total: n * weights.height for n, total in enumerate(distinct)}
    return pl.concat(shared.slice(start[total], weights.height) for total in totals).alias(
        totals.name
    )


def among_buyers(sellers: pl.DataFrame, buyers: pl.DataFrame, *amounts: str) -> pl.DataFrame:
    """A row for each seller and buyer, in which each of the seller's `amounts` is the share.

    `buyers` holds `buyer_gtp` and `peak_mw`.
    """
    buyers = buyers.sort("buyer_gtp")
    pairs = sellers.drop(amounts).join(
        buyers.drop("peak_mw"), how="cross", maintain_order="left_right"
    )
    return pairs.with_columns(shares_by_peak(sellers[name], buyers["peak_mw"]) for name in amounts)
