"""A case: a folder or zip with a file for each table, or a workbook with a sheet for each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from orem.common.errors import InputError, Problem, Problems
from orem.common.parallel import in_parallel
from orem.common.tables.case_files import Source, opened, sources
from orem.common.tables.checks import check_tables
from orem.common.tables.decimal_marks import DecimalMark, proved_elsewhere
from orem.common.tables.grid import Grid
from orem.common.tables.reader import typed_frame
from orem.common.tables.schema import Table


@dataclass
class Case:
    frames: dict[str, pl.DataFrame] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def read_case(
    path: Path,
    tables: Mapping[str, Table],
    notices: list[str] | None = None,
    decimal_mark: str | None = None,
) -> Case:
    """Reads and checks every table. `notices` is filled even when the case is refused.

    `decimal_mark`, "," or ".", is for numbers such as 1,234 in a file that proves neither.
    """
    case, problems = Case(notices=[] if notices is None else notices), Problems()
    found: dict[str, Source] = {}
    with opened(path, tables) as root:
        for table, place, read in sources(root, tables, case.notices):
            if table.name in found:
                problems.add(Problem(f"{found[table.name][1]} holds this table too", file=place))
            else:
                found[table.name] = table, place, read
        readings = _read_all(list(found.values()), decimal_mark)
    damaged = set()
    for name, (frame, told, wrong) in zip(found, readings, strict=True):
        case.notices.extend(told)
        problems.add(*wrong.found, count=wrong.count)
        if frame is not None:
            case.frames[name] = frame
        if wrong.count:
            damaged.add(name)
    if not found:
        raise InputError(Problem("holds no table that orem knows", file=str(path)))
    for name in [name for name in case.frames if name not in damaged]:
        if (native := tables[name].native) and native.completes:
            try:
                case.frames |= native.completes(name, case.frames, case.notices)
            except InputError as error:
                problems.absorb(error)
    check_tables(case.frames, tables, problems, damaged)
    problems.found.sort(key=lambda problem: (problem.file or "", problem.row or 0))
    problems.raise_if_any()
    return case


_Reading = tuple[pl.DataFrame | None, list[str], Problems]


def _read_all(found: list[Source], stated: str | None) -> list[_Reading]:
    """A file that cannot prove its decimal mark is read again, if the others can."""
    marks = [DecimalMark(stated) for _ in found]
    readings = in_parallel(lambda pair: _read(*pair), zip(found, marks, strict=True))
    for place, mark in enumerate(marks):
        if mark.is_open and (elsewhere := proved_elsewhere(mark, marks)):
            readings[place] = _read(found[place], DecimalMark(stated, elsewhere))
    return readings


def _read(source: Source, mark: DecimalMark) -> _Reading:
    table, _, read = source
    notices: list[str] = []
    problems = Problems()
    try:
        content = read(notices)
        if isinstance(content, Grid):
            content = typed_frame(content, table, notices, problems, mark)
    except InputError as error:
        problems.absorb(error)
        return None, notices, problems
    return content, notices, problems
