"""The units as they stand on a date: `units` with `unit_changes` applied."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import Any, Self

import polars as pl

from orem.common.calculation import Inputs
from orem.common.contracts.registry import HYDRO_KINDS, UNIT_CHANGES, UNITS
from orem.common.errors import InputError
from orem.common.trace import Cell

Row = dict[str, Any]
_CHANGING = ("installed_mw", "gem", "gtp")


class Fleet:
    """Units are rows of `units`, by code. A calculation lists UNIT_CHANGES as optional."""

    def __init__(self, units: Iterable[Row], changes: Iterable[Row] = ()) -> None:
        self.listed = {row["unit"]: row for row in units}
        self._changes: dict[str, list[Row]] = defaultdict(list)
        self._states: dict[tuple[date, date, date], dict[str, Row]] = {}
        for change in sorted(changes, key=lambda row: (row["date"], row["change"])):
            self._changes[change["unit"]].append(change)

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        return inputs.once(cls._read)

    @classmethod
    def _read(cls, inputs: Inputs) -> Self:
        return cls(inputs.rows(UNITS), inputs.rows(UNIT_CHANGES))

    def changes(self, unit: str, until: date = date.max) -> list[Row]:
        """The unit's rows of `unit_changes`, oldest first."""
        return [change for change in self._changes.get(unit, ()) if change["date"] <= until]

    def date_of(self, unit: str, change: str) -> date | None:
        """When the unit is commissioned or retired, if that is recorded."""
        return next((row["date"] for row in self.changes(unit) if row["change"] == change), None)

    def in_service(self, unit: str, first: date, last: date | None = None) -> bool:
        """On some day from `first` to `last`."""
        if unit not in self._changes:
            return True
        start, end = self.date_of(unit, "commissioning"), self.date_of(unit, "retirement")
        return (start is None or start <= (last or first)) and (end is None or first < end)

    def unit(self, unit: str, day: date) -> Row:
        """Its row on `day`. Before its commissioning it is as it will be commissioned."""
        row = self.listed[unit]
        for change in self._applied(unit, day):
            row = row | {name: change[name] for name in _CHANGING if change.get(name) is not None}
        return row

    def on(self, day: date) -> dict[str, Row]:
        """The units in service on `day`."""
        return self._standing(day, day, day)

    def of_year(self, year: int) -> dict[str, Row]:
        """A delivery year's units: all that serve in it, as they stand on `december(year)`."""
        return self._standing(date(year, 1, 1), date(year + 1, 1, 1) - timedelta(1), december(year))

    def frame(self, day: date) -> pl.DataFrame:
        return UNITS.frame(self.on(day).values())

    def cell(self, unit: str, column: str, day: date) -> Cell:
        """The input cell that gives the unit's `column` on `day`."""
        setting = self._setting(unit, column, day)
        return _cell(setting, column) if setting else UNITS.cell(column, unit=unit)

    def service_cells(self, unit: str) -> list[Cell]:
        """The dates of its commissioning and retirement."""
        ends = ("commissioning", "retirement")
        return [_cell(row, "date") for row in self.changes(unit) if row["change"] in ends]

    def _applied(self, unit: str, day: date) -> list[Row]:
        changes = self._changes.get(unit, ())
        return [row for row in changes if row["date"] <= day or row["change"] == "commissioning"]

    def _setting(self, unit: str, column: str, day: date) -> Row | None:
        changes = reversed(self._applied(unit, day)) if column in _CHANGING else ()
        return next((row for row in changes if row.get(column) is not None), None)

    def _standing(self, first: date, last: date, day: date) -> dict[str, Row]:
        if not self._changes:
            return self.listed
        if (first, last, day) not in self._states:
            units = {u: self.unit(u, day) for u in self.listed if self.in_service(u, first, last)}
            self._check_moves(units, day)
            self._states[first, last, day] = units
        return self._states[first, last, day]

    def _check_moves(self, units: Mapping[str, Row], day: date) -> None:
        """A move must leave each GEM in one GTP and plant, and each GTP with one owner and zone."""
        shapes: dict[tuple[str, str], set[tuple[object, ...]]] = defaultdict(set)
        for row in units.values():
            shapes["gem", row["gem"]].add((row["gtp"], row["plant"], row["kind"] in HYDRO_KINDS))
            shapes["gtp", row["gtp"]].add((row["participant"], row["zone"]))
        mixes = {"gem": "GTPs, plants, or hydro and other units", "gtp": "participants or zones"}
        for unit in (unit for unit in self._changes if unit in units):
            move = self._setting(unit, "gem", day) or self._setting(unit, "gtp", day)
            for group, mixed in mixes.items():
                if move and len(shapes[group, units[unit][group]]) > 1:
                    message = f"on {day} {group.upper()} {units[unit][group]} would mix {mixed}"
                    raise InputError(_cell(move, group).problem(message))


def december(year: int) -> date:
    """The day whose units an auction takes, since it selects by December's volume."""
    return date(year, 12, 1)


def _cell(change: Row, column: str) -> Cell:
    return UNIT_CHANGES.cell(column, **{name: change[name] for name in UNIT_CHANGES.key})
