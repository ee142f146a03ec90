"""Stores of format 1 have whole tables and no books. Here they are seen as books."""

from collections.abc import Iterable, Mapping

from orem.common.books.entries import Entry
from orem.common.books.filing import BY_RUN, dating_of
from orem.common.books.index import Books
from orem.common.books.periods import ALWAYS
from orem.common.books.runs import Runs
from orem.common.books.slices import Slice, cut, slice_of
from orem.common.calculation import Calculation
from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import CalculationReported, CaseRegistered, SubmitCase
from orem.common.tables.blobs import Blobs, BlobSource, unpack
from orem.common.tables.schema import Table


def folded(cases: Iterable[CaseRegistered], source: BlobSource, blobs: Blobs) -> Books:
    """The books that a scenario's cases would have made, one after another."""
    books = Books()

    def stored(digest: str) -> bytes:
        return blobs.get(digest) or source(digest)

    for case in cases:
        command = SubmitCase(scenario=case.scenario, inputs=case.inputs)
        entry = Entry(books, command, stored, released=True)
        books = entry.books
        blobs.update(entry.blobs)
    return books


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
