"""Which units, GTPs and other objects are one participant's, in each period of the books."""

from functools import cache

import polars as pl

from orem.common.books.entries import last_holder
from orem.common.books.filing import dating_of
from orem.common.books.periods import ALWAYS, Grain, grain_of, in_order, span_of
from orem.common.contracts.registry import UNITS
from orem.common.tables.schema import Table
from orem.suite import catalogue
from orem.suite.ownership import LEVELS, Tenure, fleet_history, tenures
from orem.suite.results import Results

# The columns that say whose each object is: table, object's column, owner's column.
TITLES = (
    *(("units", name, "participant") for name in LEVELS),
    ("peaks", "gtp", "participant"),
    ("balancing_gtps", "gtp", "participant"),
    ("flexible_buyers", "gtp", "participant"),
    ("dpm_objects", "object", "seller"),
    ("dpm_volumes", "buyer_gtp", "buyer"),
)


def _kind(column: str) -> str:
    return column.removeprefix("buyer_")


class Titles:
    """A period goes by its own tables. For an object that those lack, it goes by the nearest
    period's, an earlier one if there is any. What two participants claim is neither's."""

    def __init__(self, results: Results, participant: str) -> None:
        self._results, self._participant = results, participant
        self._history = cache(lambda period: fleet_history(self._of(period)))
        self._claims, self._tenures = cache(self._claims_in), cache(self._tenures_in)

    def owns(
        self, table: Table, column: str, period: str | None, *, is_yearly: bool = False
    ) -> pl.Expr:
        """Picks the participant's rows of `table` by one column. None is the last period shown.

        With `is_yearly`, a month goes by the register of its year, if that has one.
        """
        books = self._results.books
        if books is None:
            period = None
        elif not period:
            period = last_holder(self._results.periods or books.periods)
            period = period or last_holder(e.period for s in books.tables.values() for e in s)
        elif is_yearly and any(each.period == period[:4] for each in books.of(UNITS.name)):
            period = period[:4]
        fleet = self._source(UNITS, period)[0]
        for_a_time = self._tenures(fleet, column) if column in LEVELS else ()
        codes = self._owned(_kind(column), period)
        return pl.any_horizontal(
            pl.col(column).is_in(codes.implode()), *(e.holds(table, column) for e in for_a_time)
        )

    def _of(self, period: str | None) -> Results:
        return self._results if period is None else self._results.within(period)

    def _source(self, table: Table, period: str | None) -> tuple[str | None, bool]:
        """The period whose version of a table stands for `period`, and whether it is its own."""
        books = self._results.books
        if books is None or period is None:
            return None, True
        held = sorted((each.period for each in books.of(table.name) if each.rows), key=in_order)
        if grain_of(period) not in (None, Grain.YEAR):
            period = Grain.MONTH.period_of(span_of(period)[0])
        if period in held or not held:
            return period, True
        if not dating_of(table.name, table.schema) and (each := books.held_by(table.name, period)):
            return each.period, False
        earlier = [each for each in held if span_of(each)[0] <= span_of(period or ALWAYS)[1]]
        return (earlier[-1] if earlier else held[0]), False

    def _claims_in(self, name: str, column: str, owner: str, period: str | None) -> pl.DataFrame:
        table = catalogue.table(name)
        frame = self._history(period) if table is UNITS else self._of(period).frame(table)
        return frame.select(code=column, owner=owner).unique()

    def _tenures_in(self, period: str | None, level: str) -> list[Tenure]:
        """For the participant's objects that change hands."""
        return tenures(self._history(period), level, self._participant)

    def _owned(self, kind: str, period: str | None) -> pl.Series:
        claims = []
        for name, column, owner in (each for each in TITLES if _kind(each[1]) == kind):
            source, is_own = self._source(catalogue.table(name), period)
            claims.append(self._claims(name, column, owner, source).with_columns(is_own=is_own))
        if not claims:
            return pl.Series(dtype=pl.String)
        nearest = pl.concat(claims).filter(pl.col("is_own") == pl.max("is_own").over("code"))
        return nearest.filter((pl.col("owner") == self._participant).all().over("code"))["code"]
