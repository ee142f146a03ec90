"""From hourly deviations and the added amounts to each GTP's preliminary month (S7)."""

from collections.abc import Iterator
from datetime import date
from functools import cache

import polars as pl

from orem.common.calculation import ALL_PERIODS, Calculation, Inputs, Outcome
from orem.common.contracts.registry import PARTICIPANTS
from orem.common.money import exact, rounded
from orem.common.periods import last_day
from orem.common.tables.dates import HOUR
from orem.common.trace import Cell, Node
from orem.settlement.calculations.energy.months import ADDED, Hourly, Months, of_same_errors
from orem.settlement.rules.energy.hours import COUNTS, Term, directed
from orem.settlement.rules.energy.imbalance import CONSUMERS, EVERYONE, PRODUCERS, S8, S9
from orem.settlement.rules.energy.model import FIGURES, NO_MONEY
from orem.settlement.rules.energy.preliminary import S7, correction_counts, with_roubles
from orem.settlement.tables.energy import (
    BALANCING_ADDITIONS,
    BALANCING_CORRECTIONS,
    BALANCING_GTPS,
    BALANCING_PRELIMINARY,
    DEVIATIONS,
    SPLIT_DEVIATIONS,
)
from orem.settlement.wording import some

_WEIGHTS = {
    "own_mwh": ("Σ|own deviation|", S9, EVERYONE),
    "external_mwh": ("Σ|external deviation|", S8, PRODUCERS),
    "disciplined_mwh": ("planned volume of the disciplined hours", S8, CONSUMERS),
}


def _notices(inputs: Inputs, months: Months, gtps: list[str]) -> Iterator[str]:
    for month in months.months:
        whole = last_day(month).day * 24
        hours = {gtp: months.sums(month, gtp)["hours"] for gtp in gtps}
        if absent := [gtp for gtp, count in hours.items() if not count]:
            yield f"S7: {month:%Y-%m} has no deviations for {some(absent)}"
        if short := [f"{gtp} ({count})" for gtp, count in hours.items() if 0 < count < whole]:
            yield f"S7: {month:%Y-%m} has {whole} hours, but fewer are given for {some(short)}"
    for (month, _), corrections in sorted(months.corrections.items()):
        for each in (each for each in corrections if not each.counts and month in months.months):
            yield (
                f"S7: the {each.side}s from error {each.error} are not counted in {month:%Y-%m}: "
                "they pass 50 million roubles, and the board has not decided"
            )


def _run(inputs: Inputs) -> Outcome:
    if not inputs.has(SPLIT_DEVIATIONS):
        inputs.require(DEVIATIONS, "the balancing_preliminary calculation")
    months, gtps = Months(inputs), inputs.frame(BALANCING_GTPS)["gtp"].to_list()
    rows = (months.row(month, gtp) for month in months.months for gtp in gtps)
    notices = list(_notices(inputs, months, gtps))
    if not (months.months or months.errors.height or inputs.frame(BALANCING_ADDITIONS).height):
        notices.append("S7: deviations has no rows, so no month is settled")
    table = BALANCING_PRELIMINARY.frame(rows)
    return Outcome({BALANCING_PRELIMINARY: table}, map(S7.on, months.months), notices)


