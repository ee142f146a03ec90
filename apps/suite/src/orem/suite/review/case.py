"""A case and its results, as the declarations see them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import polars as pl

from orem.common.fleet import Fleet
from orem.common.tables.schema import FILE, ROW
from orem.suite import catalogue

INDEX = "_index"
_DAY_MICROSECONDS = 86_400 * 10**6
PERIODS = ("hour", "date", "month", "winter", "year")

# Loads a table by name; with FILE and ROW if the flag is set.
Load = Callable[[str, bool], pl.DataFrame]


class Uncalculated(Exception):
    """A table is not known, as when its calculation was refused, so nothing can be said by it."""


def dated(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Adds the `date`, `month` and `year` that follow from a finer period."""
    for finer, name, value in (
        ("hour", "date", pl.col("hour").dt.date()),
        ("date", "month", pl.col("date").dt.month_start()),
        ("month", "year", pl.col("month").dt.year().cast(pl.Int64)),
    ):
        if finer in (names := rows.collect_schema()) and name not in names:
            rows = rows.with_columns(value.alias(name))
    return rows


@dataclass(frozen=True)
class Surroundings:
    """How an entry stands among the other periods of the books."""

    entered: Collection[str]  # its tables: only their rows are named
    load_entered: Load
    same: Collection[str]  # those of them of which the books hold nothing more
    unread: Collection[str] = ()  # tables of which large slices of other periods are left out
    billed: Mapping[str, Collection[str]] = field(default_factory=dict)  # other months' debts
    run_now: Collection[str] | None = None  # the calculations that have run for its periods
    is_case: bool = True


class Reviewed:
    """`stated` names the user's tables, given results included, and `made` the result tables.

    With no `surroundings`, they are one case and the books hold nothing else.
    """

    def __init__(
        self,
        stated: Collection[str],
        load_stated: Load,
        made: Collection[str],
        load_made: Load,
        uncalculated: Collection[str] = (),
        surroundings: Surroundings | None = None,
    ) -> None:
        self.stated, self.made, self.uncalculated = stated, made, uncalculated
        self.around = surroundings or Surroundings(stated, load_stated, stated)
        self._load_stated, self._load_made = load_stated, load_made
        self._frames: dict[tuple[str, str], pl.DataFrame] = {}
        self.named: dict[str, pl.DataFrame] = {}  # each table's rows that are told of as unused

    def _once(self, form: str, name: str, make: Callable[[], pl.DataFrame]) -> pl.DataFrame:
        if (form, name) not in self._frames:
            self._frames[form, name] = make()
        return self._frames[form, name]

    def has(self, name: str) -> bool:
        return name in self.stated or name in self.made or name in self.around.unread

    def own(self, name: str) -> pl.DataFrame:
        """The rows that the user has just given, with INDEX."""
        if name not in self.around.entered:
            return catalogue.table(name).frame().with_row_index(INDEX)
        load = self.around.load_entered
        return self._once("own", name, lambda: load(name, False).with_row_index(INDEX))

    def held(self, name: str) -> pl.DataFrame:
        """`own`, with the rows that the user gave before."""
        if name in self.around.same or name not in self.stated:
            return self.own(name)
        return self._once(
            "held", name, lambda: self._load_stated(name, False).with_row_index(INDEX)
        )

    def frame(self, name: str) -> pl.DataFrame:
        """A table as the calculations read it: a result has its calculated and its given rows."""
        if name in self.uncalculated:
            raise Uncalculated(name)
        if name not in self.made:
            return self.held(name)
        return self._once("made", name, lambda: self._load_made(name, False))

    def outline(self, name: str, *, held: bool = False) -> pl.DataFrame:
        """`own` or `held`, but of an hourly table only the first row of each series' day."""
        key, held = catalogue.table(name).key, held and name not in self.around.same
        rows = self.held(name) if held else self.own(name)
        if "hour" not in key:
            return rows

        def first_rows() -> pl.DataFrame:
            days = rows.with_columns(pl.col("hour").to_physical() // _DAY_MICROSECONDS)
            ends = (days[n].slice(1).ne_missing(days[n].head(-1)).arg_true() + 1 for n in key)
            return rows[pl.concat([days[INDEX].head(1), *ends]).unique().sort()]

        return self._once("held outline" if held else "outline", name, first_rows)

    def placed(self, name: str, rows: pl.DataFrame) -> pl.DataFrame:
        """Some of `own` with FILE and ROW, in the order of the files."""
        load = self.around.load_entered
        places = self._once("places", name, lambda: load(name, True).select(FILE, ROW))
        return rows.hstack(places[rows[INDEX]]).sort(FILE, ROW, INDEX, nulls_last=True)

    def file(self, name: str) -> str:
        files = self.placed(name, self.own(name).head(1))[FILE].drop_nulls()
        return str(files[0]) if len(files) and not catalogue.table(name).native else name

    @cached_property
    def _unit_states(self) -> pl.DataFrame:
        """Each state in which a unit serves, from `since` to the day before `until`."""
        fleet = Fleet.of_frames({name: self.frame(name) for name in ("units", "unit_changes")})
        states = fleet.history().with_columns(until=pl.col("since").shift(-1).over("unit"))
        serving = [fleet.in_service(*state) for state in states.select("unit", "since").rows()]
        return states.filter(pl.Series(serving, dtype=pl.Boolean))

    def units_in(self, first: date, last: date) -> pl.DataFrame:
        """The units in service on some day from `first` to `last`, once for each state."""
        lasts = (pl.col("until") > first).fill_null(True)
        return self._unit_states.filter(pl.col("since") <= last, lasts).drop("since", "until")

    @classmethod
    def of_frames(
        cls, stated: Mapping[str, pl.DataFrame], made: Mapping[str, pl.DataFrame]
    ) -> "Reviewed":
        """From tables in memory. Those in `stated` have FILE and ROW, as `load_case` gives them."""

        def load(name: str, places: bool) -> pl.DataFrame:
            return stated[name] if places else stated[name].drop(FILE, ROW)

        return cls(stated, load, made, lambda name, _: made[name])
