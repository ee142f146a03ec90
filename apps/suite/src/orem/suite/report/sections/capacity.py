"""Auction capacity, DPM payments and penalties, and must-run refusal sums."""

from collections.abc import Iterator

import polars as pl
from markupsafe import Markup

from orem.settlement.calculations.capacity.sales import zone_totals
from orem.settlement.tables.capacity import CAPACITY_SALES, REFUSAL_TOTALS
from orem.settlement.tables.dpm import DPM_OBLIGATIONS, DPM_PENALTIES, DPM_PENALTY_PRICES
from orem.suite.report.page import Section, render
from orem.suite.results import Results

_SHOWN_GTPS = 10
_SHOWN_ROWS = 50


def _short_deliveries(sales: pl.DataFrame) -> pl.DataFrame:
    short = sales.with_columns(short_mw=pl.col("selected_mw") - pl.col("delivered_mw"))
    return short.filter(pl.col("short_mw") > 0).sort(
        "short_mw", "month", "gtp", descending=[True, False, False]
    )


def _dpm_dates(results: Results) -> pl.DataFrame:
    """From the obligations, which are far fewer than the payments."""
    return (
        results.frame(DPM_OBLIGATIONS)
        .group_by("month", "due")
        .agg(pl.sum("amount", "vat"), refunds=pl.col("amount").filter(pl.col("amount") < 0).sum())
        .sort("month", "due")
    )


def _html(results: Results) -> Markup:
    sales = results.frame(CAPACITY_SALES)
    prices = results.frame(DPM_PENALTY_PRICES).select("object", "price")
    penalties = results.frame(DPM_PENALTIES).join(
        prices, on="object", how="left", maintain_order="left"
    )
    return render(
        "capacity.html",
        zones=zone_totals(sales).to_dicts(),
        short=_short_deliveries(sales).to_dicts(),
        dpm=_dpm_dates(results).to_dicts(),
        penalties=penalties.to_dicts(),
        refusals=results.frame(REFUSAL_TOTALS).to_dicts(),
        shown_gtps=_SHOWN_GTPS,
        shown_rows=_SHOWN_ROWS,
    )


def _headlines(results: Results) -> Iterator[str]:
    for row in zone_totals(results.frame(CAPACITY_SALES)).iter_rows(named=True):
        yield (
            f"Auction capacity {row['month']:%Y-%m}, zone {row['zone']}: {row['delivered_mw']} MW "
            f"delivered for {row['amount']}, penalties {row['penalty']}"
        )
    for title, table in (
        ("DPM and like contracts", DPM_OBLIGATIONS),
        ("DPM penalties", DPM_PENALTIES),
        ("Must-run refusal sums", REFUSAL_TOTALS),
    ):
        months = results.frame(table).group_by("month").agg(pl.sum("amount")).sort("month")
        yield from (f"{title} {month:%Y-%m}: {amount}" for month, amount in months.rows())


SECTION = Section(
    "Capacity payments",
    50,
    (CAPACITY_SALES, DPM_OBLIGATIONS, DPM_PENALTIES, REFUSAL_TOTALS),
    _html,
    _headlines,
)
