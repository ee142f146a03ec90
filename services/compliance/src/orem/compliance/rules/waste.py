"""L3: the limit of a plant that burns industrial waste."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from heapq import nlargest

from orem.common.rulebook import Edition, Part, Rule, Standing
from orem.compliance.rules.editions import NEW, PROCEDURE, both_editions

HOURS_A_DAY = 8

L3 = Rule(
    "L3",
    "Limit of waste-fired plant",
    *both_editions(
        Edition(
            NEW,
            f"{PROCEDURE}, 5.2.2 item 3 (32)",
            Standing.STATED,
            "min(supply limit, installed) − Σ of each day's 8 highest valid hours ÷ (8 × days)",
            parts={
                "day": Part("the sum of the day's 8 highest valid hours"),
                "rounding": Part("rounded to 0.001 MW before L6", Standing.RECONSTRUCTED),
            },
        ),
        clause=f"{PROCEDURE}, 5.2.2 item 2 (32)",
    ),
    differences=("Readings marked invalid are left out in the old edition too.",),
)


def waste_limit_mw(ceiling_mw: Decimal, days: Sequence[Iterable[Decimal]]) -> Fraction:
    """Unrounded. `days` holds the valid hourly outputs of every day of the month."""
    total_mw = sum(sum(nlargest(HOURS_A_DAY, day)) for day in days)
    return Fraction(ceiling_mw) - Fraction(total_mw) / (HOURS_A_DAY * len(days))