class _Traces:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.months = inputs, Months(inputs)
        self._hour_key = cache(lambda hour: ("hour", HOUR.show(hour)))

    def _hours(self, month: date, gtp: str) -> pl.DataFrame:
        everything = self.inputs.frame(self.months.hourly(month, gtp).table)
        first, end = (everything["gtp"].search_sorted(gtp, side) for side in ("left", "right"))
        rows = directed(everything[first:end].lazy(), self.inputs.frame(BALANCING_GTPS))
        return rows.filter(month=month).collect()

    def _cells(self, hours: pl.DataFrame, gtp: str, *columns: str) -> list[Cell]:
        keys = [(("gtp", gtp), self._hour_key(hour)) for hour in hours["hour"].to_list()]
        table = DEVIATIONS if "own_mwh" in hours.columns else SPLIT_DEVIATIONS
        return [Cell(table.name, column, key) for key in keys for column in columns]

    def _term(self, month: date, gtp: str, name: str, term: Term, rows: pl.DataFrame) -> Node:
        return S7.on(month).node(
            f"Σ {term.column} in the {rows.height} hours that count towards {name}",
            rows[term.column].abs().sum(),
            BALANCING_GTPS.cell("role", gtp=gtp),
            *self._cells(rows, gtp, term.column),
            part="bilateral" if term.column.startswith("bilateral") else "hours",
        )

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
                    *(
                        BALANCING_CORRECTIONS.cell(side, month=other, error=each.error)
                        for other in self.months.errors.filter(error=each.error)["month"]
                        .unique()
                        .sort()
                    ),
                    part="earlier",
                ),
                part="earlier",
                decided=decided,
            )

    def _figure(self, month: date, gtp: str, name: str) -> Node:
        edition, hours = S7.on(month), self._hours(month, gtp)
        before = self.months.before_roubles(month, gtp)
        terms = {term.column: term for term in self.months.hourly(month, gtp).sums[name]}
        counted = {column: hours.filter(term.when) for column, term in terms.items()}
        # Half of a split table's columns are the other side's, so those with no hour are left out.
        shown = [column for column in terms if counted[column].height or "own_mwh" in hours.columns]
        sums = [self._term(month, gtp, name, terms[c], counted[c]) for c in shown or terms]
        summed = edition.node(
            f"preliminary {name} of {gtp}",
            getattr(before, name),
            *sums,
            *(BALANCING_ADDITIONS.cell(column, month=month, gtp=gtp) for column in ADDED[name]),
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
        hours, hourly = self._hours(month, gtp), self.months.hourly(month, gtp)
        counted = hours.filter(hourly.counts[name])
        if name == "active_hours":
            cells = self._cells(counted.filter(pl.col("planned_mwh") != 0), gtp, "planned_mwh")
            deviations = hourly.columns("own_mwh", "external_mwh")
            cells += self._cells(counted.filter(planned_mwh=0), gtp, *deviations)
            decided = f"{hours.height - counted.height} more have neither a plan nor an actual"
        else:
            cells = self._cells(hours, gtp, *hourly.columns("own_mwh"), "planned_mwh")
            decided = _nearest_miss(hours, hourly)
        title = f"{name.replace('_', ' ')} of {gtp}"
        return S8.on(month).node(title, counted.height, *cells, part="test", decided=decided)

    def explain(self, cell: Cell) -> Node:
        key, name = BALANCING_PRELIMINARY.key_of(cell), cell.column
        month, gtp = key["month"], key["gtp"]
        if name in FIGURES:
            return self._figure(month, gtp, name)
        if name in COUNTS:
            return self._count(month, gtp, name)
        (title, rule, part), hours = _WEIGHTS[name], self._hours(month, gtp)
        terms = self.months.hourly(month, gtp).sums[name]
        cells = [c for t in terms for c in self._cells(hours.filter(t.when), gtp, t.column)]
        value = self.months.sums(month, gtp)[name]
        return rule.on(month).node(f"{title} of {gtp}", value, *cells, part=part)


def _nearest_miss(hours: pl.DataFrame, hourly: Hourly) -> str:
    missed = hours.filter(~hourly.counts["disciplined_hours"], pl.col("planned_mwh") > 0)
    size = pl.sum_horizontal(hourly.columns("own_mwh"))
    percents = [
        (100 * abs(exact(own)) / exact(plan), hour)
        for hour, own, plan in missed.select("hour", size, "planned_mwh").rows()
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
    lead=(DEVIATIONS, SPLIT_DEVIATIONS, BALANCING_ADDITIONS, BALANCING_CORRECTIONS),
    needs=(BALANCING_GTPS,),
    optional=(PARTICIPANTS,),
    reach={BALANCING_CORRECTIONS: ALL_PERIODS},
    within={BALANCING_CORRECTIONS: of_same_errors},
    outputs=(BALANCING_PRELIMINARY,),
    run=_run,
    explain=lambda inputs: _Traces(inputs).explain,
)
