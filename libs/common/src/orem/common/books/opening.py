"""A calculation's first pass over the books, after the reports that a format 1 store holds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import polars as pl

from orem.common.books.filing import BY_RUN, CUMULATIVE
from orem.common.books.index import Books
from orem.common.books.released import runs_of
from orem.common.books.runs import Runs
from orem.common.books.slices import Reader, Slice, content_of
from orem.common.calculation import Calculation
from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import CASE, CalculationReported, Status
from orem.common.tables.blobs import BlobSource, unpack
from orem.common.tables.schema import Table


def with_results(reports: Iterable[CalculationReported]) -> list[CalculationReported]:
    """Each case's last report, newest first. Nothing was handed on through a case that failed."""
    ran = (each for each in reports if each.status in (Status.CALCULATED, Status.UNCHANGED))
    return list({each.clock[CASE]: each for each in ran}.values())[::-1]


def left_by(
    calculation: Calculation, reports: Sequence[CalculationReported], source: BlobSource
) -> Runs:
    """Each period as the last report that had it left it. The newest report comes first."""
    tables: dict[str, dict[str, list[Slice]]] = {}
    known: set[tuple[str, str]] = set()
    for report in reports:
        refs = {
            name: ref
            for name, ref in report.tables().items()
            if (name, ref.digest) not in known and not (name in CUMULATIVE and name in tables)
        }
        known.update((name, ref.digest) for name, ref in refs.items())
        runs = runs_of(calculation, refs, source, report.scenario, report.given)
        for name, slices in runs.tables.items():
            periods = tables.setdefault(name, {})
            for period in {each.period for each in slices} - periods.keys():
                periods[period] = [each for each in slices if each.period == period]
    return Runs(
        revision=reports[0].revision,
        tables={
            name: tuple(each for period in sorted(periods) for each in periods[period])
            for name, periods in tables.items()
        },
    )


def as_of_entries(calculation: Calculation, left: Runs, books: Books, last: int) -> Runs:
    """History was worked out when its leading rows were given, at entry `last` or before."""
    leads = (each for table in calculation.lead for each in books.of(table.name))
    entries = {each.period: min(each.entry, last) for each in leads}
    tables = {
        name: tuple(each.but(entry=entries.get(each.period, last)) for each in slices)
        for name, slices in left.tables.items()
    }
    return left.model_copy(update={"tables": tables})


def completed(
    calculation: Calculation, last: CalculationReported, left: Runs, now: Runs, source: BlobSource
) -> Runs:
    """`left` with the tables and columns that format 1 lacked, since those correct no figure."""
    reader, tables = Reader(source), {}
    for table in calculation.outputs:
        old, new = left.of(table.name), now.of(table.name)
        if table.name not in last.outputs:
            tables[table.name] = new
        elif table.name in BY_RUN:
            tables[table.name] = new if _agree(table, old, new, reader) else old
        else:
            tables[table.name] = tuple(_by_period(table, old, new, reader))
    return left.model_copy(update={"tables": {name: s for name, s in tables.items() if s}})


def _by_period(
    table: Table, old: Sequence[Slice], new: Sequence[Slice], reader: Reader
) -> Iterator[Slice]:
    for period in dict.fromkeys(each.period for each in old):
        before, after = ([each for each in side if each.period == period] for side in (old, new))
        yield from after if _agree(table, before, after, reader) else before


def _agree(table: Table, old: Sequence[Slice], new: Sequence[Slice], reader: Reader) -> bool:
    if not old or [each.content for each in old] == [each.content for each in new]:
        return bool(old)
    stored = pl.read_parquet_schema(reader.source(old[0].ref.digest))
    held = [name for name in table.schema if name in stored]
    return reader.all(table, old).select(held).equals(reader.all(table, new).select(held))


def changed_inputs(
    calculation: Calculation,
    last: CalculationReported,
    stated: Mapping[str, TableRef],
    source: BlobSource,
) -> Iterator[str]:
    """The tables of a case that are not as `last` read them."""
    for name, table in calculation.inputs.items():
        old, new = last.inputs.get(name), stated.get(name)
        if new and not table.result and not (old and old.digest == new.digest):
            contents = {content_of(unpack(table, ref, source)) for ref in (old, new) if ref}
            if old is None or len(contents) > 1:
                yield name
