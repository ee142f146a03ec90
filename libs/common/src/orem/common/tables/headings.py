"""Which column of a grid is which, under a header of one row or several."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

import polars as pl

from orem.common.errors import Problem, Problems, did_you_mean
from orem.common.tables.grid import PADDING, Grid, HeaderScore
from orem.common.tables.kinds import fold
from orem.common.tables.layout import DAY_PART, FROM_0, FROM_1, HOUR_HEADINGS, hour_column
from orem.common.tables.schema import ROW, Column, Table
from orem.common.tables.units import Unit, own_unit, shift_for, split_unit, unit_in

_ROWS_ABOVE, _ROWS_BELOW = 2, 4
_MONTHS = "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь".split()  # noqa: SIM905
_SERIAL = re.compile(r"(?:№|n|no\.?|#|номер)?_?(?:п/п|п\.п\.?|пп)|№|#")
_HOUR = re.compile(
    r"(?:час|ч|h|hour)?[ _.]?(\d\d?)(?::00){0,2}(?: ?[-–—] ?\d\d?(?::00)?)? ?(?:ч|час)?\.?"
)


@dataclass
class Header:
    """Places count from 0. Columns go by their own names, or those of HOUR_HEADINGS."""

    rows: list[list[str]]  # as written, each as wide as the grid
    last_row: int
    places: dict[str, int] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)  # the user's headings
    shifts: dict[str, int] = field(default_factory=dict)  # powers of ten, for another unit
    # For a day in a row: the column that the hours' cells hold, and their places from 00:00 on.
    across: tuple[str, list[int]] | None = None


@cache
def _accepted(table: Table) -> dict[str, str]:
    """Each accepted heading, folded, and its column. "Мощность, МВт" is "Мощность" too."""
    whole = {fold(name): c.name for c in table.columns for name in (c.ru, c.name)}
    stems = {(fold(stem), c.name) for c in table.columns for stem in _stems(c)}
    short = {stem: name for stem, name in stems if sum(stem == other for other, _ in stems) == 1}
    return (HOUR_HEADINGS if hour_column(table) else {}) | short | whole


def _stems(column: Column) -> Iterator[str]:
    yield column.ru.partition(",")[0]
    yield split_unit(column.name)[0]
    if found := re.fullmatch(r"(.+) (\d\d)", column.ru):
        number = int(found[2])
        month = _MONTHS[number - 1]
        for name in (str(number), month, month[:3], f"{month[:3]}."):
            yield f"{found[1]} {name}"
        yield month


def _column_of(text: str, table: Table) -> tuple[str | None, Unit | None]:
    accepted, (name, unit) = _accepted(table), split_unit(text)
    return accepted.get(fold(text)) or accepted.get(fold(name)), unit


def header_score(table: Table) -> HeaderScore:
    def score(row: Sequence[str]) -> int:
        return len({_column_of(cell.strip(PADDING), table)[0] for cell in row if cell} - {None})

    return score


def _hour_of(text: str) -> int | None:
    found = _HOUR.fullmatch(text.casefold())
    return int(found[1]) if found else None


def _hours_across(row: Sequence[str]) -> list[int]:
    """The places of 24 headings that count a day's hours, from 0 or from 1."""
    hours = list(map(_hour_of, row))
    counts = (list(range(24)), list(range(1, 25)), [*range(1, 24), 0])
    starts = (start for start in range(len(row)) if hours[start : start + 24] in counts)
    return next((list(range(start, start + 24)) for start in starts), [])


def _numbers_columns(row: Sequence[str], named: Sequence[int]) -> bool:
    """Forms count all their columns, or only those with data, which some letter «А», «Б»."""
    for cells in ([cell for cell in row if cell], [row[place] for place in named]):
        digits = [cell for cell in cells if not re.fullmatch("[А-ДA-E]", cell)]
        if len(digits) > 2 and digits == [str(n + 1) for n in range(len(digits))]:
            return all(row[place] for place in named)
    return False


