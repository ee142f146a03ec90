"""The same monthly sums as in `hours`, from deviations whose up and down are given apart."""

import polars as pl

from orem.settlement.rules.energy.hours import INITIATIVES, TOLERANCE_PERCENT, Term, directed

WAYS = ("up", "down")
PLACES = 6  # a report's cell may hold more digits than a kWh or a kopeck

_OWN = pl.col("own_up_mwh") + pl.col("own_down_mwh")
_PLAN = pl.col("planned_mwh")
_ACTUAL = _PLAN + pl.sum_horizontal(
    pl.col(f"{each}_up_mwh") - pl.col(f"{each}_down_mwh") for each in INITIATIVES
)
_IS_DISCIPLINED = _OWN * 100 < _PLAN * TOLERANCE_PERCENT


def _given(column: str) -> Term:
    return Term(column, pl.col(column) != 0)


def _traded(figure: str, *, sold: bool) -> tuple[Term, ...]:
    return tuple(
        Term(column, (pl.col(column) != 0) & (pl.col("produces") == ((way == "up") == sold)))
        for each in INITIATIVES
        for way in WAYS
        for column in (f"{each}_{way}_{figure}",)
    )


SUMS = {
    "bought_mwh": _traded("mwh", sold=False),
    "sold_mwh": (*_traded("mwh", sold=True), _given("bilateral_mwh")),
    "obligation": _traded("cost", sold=False),
    "claim": (*_traded("cost", sold=True), _given("bilateral_cost")),
    **{f"{each}_mwh": tuple(_given(f"{each}_{way}_mwh") for way in WAYS) for each in INITIATIVES},
    "disciplined_mwh": (Term("planned_mwh", _IS_DISCIPLINED),),
}
COUNTS = {"active_hours": (_PLAN != 0) | (_ACTUAL != 0), "disciplined_hours": _IS_DISCIPLINED}


def monthly_sums(deviations: pl.DataFrame, gtps: pl.DataFrame) -> pl.DataFrame:
    """For each month and GTP: its `hours`, and each of SUMS, unrounded, and of COUNTS."""
    sums = {name: pl.sum_horizontal(term.sum for term in terms) for name, terms in SUMS.items()}
    counts = {name: when.sum().cast(pl.Int64) for name, when in COUNTS.items()}
    hours = directed(deviations.lazy(), gtps)
    return hours.group_by("month", "gtp").agg(hours=pl.len(), **counts, **sums).collect()
