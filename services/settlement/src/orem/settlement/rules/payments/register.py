"""S14: each working day's payments from the account balances.

Open debts are rows of the obligations' key and `open`, in kopecks with VAT. A negative one is paid
by the creditor.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from orem.common.columnar import scaled, unscaled
from orem.common.tables.order import in_key_order
from orem.settlement.obligations import KEY, is_market
from orem.settlement.rules.payments.keys import netted
from orem.settlement.rules.payments.matching import AGENT, shared, with_vat_included

# A kind's place in the order of payments on a day. Lower is paid first.
Order = Callable[[str, date], Decimal]

_OPEN = pl.col("open")
_PAID = pl.when(_OPEN > 0).then("share").otherwise(0 - pl.col("share"))
PAYER = pl.when(_OPEN > 0).then("debtor").otherwise("creditor").alias("payer")
NEEDS_NO_MONEY = (
    pl.when(_OPEN > 0).then(is_market("debtor")).otherwise(is_market("creditor"))
    | (pl.col("debtor") == AGENT)
    | (pl.col("debtor") == pl.col("creditor"))
)
TURN = ("payer", "rank", "due", "month")


def open_debts(debts: pl.DataFrame) -> pl.DataFrame:
    """From rows of `debts`, which may state one debt in several parts."""
    return netted(debts.select(*KEY, open=scaled(with_vat_included())), "open")


def less_paid(debts: pl.DataFrame, payments: pl.DataFrame) -> pl.DataFrame:
    """What stays open after rows of the payment register. An overpayment is owed back."""
    if payments.is_empty():
        return debts
    return netted(pl.concat([debts, payments.select(*KEY, open=0 - scaled("paid"))]), "open")


def _rationed(short: pl.DataFrame, day: date, order: Order) -> pl.DataFrame:
    """Payers whose money does not cover all that is due."""
    competing = short.filter(pl.col("balance") > 0, pl.col("kind").n_unique().over("payer") > 1)
    places = {kind: order(kind, day) for kind in competing["kind"].unique().sort()}
    ranks = {kind: sorted(places.values()).index(place) for kind, place in places.items()}
    rank = pl.col("kind").replace_strict(ranks, default=0) if ranks else pl.lit(0)
    short = in_key_order(short, KEY).with_row_index("code").with_columns(rank=rank.cast(pl.Int64))
    left = pl.col("balance") - (pl.col("in_turn").cum_sum().over("payer") - pl.col("in_turn"))
    turns = (
        short.group_by(TURN)
        .agg(pl.first("balance"), in_turn=pl.sum("size"))
        .sort(TURN)
        .with_columns(left=pl.when(left > 0).then(left).otherwise(0))
        .with_columns(total=pl.min_horizontal("left", "in_turn"))
    )
    return shared(short.join(turns.drop("balance"), on=TURN), "total", "size", TURN, "code")


@dataclass(frozen=True)
class Day:
    """One day's work. Each debt has its `payer`, its `size` and the kopecks it gets, `share`."""

    date: date
    covered: pl.DataFrame  # paid in full; from the payer's balance if `funded`
    short: pl.DataFrame  # of payers short of money: `left` was there for the `in_turn` of its turn
    payers: pl.DataFrame  # each one's `balance`, and all that it must pay from it, `wanted`

    def register_rows(self) -> pl.DataFrame:
        columns = (pl.lit(self.date).alias("date"), *KEY, unscaled(_PAID, 2).alias("paid"))
        parts = (self.covered, self.short.filter(pl.col("share") > 0))
        return pl.concat(part.with_columns(columns).select("date", *KEY, "paid") for part in parts)

    def unpaid(self) -> pl.DataFrame:
        return self.short.select(*KEY, open=_OPEN - _PAID).filter(_OPEN != 0)


def pay(due: pl.DataFrame, balances: pl.DataFrame, day: date, order: Order) -> Day:
    """Pays the open debts in `due` from the day's `balances`."""
    rows = due.with_columns(PAYER, size=_OPEN.abs(), funded=~NEEDS_NO_MONEY)
    rows = rows.with_columns(share="size")
    payers = (
        rows.select("payer", wanted=pl.when("funded").then("size").otherwise(0))
        .group_by("payer")
        .sum()
        .filter(pl.col("wanted") > 0)
        .join(balances.select(payer="participant", balance=scaled("balance")), "payer", "left")
        .with_columns(pl.col("balance").fill_null(0))
    )
    lacking = payers.filter(pl.col("wanted") > pl.col("balance")).drop("wanted")
    if lacking.is_empty():
        return Day(day, rows, rows.clear(), payers)
    is_short = rows["funded"] & rows["payer"].is_in(lacking["payer"].implode())
    short = _rationed(rows.filter(is_short).join(lacking, on="payer"), day, order)
    return Day(day, rows.filter(~is_short), short, payers)


def pay_days(
    debts: pl.DataFrame,
    made: pl.DataFrame,
    balances: pl.DataFrame,
    days: Sequence[date],
    order: Order,
) -> Iterator[Day]:
    """`pay` for each of `days` in turn. `made` are payments of other days, which stand."""
    since = date.min
    for day in sorted(days):
        debts = less_paid(debts, made.filter(pl.col("date").is_between(since, day, closed="left")))
        is_due = pl.col("due") <= day
        due, debts = debts.filter(is_due), debts.filter(~is_due)
        worked = pay(due, balances.filter(date=day), day, order)
        yield worked
        debts, since = pl.concat([debts, worked.unpaid()]), day