class _Band:
    """The rows of a header: the one with the most headings, and its like above and below."""

    def __init__(self, grid: Grid, cells: pl.DataFrame, table: Table) -> None:
        self.grid, self.table, self.width = grid, table, len(grid.header)
        self.rows = {grid.header_row: self._tidy(grid.header)}
        self.spans = [
            each
            for each in (grid.sheet.spans if grid.sheet else ())
            if each[0] < grid.header_row + _ROWS_BELOW
        ]
        self.numbering: list[str] | None = None
        self.last_row = grid.header_row
        self.titles = [self._tidy(row) for row in grid.above]
        for number in range(len(self.titles), max(len(self.titles) - _ROWS_ABOVE, 0), -1):
            if not self._leads(number, self.titles[-1]):
                break
            self.rows = {number: self.titles.pop()} | self.rows
        for row in cells.head(_ROWS_BELOW).iter_rows(named=True):
            texts = [row[str(place)] or "" for place in range(self.width)]
            named = [place for place in range(self.width) if self.column(place)[0]]
            if self.numbering is None and _numbers_columns(texts, named):
                self.numbering, self.numbering_row = texts, row[ROW]
            elif self._continues(row[ROW], texts):
                self.rows[row[ROW]] = texts
            else:
                break
            self.last_row = row[ROW]

    def _tidy(self, row: Sequence[str]) -> list[str]:
        cells = [" ".join(cell.strip(PADDING).split()) for cell in row[: self.width]]
        return cells + [""] * (self.width - len(cells))

    def _leads(self, number: int, row: list[str]) -> bool:
        """Whether a row above gives a unit, or a heading that the rows below lack."""
        rows = {number: row} | self.rows
        if any(row) and all(unit_in(cell) for cell in row if cell):
            return not row[0] or sum(map(bool, row)) > 1  # one at the left is a title
        known = {self.column(place)[0] for place in range(self.width)}
        gained = {self.column(place, rows)[0] for place in range(self.width)} - known
        groups = (split_unit(cell)[1] for cell in row[1:] if cell)
        return bool(gained - {None}) or any(unit and unit.measure for unit in groups)

    def _continues(self, number: int, row: list[str]) -> bool:
        """A row of data has values under known headings, and no heading or unit among them."""
        rows, hours = self.rows | {number: row}, self.hours({number: row})
        tells = False
        for place, cell in enumerate(row):
            before, after = self.column(place)[0], self.column(place, rows)[0]
            unit = unit_in(cell)
            if place in hours or (cell and (after != before or _column_of(cell, self.table)[0])):
                tells = True
            elif unit:
                tells = tells or bool(unit.measure) or len(cell) > 1
            elif cell and before:
                return False
        return tells

    def hours(self, rows: dict[int, list[str]] | None = None) -> list[int]:
        found = (_hours_across(row) for row in (rows or self.rows).values())
        return next(filter(None, found), []) if hour_column(self.table) else []

    def stack(self, place: int, rows: dict[int, list[str]] | None = None) -> list[str]:
        """The texts over a column, from the top. A group's heading stands over all its columns."""
        rows = rows or self.rows
        numbers, texts = list(rows), []
        for index, (number, row) in enumerate(rows.items()):
            lefts = (
                left
                for top, bottom, left, right in self.spans
                if top < number <= bottom + 1 and left <= place <= right
            )
            left = next(lefts, place)
            if not self.spans and index + 1 < len(rows):  # text files lose their merges
                below = rows[numbers[index + 1]]
                while left and not row[left] and below[left] and below[left - 1]:
                    left -= 1
                left = place if unit_in(row[left]) or not left else left
            texts.append(row[left] if left < self.width else "")
        return [text for text in dict.fromkeys(texts) if text]

    def column(
        self, place: int, rows: dict[int, list[str]] | None = None
    ) -> tuple[str | None, list[Unit]]:
        """Its name, and the units that are stated for it, the nearest first."""
        stack = self.stack(place, rows)
        parts = [("", unit) if (unit := unit_in(text)) else split_unit(text) for text in stack]
        # «Час» and «Год» are headings before they are units.
        named = [text for text, (name, _) in zip(stack, parts, strict=True) if name] or stack[:1]
        first = stack[:1] if stack and _column_of(stack[0], self.table)[0] else []
        joined = [" ".join(name for name, _ in parts[start:]) for start in range(len(parts) - 1)]
        plain = [text for text in stack[len(first) :] if _column_of(text, self.table)[0]]
        for text in (*joined, *named[-1:], *first, *plain):
            if name := _column_of(text.strip(), self.table)[0]:
                return name, [unit for _, unit in reversed(parts) if unit and unit.measure]
        return None, [unit for _, unit in reversed(parts) if unit and unit.measure]

    def titled_units(self) -> list[Unit]:
        """Those that a title states for the whole table, as «Единица измерения: кВт·ч»."""
        cells = (cell for row in self.titles for cell in row if cell)
        found = (unit_in(cell) or _ending_unit(cell) for cell in cells)
        return [unit for unit in found if unit and unit.measure]


