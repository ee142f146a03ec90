"""S15: VAT at the rate of the month of supply. A bankrupt seller's is blank, not zero.

A calculation that uses it lists S15 in its rules and BANKRUPTS among its optional tables.
"""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import polars as pl

from orem.common.columnar import divide_rounded, scaled, unscaled
from orem.common.contracts.registry import BANKRUPTS
from orem.common.money import Exact, exact, round_money
from orem.common.trace import Cell, Node
from orem.settlement.rules.payments.interest import S15

# Tax Code, article 164(3), as amended by Federal Laws 303-FZ of 2018 and 425-FZ of 2025.
_PERCENT_FROM = ((date.min, 18), (date(2019, 1, 1), 20), (date(2026, 1, 1), 22))


def vat_percent(month: date) -> int:
    return next(percent for start, percent in reversed(_PERCENT_FROM) if start <= month)


def _unrounded(amount: Exact, month: date) -> Fraction:
    return exact(amount) * vat_percent(month) / 100


def vat(amount: Exact, month: date, *, bankrupt: bool = False) -> Decimal | None:
    return None if bankrupt else round_money(_unrounded(amount, month))


def with_vat(
    rows: pl.DataFrame, bankrupts: pl.DataFrame, *, seller: str = "seller", amount: str = "amount"
) -> pl.DataFrame:
    """`rows` with a `vat` column. They hold `month`, the seller and an amount with 2 places."""
    percent = pl.lit(_PERCENT_FROM[0][1])
    for start, later in _PERCENT_FROM[1:]:
        percent = pl.when(pl.col("month") >= start).then(later).otherwise(percent)
    charged = unscaled(divide_rounded(scaled(amount) * percent.cast(pl.Int128), 100), 2)
    listed = bankrupts.select("month", pl.col("participant").alias(seller), _bankrupt=True)
    return (
        rows.join(listed, on=["month", seller], how="left", maintain_order="left")
        .with_columns(vat=pl.when(pl.col("_bankrupt").is_null()).then(charged))
        .drop("_bankrupt")
    )


def vat_node(
    amount: Exact, month: date, *inputs: Node | Cell, seller: str, bankrupt: bool = False
) -> Node:
    """The trace of `vat`. `inputs` say where the amount comes from."""
    edition = S15.on(month)
    if bankrupt:
        return edition.node(
            "VAT",
            None,
            BANKRUPTS.cell("participant", month=month, participant=seller),
            part="no_vat",
            decided=f"the seller is in the register of bankrupts for {month:%Y-%m}",
        )
    return edition.node(
        "VAT",
        vat(amount, month),
        *inputs,
        part="vat",
        unrounded=_unrounded(amount, month),
        decided=f"the rate for {month:%Y-%m} is {vat_percent(month)}%",
    )
