"""Rows that match nothing that a calculation joins them to, and what they may have meant."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import polars as pl

from orem.common.errors import did_you_mean
from orem.suite import catalogue
from orem.suite.review.case import INDEX, PERIODS, Reviewed, dated
from orem.suite.review.declaration import Declaration, Source

_FIRST, _LAST, _WANTED = "_first", "_last", "_wanted"


class Earlier(Enum):
    """What to make of a row from before the periods that are wanted."""

    STRAY = auto()
    HISTORY = auto()  # it is passed over in silence, if its series has a row that is wanted
    KEPT = auto()  # it is history in any case, or is still in force


@dataclass(frozen=True, eq=False)
class Match(Declaration):
    """Each row must agree in the columns `on` with a row of one of the sources in `among`.

    With `span`, a row stands for every period from its first column to its second. A table's
    matches are tried in order, and a row is named for the first that it fails.
    """

    on: tuple[str, ...]
    among: tuple[Source, ...]
    cause: str
    earlier: Earlier = Earlier.STRAY
    span: tuple[pl.Expr, pl.Expr] | None = None

    @property
    def _period(self) -> str | None:
        return next((name for name in self.on if name in PERIODS), None)

    @property
    def _codes(self) -> list[str]:
        return [name for name in self.on if name != self._period]

    def _keyed(self, rows: pl.DataFrame) -> pl.LazyFrame:
        first, last = self.span or (pl.col(self._period) if self._period else pl.lit(0),) * 2
        subject = self.subject(rows).with_columns(first.alias(_FIRST), last.alias(_LAST))
        return subject.drop_nulls([*self._codes, _FIRST])

    def notices(self, case: Reviewed) -> Iterator[str]:
        key = [*self._codes, _FIRST, _LAST]
        strays = everything = self._keyed(case.outline(self.table)).select(key).unique().collect()
        targets = []
        for source in self.among:
            if strays.is_empty():
                return
            rows = dated(source(case))
            shared = [name for name in self.on if name in rows.collect_schema()]
            target = rows.select(shared or pl.first()).drop_nulls().unique().collect()
            strays = strays.join(self._matched(strays, target), on=key, how="anti")
            if len(shared) == len(self.on):
                targets.append(target)
        wanted = pl.concat(targets, how="vertical_relaxed") if self.on and targets else None
        if wanted is not None and self.earlier is not Earlier.STRAY:
            past = self._matched(strays, wanted, or_before=True)
            if self.earlier is Earlier.HISTORY:
                past = _of_series(past, everything.join(strays, on=key, how="anti"), self._codes)
            strays = strays.join(past, on=key, how="anti")
        if strays.height:
            found = self._keyed(case.own(self.table)).join(strays.lazy(), on=key, how="semi")
            yield from self._told(case, found.collect(), wanted)

    def _matched(
        self, keys: pl.DataFrame, target: pl.DataFrame, *, or_before: bool = False
    ) -> pl.DataFrame:
        codes, period = [name for name in self._codes if name in target.columns], self._period
        if period not in target.columns:
            return _of_series(keys, target, codes)
        target = target.select(*codes, pl.col(str(period)).alias(_WANTED))
        if not (self.span or or_before):
            on = [*codes, _FIRST]
            return keys.join(target.rename({_WANTED: _FIRST}), on=on, how="semi")
        pairs = keys.join(target, on=codes) if codes else keys.join(target, how="cross")
        reaches = pl.lit(or_before) | (pl.col(_WANTED) <= pl.col(_LAST))
        return pairs.filter(pl.col(_FIRST) <= pl.col(_WANTED), reaches).drop(_WANTED)

    def _told(
        self, case: Reviewed, rows: pl.DataFrame, wanted: pl.DataFrame | None
    ) -> Iterator[str]:
        named = case.named.get(self.table, rows.select(INDEX).clear())
        rows = rows.join(named, on=INDEX, how="anti")
        if rows.is_empty():
            return
        case.named[self.table] = pl.concat([named, rows.select(INDEX)])
        placed, table = case.placed(self.table, rows), catalogue.table(self.table)
        hint = "" if wanted is None else self._hint(case, placed.row(0, named=True), wanted)
        shown = self.on if self.on and not self.span else table.key
        yield self.not_used(placed, shown, self.cause + hint)

    def _hint(self, case: Reviewed, row: Mapping[str, Any], wanted: pl.DataFrame) -> str:
        if self._period == "year":
            auctions = case.frame("auctions").select("year", pl.col("bids_close").dt.year())
            for year, held in auctions.rows():
                if held == row[_FIRST] and year in wanted["year"]:
                    return f"; {held} is the year in which the auction for {year} is held"
        for name in self._codes:
            if row[name] not in wanted[name]:
                codes = wanted[name].unique() if isinstance(row[name], str) else ()
                return did_you_mean(str(row[name]), codes)
        same = wanted.filter(True, **{name: row[name] for name in self._codes})
        if self._period is None or same.is_empty() or self.earlier is Earlier.KEPT:
            return ""
        distance = (pl.col(self._period) - row[_FIRST]).abs()
        nearest = same.sort(distance, self._period).row(0, named=True)
        return f"; the nearest that would be used is {self.written(nearest, self.on)}"


def _of_series(keys: pl.DataFrame, others: pl.DataFrame, codes: Sequence[str]) -> pl.DataFrame:
    """The keys whose codes occur in `others`. With no codes, all of them if there is any other."""
    if codes:
        return keys.join(others, on=codes, how="semi")
    return keys if others.height else keys.clear()
