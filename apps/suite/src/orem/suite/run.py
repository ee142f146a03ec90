"""`orem run` as a function: a case through the five services, to files."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from orem.common.contracts.cases import CalculationReported
from orem.common.errors import InputError
from orem.common.parallel import in_parallel
from orem.common.spans import current_traceparent, span
from orem.common.tables.schema import Table
from orem.common.tables.writer import write_csv
from orem.suite import catalogue
from orem.suite.cases import load_case, submission
from orem.suite.report import headlines, prepare_report, render_report
from orem.suite.results import Results
from orem.suite.traced import quick_views
from orem.suite.worker import Worker
from orem.suite.workspace import STORE, staged_store

REPORT = "report.html"


@dataclass(frozen=True)
class Summary:
    reports: dict[str, CalculationReported]
    headlines: list[str]
    files: list[str]


def write_results(results: Results, folder: Path, notices: Iterable[str] = ()) -> list[str]:
    """Writes each result table and the report, and returns the files' names."""

    def write(table: Table | None) -> None:
        if table:
            write_csv(table, results.frame(table), folder / f"{table.name}.csv")
        else:
            (folder / REPORT).write_text(render_report(results, notices), encoding="utf-8")

    in_parallel(write, [None, *results.tables])
    return [*(f"{table.name}.csv" for table in results.tables), REPORT]


def run_case(
    case: Path,
    out: Path,
    notices: list[str] | None = None,
    progress: Callable[[str], None] = lambda _: None,
    worker: Worker | None = None,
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
        with worker.serving(store, current_traceparent()):
            given = _submit(case, worker, notices)
            reports = _reports(worker, progress)
            with quick_views(out, store.name) as views:
                results = Results(views, reports=reports)
                notices.extend(results.notices)
                results.raise_for_status()
                if not results.tables:
                    notices.append(catalogue.nothing_asked(given))
                progress("writing the results")
                files = write_results(results, written, notices)
                summary = Summary(results.reports, headlines(results), files)
        for name in catalogue.makers():
            if f"{name}.csv" not in summary.files and (out / STORE).exists():
                (out / f"{name}.csv").unlink(missing_ok=True)  # an earlier case's result
        for name in summary.files:
            (written / name).replace(out / name)
        written.rmdir()
    return summary


def _submit(case: Path, worker: Worker, notices: list[str]) -> list[str]:
    """Returns the names of the case's tables, and keeps none of them in memory."""
    command, blobs = submission(load_case(case, notices).frames)
    worker.submit(command, blobs)
    return list(command.inputs)


def _reports(worker: Worker, progress: Callable[[str], None]) -> dict[str, CalculationReported]:
    done: set[str] = set()

    def reported(name: str) -> None:
        done.add(name)
        progress(f"calculated {len(done)} of {len(catalogue.calculations())}: {name}")

    progress("calculating")
    if worker.is_separate:  # this process has nothing else to do meanwhile
        prepare_report()
    return worker.reports(reported)
