"""A scenario's results as files: a CSV for each table, and the report."""

from collections.abc import Iterable
from pathlib import Path

from orem.common.parallel import in_parallel
from orem.common.tables.schema import Table
from orem.common.tables.writer import write_csv
from orem.suite.report import render_report
from orem.suite.results import Results

REPORT = "report.html"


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
        return [*(f"{table.name}.csv" for table in tables), REPORT]

    def _write_table(self, results: Results, table: Table) -> None:
        found = results.locate(table)
        if found and found[1].digest != self._digests.get(table.name):
            write_csv(table, results.frame(table), self._folder / f"{table.name}.csv")
            self._digests[table.name] = found[1].digest
