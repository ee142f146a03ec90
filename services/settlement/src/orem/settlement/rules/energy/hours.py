"""Hourly deviations to monthly sums: the amounts of S7, and the weights of S8 and S9.

The expressions are over rows of deviations with a flag, `produces`, for generation and import.
"""

from dataclasses import dataclass

import polars as pl

from orem.common.columnar import scaled
from orem.settlement.rules.energy.model import PRODUCING_ROLES

TOLERANCE_PERCENT = 2
INITIATIVES = ("own", "external")

_PLAN, _OWN, _EXTERNAL = pl.col("planned_mwh"), pl.col("own_mwh"), pl.col("external_mwh")
IS_ACTIVE = (_PLAN != 0) | (_PLAN + _OWN + _EXTERNAL != 0)
IS_DISCIPLINED = scaled(_OWN).abs() * 100 < scaled(_PLAN) * TOLERANCE_PERCENT


@dataclass(frozen=True)
class Term:
    """The size of one column, in the hours that meet a condition."""

    column: str
    when: pl.Expr

    @property
    def sum(self) -> pl.Expr:
        return pl.when(self.when).then(pl.col(self.column).abs()).sum()


def _traded(figure: str, *, sold: bool) -> tuple[Term, ...]:
    def when(deviation: pl.Expr) -> pl.Expr:
        return (deviation != 0) & (((deviation > 0) == pl.col("produces")) == sold)

    return tuple(Term(f"{each}_{figure}", when(pl.col(f"{each}_mwh"))) for each in INITIATIVES)


SUMS = {
    "bought_mwh": _traded("mwh", sold=False),
    "sold_mwh": _traded("mwh", sold=True),
    "obligation": _traded("cost", sold=False),
    "claim": _traded("cost", sold=True),
    "own_mwh": (Term("own_mwh", _OWN != 0),),
    "external_mwh": (Term("external_mwh", _EXTERNAL != 0),),
    "disciplined_mwh": (Term("planned_mwh", IS_DISCIPLINED),),
}
COUNTS = {"active_hours": IS_ACTIVE, "disciplined_hours": IS_DISCIPLINED}


def directed(deviations: pl.LazyFrame, gtps: pl.DataFrame) -> pl.LazyFrame:
    """`deviations` with `month` and `produces`. `gtps` has `gtp` and `role`."""
    producers = gtps.filter(pl.col("role").is_in(PRODUCING_ROLES))["gtp"]
    return deviations.with_columns(
        month=pl.col("hour").dt.truncate("1mo").dt.date(),
        produces=pl.col("gtp").is_in(producers.implode()),
    )


def _merged(deviations: pl.LazyFrame) -> pl.LazyFrame:
    """A GTP's like hours of a month as one row, with its `hours` and COUNTS.

    Like hours deviate in the same directions and are equally disciplined, so their sum meets the
    same conditions of SUMS as each of them does, and is tested once for them all.
    """
    day = pl.col("hour").dt.date()
    own, external = ((x > 0).cast(pl.Int8) - (x < 0).cast(pl.Int8) for x in (_OWN, _EXTERNAL))
    month = day.dt.year() * 12 + day.dt.month()
    like = deviations.group_by("gtp", _month=month, _own=own, _ext=external, _test=IS_DISCIPLINED)
    return like.agg(
        pl.first("hour"),
        *(volume.sum() for volume in (_PLAN, _OWN, _EXTERNAL)),
        *(pl.col(f"{each}_cost").abs().sum() for each in INITIATIVES),
        **{name: when.sum().cast(pl.Int64) for name, when in COUNTS.items()},
        hours=pl.len(),
    )


def monthly_sums(deviations: pl.DataFrame, gtps: pl.DataFrame) -> pl.DataFrame:
    """For each month and GTP: its `hours`, and each of SUMS and COUNTS."""
    parts = {f"{name} {t.column}": t.sum for name, terms in SUMS.items() for t in terms}
    sums = {
        name: pl.sum_horizontal(f"{name} {term.column}" for term in terms)
        for name, terms in SUMS.items()
    }
    return (
        directed(_merged(deviations.lazy()), gtps)
        .group_by("month", "gtp")
        .agg(pl.sum("hours", *COUNTS), **parts)
        .select("month", "gtp", "hours", *COUNTS, **sums)
        .collect(engine="streaming")
    )
