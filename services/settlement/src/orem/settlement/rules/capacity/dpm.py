"""S4: advances and the true-up under DPM and the like contracts."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import polars as pl

from orem.common.columnar import divide_rounded, scaled, unscaled
from orem.common.money import Exact, exact, from_scaled, round_money, to_scaled
from orem.common.periods import add_months
from orem.common.rulebook import Edition, Parameter, Part, Rule, Standing

PRICE_PLACES = 7
_MW_PLACES = 3
_MODERNISED_MONTHS = 2
_JANUARY_2011, _APRIL_2017 = date(2011, 1, 1), date(2017, 4, 1)
SHARE_PLACES = 18

ADVANCE_SHARE = Parameter(
    "advance_share",
    "the share of the month's cost that is paid in advance",
    maximum=1,
    ru="Доля аванса",
)
INSTALMENT_PARTS = {
    "first_half": Part("half of the advance, rounded down, due on the 14th"),
    "second_half": Part("the advance less its first half, due on the 28th"),
    "true_up": Part("the actual cost less the advances, due on the 21st of the next month"),
    "same_day": Part("the sum of the payments that days off move to one date"),
}

_NEW = Edition(
    "new",
    "Regulation 16, 20.4, 20.11",
    Standing.RECONSTRUCTED,
    "two advances in the month of supply, and a true-up in the next",
    start=date(2018, 10, 1),
    parameters=(ADVANCE_SHARE,),
    parts={
        "price": Part("the contract's price for the month, to 7 places", Standing.STATED),
        "advance": Part("advance_share × the advance volume × the price"),
        "no_advance": Part(
            "no advance before supply begins, nor in a modernised object's first two months",
            Standing.STATED,
        ),
        "cost": Part("the actual volume × the price"),
        **INSTALMENT_PARTS,
        "obligation": Part("the sum over the seller's objects and the buyer's GTPs"),
        "party": Part("as the contract names it", Standing.STATED),
    },
)
S4 = Rule(
    "S4",
    "DPM advances and true-up",
    replace(
        _NEW,
        name="old",
        clause="Regulation 16, 20.4, 20.13",
        start=date.min,
        end=date(2018, 9, 30),
        parts={
            **_NEW.parts,
            "exception": Part(
                "January 2011 has no advance; April 2017's uses March's price, and plant that "
                "starts then has none",
                Standing.STATED,
            ),
        },
    ),
    _NEW,
    differences=(
        "Supply that begins within a month has begun in it, and that is the first of its months.",
        "The exceptions of January 2011 and April 2017 apply to DPM only, not to like contracts.",
        "Payments that a user's calendar moves to one date are one payment: a true-up if that is "
        "among them.",
        "Without advance_share the whole cost is advanced, with a notice.",
        "Prices and volumes are inputs: Appendix 4 of the DPM and Regulation 6.7 are not modelled.",
    ),
)


@dataclass(frozen=True)
class AdvanceTerms:
    price_month: date | None  # whose price the advance uses; None: there is no advance
    part: str
    reason: str


def advance_terms(
    month: date, supply_from: date, modernised: bool, contract: str = "dpm"
) -> AdvanceTerms:
    first = supply_from.replace(day=1)
    if month < first:
        return AdvanceTerms(None, "no_advance", f"supply begins only on {supply_from}")
    if modernised and month < add_months(first, _MODERNISED_MONTHS):
        return AdvanceTerms(None, "no_advance", "one of a modernised object's first two months")
    if contract == "dpm" and "exception" in S4.on(month).parts:
        if month == _JANUARY_2011:
            return AdvanceTerms(None, "exception", "January 2011 has no advance")
        if month == _APRIL_2017 == first:
            return AdvanceTerms(None, "exception", "supply begins in April 2017")
        if month == _APRIL_2017:
            return AdvanceTerms(add_months(month, -1), "exception", "April 2017 uses March's price")
    return AdvanceTerms(month, "advance", f"supply began on {supply_from}")


def cost(volume_mw: Exact, price: Exact) -> Fraction:
    """Unrounded."""
    return exact(volume_mw) * exact(price)


def advance_cost(volume_mw: Exact, price: Exact, share: Exact = 1) -> Fraction:
    """Both advances together, unrounded."""
    return exact(share) * cost(volume_mw, price)


def halves(advance: Decimal) -> tuple[Decimal, Decimal]:
    """The odd kopeck is in the second."""
    first = from_scaled(to_scaled(advance, 2) // 2, 2)
    return first, round_money(exact(advance) - exact(first))


def instalments(rows: pl.DataFrame) -> pl.DataFrame:
    """`rows` with the amounts `first_half`, `second_half` and `true_up`.

    They hold `advance_mw` and `actual_mw` at 3 places, and `advance_price` and `price` at 7. With a
    blank `advance_price` there is no advance, and both halves are blank. Without a column
    `advance_share`, at 18 places, the share is 1.
    """

    def kopecks(product: pl.Expr) -> pl.Expr:
        return divide_rounded(product, 10 ** (_MW_PLACES + PRICE_PLACES - 2))

    planned = scaled("advance_mw") * scaled("advance_price")
    if "advance_share" in rows.columns:
        # In two parts, to stay within 128 bits. What is cut off is too small to move a kopeck.
        share, one = scaled("advance_share"), pl.lit(10**SHARE_PLACES, pl.Int128)
        planned = planned // one * share + planned % one * share // one
    actual = scaled("actual_mw") * scaled("price")
    return in_instalments(rows, kopecks(planned), kopecks(actual))


def in_instalments(rows: pl.DataFrame, advance: pl.Expr, actual: pl.Expr) -> pl.DataFrame:
    """`rows` with `first_half`, `second_half` and `true_up`, from two amounts in kopecks."""
    paid = pl.col("_advance")
    return (
        rows.with_columns(_advance=advance)
        .with_columns(
            first_half=unscaled(paid // 2, 2),
            second_half=unscaled(paid - paid // 2, 2),
            true_up=unscaled(actual - paid.fill_null(0), 2),
        )
        .drop("_advance")
    )
