"""Sharing sellers' sums among buyers by unregulated peak (C3), for S1, S5 and S6."""

from collections.abc import Sequence
from decimal import Decimal

import polars as pl

from orem.common.columnar import scaled, share_rows, unscaled
from orem.common.money import Exact, exact, round_money, share
from orem.common.rulebook import Part, Standing

# The steps of a case that holds only some of an area's buyers.
OWN_DATA_PARTS = {
    "own_share": Part(
        "the sum × the buyer GTP's unregulated peak ÷ the stated peak of all buyers, rounded",
        Standing.OUTSIDE,
    ),
    "rest": Part(
        "the rest of the market takes what the case's own buyers do not", Standing.OUTSIDE
    ),
    "stated_peak": Part("all buyers' unregulated peak, as the case states it", Standing.OUTSIDE),
}
# A zone's peak and the capacity that its auction selects are of one size.
_FAR_BELOW, _FAR_ABOVE = 3, 20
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


def shares_of_part(total: Decimal, peaks_mw: Sequence[Exact], whole_mw: Exact) -> list[Decimal]:
    """The shares of some of an area's buyers, each rounded, and last that of all its others."""
    shares = [round_money(exact(total) * exact(peak) / exact(whole_mw)) for peak in peaks_mw]
    rest = exact(total) - sum(map(exact, shares))
    if rest >= 0:
        return [*shares, round_money(rest)]
    # The others' share is less than what the rounding adds.
    rest_mw = exact(whole_mw) - sum(map(exact, peaks_mw))
    return list(share(total, dict(enumerate([*peaks_mw, rest_mw]))).values())


def sign_of_a_part(buyers: int, peak_mw: Exact, sold_mw: Exact | None = None) -> str | None:
    """What suggests that a zone's buyers or sellers are not all there, if anything does."""
    if buyers == 1:
        return "has only one buyer"
    if sold_mw and exact(peak_mw) * _FAR_BELOW < exact(sold_mw):
        return "has a peak far below the capacity sold"
    if sold_mw and exact(peak_mw) > exact(sold_mw) * _FAR_ABOVE:
        return "has a peak far above the capacity sold"
    return None
