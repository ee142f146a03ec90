"""`orem run` as a function: a case through the five services, to files."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from orem.common.contracts.cases import CalculationReported
from orem.common.errors import InputError
from orem.common.spans import current_traceparent, span
from orem.suite import catalogue
from orem.suite.cases import load_case, submission
from orem.suite.report import headlines, prepare_report
from orem.suite.result_files import REPORT as REPORT
from orem.suite.result_files import ResultFiles
from orem.suite.results import Results
from orem.suite.traced import quick_views
from orem.suite.worker import Worker
from orem.suite.workspace import staged_store


@dataclass(frozen=True)
class Summary:
    reports: dict[str, CalculationReported]
    headlines: list[str]
    files: list[str]


def write_results(results: Results, folder: Path, notices: Iterable[str] = ()) -> list[str]:
    """Writes each result table and the report, and returns the files' names."""
    return ResultFiles(folder).finish(results, notices)


def run_case(
    case: Path,
    out: Path,
    notices: list[str] | None = None,
    progress: Callable[[str], None] = lambda _: None,
    worker: Worker | None = None,
    decimal_mark: str | None = None,
) -> Summary:
    """A refusal raises InputError and leaves `out` as it was. `notices` is filled either way.

    A `worker` that was made before polars was imported is faster. It serves one run.
    """
    notices = [] if notices is None else notices
    if case.resolve() == out.resolve():
        raise InputError("--out must not be the case's own folder: results would become inputs")
    progress("reading the case")
    catalogue.tables(), catalogue.rules()  # imported now, so that no two threads import them
    own = nullcontext(worker) if worker else Worker()
    with span("run case"), own as worker, staged_store(out) as store:
        written = store / "written"
        written.mkdir()
        files = ResultFiles(written, out)
        with worker.serving(store, current_traceparent()), ExitStack() as stack:
            given = _submit(case, worker, notices, decimal_mark)
            # The stores are ready only once a calculation has reported.
            views = cache(lambda: stack.enter_context(quick_views(out, store.name)))

            def write_early(report: CalculationReported) -> None:
                if report.tables():
                    files.add_tables(Results(views(), reports={report.calculation: report}))

            reports = _reports(worker, progress, write_early)
            results = Results(views(), reports=reports)
            notices.extend(results.notices)
            results.raise_for_status()
            if not results.tables:
                notices.append(catalogue.nothing_asked(given))
            progress("writing the results")
            summary = Summary(results.reports, headlines(results), files.finish(results, notices))
        files.publish(summary.files)
    return summary


def _submit(case: Path, worker: Worker, notices: list[str], mark: str | None) -> list[str]:
    """Returns the names of the case's tables, and keeps none of them in memory."""
    command, blobs = submission(load_case(case, notices, mark).frames)
    worker.submit(command, blobs)
    return list(command.inputs)


def _reports(
    worker: Worker, progress: Callable[[str], None], interim: Callable[[CalculationReported], None]
) -> dict[str, CalculationReported]:
    done: set[str] = set()

    def reported(name: str) -> None:
        done.add(name)
        progress(f"calculated {len(done)} of {len(catalogue.calculations())}: {name}")

    progress("calculating")
    if worker.is_separate:  # this process has nothing else to do meanwhile
        prepare_report()
    return worker.reports(reported, interim)
