"""S14: the double-entry ledger. S15: statements from it.

A leg is an amount on one participant's account: a debit is positive and a credit negative. The
legs of one entry sum to zero.
"""

from datetime import date

import polars as pl

from orem.settlement.obligations import vat_sum
from orem.settlement.rules.payments.matching import with_vat_included

ENTRY = ("month", "event", "date", "kind", "due")
LEG = (*ENTRY, "participant", "account")

# For each event, its legs: whose account, which, and the sign.
_OWING = (("debtor", "payable", -1), ("creditor", "receivable", 1))
SIDES = {
    "charge": _OWING,
    "interest": _OWING,
    "payment": (
        ("debtor", "payable", 1),
        ("debtor", "cash", -1),
        ("creditor", "receivable", -1),
        ("creditor", "cash", 1),
    ),
}
# For each figure of a statement: the events, the account, the ledger's column and the sign.
FIGURES = {
    "owed": (("charge",), "payable", "amount", -1),
    "owed_vat": (("charge",), "payable", "vat", -1),
    "paid": (("payment",), "payable", "amount", 1),
    "outstanding": (("charge", "payment"), "payable", "amount", -1),
    "claimed": (("charge",), "receivable", "amount", 1),
    "claimed_vat": (("charge",), "receivable", "vat", 1),
    "received": (("payment",), "receivable", "amount", -1),
    "awaited": (("charge", "payment"), "receivable", "amount", 1),
    "interest_owed": (("interest",), "payable", "amount", -1),
    "interest_claimed": (("interest",), "receivable", "amount", 1),
}
# The figures that are carried from month to month, and their opening and closing balances.
CARRIED = {name: (f"opening_{name}", f"closing_{name}") for name in ("outstanding", "awaited")}

_NO_VAT = pl.lit(None, pl.Decimal(38, 2))


def _signed(value: pl.Expr, sign: int) -> pl.Expr:
    return value if sign > 0 else -value


def _summed(legs: pl.DataFrame) -> pl.DataFrame:
    return legs.group_by(LEG).agg(pl.sum("amount"), vat_sum())


def _legs(event: str, rows: pl.DataFrame) -> pl.DataFrame:
    totals = {
        party: rows.group_by("month", "date", "kind", "due", participant=party).agg(
            pl.sum("amount"), vat_sum()
        )
        for party in ("debtor", "creditor")
    }
    return pl.concat(
        totals[party]
        .with_columns(event=pl.lit(event), account=pl.lit(account))
        .select(*LEG, _signed(pl.col("amount", "vat"), sign))
        for party, account, sign in SIDES[event]
    )


def legs(debts: pl.DataFrame, payments: pl.DataFrame, interest: pl.DataFrame) -> pl.DataFrame:
    """What the accounts should hold, from rows of debts, payment_register and late_interest."""
    period_end = pl.col("period").dt.month_end()
    events = {
        "charge": debts.with_columns(date="due", amount=with_vat_included()),
        "payment": payments.with_columns(amount="paid", vat=_NO_VAT),
        "interest": interest.with_columns(date=period_end, amount="interest", vat=_NO_VAT),
    }
    return _summed(pl.concat(_legs(event, rows) for event, rows in events.items()))


def net_legs(entries: pl.DataFrame) -> pl.DataFrame:
    """What the accounts hold, however many postings it took. VAT of 0 is none."""
    vat = pl.col("vat")
    is_repeated = "correction" not in entries.columns or entries["correction"].any()
    held = _summed(entries) if is_repeated else entries.select(*LEG, "amount", "vat")
    held = held.with_columns(pl.when(vat != 0).then(vat))
    return held.filter((pl.col("amount") != 0) | vat.is_not_null())


def new_entries(wanted: pl.DataFrame, posted: pl.DataFrame, posting: int) -> pl.DataFrame:
    """The rows that bring `posted` to `wanted`: none, if they agree."""
    undone = posted.select(*LEG, -pl.col("amount", "vat"))
    known = posted.select("month", "event", "kind", "date").unique().with_columns(correction=True)
    return (
        _summed(pl.concat([wanted, undone]))
        .filter((pl.col("amount") != 0) | (pl.col("vat") != 0))
        .join(known, on=["month", "event", "kind", "date"], how="left")
        .with_columns(pl.col("correction").fill_null(False), posting=pl.lit(posting, pl.Int64))
    )


def is_balanced(entries: pl.DataFrame) -> bool:
    sums = entries.group_by(*ENTRY, "posting").agg(pl.sum("amount", "vat"))
    return sums.filter((pl.col("amount") != 0) | (pl.col("vat") != 0)).is_empty()


def statements(ledger: pl.DataFrame) -> pl.DataFrame:
    """VAT is blank if none was charged, or if corrections have withdrawn it all."""
    # Plain sums of prepared columns: a filter within each group is several times slower.
    parts: dict[str, pl.Expr] = {}
    figures = []
    for name, (events, account, column, sign) in FIGURES.items():
        counted = pl.col("event").is_in(events) & (pl.col("account") == account)
        parts[name] = pl.when(counted).then(_signed(pl.col(column), sign))
        if column == "vat":
            parts[f"{name}_rows"] = taxed = counted & pl.col("vat").is_not_null()
            parts[f"{name}_corrections"] = taxed & pl.col("correction")
            withdrawn = (pl.col(name) == 0) & (pl.col(f"{name}_corrections") > 0)
            figures.append(pl.when((pl.col(f"{name}_rows") > 0) & ~withdrawn).then(name))
    key = ("month", "participant", "kind")
    sums = ledger.select(*key, **parts).group_by(key).sum()
    return sums.with_columns(figures).select(*key, *FIGURES)


def with_balances(own: pl.DataFrame, last: pl.DataFrame, month: date) -> pl.DataFrame:
    """A month's statements, opened with the closing balances of the `last` ones before them.

    A balance is carried in a row of zeros where the month has nothing else for it.
    """
    opening = last.select(
        pl.lit(month).alias("month"),
        "participant",
        "kind",
        *(pl.coalesce(closes, name).alias(opens) for name, (opens, closes) in CARRIED.items()),
    )
    openings = [opens for opens, _ in CARRIED.values()]
    amounts = [name for name, (_, _, column, _) in FIGURES.items() if column == "amount"]
    carried = opening.filter(pl.any_horizontal(pl.col(openings) != 0))
    return (
        own.join(carried, on=["month", "participant", "kind"], how="full", coalesce=True)
        .with_columns(pl.col(*amounts, *openings).fill_null(0))
        .with_columns(
            (pl.col(opens) + pl.col(name)).alias(closes)
            for name, (opens, closes) in CARRIED.items()
        )
    )
