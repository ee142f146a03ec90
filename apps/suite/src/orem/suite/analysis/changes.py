"""Changes to a case. Names may be Russian. Values are text, read as a file's cells are."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Protocol, Self

import polars as pl

from orem.auction.rules.model import PRICE_TAKING
from orem.auction.tables import BIDS
from orem.common.calendar import FIRST_YEAR
from orem.common.contracts.registry import PARTICIPANTS, UNIT_CHANGES, UNITS
from orem.common.contracts.shared import EDITIONS, PARAMETERS
from orem.common.errors import InputError, Problem, Problems, did_you_mean
from orem.common.fleet import Fleet, december
from orem.common.tables.checks import check_tables
from orem.common.tables.kinds import fold
from orem.common.tables.schema import FILE, ROW, Table
from orem.suite import catalogue
from orem.suite.analysis.names import column_named, column_values, parameter_named, table_named
from orem.suite.analysis.retirement import keep_places, remove_unit
from orem.suite.analysis.values import Relative, absolute_value
from orem.suite.analysis.values import parse_value as parse_value

CaseFrames = dict[str, pl.DataFrame]

_ORIGIN = "what-if"
_EDITIONS = {"старая": "old", "прежняя": "old", "новая": "new"}
_LATIN_RULES = str.maketrans("АС", "AC")


class Change(Protocol):
    def apply(self, frames: CaseFrames) -> None: ...


def _present(frames: CaseFrames, table: Table) -> pl.DataFrame:
    if table.name not in frames:
        instead = "; it is calculated, so change its inputs" if table.result else ""
        raise InputError(
            Problem(f"the case has no table {table.name}{instead}", missing=table.name)
        )
    return frames[table.name]


def _set(
    frames: CaseFrames, table: Table, column: str, text: str, rows: pl.Expr, asked: str
) -> None:
    relative = Relative.read(table, column, text)
    value = None if relative else absolute_value(table, column, text)
    frame = _present(frames, table)
    if frame.filter(rows).is_empty():
        raise InputError(f"no row of {table.name} matches {asked}")
    new = pl.lit(value, table.schema[column])
    if relative:
        is_bid = table is BIDS and column == "price"  # where 1 rouble means the same as a blank
        rows &= pl.col(column) > PRICE_TAKING if is_bid else pl.col(column).is_not_null()
        old = frame.select(pl.when(rows).then(column)).to_series()
        if old.is_null().all():
            cause = "the bid takes the price" if is_bid else "the cells are blank"
            message = f"{cause}, so there is nothing to take a percentage of"
            raise InputError(Problem(message, table.name, column, value=text))
        new = pl.lit(relative.of(old))
    changed = pl.format("{} ({})", pl.col(FILE), pl.lit(_ORIGIN))
    frames[table.name] = frame.with_columns(
        pl.when(rows).then(new).otherwise(column).alias(column),
        pl.when(rows).then(changed).otherwise(FILE).alias(FILE),
    )


def _upsert(frames: CaseFrames, table: Table, rows: Iterable[Mapping[str, Any]]) -> None:
    added = table.frame(rows).with_row_index(ROW, 1).with_columns(pl.lit(_ORIGIN).alias(FILE))
    parts = [*([frames[table.name]] if table.name in frames else []), table.conform(added)]
    frames[table.name] = pl.concat(parts).unique(table.key, keep="last", maintain_order=True)


def _matches(frames: CaseFrames, table: Table, heading: str, text: str) -> pl.Expr:
    """A parameter may go by its Russian name, and a participant by its name."""
    column = table.column(column_named(table, heading))
    value = parse_value(table, column.name, text)
    if table is PARAMETERS and column.name == "name":
        with suppress(InputError):
            value = parameter_named(text)
    elif column.refers == "participants.participant" and PARTICIPANTS.name in frames:
        names = dict(frames[PARTICIPANTS.name].select("participant", "name").rows())
        codes = [code for code, name in names.items() if fold(name or "") == fold(text)]
        value = codes[0] if len(codes) == 1 and value not in names else value
    return pl.col(column.name).eq_missing(value)


@dataclass(frozen=True)
class SetCells:
    """Sets a column in every row that matches `where`. `table` and `column` become English."""

    table: str
    column: str
    value: str
    where: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        with suppress(InputError):  # `apply` reports a name that is unknown
            table = table_named(self.table)
            object.__setattr__(self, "table", table.name)
            object.__setattr__(self, "column", column_named(table, self.column))

    @classmethod
    def from_parts(cls, target: str, value: str, where: str = "") -> Self:
        """From "TABLE.COLUMN", the value, and "KEY=VALUE KEY=VALUE…"."""
        name, _, column = target.partition(".")
        table = table_named(name)
        return cls._picking(table, column, value, column_values(table, where))

    @classmethod
    def from_text(cls, text: str) -> Self:
        """From "TABLE.COLUMN=VALUE KEY=VALUE…"."""
        name, dot, rest = text.partition(".")
        if not (dot and "=" in rest) or "=" in name:
            raise InputError(f"{text!r} must be 'TABLE.COLUMN=VALUE KEY=VALUE…'")
        table = table_named(name)
        (column, value), *where = column_values(table, rest)
        return cls._picking(table, column, value, where)

    @classmethod
    def _picking(cls, table: Table, column: str, value: str, where: list[tuple[str, str]]) -> Self:
        if len(dict(where)) < len(where):
            raise InputError("a column may pick the rows only once; make a change for each value")
        return cls(table.name, column, value, dict(where))

    def apply(self, frames: CaseFrames) -> None:
        table = table_named(self.table)
        tests = (_matches(frames, table, *pair) for pair in self.where.items())
        rows = pl.all_horizontal(pl.col(table.key[0]).is_not_null(), *tests)
        asked = " ".join(f"{name}={text}" for name, text in self.where.items())
        _set(frames, table, column_named(table, self.column), self.value, rows, asked)


@dataclass(frozen=True)
class SetBid:
    """A GEM's price in all its bids, or in one year's. A blank price is price-taking."""

    gem: str
    price: str
    year: int | None = None

    def apply(self, frames: CaseFrames) -> None:
        _present(frames, UNITS)
        fleet = Fleet.of_frames(frames)
        gems = fleet.history()["gem"]
        if self.gem not in gems:
            raise InputError(f"there is no GEM {self.gem!r}{did_you_mean(self.gem, gems)}")
        rows = pl.lit(False)
        for year in [self.year] if self.year else _present(frames, BIDS)["year"].unique():
            own = [u for u in fleet.listed if fleet.unit(u, december(year))["gem"] == self.gem]
            rows |= (pl.col("year") == year) & pl.col("unit").is_in(own)
        _set(frames, BIDS, "price", self.price, rows, f"GEM {self.gem}")


@dataclass(frozen=True)
class SetParameter:
    """A parameter's value from a date on; without a date, for all time."""

    name: str
    value: str
    valid_from: date | None = None

    def apply(self, frames: CaseFrames) -> None:
        name, start = parameter_named(self.name), self.valid_from or date(FIRST_YEAR, 1, 1)
        frame = frames.get(PARAMETERS.name, PARAMETERS.frame())
        later = (pl.col("name") == name) & (pl.col("valid_from") >= start)
        row = {"name": name, "valid_from": start}
        if not Relative.read(PARAMETERS, "value", self.value):
            if PARAMETERS.name in frames:
                frames[PARAMETERS.name] = frame.filter(~later)
            _upsert(
                frames, PARAMETERS, [row | {"value": parse_value(PARAMETERS, "value", self.value)}]
            )
            return
        values = dict(frame.filter(name=name).select("valid_from", "value").rows())
        if not values:
            raise InputError(
                f"parameter {name} has no value, so there is nothing to take a percentage of"
            )
        if start not in values and (earlier := [day for day in values if day < start]):
            _upsert(frames, PARAMETERS, [row | {"value": values[max(earlier)]}])
        _set(frames, PARAMETERS, "value", self.value, later, name)


