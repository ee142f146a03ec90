"""Faults that show only along a series: gaps, runs of zeros and slips of a thousand."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from orem.suite import catalogue
from orem.suite.review.case import Reviewed, dated
from orem.suite.review.declaration import Declaration, Source

_ALL = "_all"  # stands for the code of a table that is one series
_SLIP = 300  # a value so many times its series' median is nearer to 1,000 times than to any peak
UNIT_SLIP = "; is it in other units, such as kW for MW or thousands of roubles?"


def size_of(column: str | pl.Expr) -> pl.Expr:
    """A decimal without its sign, in its last place: such integers are much faster to compare."""
    value = pl.col(column) if isinstance(column, str) else column
    return value.to_physical().cast(pl.Int64, strict=False).abs()


@dataclass(frozen=True, eq=False)
class Gaps(Declaration):
    """A series has every hour or month from its first to its last.

    With `like`, it has every period that the series with the same `like` columns have; `()` means
    all of them. `during` limits the periods that matter.
    """

    series: tuple[str, ...]
    step: str = "month"
    like: tuple[str, ...] | None = None
    during: Source | None = None

    def notices(self, case: Reviewed) -> Iterator[str]:
        key = [_ALL, *self.series, self.step]
        rows = self.subject(case.own(self.table)).with_columns(pl.lit(0).alias(_ALL)).select(key)
        if rows.select(pl.n_unique(self.step)).collect().item() < 2:
            return
        present = rows.unique().collect()
        absent = self._expected(present).join(present, on=key, how="anti")
        if absent.height and self.table not in case.around.same:
            held = self.subject(case.held(self.table)).with_columns(pl.lit(0).alias(_ALL))
            absent = absent.join(held.select(key).collect(), on=key, how="anti")
        if self.during:
            wanted = dated(self.during(case))
            on = [name for name in key if name in wanted.collect_schema()]
            absent = absent.join(wanted.select(on).collect(), on=on, how="semi")
        if absent.height:
            shown = [name for name in self.series if name != "year"] + [self.step]
            though = "earlier and later rows" if self.like is None else "rows for other codes"
            yield (
                f"{case.file(self.table)} has gaps, {absent.height} in all: there is no row for "
                f"({self.listed(absent.sort(key), shown)}), though there are {though}"
            )

    def _expected(self, present: pl.DataFrame) -> pl.DataFrame:
        series, step = [_ALL, *self.series], self.step
        if self.like is not None:
            peers = [_ALL, *self.like]
            periods = present.select(*peers, step).unique()
            return present.select(series).unique().join(periods, on=peers)
        ends = present.group_by(series).agg(first=pl.min(step), last=pl.max(step))
        if step == "hour":
            every = pl.datetime_ranges("first", "last", "1h")
        else:
            every = pl.date_ranges("first", "last", "1mo")
        return ends.select(*series, every.alias(step)).explode(step)


@dataclass(frozen=True, eq=False)
class Zeros(Declaration):
    """A series that has other values too is not 0, in all of `columns`, for `hours` in a row.

    With `together`, the hours in which every series is 0 are looked at, if there are several.
    `of` limits the series.
    """

    columns: tuple[str, ...]
    hours: int
    together: bool = False
    of: Source | None = None

    def notices(self, case: Reviewed) -> Iterator[str]:
        key = catalogue.table(self.table).key
        series = [_ALL, *(name for name in key if name != "hour")]
        rows = self.subject(case.own(self.table)).with_columns(pl.lit(0).alias(_ALL))
        is_zero = pl.all_horizontal(pl.col(*self.columns) == 0)
        zeros = rows.filter(is_zero)
        if self.of:
            zeros = zeros.join(self.of(case).select(series[1:]), on=series[1:], how="semi")
        found = zeros.collect()
        if found.height < self.hours:
            return
        others = rows.filter(~is_zero)
        found = found.join(others.select(series).unique().collect(), on=series, how="semi")
        if self.together:
            found = found.join(others.select("hour").unique().collect(), on="hour", how="anti")
            found = found.filter(pl.len().over("hour") > 1)
        run = pl.col("hour").dt.epoch("s") // 3600 - pl.int_range(pl.len())
        found = found.sort(*series, "hour").with_columns(run=run)
        found = found.with_columns(length=pl.len().over(*series, "run"))
        if (found := found.filter(pl.col("length") >= self.hours)).height:
            placed = case.placed(self.table, found)
            cause = f"{self.columns[0]} is 0 for {placed['length'][0]} hours in a row"
            starts = placed.with_columns(pl.min("hour").over(*series, "run"))
            yield self.looks_wrong(starts, key, f"{cause}; unpublished hours often come as 0")


@dataclass(frozen=True, eq=False)
class Slips(Declaration):
    """No value is hundreds of times the median of its series, nor, if `small`, that far below."""

    column: str
    series: tuple[str, ...]
    small: bool = True

    def notices(self, case: Reviewed) -> Iterator[str]:
        size, usual, series = pl.col("_size"), pl.col("_usual"), [_ALL, *self.series]
        rows = self.subject(case.own(self.table)).with_columns(
            pl.lit(0).alias(_ALL), _size=size_of(self.column)
        )
        rows = rows.filter(size > 0)
        # A median is dear, and only a series with so wide a range can hold a slip.
        ranges = rows.group_by(self.series or _ALL).agg(wide=size.max() // _SLIP >= size.min())
        if (wide := ranges.filter("wide").collect()).is_empty():
            return
        rows = rows.join(wide.lazy(), on=self.series or _ALL, how="semi")
        slipped = (size >= usual * _SLIP) | (pl.lit(self.small) & (usual / _SLIP >= size))
        rows = rows.with_columns(_usual=size.quantile(0.5, "lower").over(series))
        if (found := rows.filter(slipped).collect()).height:
            placed = case.placed(self.table, found)
            value = self.written(placed.row(0, named=True), [self.column])
            cause = f"{self.column} is {value}, hundreds of times off the rest of its series"
            yield self.looks_wrong(placed, catalogue.table(self.table).key, cause + UNIT_SLIP)
