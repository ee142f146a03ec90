"""A case: a folder with a file for each table, or a workbook with a sheet for each."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import polars as pl

from orem.common.errors import InputError, Problem, Problems, did_you_mean
from orem.common.parallel import in_parallel
from orem.common.tables.checks import check_tables
from orem.common.tables.grid import Grid
from orem.common.tables.kinds import fold
from orem.common.tables.reader import file_content, file_grid, header_score, typed_frame
from orem.common.tables.schema import Table
from orem.common.tables.workbooks import Sheet, sheet_grid, sheets_of

_WORKBOOKS = (".xlsx", ".xlsm", ".xls")
_SUFFIXES = (".csv", ".tsv", ".txt", *_WORKBOOKS)

# A table, where it was found, and how to read it, given a list for its notices.
_Source = tuple[Table, str, Callable[[list[str]], Grid | pl.DataFrame]]


@dataclass
class Case:
    frames: dict[str, pl.DataFrame] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def read_case(path: Path, tables: Mapping[str, Table], notices: list[str] | None = None) -> Case:
    """Reads and checks every table. `notices` is filled even when the case is refused."""
    case, problems = Case(notices=[] if notices is None else notices), Problems()
    found: dict[str, _Source] = {}
    for table, place, read in _sources(path, tables, case.notices):
        if table.name in found:
            problems.add(Problem(f"{found[table.name][1]} holds this table too", file=place))
        else:
            found[table.name] = table, place, read
    damaged = set()
    readings = in_parallel(_read, found.values())
    for name, (frame, told, wrong) in zip(found, readings, strict=True):
        case.notices.extend(told)
        problems.add(*wrong.found, count=wrong.count)
        if frame is not None:
            case.frames[name] = frame
        if wrong.count:
            damaged.add(name)
    if not found:
        raise InputError(Problem("holds no table that orem knows", file=str(path)))
    check_tables(case.frames, tables, problems, damaged)
    problems.found.sort(key=lambda problem: (problem.file or "", problem.row or 0))
    problems.raise_if_any()
    return case


def _read(source: _Source) -> tuple[pl.DataFrame | None, list[str], Problems]:
    table, _, read = source
    notices: list[str] = []
    problems = Problems()
    try:
        content = read(notices)
        if isinstance(content, Grid):
            content = typed_frame(content, table, notices, problems)
    except InputError as error:
        problems.absorb(error)
        return None, notices, problems
    return content, notices, problems


def _passed_over(name: str) -> bool:
    # Hidden files and Excel's lock files are no part of a case either.
    return name.casefold().startswith(("readme", ".", "~$"))


def _sheet(sheet: Sheet, place: str, table: Table, _notices: list[str]) -> Grid:
    return sheet_grid(sheet, place, header_score(table))


def _sources(path: Path, tables: Mapping[str, Table], notices: list[str]) -> Iterator[_Source]:
    names = {fold(name): table for table in tables.values() for name in (table.ru, table.name)}

    def unmatched(place: str, name: str) -> None:
        hint = did_you_mean(name, tables, cutoff=0)
        notices.append(f"{place} matches no table and is ignored{hint}")

    def sheets(book: Path) -> Iterator[_Source]:
        for name, sheet in sheets_of(file_content(book), book.name).items():
            place = f"{book.name}[{name}]"
            if table := names.get(fold(name)):
                if sheet.rows == [[column.ru for column in table.columns]]:
                    continue  # a sheet of the blank template that was left as it came
                yield table, place, partial(_sheet, sheet, place, table)
            elif not _passed_over(name):
                unmatched(place, name)

    if path.is_file() and path.suffix.lower() in _WORKBOOKS:
        yield from sheets(path)
        return
    if not path.is_dir():
        raise InputError(Problem("is neither a folder nor a workbook", file=str(path)))
    entries = [entry for entry in sorted(path.iterdir()) if not _passed_over(entry.name)]
    for each in tables.values():
        if each.native and (claimed := list(filter(each.native.claims, entries))):
            entries = [entry for entry in entries if entry not in claimed]
            yield each, claimed[0].name, partial(each.native.read, claimed)
    files = [entry for entry in entries if not entry.is_dir()]
    if (
        len(files) == 1
        and files[0].suffix.lower() in _WORKBOOKS
        and fold(files[0].stem) not in names
    ):
        yield from sheets(files[0])
        return
    for file in files:
        table = names.get(fold(file.stem))
        if table and file.suffix.lower() in _SUFFIXES:
            yield table, file.name, partial(file_grid, file, table)
        elif table:
            notices.append(f"{file.name} is ignored: save it as .csv, .xlsx or .xls")
        else:
            unmatched(file.name, file.stem)
