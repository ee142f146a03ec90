"""Debts, balances and interest."""

import polars as pl

from orem.common.books.periods import span_of
from orem.suite.review.case import Reviewed
from orem.suite.review.declaration import any_row
from orem.suite.review.matches import Match
from orem.suite.review.series import Gaps
from orem.suite.review.sources import known_party, rows_of
from orem.suite.review.values import Implausible

_OF_DATE = pl.col("date").dt.month_start()


def _since_first_due(table: str, month: pl.Expr) -> Match:
    def months(case: Reviewed) -> pl.LazyFrame:
        first = case.frame("debts").select(pl.col("due").min().dt.month_start()).item()
        if "debts" in case.around.unread:
            first = min(span_of(month)[0] for month in case.around.billed)
        own = case.own(table).lazy().select(month=month)
        return own if first is None else own.filter(pl.col("month") >= first)

    cause = "no debt has fallen due by that month"
    return Match(table, ("month",), (months,), cause, derive={"month": month})


DECLARED = (
    *any_row(
        "each row is posted to the ledger",
        *("obligations", "refusal_obligations", "dpm_obligations", "dpm_penalty_obligations"),
        *("capacity_obligations", "day_ahead_obligations", "balancing_obligations", "debts"),
        *("payment_register", "late_interest"),
    ),
    *any_row("it is kept, and later months start from it", "payment_days", "ledger"),
    *any_row("it is dated history, and a calculation takes what is in force", "key_rates"),
    Implausible(
        "obligations",
        "vat",
        pl.col("vat").abs() > pl.col("amount").abs() / 2,
        "over half of the amount that it is charged on",
    ),
    known_party("account_balances"),
    _since_first_due("account_balances", _OF_DATE),
    _since_first_due("interest_periods", pl.col("period")),
    Gaps("interest_periods", (), derive={"month": pl.col("period")}),
    Match(
        "assignment_demands",
        ("month",),
        (rows_of("account_balances"), rows_of("deadlines", month=_OF_DATE)),
        "the case has no payments or deadlines in that month",
    ),
)
