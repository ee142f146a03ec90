"""What a period lacks, and whether that refuses the entry or only keeps the period waiting."""

from collections.abc import Iterator

from orem.common.books.index import Books
from orem.common.books.periods import ALWAYS, in_order
from orem.common.books.runs import Runs
from orem.common.contracts.cases import CASE, CalculationReported, Mode
from orem.common.errors import Problem, each_once
from orem.suite import catalogue
from orem.suite.results import Results


def waits(results: Results) -> dict[str, list[Problem]]:
    """The shown periods that have no result as the books stand, and why."""
    found: dict[str, list[Problem]] = {}
    for _, period, run in results.shown_runs():
        if run.problems:
            found.setdefault(period, []).extend(run.problems)
    return {period: each_once(found[period]) for period in sorted(found, key=in_order)}


def waiting_lines(results: Results) -> list[str]:
    return [
        f"{period or 'A calculation'} is waiting: {problem}"
        for period, problems in waits(results).items()
        for problem in problems
    ]


def require_sound(results: Results) -> None:
    """As `raise_for_status`. But tables that are added may leave a period incomplete, and a case
    need not complete another period that was waiting already."""
    results.raise_for_status(list(_tolerated(results)))


def _tolerated(results: Results) -> Iterator[Problem]:
    books = results.books
    if books is None or not any(report.problems for report in results.reports.values()):
        return
    lacking = [
        (report, period, problem)
        for report, period, run in results.shown_runs()
        for problem in run.problems
        if _is_lack(results, books, period, problem)
    ]
    own = (ALWAYS, *books.periods) if books.mode is Mode.CASE else ()
    refused = {
        problem.missing or problem
        for report, period, problem in (lacking if books.mode is not Mode.ADD else ())
        if period in own or not _was_waiting(results, report, period)
    }
    yield from (problem for _, _, problem in lacking if (problem.missing or problem) not in refused)


def _is_lack(results: Results, books: Books, period: str, problem: Problem) -> bool:
    """A table, a parameter, or a row of a table that the entry did not give."""
    table = catalogue.tables().get(problem.table or "")
    if problem.missing or table is None or problem.row is not None:
        return bool(problem.missing)
    within = results.within(period)
    if not (slices := [each for each in within.slices(table) if each.rows]):
        return True
    if table.result or not problem.key or any(each.entry == books.entry for each in slices):
        return False
    return table.locate(problem, within.frame(table, places=True)).row is None


def _was_waiting(results: Results, report: CalculationReported, period: str) -> bool:
    view, base = results.views[report.service], results.case and results.case.based_on
    history = view.history(base or report.scenario, report.calculation)
    earlier = [each for each in history if base or each.clock[CASE] < report.clock[CASE]]
    run = Runs.load(earlier[-1].runs, view.blob).runs.get(period) if earlier else None
    return run is not None and run.is_blocked