@dataclass(frozen=True)
class UseEdition:
    """Forces an edition on a rule ("A3"), a family ("A") or, with "", every rule that has it."""

    edition: str
    rules: str = ""

    def apply(self, frames: CaseFrames) -> None:
        name = _EDITIONS.get(fold(self.edition), self.edition)
        chosen = [
            rule.id
            for rule in catalogue.rules().values()
            if self.rules.upper().translate(_LATIN_RULES) in ("", rule.id, rule.id[0])
            and any(edition.name == name for edition in rule.editions)
        ]
        if not chosen:
            raise InputError(
                f"no rule {self.rules} has an edition {self.edition!r}; see `orem rules`"
            )
        _upsert(frames, EDITIONS, ({"rule": id, "edition": name} for id in chosen))


@dataclass(frozen=True)
class RetireUnit:
    """Retires a unit on a day. With no day, takes it out of the case, with its rows and those of
    a GEM or GTP that never has another unit.
    """

    unit: str
    day: date | None = None

    def apply(self, frames: CaseFrames) -> None:
        units = _present(frames, UNITS)["unit"]
        if self.unit not in units:
            raise InputError(f"there is no unit {self.unit!r}{did_you_mean(self.unit, units)}")
        if self.day is None:
            remove_unit(frames, self.unit)
            return
        fleet = Fleet.of_frames(frames)
        if not fleet.in_service(self.unit, self.day):
            raise InputError(f"unit {self.unit} is not in service on {self.day}")
        if UNIT_CHANGES.name in frames:
            later = (pl.col("unit") == self.unit) & (pl.col("date") >= self.day)
            later &= pl.col("change") != "commissioning"
            frames[UNIT_CHANGES.name] = frames[UNIT_CHANGES.name].filter(~later)
        _upsert(
            frames, UNIT_CHANGES, [{"date": self.day, "unit": self.unit, "change": "retirement"}]
        )
        keep_places(frames, fleet)


def changed_case(frames: Mapping[str, pl.DataFrame], changes: Iterable[Change]) -> CaseFrames:
    """The case with the changes made, checked as a case from files is."""
    changed, problems = dict(frames), Problems()
    for change in changes:
        change.apply(changed)
    check_tables(changed, catalogue.tables(), problems)
    if problems.count:  # a record of an earlier period may name a unit that has gone since
        check_tables(frames, catalogue.tables(), known := Problems())
        if news := [problem for problem in problems.found if problem not in known.found]:
            raise InputError(news, problems.count - known.count)
    return changed
