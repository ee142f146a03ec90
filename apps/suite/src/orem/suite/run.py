"""`orem run` as a function: a case through the five services, to files."""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from orem.common.contracts.cases import CalculationReported, SubmitCase
from orem.common.errors import InputError
from orem.common.parallel import in_parallel
from orem.common.spans import span
from orem.common.tables.blobs import Blobs
from orem.common.tables.schema import Table
from orem.common.tables.writer import write_csv
from orem.suite import catalogue
from orem.suite.cases import load_case, submission
from orem.suite.report import headlines, render_report
from orem.suite.results import Results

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
) -> Summary:
    """A refusal raises InputError and leaves `out` as it was. `notices` is filled either way."""
    notices = [] if notices is None else notices
    if case.resolve() == out.resolve():
        raise InputError("--out must not be the case's own folder: results would become inputs")
    progress("reading the case")
    catalogue.tables(), catalogue.rules()  # imported here, so that no two threads import them
    with ThreadPoolExecutor(1) as reader:  # the suite loads and starts while the files are read
        reading = reader.submit(lambda: submission(load_case(case, notices).frames))
        return _run(reading, out, notices, progress)


def _run(
    reading: Future[tuple[SubmitCase, Blobs]],
    out: Path,
    notices: list[str],
    progress: Callable[[str], None],
) -> Summary:
    from orem.suite.local import local_suite
    from orem.suite.workspace import STORE, staged_store

    if reading.done():
        reading.result()  # a refusal need not wait for a server
    done: set[str] = set()

    def reported(report: CalculationReported) -> None:
        done.add(report.calculation)
        progress(f"calculated {len(done)} of {len(catalogue.calculations())}: {report.calculation}")

    async def calculate(store: Path, written: Path) -> Summary:
        async with local_suite(store, staged=True) as suite:
            command, blobs = await asyncio.wrap_future(reading)
            results = Results(suite.views, reports=await suite.submit(command, blobs, reported))
            notices.extend(results.notices)
            results.raise_for_status()
            if not results.tables:
                notices.append(catalogue.nothing_asked(command.inputs))
            progress("writing the results")
            files = await asyncio.to_thread(write_results, results, written, notices)
            return Summary(results.reports, headlines(results), files)

    with span("run case"), staged_store(out) as store:
        written = store / "written"
        written.mkdir()
        summary = asyncio.run(calculate(store, written))
        for name in catalogue.makers():
            if f"{name}.csv" not in summary.files and (out / STORE).exists():
                (out / f"{name}.csv").unlink(missing_ok=True)  # an earlier case's result
        for name in summary.files:
            (written / name).replace(out / name)
        written.rmdir()
    return summary
