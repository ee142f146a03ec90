"""L1: the capacity that is available once the declared limits are taken off."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from orem.common.periods import last_day
from orem.common.rulebook import Edition, Part, Rule, Standing
from orem.compliance.rules.editions import NEW, PROCEDURE, both_editions

L1 = Rule(
    "L1",
    "Available capacity",
    *both_editions(
        Edition(
            NEW,
            f"{PROCEDURE}, 5.2.1",
            Standing.STATED,
            "installed capacity − declared limit, in each hour; a limit may be negative",
            parts={
                "register": Part("as the register of units has it for the month"),
                "declared": Part("the limit declared for the hour, or else for the month"),
                "mean": Part(
                    "the mean of the month's hourly limits, rounded to 0.001 MW",
                    Standing.RECONSTRUCTED,
                ),
                "sum": Part("a GTP's or a plant's figure is the sum over its units"),
                "kept": Part("as an earlier run left it"),
            },
        )
    ),
    differences=(
        "The text gives only the dates of approval; the new edition is applied from January 2025.",
        "Limits are declared by unit in both editions, though the old one takes them by GTP.",
        "A change of a unit that is dated after the 1st counts from the next month.",
    ),
)


def hours_in(month: date) -> int:
    return 24 * last_day(month).day


def available_mw(installed_mw: Decimal, limit_mw: Decimal) -> Decimal:
    return installed_mw - limit_mw


def mean_limit_mw(
    month: date, hourly_sum_mw: Decimal, hours_declared: int, monthly_mw: Decimal | None
) -> Fraction | None:
    """Unrounded. An hour with no limit of its own takes the month's; None if there is none."""
    others = hours_in(month) - hours_declared
    if others and monthly_mw is None:
        return None
    return Fraction(hourly_sum_mw + others * (monthly_mw or 0)) / hours_in(month)
