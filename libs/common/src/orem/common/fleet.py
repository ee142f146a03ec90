"""The units as they stand on a date: `units` with `unit_changes` applied.

A unit that joins a GEM takes its GTP and plant, and one that joins a GTP takes its owner. A GTP
keeps one owner and one zone for all time.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, cached_property
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple, Self

import polars as pl

from orem.common.books.periods import Grain
from orem.common.calculation import Inputs
from orem.common.contracts.registry import HYDRO_KINDS, UNIT_CHANGES, UNITS
from orem.common.errors import InputError
from orem.common.tables.schema import Frames
from orem.common.trace import Cell

Row = dict[str, Any]
_DATE = itemgetter("date")
_MOVED = ("gem", "gtp", "plant")
_PLACE = (*_MOVED, "participant", "zone")


class _Value(NamedTuple):
    value: Any
    cell: Cell


_Values = dict[str, _Value]  # by column


class Fleet:
    """Units are rows of `units`, by code. A calculation lists UNIT_CHANGES as optional."""

    def __init__(self, units: Iterable[Row], changes: Iterable[Row] = ()) -> None:
        self.listed = {row["unit"]: row for row in units}
        self._changes: dict[str, list[Row]] = defaultdict(list)
        self._states: dict[tuple[date, date, date], dict[str, Row]] = {}
        self._listed_in: dict[tuple[str, str], str] = {}  # by unit and column: another period
        for change in sorted(changes, key=lambda row: (row["date"], row["change"])):
            self._changes[change["unit"]].append(change)

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        return inputs.once(cls._read)

    @classmethod
    def of_frames(cls, frames: Frames) -> Self:
        """From a case's tables by name. An absent one is empty."""
        units, changes = (frames.get(table.name, table.frame()) for table in (UNITS, UNIT_CHANGES))
        return cls(units.to_dicts(), changes.to_dicts())

    @classmethod
    def _read(cls, inputs: Inputs) -> Self:
        return cls(inputs.rows(UNITS), inputs.rows(UNIT_CHANGES))

    @classmethod
    def with_past(cls, inputs: Inputs) -> Self:
        """For looking at earlier days. A month's `units` may already show a change, or omit a
        retired unit. What went before is then taken from the month in which it changed."""
        return inputs.once(cls._read_with_past)

    @classmethod
    def _read_with_past(cls, inputs: Inputs) -> Self:
        fleet = cls._read(inputs)
        register = cache(lambda month: {row["unit"]: row for row in inputs.at(month).rows(UNITS)})
        for unit, changes in fleet._changes.items():
            for first, columns in _shown_already(fleet.listed.get(unit), changes):
                month = (first["date"] - timedelta(1)).replace(day=1)
                if earlier := register(month).get(unit):
                    period = Grain.MONTH.period_of(month)
                    fleet.listed.setdefault(unit, {}).update({n: earlier[n] for n in columns})
                    fleet._listed_in |= {(unit, name): period for name in columns}
        return fleet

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
        row, changed = self.listed[unit], self._changed(unit, day)
        return row | {name: each.value for name, each in changed.items()} if changed else row

    def on(self, day: date) -> dict[str, Row]:
        """The units in service on `day`."""
        return self._standing(day, day, day)

    def of_year(self, year: int) -> dict[str, Row]:
        """A delivery year's units: all that serve in it, as they stand on `december(year)`."""
        return self._standing(date(year, 1, 1), date(year + 1, 1, 1) - timedelta(1), december(year))

    def frame(self, day: date) -> pl.DataFrame:
        return UNITS.frame(self.on(day).values())

    def history(self) -> pl.DataFrame:
        """A row of `units` for each state that a unit has had, with its first day in `since`."""
        states = [(row, date.min) for row in self.listed.values()]
        for unit in self._changes.keys() & self.listed.keys():
            days = {change["date"] for change in self._changes[unit]}
            states += [(self.unit(unit, day), day) for day in days]
        since = pl.Series("since", [day for _, day in states], dtype=pl.Date)
        return UNITS.frame(row for row, _ in states).with_columns(since).sort("unit", "since")

    def owners(self) -> pl.DataFrame:
        """`gtp`, `participant` and `zone` of every GTP that ever has a unit."""
        return self.history().select("gtp", "participant", "zone").unique().sort("gtp")

    def cell(self, unit: str, column: str, day: date) -> Cell:
        """The input cell that gives the unit's `column` on `day`."""
        changed = self._changed(unit, day)
        if column in changed:
            return changed[column].cell
        return replace(UNITS.cell(column, unit=unit), period=self._listed_in.get((unit, column)))

    def service_cells(self, unit: str) -> list[Cell]:
        """The dates of its commissioning and retirement."""
        ends = ("commissioning", "retirement")
        return [_cell(row, "date") for row in self.changes(unit) if row["change"] in ends]

    def _changed(self, unit: str, day: date) -> _Values:
        changed: _Values = {}
        for change in self._changes.get(unit, ()):
            if change["date"] > day and change["change"] != "commissioning":
                break
            if change["change"] == "move":
                changed |= self._places[unit, change["date"]]
            else:
                changed |= _stated(change, "installed_mw")
        return changed

    @cached_property
    def _places(self) -> dict[tuple[str, date], _Values]:
        """Where each move leaves its unit. The moves of one day happen together."""
        now = {
            unit: {name: _Value(row.get(name), UNITS.cell(name, unit=unit)) for name in _PLACE}
            for unit, row in self.listed.items()
        }
        titles = {place["gtp"].value: place for place in reversed(now.values())}
        moves = [row for unit in now for row in self.changes(unit) if row["change"] == "move"]
        places = {}
        for day, group in groupby(sorted(moves, key=_DATE), _DATE):
            today = {move["unit"]: move for move in group}
            joining = {u for u in today if today[u].get("gem") not in (None, now[u]["gem"].value)}
            now |= {unit: now[unit] | _stated(move, *_MOVED) for unit, move in today.items()}
            hosts = {
                place["gem"].value: place
                for unit, place in now.items()
                if unit not in joining and self.in_service(unit, day, date.max)
            }
            for unit in joining:
                if host := hosts.get(now[unit]["gem"].value):
                    now[unit] |= {"gtp": host["gtp"], "plant": host["plant"]}
                    now[unit] |= _stated(today[unit], *_MOVED)
            # A new GTP is of the participant that a move names, or else of its first unit's.
            for unit in sorted(today, key=lambda unit: today[unit].get("participant") is None):
                place = now[unit] | _stated(today[unit], "participant")
                title = titles.setdefault(place["gtp"].value, place)
                now[unit] = places[unit, day] = _under_title(today[unit], place, title)
        return places

    def _standing(self, first: date, last: date, day: date) -> dict[str, Row]:
        if not self._changes:
            return self.listed
        if (first, last, day) not in self._states:
            units = {u: self.unit(u, day) for u in self.listed if self.in_service(u, first, last)}
            staying = {u: row for u, row in units.items() if self.in_service(u, day, last)}
            self._check_moves(staying, day)
            # A unit that retired earlier in the period goes with its GEM.
            gems = {row["gem"]: row for row in staying.values()}
            for unit in units.keys() - staying.keys():
                gem = gems.get(units[unit]["gem"], units[unit])
                units[unit] = units[unit] | {name: gem[name] for name in _PLACE}
            self._states[first, last, day] = units
        return self._states[first, last, day]

    def _check_moves(self, units: Mapping[str, Row], day: date) -> None:
        """A move must leave each GEM in one GTP and plant."""
        shapes: dict[str, set[tuple[object, ...]]] = defaultdict(set)
        for row in units.values():
            shapes[row["gem"]].add((row["gtp"], row["plant"], row["kind"] in HYDRO_KINDS))
        for unit in (unit for unit in self._changes if unit in units):
            moves = [row for row in self.changes(unit, day) if row["change"] == "move"]
            gem = units[unit]["gem"]
            if moves and len(shapes[gem]) > 1:
                message = f"on {day} GEM {gem} would mix GTPs, plants, or hydro and other units"
                raise InputError(_cell(moves[-1], "gem").problem(message))


