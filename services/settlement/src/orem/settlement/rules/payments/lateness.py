"""S15: which part of a debt is late on which days. Amounts are kopecks, with the debt's sign."""

from datetime import date, timedelta

import polars as pl

from orem.common.columnar import scaled
from orem.common.tables.order import in_key_order, key_numbers
from orem.settlement.obligations import KEY, is_market
from orem.settlement.rules.payments.keys import netted, totalled
from orem.settlement.rules.payments.matching import AGENT, shared

_DAY = timedelta(days=1)
_NIL = pl.lit(0, pl.Int128)
_ACCOUNT = ("month", "payer")
# What an overpayment and a shortfall must share in each round: the likeliest mistake comes first.
_ROUNDS = (("kind", "due"), ("payee",), ())
_UNPAID, _OVERPAID = pl.col("unpaid"), pl.col("overpaid")


def _from_day_after(first: date, *days: str) -> pl.Expr:
    return pl.max_horizontal(pl.max_horizontal(days) + _DAY, first)


def _irregular(debts: pl.DataFrame, paid: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """The keys of all but the debts that are paid exactly when due, or are not due yet."""
    is_due = pl.col("due") < last
    changes = [
        debts.filter(is_due).select(*KEY, first=_from_day_after(first, "due"), change="open"),
        paid.filter(is_due).select(
            *KEY, first=_from_day_after(first, "date", "due"), change=0 - scaled("paid")
        ),
    ]
    early = paid.filter(pl.col("date") < pl.col("due"))
    return pl.concat([netted(pl.concat(changes), "change").select(KEY), early.select(KEY)])


def _positions(debts: pl.DataFrame, paid: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """Runs of days on which a debt, `open`, is due or not, and one sum has been `paid` on it."""
    falling_due = debts.filter(pl.col("due").is_between(first, last, closed="left"))
    changes = [
        debts.select(*KEY, first=first, open="open", paid=_NIL),
        falling_due.select(*KEY, first=pl.col("due") + _DAY, open=_NIL, paid=_NIL),
        paid.select(*KEY, first=_from_day_after(first, "date"), open=_NIL, paid=scaled("paid")),
    ]
    steps = totalled(pl.concat(changes), "open", "paid", keeping=pl.lit(True))
    steps = in_key_order(steps, (*KEY, "first"))
    return steps.with_columns(debt=key_numbers(steps, KEY)).with_columns(
        pl.col("open", "paid").cum_sum().over("debt"),
        last=(pl.col("first").shift(-1).over("debt") - _DAY).fill_null(last),
    )


def shortfalls(
    debts: pl.DataFrame, payments: pl.DataFrame, first: date, last: date
) -> pl.DataFrame:
    """Runs of days, `first` through `last`, on which a `payer` has a debt `unpaid` or `overpaid`.

    `debts` are open debts before any payment. A debt counts from the day after it falls due, and a
    payment from the day after it is made. One of the two amounts of a row is 0.
    """
    paid = payments.filter(pl.col("date") < last)
    keys = _irregular(debts, paid, first, last)
    debts, paid = (rows.join(keys, on=KEY, how="semi") for rows in (debts, paid))
    least, most = pl.min_horizontal("open", _NIL), pl.max_horizontal("open", _NIL)
    toward = pl.min_horizontal(pl.max_horizontal("paid", least), most)
    rows = _positions(debts, paid, first, last).filter(pl.col("debtor") != AGENT)
    is_owed = (pl.col("due") < pl.col("first")) & (pl.col("debtor") != pl.col("creditor"))
    sides = [
        rows.filter(is_owed).with_columns(unpaid=pl.col("open") - toward, overpaid=_NIL),
        rows.with_columns(unpaid=_NIL, overpaid=pl.col("paid") - toward),
    ]
    amount = _UNPAID + _OVERPAID
    return (
        pl.concat(side.filter(amount != 0) for side in sides)
        .with_columns(payer=pl.when(amount > 0).then("debtor").otherwise("creditor"))
        .filter(~is_market("payer"))
        .select(*KEY, "payer", "first", "last", "unpaid", "overpaid")
    )


def _aligned(rows: pl.DataFrame) -> pl.DataFrame:
    """Cuts each run of days wherever another of its payer's for that month starts or ends."""
    edges = [rows.select(*_ACCOUNT, since=day) for day in ("first", pl.col("last") + _DAY)]
    days = pl.concat(edges).unique().sort(*_ACCOUNT, "since")
    days = days.with_columns(until=pl.col("since").shift(-1).over(_ACCOUNT) - _DAY)
    return (
        rows.join(days, on=_ACCOUNT)
        .filter(pl.col("since").is_between("first", "last"))
        .with_columns(first="since", last="until")
        .drop("since", "until")
    )


def _after_round(rows: pl.DataFrame, alike: tuple[str, ...]) -> pl.DataFrame:
    group, left, spare = (*_ACCOUNT, "first", *alike), pl.col("left"), pl.col("spare")
    sums = (pl.when(side).then(left).otherwise(_NIL).sum().over(group) for side in (spare, ~spare))
    rows = rows.with_columns(total=pl.min_horizontal(sums))
    meets = (pl.col("total") > 0) & (left > 0)
    met = shared(rows.filter(meets), "total", "left", (*group, "spare"), "code")
    met = met.with_columns(left - pl.col("share")).select(rows.columns)
    return pl.concat([met, rows.filter(~meets)])


def set_off(spans: pl.DataFrame) -> pl.DataFrame:
    """`shortfalls` with `late`: what is unpaid, less its share of the payer's overpayments."""
    has_both = ((_UNPAID != 0).any() & (_OVERPAID != 0).any()).over(_ACCOUNT)
    parts = [spans.filter(~has_both).with_columns(late=_UNPAID)]
    if parts[0].height < spans.height:
        rows = in_key_order(_aligned(spans.filter(has_both)), KEY).with_row_index("code")
        is_debtor = pl.col("payer") == pl.col("debtor")
        rows = rows.with_columns(
            payee=pl.when(is_debtor).then("creditor").otherwise("debtor"),
            spare=_OVERPAID != 0,
            left=(_UNPAID + _OVERPAID).abs(),
        )
        for alike in _ROUNDS:
            rows = _after_round(rows, alike)
        left = pl.col("left")
        late = pl.when("spare").then(_NIL).when(_UNPAID > 0).then(left).otherwise(0 - left)
        parts.append(rows.select(*spans.columns, late=late))
    return in_key_order(pl.concat(parts), (*KEY, "first"))
