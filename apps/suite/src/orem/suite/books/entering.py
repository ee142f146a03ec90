"""The commands that add tables to the books, withdraw them and close a month."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import polars as pl

from orem.common.books.filing import RECORDS, dating_of
from orem.common.books.periods import ALWAYS, Grain, grain_of, overlaps, span_of
from orem.common.books.slices import Reader, cut
from orem.common.contracts.cases import Mode, SubmitCase, Withdrawal
from orem.common.errors import InputError, Problem, Problems
from orem.common.tables.blobs import Blobs
from orem.common.tables.case import read_files
from orem.common.tables.schema import Frames, Table
from orem.suite import catalogue
from orem.suite.analysis.names import table_named
from orem.suite.books.naming import is_part, period_named
from orem.suite.cases import settled_case, submission
from orem.suite.results import Results


def load_addition(
    books: Results,
    paths: Sequence[Path],
    notices: list[str],
    *,
    periods: Sequence[str] = (),
    table: str | None = None,
    decimal_mark: str | None = None,
) -> dict[str, pl.DataFrame]:
    """Reads the files as a case's are read, and checks them against what the books hold."""
    stated = table_named(table) if table else None
    beside = partial(_referred, books)
    case = read_files(paths, catalogue.tables(), notices, decimal_mark, stated, beside)
    frames, problems, named = settled_case(case).frames, Problems(), holders(periods)
    for name, frame in frames.items():
        for period, rows in _by_period(name, frame, named).items():
            if named and period != ALWAYS and not any(overlaps(period, span_of(p)) for p in named):
                message = f"has rows for {period}, which is not the period that is named"
                problems.add(Problem(message, name))
            _check(books, catalogue.table(name), period, rows, frames, problems)
            notices.extend(_lost(books, catalogue.table(name), period, rows))
    problems.raise_if_any()
    return frames


def holders(periods: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(period_named, periods)))


def addition(
    frames: Frames, periods: Sequence[str] = (), *, close_windows: bool = True
) -> tuple[SubmitCase, Blobs]:
    """`periods` are those that the undated tables are for."""
    wanted = holders(periods)
    if any(name not in RECORDS and not dating_of(name, f.columns) for name, f in frames.items()):
        for period in wanted:
            if grain_of(period) not in (Grain.YEAR, Grain.MONTH):
                raise InputError(f"a table with no dates is for a month or a year, not {period}")
    else:
        wanted = ()
    command, blobs = submission(frames, close_windows=close_windows)
    return command.model_copy(update={"mode": Mode.ADD, "periods": wanted}), blobs


def _by_period(name: str, frame: pl.DataFrame, named: Sequence[str]) -> dict[str, pl.DataFrame]:
    if name in RECORDS:
        return {ALWAYS: frame}
    dating = dating_of(name, frame.columns)
    return cut(frame, dating) if dating else dict.fromkeys(named, frame)


def _stored(books: Results, period: str, names: Sequence[str]) -> dict[str, pl.DataFrame]:
    within, tables = books.within(period), map(catalogue.table, names)
    return {t.name: within.frame(t, places=True) for t in tables if within.has(t)}


def _referred(books: Results, name: str, rows: pl.DataFrame) -> Frames:
    """So that the operator's report adds its GTPs to the month's, and does not replace them."""
    columns = catalogue.table(name).columns
    names = [column.refers.partition(".")[0] for column in columns if column.refers]
    return _stored(books, max(_by_period(name, rows, ()), default=ALWAYS), names)


def _check(
    books: Results,
    table: Table,
    period: str,
    rows: pl.DataFrame,
    frames: Frames,
    problems: Problems,
) -> None:
    """The table's checks that need another table, where only the books have that one."""
    for check in table.checks if period != ALWAYS else ():
        absent = [name for name in check.needs if name not in frames]
        beside = _stored(books, period, absent)
        if absent and len(beside) == len(absent) and not isinstance(check.fails, pl.Expr):
            bad = check.fails(rows, {**frames, **beside})
            problems.absorb(table.refusal(bad, check.column, check.message))


def _lost(books: Results, table: Table, period: str, rows: pl.DataFrame) -> Iterator[str]:
    """One corrected row in a file must not silently stand for its whole period."""
    held = [e for e in books.books.of(table.name) if e.period == period] if books.books else []
    report = books.report_of(table)
    if period == ALWAYS or report is None or not any(each.rows for each in held):
        return
    stored = Reader(books.views[report.service].blob).all(table, held)
    if (lost := stored.join(rows, on=table.key, how="anti", nulls_equal=True)).height:
        first = ", ".join(table.column(name).kind.show(lost[name][0]) for name in table.key)
        yield (
            f"{table.name} is replaced whole for {period}, so the stored rows that the files lack "
            f"are withdrawn: {lost.height}, the first of them ({first})"
        )


def named_in(words: Sequence[str]) -> tuple[str | None, str | None]:
    """The table and the period, in either order, of words such as "Отклонения январь 2028"."""
    splits = [(" ".join(words[:n]), " ".join(words[n:])) for n in range(len(words) + 1)]
    errors = []
    for table, period in (*splits, *(split[::-1] for split in splits)):
        with suppress(InputError):
            period = period and period_named(period)
            try:
                return (table and table_named(table).name) or None, period or None
            except InputError as error:
                errors.append(error)
    if len(words) == 1 and words[0][:1].isdigit():
        period_named(words[0])
    raise errors[0]


def withdrawal(books: Results, table: str | None, period: str | None) -> SubmitCase:
    """Of a period, a table, or one period of a table. A month of balances is all its days."""
    if not (table or period):
        raise InputError("name a period, a table, or a table and one of its periods")
    name = table_named(table).name if table else None
    periods = [period_named(period) if period else None]
    dating = dating_of(name, catalogue.table(name).schema) if name else None
    if name and dating and books.books and (month := periods[0]) and grain_of(month) is Grain.MONTH:
        own = [e.period for e in books.books.of(name) if is_part(e.period, month)]
        periods = list(own or periods)
    withdrawn = tuple(Withdrawal(table=name, period=each) for each in periods)
    return SubmitCase(inputs={}, mode=Mode.ADD, withdraw=withdrawn)


def closing(month: str) -> SubmitCase:
    period = period_named(month)
    if grain_of(period) is Grain.DAY and span_of(period)[0].day == 1:  # as a spreadsheet has it
        period = Grain.MONTH.period_of(span_of(period)[0])
    if grain_of(period) is not Grain.MONTH:
        raise InputError(f"only a month can be closed, not {period}")
    return SubmitCase(inputs={}, mode=Mode.ADD, close_months=(period,))
