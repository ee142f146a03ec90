"""From hourly deviations and the added amounts to each GTP's preliminary month (S7)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from typing import Any

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.registry import PARTICIPANTS
from orem.common.money import exact, rounded
from orem.common.periods import last_day
from orem.common.tables.dates import HOUR
from orem.common.trace import Cell, Node
from orem.settlement.calculations.energy.wording import some
from orem.settlement.rules.energy.hours import (
    COUNTS,
    IS_DISCIPLINED,
    SUMS,
    directed,
    monthly_sums,
)
from orem.settlement.rules.energy.imbalance import CONSUMERS, EVERYONE, PRODUCERS, S8, S9
from orem.settlement.rules.energy.model import FIGURES, NO_MONEY, Position
from orem.settlement.rules.energy.preliminary import S7, correction_counts, with_roubles
from orem.settlement.tables.energy import (
    BALANCING_ADDITIONS,
    BALANCING_CORRECTIONS,
    BALANCING_GTPS,
    BALANCING_PRELIMINARY,
    DEVIATIONS,
)

_Row = dict[str, Any]
_ADDED = {
    "bought_mwh": ("bilateral_bought_mwh",),
    "sold_mwh": ("bilateral_sold_mwh",),
    "obligation": ("bilateral_obligation",),
    "claim": ("bilateral_claim", "start_up_claim", "regulation_claim"),
}
_WEIGHTS = {
    "own_mwh": ("Σ|own deviation|", S9, EVERYONE),
    "external_mwh": ("Σ|external deviation|", S8, PRODUCERS),
    "disciplined_mwh": ("planned volume of the disciplined hours", S8, CONSUMERS),
}
_NO_HOURS = dict.fromkeys([*SUMS, *COUNTS, "hours"], 0) | vars(Position())


@dataclass(frozen=True)
class _Correction:
    error: str
    side: str
    amount: Decimal
    error_total: Decimal
    counts: bool


class _Months:
    """Each GTP's figures in each month that has deviations."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        sums = monthly_sums(inputs.frame(DEVIATIONS), inputs.frame(BALANCING_GTPS))
        self.months: list[date] = sums["month"].unique().sort().to_list()
        self._sums = {(row["month"], row["gtp"]): row for row in sums.to_dicts()}
        self._added = {(r["month"], r["gtp"]): r for r in inputs.rows(BALANCING_ADDITIONS)}

    @cached_property
    def corrections(self) -> dict[tuple[date, str], list[_Correction]]:
        found = defaultdict(list)
        for side in ("obligation", "claim"):
            rows = self.inputs.frame(BALANCING_CORRECTIONS).filter(pl.col(side) != 0)
            for row in rows.with_columns(whole=pl.sum(side).over("error")).to_dicts():
                counts = correction_counts(row["whole"], board_decision=row["board_decision"])
                correction = _Correction(row["error"], side, row[side], row["whole"], counts)
                found[row["month"], row["gtp"]].append(correction)
        return dict(found)

    def sums(self, month: date, gtp: str) -> _Row:
        return self._sums.get((month, gtp), _NO_HOURS)

    def before_roubles(self, month: date, gtp: str) -> Position:
        figures = {name: self.sums(month, gtp)[name] for name in FIGURES}
        if added := self._added.get((month, gtp)):
            for name, columns in _ADDED.items():
                figures[name] += sum(added[column] for column in columns)
        for each in self.corrections.get((month, gtp), ()):
            figures[each.side] += each.amount if each.counts else 0
        return Position(**figures)

    def row(self, month: date, gtp: str) -> _Row:
        final = with_roubles(self.before_roubles(month, gtp))
        return self.sums(month, gtp) | vars(final) | {"month": month, "gtp": gtp}


def _notices(inputs: Inputs, months: _Months, gtps: list[str]) -> Iterator[str]:
    for month in months.months:
        whole = last_day(month).day * 24
        hours = {gtp: months.sums(month, gtp)["hours"] for gtp in gtps}
        if absent := [gtp for gtp, count in hours.items() if not count]:
            yield f"S7: {month:%Y-%m} has no deviations for {some(absent)}"
        if short := [f"{gtp} ({count})" for gtp, count in hours.items() if 0 < count < whole]:
            yield f"S7: {month:%Y-%m} has {whole} hours, but fewer are given for {some(short)}"
    for table in (BALANCING_ADDITIONS, BALANCING_CORRECTIONS):
        for month in sorted(set(inputs.frame(table)["month"]) - set(months.months)):
            yield f"S7: {table.name} for {month:%Y-%m} is not counted: it has no deviations"
    for (month, _), corrections in sorted(months.corrections.items()):
        for each in (each for each in corrections if not each.counts and month in months.months):
            yield (
                f"S7: the {each.side}s from error {each.error} are not counted in {month:%Y-%m}: "
                "they pass 50 million roubles, and the board has not decided"
            )


def _run(inputs: Inputs) -> Outcome:
    months, gtps = _Months(inputs), inputs.frame(BALANCING_GTPS)["gtp"].to_list()
    rows = (months.row(month, gtp) for month in months.months for gtp in gtps)
    notices = list(_notices(inputs, months, gtps))
    if not months.months:
        notices.append("S7: deviations has no rows, so no month is settled")
    table = BALANCING_PRELIMINARY.frame(rows)
    return Outcome({BALANCING_PRELIMINARY: table}, map(S7.on, months.months), notices)


