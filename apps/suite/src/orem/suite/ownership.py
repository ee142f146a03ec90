"""Whose each unit, GEM, GTP and plant is, and on which days."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.errors import InputError
from orem.common.fleet import Fleet
from orem.common.tables.schema import Table
from orem.suite.results import Results

LEVELS = ("unit", "gem", "gtp", "plant")


def fleet_history(results: Results) -> pl.DataFrame:
    """`Fleet.history` of a scenario. Changes that the services refuse have changed nothing."""
    units = results.frame(UNITS)
    if results.has(UNIT_CHANGES):
        try:
            return Fleet(units.to_dicts(), results.frame(UNIT_CHANGES).to_dicts()).history()
        except InputError:
            pass
    return units.with_columns(since=date.min)


@dataclass(frozen=True)
class Tenure:
    """From `since` to the day before `until`, these objects are one participant's alone."""

    since: date
    until: date
    codes: list[str]

    def holds(self, table: Table, column: str) -> pl.Expr:
        """The table's rows that are about the objects at that time."""
        named = pl.col(column).is_in(self.codes)
        if table is UNIT_CHANGES:  # an owner needs the unit's past, and knows of its sale
            return named & (pl.col("date") <= self.until)
        day = _day_of(table)
        if day is None:
            return named & (column == "unit")
        return named & (day >= self.since) & (day < self.until)


def _day_of(table: Table) -> pl.Expr | None:
    """The day whose fleet a row is about."""
    for name in ("hour", "date", "month"):
        if name in table.key:
            return pl.col(name).cast(pl.Date)
    return pl.date("year", 12, 1) if "year" in table.key else None


def tenures(history: pl.DataFrame, level: str, participant: str) -> list[Tenure]:
    """For the objects of one level that the participant and another both have at some time."""
    own = pl.col("participant") == participant
    shared = history.filter(own.any().over(level) & ~own.all().over(level))
    states = history.filter(pl.col("unit").is_in(shared["unit"].implode())).sort("since")
    days = states["since"].unique(maintain_order=True).to_list()
    found, held = [], dict[str, bool]()
    for since, until in zip(days, [*days[1:], date.max], strict=False):
        standing = states.filter(pl.col("since") <= since).unique("unit", keep="last")
        # An object that is left with no unit stays its last owner's.
        held |= dict(standing.group_by(level).agg(own.all()).rows())
        if codes := [code for code in shared[level].unique() if held.get(code)]:
            found.append(Tenure(since, until, codes))
    return found
