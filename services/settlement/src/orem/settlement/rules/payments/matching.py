"""S14: matching the buyers of a pool to its sellers, and the commission agent's difference."""

from collections.abc import Sequence

import polars as pl

from orem.common.columnar import scaled, share_rows, unscaled
from orem.common.money import share
from orem.common.rulebook import Edition, Parameter, Part, Rule, Standing
from orem.settlement.obligations import KEY, KIND, is_pool, market, summed

AGENT = market("agent")
SHARED = "C3: down to the kopeck, the rest to the largest remainders"
POOL = ("month", "kind", "due", "pool")
PAYMENT_ORDER = {
    kind: Parameter(
        f"payment_order_{kind}",
        f"the place of {kind} in the order of payments",
        ru=f"Очерёдность: {names[0]}",
    )
    for kind, names in KIND.options.items()
}

S14 = Rule(
    "S14",
    "Payment register and ledger",
    Edition(
        "all",
        "Regulation 16, 2.3, 2.5",
        Standing.OUTSIDE,
        "each working day a payer's balance pays what is due: in the supplied order of kinds, then "
        "oldest first, then pro rata",
        parts={
            "debt": Part(
                "a debt is its obligation, or the sum of its matched parts",
                clause="Regulation 16, 4.4.2, Appendix 53.2",
            ),
            "matching": Part(
                "a buyer's amount, and its VAT, is shared by the sellers' amounts; the agent "
                "counts as a seller of what the buyers owe beyond those, and takes the VAT that "
                "falls to a seller who charges none",
                clause="Regulation 16, 4.4.2, Appendix 53.1",
            ),
            "difference": Part(
                "D = what buyers owe the agent − what the agent owes the seller; the agent makes "
                "good a negative D and keeps a positive one",
                Standing.STATED,
                "Regulation 16, 5.7",
            ),
            "kept": Part("what an earlier case stated stands until a case states it again"),
            "entry": Part(
                "an entry is what the account should hold less what was posted before; a charge "
                "credits payables and debits receivables, and a payment clears both against cash"
            ),
        },
        parameters=tuple(PAYMENT_ORDER.values()),
    ),
    differences=(
        "Appendices 53.1 and 53.2 and the order of 2.3 are not in the text.",
        "Money received on a day does not add to that day's balance, and debts are not netted.",
        "The agent always pays in full. What it keeps of a seller's proceeds, and what a "
        "participant owes itself, need no money on the account.",
        "The rest of the market, where a case holds only part of a zone, pays in full in the first "
        "register on or after the due date, and never owes interest.",
        "A refund is not matched: it stays with the agent.",
    ),
)

IS_PURCHASE = is_pool("creditor") & ~is_pool("debtor") & (pl.col("amount") > 0)
IS_SALE = is_pool("debtor") & ~is_pool("creditor") & (pl.col("amount") > 0)


def with_vat_included() -> pl.Expr:
    return pl.col("amount") + pl.col("vat").fill_null(0)


def shared(
    rows: pl.DataFrame, total: str, weight: str, over: Sequence[str], code: str
) -> pl.DataFrame:
    """C3 in kopecks, into `share`. Products that pass 128 bits take Python's integers."""
    try:
        return share_rows(rows, total=total, weight=weight, over=over, code=code, into="share")
    except OverflowError:
        groups = []
        for _, group in rows.group_by(over):
            shares = share(group[total][0], dict(group.select(code, weight).rows()), places=0)
            values = pl.Series([int(each) for each in shares.values()], dtype=pl.Int128)
            groups.append(group.with_columns(share=values))
        return pl.concat(groups)


def pool_weights(obligations: pl.DataFrame) -> pl.DataFrame:
    """For each creditor of each pool, in kopecks, `by_amount` and `by_vat` share what buyers owe.

    `by_vat` is blank for a seller that charges no VAT: the agent takes that part of the VAT.
    """
    amount, nil = scaled("amount"), pl.lit(0, pl.Int128)
    buyers = obligations.filter(IS_PURCHASE).rename({"creditor": "pool"})
    sellers = obligations.filter(IS_SALE).rename({"debtor": "pool"})
    taxed = pl.col("vat").is_not_null()
    sides = [
        buyers.select(*POOL, excess=amount, untaxed=nil),
        sellers.select(
            *POOL, excess=0 - amount, untaxed=pl.when(taxed).then(nil).otherwise(amount)
        ),
    ]
    excess = pl.max_horizontal("excess", nil)
    agent = (
        pl.concat(sides)
        .group_by(POOL)
        .sum()
        .select(*POOL, creditor=pl.lit(AGENT), by_amount=excess, by_vat=excess + pl.col("untaxed"))
    )
    sold = sellers.select(*POOL, "creditor", by_amount=amount, by_vat=pl.when(taxed).then(amount))
    return pl.concat([sold, agent.filter(pl.col("by_vat") > 0)])


def match(obligations: pl.DataFrame) -> pl.DataFrame:
    """The same obligations, with each pool's buyers owing its sellers.

    Every participant's total stays as it was, to the kopeck: the agent owes each seller the rest.
    """
    buyers = obligations.filter(IS_PURCHASE).rename({"creditor": "pool"}).with_row_index("buyer")
    sellers = obligations.filter(IS_SALE).rename({"debtor": "pool"})
    if buyers.is_empty() and sellers.is_empty():
        return obligations
    pairs = buyers.join(pool_weights(obligations), on=POOL)
    for name in ("amount", "vat") if buyers["vat"].count() else ("amount",):
        weight = pl.col(f"by_{name}")
        pairs = pairs.with_columns(total=scaled(name).fill_null(0), weight=weight.fill_null(0))
        charged = pl.col(name).is_not_null() & weight.is_not_null()
        pairs = shared(pairs, "total", "weight", ["buyer"], "creditor").with_columns(
            pl.when(charged).then(unscaled(pl.col("share"), 2)).alias(name)
        )
    columns = [*KEY, "amount", "vat"]
    from_agent = pl.lit(AGENT).alias("debtor")
    matched = pairs.filter(pl.col("creditor") != AGENT).with_columns(
        from_agent, -pl.col("amount"), -pl.col("vat")
    )
    rest = summed(
        pl.concat([sellers.with_columns(from_agent).select(columns), matched.select(columns)])
    )
    made = pl.concat([pairs.select(columns), rest]).filter(
        (pl.col("amount") != 0) | (pl.col("vat") != 0)
    )
    return summed(pl.concat([obligations.filter(~IS_PURCHASE, ~IS_SALE).select(columns), made]))


def differences(obligations: pl.DataFrame) -> pl.DataFrame:
    """Each pool's D."""
    buying, total = is_pool("creditor"), with_vat_included()
    return (
        obligations.filter(buying | is_pool("debtor"))
        .with_columns(pool=pl.when(buying).then("creditor").otherwise("debtor"))
        .group_by(POOL)
        .agg(bought=total.filter(buying).sum(), sold=total.filter(~buying).sum())
        .with_columns(difference=pl.col("bought") - pl.col("sold"))
    )
