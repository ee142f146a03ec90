"""Auction capacity, DPM payments and penalties, and must-run refusal sums."""

from collections.abc import Iterator

import polars as pl
from markupsafe import Markup

from orem.settlement.calculations.capacity.sales import zone_totals
from orem.settlement.obligations import REST_OF_MARKET, vat_sum
from orem.settlement.tables.capacity import (
    CAPACITY_OBLIGATIONS,
    CAPACITY_SALES,
    REFUSAL_OBLIGATIONS,
    REFUSAL_TOTALS,
)
from orem.settlement.tables.dpm import (
    DPM_OBLIGATIONS,
    DPM_PENALTIES,
    DPM_PENALTY_OBLIGATIONS,
    DPM_PENALTY_PRICES,
)
from orem.suite.report.page import Section, render
from orem.suite.results import Results

_SHOWN_GTPS = 10
_SHOWN_ROWS = 50
_SHARED = (CAPACITY_OBLIGATIONS, REFUSAL_OBLIGATIONS, DPM_PENALTY_OBLIGATIONS)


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


def _own_bills(results: Results) -> pl.DataFrame:
    """Both sides of each participant that deals with the rest of the market, by kind and date."""
    owed = pl.concat(map(results.frame, _SHARED)).filter(pl.col("amount") != 0)
    sides = pl.concat(
        owed.with_columns(participant=party, other=other, side=pl.lit(side))
        for party, other, side in (
            ("debtor", "creditor", "owes"),
            ("creditor", "debtor", "is owed"),
        )
    ).filter(pl.col("participant") != REST_OF_MARKET)
    bill = ("month", "participant", "kind", "side")
    return (
        sides.filter((pl.col("other") == REST_OF_MARKET).any().over("month", "participant", "kind"))
        .group_by(*bill, "due")
        .agg(pl.sum("amount"), vat_sum())
        .sort(*bill, "due")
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
        own=_own_bills(results).to_dicts(),
        dpm=_dpm_dates(results).to_dicts(),
        penalties=penalties.to_dicts(),
        refusals=results.frame(REFUSAL_TOTALS).to_dicts(),
        shown_gtps=_SHOWN_GTPS,
        shown_rows=_SHOWN_ROWS,
    )


def _headlines(results: Results) -> Iterator[str]:
    for row in zone_totals(results.frame(CAPACITY_SALES)).iter_rows(named=True):
        volume = "" if row["delivered_mw"] is None else f"{row['delivered_mw']} MW delivered for "
        penalties = "" if row["penalty"] is None else f", penalties {row['penalty']}"
        yield (
            f"Auction capacity {row['month']:%Y-%m}, zone {row['zone']}: "
            f"{volume}{row['amount']}{penalties}"
        )
    for title, table in (
        ("DPM and like contracts", DPM_OBLIGATIONS),
        ("DPM penalties", DPM_PENALTIES),
        ("Must-run refusal sums", REFUSAL_TOTALS),
    ):
        months = results.frame(table).group_by("month").agg(pl.sum("amount")).sort("month")
        yield from (f"{title} {month:%Y-%m}: {amount}" for month, amount in months.rows())
    bills = _own_bills(results).group_by(
        "month", "participant", "kind", "side", maintain_order=True
    )
    for month, party, kind, side, amount in bills.agg(pl.sum("amount")).rows()[:_SHOWN_GTPS]:
        yield f"{party} {side} {amount} without VAT: {kind.replace('_', ' ')}, {month:%Y-%m}"


SECTION = Section(
    "Capacity payments",
    50,
    (CAPACITY_SALES, DPM_OBLIGATIONS, DPM_PENALTIES, REFUSAL_TOTALS, *_SHARED),
    _html,
    _headlines,
)
