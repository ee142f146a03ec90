"""Stores of format 1 have whole tables and no books. Here they are seen as books."""

from collections.abc import Iterable, Mapping

import polars as pl

from orem.common.books.entries import Entry
from orem.common.books.filing import BY_RUN, dating_of
from orem.common.books.index import Books, Entered
from orem.common.books.periods import ALWAYS
from orem.common.books.runs import Runs
from orem.common.books.slices import Slice, cut, slice_of
from orem.common.calculation import Calculation
from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import CalculationReported, CaseRegistered, SubmitCase
from orem.common.errors import InputError
from orem.common.tables.blobs import Blobs, BlobSource, unpack
from orem.common.tables.schema import Table


def entered(before: Books, made: Entered, source: BlobSource, blobs: Blobs) -> Books:
    """The books after an entry. Format 1 took any case, so one that cannot be filed only counts."""
    try:
        entry = Entry(
            before,
            made.command,
            lambda digest: blobs.get(digest) or source(digest),
            live_years=made.live_years,
            released=made.released,
        )
    except (InputError, pl.exceptions.PolarsError) as error:
        if not made.released:
            if isinstance(error, InputError):
                raise
            raise InputError(f"a table lacks the columns that it is filed by: {error}") from error
        empty = made.command.model_copy(update={"inputs": {}})
        return entered(before, made.model_copy(update={"command": empty}), source, blobs)
    blobs.update(entry.blobs)
    return entry.books


def folded(entries: Iterable[Entered], books: Books, source: BlobSource, blobs: Blobs) -> Books:
    """The books after several entries that are calculated as one case."""
    made: list[Entered] = []
    for each in entries:
        books = entered(books, each, source, blobs)
        made += books.entered
    return books.model_copy(update={"entered": tuple(made)})


def undone(last: Books, earlier: Books, source: BlobSource, blobs: Blobs) -> Books:
    """The books without their last entry, which still counts. `earlier` are the case before's."""
    books = folded(last.entered[:-1], earlier, source, blobs)
    return books.model_copy(update={"entry": last.entry})


def entries_of(scenario: str, published: Iterable[CaseRegistered]) -> list[Entered]:
    """Of all scenarios' cases in their order. A what-if began with its base as that then stood."""
    lines: dict[str, list[CaseRegistered]] = {}
    for case in (case for case in published if case.books is None):
        lines[case.scenario] = [*lines.get(case.based_on or case.scenario, ()), case]
    commands = (SubmitCase(scenario=scenario, inputs=case.inputs) for case in lines[scenario])
    return [Entered(command=command, released=True) for command in commands]


def sliced(table: Table, ref: TableRef, source: BlobSource) -> list[Slice]:
    frame, dating = unpack(table, ref, source), dating_of(table.name, table.schema)
    parts = cut(frame, dating) if dating and table.name not in BY_RUN else {}
    return [slice_of(period, rows, ref) for period, rows in (parts or {ALWAYS: frame}).items()]


def books_of(calculation: Calculation, report: CalculationReported, source: BlobSource) -> Books:
    """The tables that one report read, and those that were given for its outputs."""
    read = {name: ref for name, ref in report.inputs.items() if name in calculation.inputs}
    refs = {name: ref for name, ref in read.items() if not calculation.inputs[name].result}
    tables = {
        name: tuple(sliced(calculation.tables[name], ref, source))
        for name, ref in (refs | report.given).items()
    }
    return Books(tables=tables, layers=tables)


def runs_of(
    calculation: Calculation,
    refs: Mapping[str, TableRef],
    source: BlobSource,
    scenario: str,
    given: Mapping[str, TableRef] | None = None,
) -> Runs:
    """Results as whole tables, each stamped with the report that announced it."""
    tables = {}
    for name, ref in refs.items():
        if (table := calculation.tables.get(name)) and table.result:
            stated = sliced(table, given[name], source) if given and name in given else []
            covered = {each.period for each in stated} if name not in BY_RUN else set()
            made = (
                each.but(run=calculation.run_period(each.period), report=ref.report)
                for each in sliced(table, ref, source)
                if each.period not in covered
            )
            stamped = (each.but(scenario=ref.scenario or scenario) for each in made)
            tables[name] = (*stamped, *stated)
    return Runs(tables=tables)