def _ending_unit(title: str) -> Unit | None:
    name, unit = split_unit(title)
    return (
        None if name[-1:].isdigit() and title[len(name) :].strip() == (unit and unit.text) else unit
    )


def read_header(grid: Grid, cells: pl.DataFrame, table: Table, notices: list[str]) -> Header:
    """`cells` are the grid's without padding and blank rows. Refuses a header that does not fit."""
    band, problems, file = _Band(grid, cells, table), Problems(), grid.file
    header = Header([*band.rows.values(), *filter(None, [band.numbering])], band.last_row)
    if band.numbering:
        notices.append(f"{file}: row {band.numbering_row} numbers the columns and is passed over")
    hours, unknown = band.hours(), []
    stated: dict[str, list[Unit]] = {}

    def fault(column: str, message: str, label: str | None = None) -> None:
        problems.add(Problem(message, table.name, column, (), file, grid.header_row, label=label))

    for place in (place for place in range(band.width) if place not in hours):
        (name, units), heading = band.column(place), " ".join(band.stack(place))
        is_repeated = place and band.spans and band.stack(place) == band.stack(place - 1)
        if is_repeated and not cells[str(place)].count():
            continue  # a wide column, merged from several
        if name and name in header.places:
            fault(heading, "the header names this column twice")
        elif name:
            header.places[name], header.labels[name], stated[name] = place, heading, units
        elif heading and not _SERIAL.fullmatch(fold(heading)):
            unknown.append(heading)
            hint = did_you_mean(heading, _like(heading, table.columns), cutoff=0)
            notices.append(f"{file}: column {heading!r} matches nothing and is ignored{hint}")
        elif not heading and cells[str(place)].count():
            notices.append(f"{file}: column {place + 1} has no heading and is ignored")
    present = {hour_column(table) if name in (FROM_0, FROM_1) else name for name in header.places}
    lacking = [c for c in table.columns if c.name not in present and _is_needed(c, table)]
    if hours and DAY_PART in present and hour_column(table) not in present:
        lacking = [column for column in lacking if column.name != hour_column(table)]
        if len(figures := [each for each in lacking if own_unit(each)]) == 1:
            lacking.remove(figures[0])
            header.across, stated[figures[0].name] = (
                (figures[0].name, hours),
                band.column(hours[0])[1],
            )
    elif hours:
        notices.append(f"{file}: the 24 columns of hours are ignored; they need a date and no hour")
    is_russian = not all(heading.isascii() for heading in (*header.labels.values(), *unknown))
    for column in lacking:
        hint = did_you_mean(column.ru, unknown) or did_you_mean(column.name, unknown)
        fault(column.name, f"the header lacks this column{hint}", column.ru if is_russian else None)
    for column in (column for column in table.columns if column.name in stated):
        try:
            unit, shift = _conversion(column, table, stated[column.name], band.titled_units())
        except ValueError as error:
            fault(column.name, str(error), header.labels.get(column.name))
            continue
        if unit and shift:
            header.shifts[column.name] = shift
            notices.append(f"{file}: column {column.name} is in {unit.text}, and is converted")
    problems.raise_if_any()
    return header


def _like(heading: str, columns: Sequence[Column]) -> list[str]:
    """Names in the heading's own language."""
    return [column.name if heading.isascii() else column.ru for column in columns]


def _is_needed(column: Column, table: Table) -> bool:
    """A given result may lack what is not read, but for a column whose blank has a meaning."""
    return not column.optional and (column.name in table.key or column.blank or not table.result)


def _conversion(
    column: Column, table: Table, stated: list[Unit], titled: list[Unit]
) -> tuple[Unit | None, int]:
    """A title's unit counts for the columns of its measure that state none."""
    hourly, own = hour_column(table) is not None, own_unit(column)
    if not stated and own and own.measure != "percent":
        stated = [unit for unit in titled if shift_for(column, unit, hourly=hourly) is not None]
    shifts = {unit: shift_for(column, unit, hourly=hourly) for unit in stated}
    fitting = {shift: unit for unit, shift in shifts.items() if shift is not None}
    if stated and shifts[stated[0]] is None:
        into = f" to {own.text}" if own else ""
        raise ValueError(f"is in {stated[0].text}, which cannot be converted{into}")
    if len(fitting) > 1:
        first, second, *_ = (unit.text for unit in fitting.values())
        raise ValueError(f"is said to be in both {first} and {second}; leave one")
    return next(((unit, shift) for shift, unit in fitting.items()), (None, 0))
