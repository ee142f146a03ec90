"""Changes to a case. Values are text, and are read as a file's cells are."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Protocol

import polars as pl

from orem.common.calendar import FIRST_YEAR
from orem.common.contracts.registry import UNITS
from orem.common.contracts.shared import EDITIONS, PARAMETERS
from orem.common.errors import InputError, Problem, Problems, did_you_mean
from orem.common.tables.checks import check_tables
from orem.common.tables.schema import FILE, ROW, Table
from orem.suite import catalogue

CaseFrames = dict[str, pl.DataFrame]

_ORIGIN = "what-if"


class Change(Protocol):
    def apply(self, frames: CaseFrames) -> None: ...


def parse_value(table: Table, column: str, text: str) -> Any:
    if column not in table.schema:
        raise InputError(
            f"{table.name} has no column {column!r}{did_you_mean(column, table.schema)}"
        )
    declared = table.column(column)
    try:
        if text.strip():
            return declared.kind.parse(text.strip())
        if declared.optional or declared.blank:
            return declared.default
        raise ValueError("must not be blank")
    except ValueError as error:
        raise InputError(Problem(str(error), table.name, column, value=text)) from None


def _present(frames: CaseFrames, table: Table) -> pl.DataFrame:
    if table.name not in frames:
        instead = "; it is calculated, so change its inputs" if table.result else ""
        raise InputError(f"the case has no table {table.name}{instead}")
    return frames[table.name]


def _set(
    frames: CaseFrames, table: Table, column: str, value: Any, rows: pl.Expr, asked: str
) -> None:
    frame = _present(frames, table)
    if frame.filter(rows).is_empty():
        raise InputError(f"no row of {table.name} matches {asked}")
    changed = pl.format("{} ({})", pl.col(FILE), pl.lit(_ORIGIN))
    frames[table.name] = frame.with_columns(
        pl.when(rows).then(pl.lit(value, table.schema[column])).otherwise(column).alias(column),
        pl.when(rows).then(changed).otherwise(FILE).alias(FILE),
    )


def _upsert(frames: CaseFrames, table: Table, rows: Iterable[Mapping[str, Any]]) -> None:
    added = table.frame(rows).with_row_index(ROW, 1).with_columns(pl.lit(_ORIGIN).alias(FILE))
    parts = [*([frames[table.name]] if table.name in frames else []), table.conform(added)]
    frames[table.name] = pl.concat(parts).unique(table.key, keep="last", maintain_order=True)


@dataclass(frozen=True)
class SetCells:
    """Sets a column in every row that matches `where`."""

    table: str
    column: str
    value: str
    where: Mapping[str, str] = field(default_factory=dict)

    def apply(self, frames: CaseFrames) -> None:
        table = catalogue.table(self.table)
        tests = (
            pl.col(n).eq_missing(parse_value(table, n, text)) for n, text in self.where.items()
        )
        rows = pl.all_horizontal(pl.col(table.key[0]).is_not_null(), *tests)
        asked = " ".join(f"{name}={text}" for name, text in self.where.items())
        _set(frames, table, self.column, parse_value(table, self.column, self.value), rows, asked)


@dataclass(frozen=True)
class SetBid:
    """A GEM's price in all its bids, or in one year's. A blank price is price-taking."""

    gem: str
    price: str
    year: int | None = None

    def apply(self, frames: CaseFrames) -> None:
        bids, units = catalogue.table("bids"), _present(frames, UNITS)
        own = units.filter(gem=self.gem)["unit"]
        if own.is_empty():
            raise InputError(f"there is no GEM {self.gem!r}{did_you_mean(self.gem, units['gem'])}")
        rows = pl.col("unit").is_in(own.implode()) & (
            pl.col("year") == (self.year or pl.col("year"))
        )
        _set(frames, bids, "price", parse_value(bids, "price", self.price), rows, f"GEM {self.gem}")


@dataclass(frozen=True)
class SetParameter:
    """A parameter's value from a date on; without a date, for all time."""

    name: str
    value: str
    valid_from: date | None = None

    def apply(self, frames: CaseFrames) -> None:
        known = {p.name for rule in catalogue.rules().values() for p in rule.parameters}
        if self.name not in known:
            raise InputError(f"there is no parameter {self.name!r}{did_you_mean(self.name, known)}")
        start = self.valid_from or date(FIRST_YEAR, 1, 1)
        if PARAMETERS.name in frames:
            later = (pl.col("name") == self.name) & (pl.col("valid_from") >= start)
            frames[PARAMETERS.name] = frames[PARAMETERS.name].filter(~later)
        value = parse_value(PARAMETERS, "value", self.value)
        _upsert(frames, PARAMETERS, [{"name": self.name, "valid_from": start, "value": value}])


@dataclass(frozen=True)
class UseEdition:
    """Forces an edition on a rule ("A3"), a family ("A") or, with "", every rule that has it."""

    edition: str
    rules: str = ""

    def apply(self, frames: CaseFrames) -> None:
        chosen = [
            rule.id
            for rule in catalogue.rules().values()
            if self.rules.upper() in ("", rule.id, rule.id[0])
            and any(edition.name == self.edition for edition in rule.editions)
        ]
        if not chosen:
            raise InputError(
                f"no rule {self.rules} has an edition {self.edition!r}; see `orem rules`"
            )
        _upsert(frames, EDITIONS, ({"rule": id, "edition": self.edition} for id in chosen))


@dataclass(frozen=True)
class RetireUnit:
    """Takes a unit out of the case, with its rows, and those of a GEM or GTP that it empties."""

    unit: str

    def apply(self, frames: CaseFrames) -> None:
        units = _present(frames, UNITS)
        retired, others = units.filter(unit=self.unit), units.filter(pl.col("unit") != self.unit)
        if retired.is_empty():
            raise InputError(
                f"there is no unit {self.unit!r}{did_you_mean(self.unit, units['unit'])}"
            )
        gone = {
            f"{UNITS.name}.{level}": retired[level][0]
            for level in ("unit", "gem", "gtp", "plant")
            if retired[level][0] not in others[level]
        }
        frames[UNITS.name] = others
        for name in frames:
            for column in catalogue.table(name).columns:
                if column.refers in gone:
                    frames[name] = frames[name].filter(
                        pl.col(column.name).ne_missing(gone[column.refers])
                    )


def changed_case(frames: Mapping[str, pl.DataFrame], changes: Iterable[Change]) -> CaseFrames:
    """The case with the changes made, checked as a case from files is."""
    changed, problems = dict(frames), Problems()
    for change in changes:
        change.apply(changed)
    check_tables(changed, catalogue.tables(), problems)
    problems.raise_if_any()
    return changed
