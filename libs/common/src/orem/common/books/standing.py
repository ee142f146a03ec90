"""The shelves as they stood for a stored report, so that its figures can be traced."""

from orem.common.books import released
from orem.common.books.index import Books
from orem.common.books.runs import Runs
from orem.common.books.shelves import Shelves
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
    calculation: Calculation, report: CalculationReported, source: BlobSource
) -> Shelves:
    own = runs_in(calculation, report, source)
    made = {table.name: own.made(table.name) for table in calculation.outputs}
    results = [name for name, table in calculation.inputs.items() if table.result]
    if report.books:
        upstream = {name: Runs.load(report.sources.get(name), source) for name in results}
        books, previous = Books.load(report.books, source), Runs.load(report.remembered, source)
        return Shelves(calculation, books, upstream, source, own.fed, made, previous)
    read = released.runs_of(calculation, report.inputs, source, report.scenario)
    return Shelves(
        calculation,
        released.books_of(calculation, report, source),
        dict.fromkeys(results, read),
        source,
        own=made,
        previous=released.runs_of(calculation, report.previous, source, report.scenario),
    )
