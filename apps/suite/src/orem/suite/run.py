"""`orem run` and its like as functions: an entry through the five services, to files."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from orem.common.contracts.cases import CalculationReported, Mode, SubmitCase
from orem.common.errors import InputError
from orem.common.spans import current_traceparent, span
from orem.common.tables.blobs import Blobs
from orem.suite import catalogue
from orem.suite.books.corrections import Correction, corrections
from orem.suite.books.waiting import require_sound, waiting_lines
from orem.suite.cases import load_case, submission
from orem.suite.report import headlines, prepare_report
from orem.suite.result_files import REPORT as REPORT
from orem.suite.result_files import ResultFiles
from orem.suite.results import Results
from orem.suite.traced import quick_views
from orem.suite.worker import Worker
from orem.suite.workspace import STORE, staged_store

# Makes the command and its blobs. It may ask for the books as they stand.
Compose = Callable[[Callable[[], Results]], tuple[SubmitCase, Blobs]]


@dataclass(frozen=True)
class Summary:
    reports: dict[str, CalculationReported]
    headlines: list[str]
    files: list[str]
    corrections: Sequence[Correction] = ()
    waiting: Sequence[str] = ()


def summary_of(results: Results, files: list[str]) -> Summary:
    return Summary(
        results.reports, headlines(results), files, corrections(results), waiting_lines(results)
    )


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
    replace: bool = False,
) -> Summary:
    """A refusal raises InputError and leaves `out` as it was. `notices` is filled either way.

    A `worker` that was made before polars was imported is faster. It serves one run.
    """
    notices = [] if notices is None else notices
    if case.resolve() == out.resolve():
        raise InputError("--out must not be the case's own folder: results would become inputs")

    def compose(_: object) -> tuple[SubmitCase, Blobs]:
        command, blobs = submission(load_case(case, notices, decimal_mark).frames)
        return command.model_copy(update={"replace": replace}), blobs

    return run_entry(compose, out, notices, progress, worker)


def run_entry(
    compose: Compose,
    out: Path,
    notices: list[str],
    progress: Callable[[str], None] = lambda _: None,
    worker: Worker | None = None,
) -> Summary:
    """Makes any entry in a folder's books, as `run_case` does a case."""
    progress("reading the case")
    catalogue.tables(), catalogue.rules()  # imported now, so that no two threads import them
    own = nullcontext(worker) if worker else Worker()
    with span("run case"), own as worker, staged_store(out) as store:
        written = store / "written"
        written.mkdir()
        files = ResultFiles(written, out)
        with worker.serving(store, current_traceparent()), ExitStack() as stack:
            command = _submit(compose, out, worker)
            # The stores are ready only once a calculation has reported.
            views = cache(lambda: stack.enter_context(quick_views(out, store.name)))

            def write_early(report: CalculationReported) -> None:
                if report.tables():
                    files.add_tables(Results(views(), reports={report.calculation: report}))

            reports = _reports(worker, progress, write_early)
            results = Results(views(), reports=reports)
            notices.extend(results.notices)
            require_sound(results)
            if command.mode is Mode.CASE and not results.brief().tables:
                notices.append(catalogue.nothing_asked(command.inputs))
            progress("writing the results")
            summary = summary_of(results, files.finish(results, notices))
        files.publish(summary.files)
    return summary


def _submit(compose: Compose, out: Path, worker: Worker) -> SubmitCase:
    """Keeps none of the tables in memory."""
    with ExitStack() as stack:

        def books() -> Results:
            return Results(stack.enter_context(quick_views(out)) if (out / STORE).exists() else {})

        command, blobs = compose(books)
    worker.submit(command, blobs)
    return command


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
