"""A scenario's results as files: a CSV for each table, and the report."""

from collections.abc import Iterable
from pathlib import Path

from orem.common.caveats import sentences
from orem.common.parallel import in_parallel
from orem.common.tables.schema import Table
from orem.common.tables.writer import write_csv
from orem.suite import catalogue
from orem.suite.report import render_report
from orem.suite.results import Results

REPORT = "report.html"
# The tables' columns are fixed, so what must be known of their figures stands beside them. Its name
# lets a folder of results serve as a case.
CAVEATS = "README-caveats.txt"


def possible_files() -> list[str]:
    """All that an earlier run may have left, besides its report."""
    return [*(f"{name}.csv" for name in catalogue.makers()), CAVEATS]


def _caveat_lines(results: Results) -> list[str]:
    return [
        f"{table.name}.csv{''.join(f' {n}={v}' for n, v in caveat.key)}: {sentences([caveat])[0]}\n"
        for table in results.tables
        for caveat in results.caveats(table)
    ]


def tables_among(files: Iterable[str]) -> int:
    return sum(name.endswith(".csv") for name in files)


class ResultFiles:
    """Tables may be added as they are calculated. One is written again only if it has changed."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._digests: dict[str, str] = {}

    def add_tables(self, results: Results) -> None:
        for table in results.tables:
            self._write_table(results, table)

    def finish(self, results: Results, notices: Iterable[str] = ()) -> list[str]:
        """Leaves just these results and their report, and returns the files' names."""

        def write(table: Table | None) -> None:
            if table:
                self._write_table(results, table)
            else:
                page = render_report(results, notices)
                (self._folder / REPORT).write_text(page, encoding="utf-8")

        tables = results.tables
        in_parallel(write, [None, *tables])
        for name in self._digests.keys() - {table.name for table in tables}:
            (self._folder / f"{name}.csv").unlink()
            del self._digests[name]
        written = [f"{table.name}.csv" for table in tables]
        if caveats := _caveat_lines(results):
            (self._folder / CAVEATS).write_text("".join(caveats), encoding="utf-8")
            written.append(CAVEATS)
        return [*written, REPORT]

    def _write_table(self, results: Results, table: Table) -> None:
        found = results.locate(table)
        if found and found[1].digest != self._digests.get(table.name):
            write_csv(table, results.frame(table), self._folder / f"{table.name}.csv")
            self._digests[table.name] = found[1].digest
