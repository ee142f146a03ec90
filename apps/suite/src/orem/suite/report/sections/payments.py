"""Each month's charges and how far they are paid, the registers, late payers and corrections."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl
from markupsafe import Markup

from orem.common.books.periods import Grain
from orem.common.books.slices import Slice, as_ref
from orem.common.contracts.registry import BANKRUPTS
from orem.common.tables.blobs import unpack
from orem.common.tables.schema import Table
from orem.settlement.obligations import REST_OF_MARKET, is_market
from orem.settlement.tables.payments import (
    COMMISSION_DIFFERENCES,
    DEADLINES,
    LEDGER,
    PAYMENT_DAYS,
    PAYMENT_REGISTER,
    STATEMENTS,
)
from orem.suite.report.page import Section, render
from orem.suite.results import Results

_SHOWN = 15
_OWING = ("owed", "paid", "outstanding", "interest_owed")
_FIGURES = (*_OWING, "claimed", "received", "awaited", "opening_outstanding")
_SUMS = [pl.sum(name) for name in _FIGURES]


def _recent(results: Results, table: Table) -> pl.DataFrame:
    """The part of a cumulative table that the last case asked for or changed, or that pays for its
    months: the page must not grow with the books."""
    books, found = results.books, results.locate(table)
    if books is None or found is None or results.periods is not None:
        return results.frame(table)

    def is_recent(each: Slice) -> bool:
        periods = (each.period, *map(Grain.MONTH.period_of, each.months))
        return each.entry >= books.shown_since or not set(periods).isdisjoint(books.periods)

    slices = list(filter(is_recent, results.slices(table)))
    return unpack(table, as_ref(slices), found[0].blob) if slices else table.frame()


def _participants(statements: pl.DataFrame) -> pl.DataFrame:
    return statements.filter(~is_market("participant"))


def _own_months(statements: pl.DataFrame) -> set[date]:
    """Those with the rest of the market, in which claims and obligations are not one total."""
    rest = statements.filter(participant=REST_OF_MARKET)
    return set(rest.filter((pl.col("owed") != 0) | (pl.col("claimed") != 0))["month"])


def _months(results: Results) -> Iterator[dict[str, Any]]:
    statements = _recent(results, STATEMENTS)
    own, bankrupts = _own_months(statements), results.frame(BANKRUPTS)
    for (month,), rows in _participants(statements).group_by("month", maintain_order=True):
        parties = rows.group_by("participant").agg(_SUMS)
        size = pl.max_horizontal("owed", "claimed")
        ranked = parties.sort(-pl.col("interest_owed"), -size, "participant")
        yield rows.select(_SUMS).row(0, named=True) | {
            "month": month,
            "is_own": month in own,
            "kinds": rows.group_by("kind").agg(_SUMS).sort("kind").to_dicts(),
            "parties": ranked.head(_SHOWN).to_dicts(),
            "count": parties.height,
            "late": parties.filter(pl.col("interest_owed") > 0).height,
            "bankrupts": bankrupts.filter(month=month)["participant"].to_list(),
            "pools": results.frame(COMMISSION_DIFFERENCES).filter(month=month).to_dicts(),
        }


def _days(results: Results) -> list[dict[str, Any]]:
    paid, late = pl.col("paid").abs(), pl.col("date") > pl.col("due")
    register = _recent(results, PAYMENT_REGISTER).group_by("date")
    totals = register.agg(count=pl.len(), paid=paid.sum(), late=paid.filter(late).sum())
    asked = _recent(results, PAYMENT_DAYS).select("date")
    days = asked.join(totals, on="date", how="full", coalesce=True)
    days = days.join(results.frame(PAYMENT_DAYS), on="date", how="left")
    return days.with_columns(pl.col("count", "paid", "late").fill_null(0)).sort("date").to_dicts()


def _postings(results: Results) -> list[dict[str, Any]]:
    amount = pl.col("amount")
    postings = _recent(results, LEDGER).group_by("posting", "month")
    totals = postings.agg(
        rows=pl.len(),
        corrections=pl.sum("correction"),
        debits=amount.filter(amount > 0).sum(),
        credits=-amount.filter(amount < 0).sum(),
    )
    return totals.sort("posting", "month").to_dicts()


def _html(results: Results) -> Markup:
    return render(
        "payments.html",
        months=list(_months(results)),
        days=_days(results),
        has_days=results.has(PAYMENT_REGISTER),
        postings=_postings(results),
        dates=results.frame(DEADLINES).drop_nulls("cut_off").to_dicts(),
    )


def _headlines(results: Results) -> Iterator[str]:
    statements = _recent(results, STATEMENTS)
    totals = _participants(statements).group_by("month", maintain_order=True)
    for row in totals.agg(*_SUMS, count=pl.n_unique("participant")).to_dicts():
        interest = f", interest {row['interest_owed']}" if row["interest_owed"] else ""
        claims = f"; claimed {row['claimed']}, received {row['received']}"
        yield (
            f"Statements {row['month']:%Y-%m}, {row['count']} participants: owed {row['owed']}, "
            f"paid {row['paid']}, outstanding {row['outstanding']}{interest}"
            f"{claims if row['claimed'] and row['month'] in _own_months(statements) else ''}"
        )


SECTION = Section("Payments and statements", 80, (STATEMENTS, DEADLINES), _html, _headlines)
