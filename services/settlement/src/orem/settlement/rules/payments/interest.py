"""S15: late-payment interest."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from fractions import Fraction
from itertools import accumulate
from math import lcm

import polars as pl

from orem.common.columnar import unscaled
from orem.common.rulebook import Edition, Parameter, Part, Rule, Standing
from orem.common.tables.order import key_numbers
from orem.settlement.obligations import KEY
from orem.settlement.rules.payments.lateness import set_off, shortfalls

DAILY_FRACTION = Parameter(
    "interest_daily_fraction",
    "the share of the key rate that a day's delay costs",
    maximum=1,
    ru="Дневная доля ключевой ставки",
)

S15 = Rule(
    "S15",
    "Late-payment interest, statements and VAT",
    Edition(
        "all",
        "Regulation 16, section 12",
        Standing.OUTSIDE,
        "debt × the day's key rate × the daily fraction, from the day after the due date through "
        "the day of payment",
        parts={
            "key_rate": Part(
                "the Bank of Russia's key rate, percent a year: built in, or from `key_rates`"
            ),
            "statement": Part(
                "the sum of the participant's ledger entries for the month of supply",
                clause="Regulation 16, 9.1, 9.2",
            ),
            "set_off": Part(
                "what a payer has overpaid for a month of supply counts, from the day after it was "
                "paid, against what it has left unpaid for that month: first of the same kind and "
                "due date, then to the same party, then the rest; each time pro rata"
            ),
            "balance": Part(
                "a month opens with the closing balance of the last one before it, and closes with "
                "that and what is left of its own charges",
                clause="Regulation 16, 9.1, 9.2",
            ),
            "vat": Part(
                "amount × the rate of the month of supply: 18%, 20% from 2019, 22% from 2026",
                clause="Tax Code, article 164",
            ),
            "no_vat": Part(
                "a bankrupt seller's VAT is left blank",
                Standing.STATED,
                "Regulation 16, 3.4.2, 15.13, 20.11",
            ),
        },
        parameters=(DAILY_FRACTION,),
    ),
    differences=(
        "Section 12 is not in the text. Interest runs on the debt with its VAT, and is rounded "
        "once for each debt and calendar month.",
        "Interest is posted and shown in statements, but the payment register does not collect it.",
        "A corrected debt bears interest from its first due date. An overpayment bears none, nor "
        "does what the agent owes or a participant owes itself.",
        "Money paid to the wrong seller, under the wrong kind or for the wrong due date is no late "
        "payment, until it is paid back. It counts only within its month of supply.",
    ),
)

_DAY = timedelta(days=1)


def late_spans(
    debts: pl.DataFrame, payments: pl.DataFrame, first: date, last: date
) -> pl.DataFrame:
    """The runs of days from `first` through `last` on which a debt was late by one amount.

    `debts` are open debts before any payment. Each run has `first`, `last` and `late`, in kopecks.
    """
    spans = set_off(shortfalls(debts, payments, first, last))
    return spans.filter(pl.col("late") != 0).select(*KEY, "first", "last", "late")


def days_between(first: date, last: date) -> list[date]:
    return [first + _DAY * n for n in range((last - first).days + 1)]


def late_days(spans: pl.DataFrame) -> list[date]:
    runs = spans.select("first", "last").unique().rows()
    return sorted({day for first, last in runs for day in days_between(first, last)})


def accrue(spans: pl.DataFrame, daily: Mapping[date, Fraction]) -> pl.DataFrame:
    """Each debt's `days` and `interest`. `daily` is what a rouble costs on each late day."""
    numbered = spans.with_columns(debt=key_numbers(spans, KEY))
    # Python's integers, as a debt times an 18-place fraction may pass 128 bits.
    unit = lcm(*(cost.denominator for cost in daily.values()))
    days = sorted(daily)
    costs = [int(daily[day] * unit) for day in days]
    through = dict(zip(days, accumulate(costs), strict=True))
    before = {day: through[day] - cost for day, cost in zip(days, costs, strict=True)}
    sums: dict[int, int] = defaultdict(int)
    for debt, first, last, late in numbered.select("debt", "first", "last", "late").iter_rows():
        sums[debt] += late * (through[last] - before[first])
    kopecks = [(2 * abs(n) + unit) // (2 * unit) * (-1 if n < 0 else 1) for n in sums.values()]
    length = (pl.col("last") - pl.col("first")).dt.total_days() + 1
    return (
        numbered.group_by("debt", maintain_order=True)
        .agg(pl.first(*KEY), days=length.sum())
        .drop("debt")
        .with_columns(interest=pl.Series(kopecks, dtype=pl.Int128))
        .with_columns(interest=unscaled(pl.col("interest"), 2))
    )
