"""Values that the table's kinds allow, but that no real plant, buyer or market can have."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

import polars as pl

from orem.suite import catalogue
from orem.suite.review.case import Reviewed, dated
from orem.suite.review.declaration import Declaration
from orem.suite.review.series import UNIT_SLIP, size_of

BOUND = "bound"
FAR_ABOVE = Fraction(3, 2)  # output may pass installed capacity, but never by half
FAR_BELOW = Fraction(1, 300)
LARGEST_PLANT_MW, LARGEST_ZONE_MW = 10_000, 500_000  # with room to spare
_LIKE_A_SLIP = 50

# Given the distinct keys of a table's rows, the BOUND of each that has one.
Bounds = Callable[[Reviewed, pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True, eq=False)
class Implausible(Declaration):
    """No row is one of which `test` is true. `cause` follows the value of `column`."""

    column: str
    test: pl.Expr
    cause: str

    def notices(self, case: Reviewed) -> Iterator[str]:
        if (found := self.subject(case.own(self.table)).filter(self.test).collect()).height:
            placed = case.placed(self.table, found)
            value = self.written(placed.row(0, named=True), [self.column])
            cause = f"{self.column} is {value}, {self.cause}"
            yield self.looks_wrong(placed, catalogue.table(self.table).key, cause)


def at_most(table: str, column: str, most: int) -> Implausible:
    cause = f"where over {most} is not credible{UNIT_SLIP}"
    return Implausible(table, column, pl.col(column).abs() > most, cause)


def capacity_price(table: str, column: str = "price") -> Implausible:
    """Roubles per MW a month. 0 is no price, and 1 rouble is a price-taker's."""
    price = pl.col(column)
    test = price.is_between(1, 1000, "none") | (price > 50_000_000)
    return Implausible(table, column, test, f"which is no price of a MW for a month{UNIT_SLIP}")


@dataclass(frozen=True, eq=False)
class EnergyPrice(Declaration):
    """`cost` over `volume` is at most 100,000 roubles a MWh.

    A price may fall to a rouble or to nothing, so only the whole table's can be too low.
    """

    cost: str
    volume: str

    def notices(self, case: Reviewed) -> Iterator[str]:
        kopecks, kwh = size_of(self.cost), size_of(self.volume)
        dear = (kopecks > 100) & (kopecks > kwh * 10_000)  # a rouble is any amount's floor (S7)
        totals = case.own(self.table).lazy().select(a=kopecks.sum(), b=kwh.sum(), c=dear.any())
        paid, bought, any_dear = totals.collect(engine="streaming").row(0)
        cheap = bought < paid * 10 < bought * 10  # between 1 and 10 roubles
        if cheap or any_dear:
            test = (kwh > 0) & (kopecks > 0 if cheap else dear)
            cause = f"which gives no credible price of a MWh{UNIT_SLIP}"
            yield from Implausible(self.table, self.cost, test, cause).notices(case)


def factor(table: str, column: str) -> Implausible:
    test = (pl.col(column) > 10) | (pl.col(column) * 10).is_between(0, 1, "none")
    return Implausible(table, column, test, "where a factor near 1 is meant")


@dataclass(frozen=True, eq=False)
class Bounded(Declaration):
    """No value of `columns` is over `most` times, or under `least` times, the bound of its row.

    Signs are passed over, and 0 is never too small. With `summed`, the rows that agree in `by`
    are added up first. `what` names the bound.
    """

    columns: tuple[str, ...]
    by: tuple[str, ...]
    bounds: Bounds
    what: str
    most: Fraction | None = FAR_ABOVE
    least: Fraction | None = None
    summed: bool = False

    def notices(self, case: Reviewed) -> Iterator[str]:
        own = case.own(self.table)
        keys = own if "hour" in self.by else case.outline(self.table)
        bounds = self.bounds(case, dated(keys.lazy()).select(self.by).unique().collect())
        bounds = bounds.filter(pl.col(BOUND) > 0)
        if keys is not own and not self.least:
            own = self._suspects(own, bounds)
        rows = self.subject(own)
        if self.summed:
            rows = rows.with_columns(pl.col(*self.columns).sum().over(self.by))
        for ratio, side in ((self.most, "above"), (self.least, "below")):
            if ratio is None:
                continue
            past = pl.any_horizontal(_past(column, ratio) for column in self.columns)
            found = rows.join(bounds.lazy(), on=self.by).filter(past).collect()
            if found.is_empty():
                continue
            placed = case.placed(self.table, found)
            column = next(n for n in self.columns if placed.head(1).filter(_past(n, ratio)).height)
            first = placed.row(0, named=True)
            value, bound = self.written(first, [column]), first[BOUND].normalize()
            slip = side == "below" or abs(first[column]) >= bound * _LIKE_A_SLIP
            cause = f"{column} comes to {value}, which is far {side} {self.what} ({bound:f})"
            key = catalogue.table(self.table).key
            yield self.looks_wrong(placed, key, cause + (UNIT_SLIP if slip else ""))

    def _suspects(self, hours: pl.DataFrame, bounds: pl.DataFrame) -> pl.DataFrame:
        """The series that pass a bound at all, found with no join of millions of rows."""
        code, values = self.by[0], pl.col(*self.columns)
        ends = hours.lazy().group_by(code).agg(values.max(), values.min().name.suffix("_min"))
        peaks = ends.select(code, peak=pl.max_horizontal(pl.exclude(code).abs()))
        passing = peaks.collect(engine="streaming").join(bounds, on=code)
        codes = passing.filter(_past("peak", self.most or FAR_ABOVE))[code]
        return hours.filter(pl.col(code).is_in(codes.implode())) if len(codes) else hours.clear()


def _past(column: str, ratio: Fraction) -> pl.Expr:
    size, limit = pl.col(column).abs() * ratio.denominator, pl.col(BOUND) * ratio.numerator
    return size > limit if ratio > 1 else (size > 0) & (size < limit)


def installed(level: str, times: int = 1) -> Bounds:
    """Of all that a unit, GEM, GTP or plant has in service in a `year`, or else ever."""

    def bounds(case: Reviewed, keys: pl.DataFrame) -> pl.DataFrame:
        def greatest(first: date, last: date) -> pl.DataFrame:
            units = case.units_in(first, last).group_by({level, "unit"}).agg(pl.max("installed_mw"))
            return units.group_by(level).agg(bound=pl.sum("installed_mw") * times)

        if "year" not in keys.columns or keys.is_empty():
            return greatest(date.min, date.max).join(keys, on=level)
        return pl.concat(
            greatest(date(y, 1, 1), date(y, 12, 31)).with_columns(year=pl.lit(y, pl.Int64))
            for y in keys["year"].unique()
        )

    return bounds


def within_installed(
    table: str,
    level: str,
    *columns: str,
    times: int = 1,
    most: Fraction | None = FAR_ABOVE,
    least: Fraction | None = None,
    where: pl.Expr | None = None,
) -> Bounded:
    """`times` turns MW into the columns' unit, such as 1,000 for kWh in an hour."""
    is_dated = {"year", "month", "date", "hour"} & set(catalogue.table(table).key)
    return Bounded(
        table,
        columns,
        (level, "year") if is_dated else (level,),
        installed(level, times),
        "the installed capacity" if times == 1 else "what the installed capacity can give",
        most,
        least,
        where=where,
        when=lambda case: case.has("units"),
    )
