"""D4: the transfer limit between the price zones."""

from datetime import date, timedelta
from fractions import Fraction
from math import ceil

import polars as pl

from orem.common.calendar import Calendar
from orem.common.money import Exact, exact
from orem.common.rulebook import NEW_AUCTION_START, Edition, Part, Rule, Standing, with_old_edition

D4 = Rule(
    "D4",
    "Transfer limit",
    *with_old_edition(
        Edition(
            "new",
            "Regulation 19.3, 2.1.3.6",
            Standing.STATED,
            "the network's limit less the North Kazakhstan deviation, over the working-day hours "
            "from September Z−4 to August Z−1 (June Z−3 to May Z for 2027)",
            start=NEW_AUCTION_START,
            parts={
                "network": Part("the mean of each hour's least section limit"),
                "deviation": Part(
                    "the mean of the largest 7% (count rounded up) of |actual − planned|",
                    clause="Regulation 19.3, 2.1.3.7",
                ),
                "floor": Part("a transfer limit is never below 0", Standing.RECONSTRUCTED),
            },
        ),
        formula="the network's limit less the North Kazakhstan deviation, over the working-day "
        "hours from September Z−4 to August Z−1",
        parts={
            "deviation": Part(
                "the mean of the largest 7% (count rounded up) of |actual − planned|",
                clause="Regulation 19.3, 2.1.3.8",
            ),
            "export": Part(
                "the mean, greatest and least hourly export from December Y−2 to February Y−1",
                clause="Regulation 19.3, 2.1.3.7",
            ),
        },
    ),
)

_TAIL = Fraction(7, 100)


def period(year: int) -> tuple[date, date]:
    """Its first and last days."""
    z = year - 3
    if year == 2027 and D4.for_year(year).name != "old":
        return date(z - 3, 6, 1), date(z, 5, 31)
    return date(z - 4, 9, 1), date(z - 1, 8, 31)


def working_days(year: int, calendar: Calendar) -> list[date]:
    first, last = period(year)
    days = (first + timedelta(step) for step in range((last - first).days + 1))
    return [day for day in days if calendar.is_working(day)]


def mean(values: pl.Series) -> Fraction:
    """Exact, for a series of decimals."""
    total: Exact = values.to_frame().sum().item()
    return exact(total) / len(values)


def least_limits(sections: pl.DataFrame) -> pl.DataFrame:
    """Of one direction's rows of `section_limits`, each hour's least, in order of time."""
    return sections.sort("hour", "limit_mw", "section").filter(pl.col("hour").is_first_distinct())


def largest_deviations(flows: pl.DataFrame) -> pl.DataFrame:
    """Of rows of `kazakhstan_flows`, the 7% with the largest `deviation_mw`."""
    sized = flows.with_columns(deviation_mw=(pl.col("actual_mw") - pl.col("planned_mw")).abs())
    ranked = sized.sort("deviation_mw", "hour", descending=[True, False])
    return ranked.head(ceil(_TAIL * flows.height))


def transfer_limit(network_mw: Exact, deviation_mw: Exact) -> Fraction:
    return max(exact(network_mw) - exact(deviation_mw), Fraction(0))