class _Traces:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.months = inputs, _Months(inputs)
        self._hour_key = cache(lambda hour: ("hour", HOUR.show(hour)))

    def _hours(self, month: date, gtp: str) -> pl.DataFrame:
        everything = self.inputs.frame(DEVIATIONS)
        first, end = (everything["gtp"].search_sorted(gtp, side) for side in ("left", "right"))
        rows = directed(everything[first:end].lazy(), self.inputs.frame(BALANCING_GTPS))
        return rows.filter(month=month).collect()

    def _cells(self, hours: pl.DataFrame, gtp: str, *columns: str) -> list[Cell]:
        keys = [(("gtp", gtp), self._hour_key(hour)) for hour in hours["hour"].to_list()]
        return [Cell(DEVIATIONS.name, column, key) for key in keys for column in columns]

    def _corrections(self, month: date, gtp: str, side: str) -> Iterator[Node]:
        for each in self.months.corrections.get((month, gtp), ()):
            if each.side != side:
                continue
            decided = "the error's sum is no more than 50 million roubles"
            if not correction_counts(each.error_total, board_decision=False):
                board = "decided to count it" if each.counts else "has not decided"
                decided = f"the error's sum passes 50 million roubles, and the board {board}"
            key = {"month": month, "error": each.error, "gtp": gtp}
            edition = S7.on(month)
            yield edition.node(
                f"{side} from error {each.error}",
                each.amount if each.counts else NO_MONEY,
                BALANCING_CORRECTIONS.cell(side, **key),
                BALANCING_CORRECTIONS.cell("board_decision", **key),
                edition.node(
                    f"all the {side}s from error {each.error}",
                    each.error_total,
                    BALANCING_CORRECTIONS.cell(side, error=each.error),
                    part="earlier",
                ),
                part="earlier",
                decided=decided,
            )

    def _figure(self, month: date, gtp: str, name: str) -> Node:
        edition, hours = S7.on(month), self._hours(month, gtp)
        before = self.months.before_roubles(month, gtp)
        sums = [
            edition.node(
                f"Σ {term.column} in the {rows.height} hours that count towards {name}",
                rows[term.column].abs().sum(),
                BALANCING_GTPS.cell("role", gtp=gtp),
                *self._cells(rows, gtp, term.column),
                part="hours",
            )
            for term in SUMS[name]
            for rows in (hours.filter(term.when),)
        ]
        summed = edition.node(
            f"preliminary {name} of {gtp}",
            getattr(before, name),
            *sums,
            *(BALANCING_ADDITIONS.cell(column, month=month, gtp=gtp) for column in _ADDED[name]),
            *self._corrections(month, gtp, name),
            part="volume" if name.endswith("_mwh") else None,
        )
        final = getattr(with_roubles(before), name)
        if final == getattr(before, name):
            return summed
        free = "obligation" if before.bought_mwh and not before.obligation else "claim"
        return edition.node(
            f"preliminary {name} of {gtp}, with its rouble",
            final,
            summed,
            *(self._figure(month, gtp, volume) for volume in ("bought_mwh", "sold_mwh")),
            part="rouble",
            decided=f"the {free} was zero although it has a volume; {before.bought_mwh} MWh was "
            f"bought for {before.obligation} and {before.sold_mwh} MWh sold for {before.claim}",
        )

    def _count(self, month: date, gtp: str, name: str) -> Node:
        hours = self._hours(month, gtp)
        counted = hours.filter(COUNTS[name])
        if name == "active_hours":
            cells = self._cells(counted.filter(pl.col("planned_mwh") != 0), gtp, "planned_mwh")
            cells += self._cells(counted.filter(planned_mwh=0), gtp, "own_mwh", "external_mwh")
            decided = f"{hours.height - counted.height} more have neither a plan nor an actual"
        else:
            cells = self._cells(hours, gtp, "own_mwh", "planned_mwh")
            decided = _nearest_miss(hours)
        title = f"{name.replace('_', ' ')} of {gtp}"
        return S8.on(month).node(title, counted.height, *cells, part="test", decided=decided)

    def explain(self, cell: Cell) -> Node:
        key, name = BALANCING_PRELIMINARY.key_of(cell), cell.column
        month, gtp = key["month"], key["gtp"]
        if name in FIGURES:
            return self._figure(month, gtp, name)
        if name in COUNTS:
            return self._count(month, gtp, name)
        (title, rule, part), (term,) = _WEIGHTS[name], SUMS[name]
        cells = self._cells(self._hours(month, gtp).filter(term.when), gtp, term.column)
        value = self.months.sums(month, gtp)[name]
        return rule.on(month).node(f"{title} of {gtp}", value, *cells, part=part)


def _nearest_miss(hours: pl.DataFrame) -> str:
    missed = hours.filter(~IS_DISCIPLINED, pl.col("planned_mwh") > 0)
    percents = [
        (100 * abs(exact(own)) / exact(plan), hour)
        for hour, own, plan in missed.select("hour", "own_mwh", "planned_mwh").rows()
    ]
    if not percents:
        return "no hour with a plan reached 2%"
    percent, hour = min(percents)
    return (
        f"{len(percents)} hours with a plan reached 2%; the nearest was {HOUR.show(hour)}, "
        f"at {rounded(percent, 3)}%"
    )


PRELIMINARY = Calculation(
    name="balancing_preliminary",
    rules=(S7,),
    lead=(DEVIATIONS, BALANCING_ADDITIONS, BALANCING_CORRECTIONS),
    needs=(BALANCING_GTPS, DEVIATIONS),
    optional=(PARTICIPANTS,),
    outputs=(BALANCING_PRELIMINARY,),
    run=_run,
    explain=lambda inputs: _Traces(inputs).explain,
)