def _shown_already(listed: Row | None, changes: list[Row]) -> Iterator[tuple[Row, Iterable[str]]]:
    """The columns of a unit's row that are as after a change, each with its first such change."""
    if listed is None:
        yield from ((row, UNITS.schema) for row in changes if row["change"] == "retirement")
        return
    for kind, columns in (("rerating", ("installed_mw",)), ("move", (*_MOVED, "participant"))):
        own = [row for row in changes if row["change"] == kind]
        if any(all(row[name] in (None, listed[name]) for name in columns) for row in own):
            yield own[0], columns


def _under_title(move: Row, place: _Values, title: _Values) -> _Values:
    """A unit's place with the owner of its GTP, which `title` gives."""
    gtp, owner = place["gtp"].value, title["participant"]
    if place["zone"].value != title["zone"].value:
        message = f"unit {move['unit']} cannot move to GTP {gtp}, which is in another zone"
        raise InputError(_cell(move, "gtp" if move.get("gtp") else "gem").problem(message))
    if move.get("participant") not in (None, owner.value):
        message = f"GTP {gtp} belongs to {owner.value}; a GTP that is sold needs a new code"
        raise InputError(_cell(move, "participant").problem(message))
    return place if place["participant"].value == owner.value else place | {"participant": owner}


def _stated(change: Row, *columns: str) -> _Values:
    return {n: _Value(change[n], _cell(change, n)) for n in columns if change.get(n) is not None}


def december(year: int) -> date:
    """The day whose units an auction takes, since it selects by December's volume."""
    return date(year, 12, 1)


def _cell(change: Row, column: str) -> Cell:
    return UNIT_CHANGES.cell(column, **{name: change[name] for name in UNIT_CHANGES.key})
