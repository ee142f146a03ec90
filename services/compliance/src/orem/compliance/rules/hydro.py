"""L4: the limits of hydro, pumped-storage and run-of-river plant."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction

from orem.common.money import Exact, exact
from orem.common.rulebook import Edition, Part, Rule, Standing
from orem.compliance.rules.editions import NEW, PROCEDURE, both_editions

L4 = Rule(
    "L4",
    "Limit of hydro plant",
    *both_editions(
        Edition(
            NEW,
            f"{PROCEDURE}, 5.2.2 items 4 and 5",
            Standing.STATED,
            "max(0, Σ over the days of (min(supply limit, installed) − the day's capacity)) ÷ days",
            parts={
                "hydro": Part("the day's regulating capacity (33)"),
                "run_of_river": Part(
                    "min(design capacity, network capacity) + the mean planned repair (34.1, 34.2)"
                ),
                "rounding": Part("rounded to 0.001 MW before L6", Standing.RECONSTRUCTED),
            },
        ),
        clause=f"{PROCEDURE}, 5.2.2 items 3 and 4",
    ),
    differences=(
        "Regulating, design and network capacity are inputs: Appendix 3 is not in the text.",
        "Small run-of-river plant has no repair term: leave its repairs blank.",
    ),
)


def daily_repair_mw(hourly_mw: Iterable[Decimal]) -> Fraction:
    return Fraction(sum(hourly_mw)) / 24


def run_of_river_day_mw(
    design_mw: Decimal, network_mw: Decimal | None, repair_mw: Exact
) -> Fraction:
    """What (34.1) takes off the ceiling. With no `network_mw` the network limits nothing."""
    return exact(design_mw if network_mw is None else min(design_mw, network_mw)) + exact(repair_mw)


def hydro_limit_mw(ceiling_mw: Decimal, days_mw: Sequence[Exact]) -> Fraction:
    """Unrounded. The floor is on the month's sum, so a good day makes up for a poor one."""
    total_mw = sum((exact(ceiling_mw) - exact(day_mw) for day_mw in days_mw), Fraction())
    return max(Fraction(), total_mw) / len(days_mw)
