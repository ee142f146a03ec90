"""The shelves as they stood for a stored report, so that its figures can be traced."""

from collections.abc import Callable, Iterable

from orem.common.books import released
from orem.common.books.filing import CUMULATIVE, RECORDS
from orem.common.books.index import Books
from orem.common.books.periods import ALWAYS
from orem.common.books.runs import Runs
from orem.common.books.shelves import Shelves
from orem.common.books.slices import Slice
from orem.common.calculation import Calculation
from orem.common.contracts.cases import CalculationReported
from orem.common.tables.blobs import BlobSource


def runs_in(
    calculation: Calculation, report: CalculationReported | None, source: BlobSource
) -> Runs:
    if report is None or report.removed:
        return Runs()
    if report.books:
        return Runs.load(report.runs, source)
    made = released.runs_of(calculation, report.tables(), source, report.scenario, report.given)
    return made.model_copy(update={"revision": report.revision})


def shelves_of(
    calculation: Calculation,
    report: CalculationReported,
    source: BlobSource,
    history: Callable[[], Iterable[CalculationReported]] = tuple,
) -> Shelves:
    """`history` gives the calculation's reports, of which one of format 1 may need some."""
    own = runs_in(calculation, report, source)
    made = {table.name: own.made(table.name) for table in calculation.outputs}
    results = [name for name, table in calculation.inputs.items() if table.result]
    if report.books:
        upstream = {name: Runs.load(report.sources.get(name), source) for name in results}
        books, previous = Books.load(report.books, source), Runs.load(report.remembered, source)
        return Shelves(calculation, books, upstream, source, own.fed, made, previous)
    books, read = _read_by(calculation, report, source)
    # A correction revised later months from what was remembered, so their cases are added.
    revised = {e.period for name in made.keys() - CUMULATIVE for e in made[name] if e.rows}
    revised -= {ALWAYS, *_led(calculation, books, read)}
    for earlier in reversed(list(history())) if revised and report.previous else ():
        if revised and earlier.number < report.number and earlier.status.has_results:
            its_books, its_read = _read_by(calculation, earlier, source)
            found = revised & _led(calculation, its_books, its_read)
            books = books.model_copy(update={"tables": _with(books, its_books, found)})
            read = read.model_copy(update={"tables": _with(read, its_read, found)})
            revised -= found
    previous = released.runs_of(calculation, report.previous, source, report.scenario)
    upstream = dict.fromkeys(results, read)
    return Shelves(calculation, books, upstream, source, own=made, previous=previous)


def _read_by(
    calculation: Calculation, report: CalculationReported, source: BlobSource
) -> tuple[Books, Runs]:
    return (
        released.books_of(calculation, report, source),
        released.runs_of(calculation, report.inputs, source, report.scenario),
    )


def _led(calculation: Calculation, *indexes: Books | Runs) -> set[str]:
    return {e.period for each in indexes for t in calculation.lead for e in each.of(t.name)}


def _with(
    own: Books | Runs, other: Books | Runs, periods: set[str]
) -> dict[str, tuple[Slice, ...]]:
    """The tables of `own`, and for these periods those of `other`."""
    tables = dict(own.tables)
    for name in other.tables.keys() - RECORDS.keys():
        held = (e.but(period=p) for e in other.of(name) for p in periods if e.period in (p, ALWAYS))
        by_period = {each.period: each for each in (*held, *own.of(name))}
        tables[name] = tuple(by_period[period] for period in sorted(by_period))
    return tables
