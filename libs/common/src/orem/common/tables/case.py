"""A case: a folder or zip with a file for each table, or a workbook with a sheet for each."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from orem.common.errors import InputError, Problem, Problems
from orem.common.parallel import in_parallel
from orem.common.tables.case_files import Source, loose_sources, opened, sources
from orem.common.tables.checks import check_tables
from orem.common.tables.decimal_marks import DecimalMark, proved_elsewhere
from orem.common.tables.grid import Grid
from orem.common.tables.reader import typed_frame
from orem.common.tables.schema import Frames, Table

# Given a table's name and rows, the stored tables that those rows refer to.
Standing = Callable[[str, pl.DataFrame], Frames]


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
        damaged = _read_into(case, list(found.values()), decimal_mark, problems)
    if not found:
        raise InputError(Problem("holds no table that orem knows", file=str(path)))
    return _checked(case, tables, problems, damaged, lambda *_: {})


def read_files(
    paths: Sequence[Path],
    tables: Mapping[str, Table],
    notices: list[str],
    decimal_mark: str | None = None,
    table: Table | None = None,
    standing: Standing = lambda *_: {},
) -> Case:
    """As `read_case`, but a table may come in several files. See `loose_sources`."""
    case, problems = Case(notices=notices), Problems()
    with ExitStack() as stack:
        found = list(loose_sources(paths, tables, notices, stack, table))
        damaged = _read_into(case, found, decimal_mark, problems)
    if not found:
        raise InputError("the files hold no table that orem knows")
    return _checked(case, tables, problems, damaged, standing)


def _read_into(case: Case, found: list[Source], mark: str | None, problems: Problems) -> set[str]:
    """Returns the names of the tables that have bad cells."""
    damaged, places = set(), dict[str, str]()
    for (table, place, _), (frame, told, wrong) in zip(found, _read_all(found, mark), strict=True):
        case.notices.extend(told)
        problems.add(*wrong.found, count=wrong.count)
        if wrong.count:
            damaged.add(table.name)
        if frame is None:
            continue
        if (earlier := case.frames.get(table.name)) is None:
            case.frames[table.name], places[table.name] = frame, place
        elif set(earlier.columns) == set(frame.columns):
            case.frames[table.name] = pl.concat([earlier, frame], how="diagonal_relaxed")
        else:  # one of them is in the market's own format
            problems.add(Problem(f"{places[table.name]} holds this table too", file=place))
    return damaged


def _checked(
    case: Case,
    tables: Mapping[str, Table],
    problems: Problems,
    damaged: set[str],
    standing: Standing,
) -> Case:
    for name in [name for name in case.frames if name not in damaged]:
        if (native := tables[name].native) and native.completes:
            try:
                beside = {**standing(name, case.frames[name]), **case.frames}
                case.frames |= native.completes(name, beside, case.notices)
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
