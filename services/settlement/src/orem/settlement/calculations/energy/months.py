"""Each GTP's month before the imbalance (S7), from either table of hours."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

import polars as pl

from orem.common.calculation import Inputs
from orem.common.money import rounded
from orem.common.tables.schema import Table
from orem.settlement.rules.energy import hours, split_hours
from orem.settlement.rules.energy.hours import COUNTS, SUMS, Term
from orem.settlement.rules.energy.model import FIGURES, Position
from orem.settlement.rules.energy.preliminary import correction_counts, with_roubles
from orem.settlement.tables.energy import (
    BALANCING_ADDITIONS,
    BALANCING_CORRECTIONS,
    BALANCING_GTPS,
    DEVIATIONS,
    SPLIT_DEVIATIONS,
)

_Row = dict[str, Any]
ADDED = {
    "bought_mwh": ("bilateral_bought_mwh",),
    "sold_mwh": ("bilateral_sold_mwh",),
    "obligation": ("bilateral_obligation",),
    "claim": ("bilateral_claim", "start_up_claim", "regulation_claim"),
}
_NO_HOURS = dict.fromkeys([*SUMS, *COUNTS, "hours"], 0) | vars(Position())


@dataclass(frozen=True)
class Hourly:
    """A table of hours, and how its months are summed."""

    table: Table
    sums: Mapping[str, tuple[Term, ...]]
    counts: Mapping[str, pl.Expr]
    monthly_sums: Callable[[pl.DataFrame, pl.DataFrame], pl.DataFrame]

    def columns(self, *names: str) -> list[str]:
        return [term.column for name in names for term in self.sums[name]]


_SIGNED = Hourly(DEVIATIONS, SUMS, COUNTS, hours.monthly_sums)
_SPLIT = Hourly(SPLIT_DEVIATIONS, split_hours.SUMS, split_hours.COUNTS, split_hours.monthly_sums)


@dataclass(frozen=True)
class _Correction:
    error: str
    side: str
    amount: Decimal
    error_total: Decimal
    counts: bool


def of_same_errors(month: date, _last: date) -> pl.Expr:
    """The corrections, in any month, of the errors that this month makes good."""
    return (pl.col("month") == month).any().over("error")


class Months:
    """Each GTP's figures in each month that has deviations."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        gtps = inputs.frame(BALANCING_GTPS)
        self._sums = {
            (row["month"], row["gtp"]): row | {"hourly": hourly}
            for hourly in (_SIGNED, _SPLIT)
            if inputs.has(hourly.table)
            for row in hourly.monthly_sums(inputs.frame(hourly.table), gtps).to_dicts()
        }
        self.months: list[date] = sorted({month for month, _ in self._sums})
        self._added = {(r["month"], r["gtp"]): r for r in inputs.rows(BALANCING_ADDITIONS)}

    @cached_property
    def errors(self) -> pl.DataFrame:
        """An error is tested whole, in whichever months it is made good."""
        return self.inputs.frame(BALANCING_CORRECTIONS)

    @cached_property
    def corrections(self) -> dict[tuple[date, str], list[_Correction]]:
        found = defaultdict(list)
        for side in ("obligation", "claim"):
            own = self.errors.filter(pl.col(side) != 0)
            wholes = self.errors.group_by("error").agg(whole=pl.sum(side))
            for row in own.join(wholes, on="error", maintain_order="left").to_dicts():
                counts = correction_counts(row["whole"], board_decision=row["board_decision"])
                correction = _Correction(row["error"], side, row[side], row["whole"], counts)
                found[row["month"], row["gtp"]].append(correction)
        return dict(found)

    def sums(self, month: date, gtp: str) -> _Row:
        return self._sums.get((month, gtp), _NO_HOURS)

    def hourly(self, month: date, gtp: str) -> Hourly:
        found: Hourly = self.sums(month, gtp).get("hourly", _SIGNED)
        return found

    def before_roubles(self, month: date, gtp: str) -> Position:
        sums = self.sums(month, gtp)
        figures = {name: rounded(sums[name], 3 if name.endswith("_mwh") else 2) for name in FIGURES}
        if added := self._added.get((month, gtp)):
            for name, columns in ADDED.items():
                figures[name] += sum(added[column] for column in columns)
        for each in self.corrections.get((month, gtp), ()):
            figures[each.side] += each.amount if each.counts else 0
        return Position(**figures)

    def row(self, month: date, gtp: str) -> _Row:
        final = with_roubles(self.before_roubles(month, gtp))
        return self.sums(month, gtp) | vars(final) | {"month": month, "gtp": gtp}
