"""A scenario's results as files: a CSV for each table, and the report."""

from collections.abc import Collection, Iterable
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from orem.common.caveats import sentences
from orem.common.parallel import in_parallel
from orem.common.tables.schema import Table
from orem.common.tables.writer import write_csv
from orem.suite import catalogue
from orem.suite.growing_files import GrowingFile, Written, grows_by_period, made_whole, stamp_of
from orem.suite.report import render_report
from orem.suite.results import Results
from orem.suite.workspace import STORE

REPORT = "report.html"
# The tables' columns are fixed, so what must be known of their figures stands beside them. Its name
# lets a folder of results serve as a case.
CAVEATS = "README-caveats.txt"
_RECORD = "files.json"  # in the store: what the cumulative files held. Losing it costs only time
_RECORDS = TypeAdapter(dict[str, Written])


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
    """Tables may be added as they are calculated. One is written again only if it has changed.

    With `out` they are drafts in a folder within its staged store, until they are published.
    """

    def __init__(self, folder: Path, out: Path | None = None) -> None:
        self._folder, self._out = folder, out
        self._digests: dict[str, str] = {}
        self._growing: dict[str, GrowingFile] = {}
        self._written = _read_record(folder.parent / _RECORD) if out else {}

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
            self._growing.pop(name, None)
        written = [f"{table.name}.csv" for table in tables]
        if caveats := _caveat_lines(results):
            (self._folder / CAVEATS).write_text("".join(caveats), encoding="utf-8")
            written.append(CAVEATS)
        return [*written, REPORT]

    def publish(self, names: Collection[str]) -> None:
        """Moves the finished files to `out`, in place of an earlier case's."""
        out = self._out
        assert out is not None
        with made_whole(self._growing.values()):
            for name in possible_files():
                if name not in names and (out / STORE).exists():
                    (out / name).unlink(missing_ok=True)
            for name in names:
                (self._folder / name).replace(out / name)
        self._folder.rmdir()
        record = {
            name: Written(stamp=stamp_of(out / file.draft.name), parts=file.parts)
            for name, file in self._growing.items()
        }
        (self._folder.parent / _RECORD).write_bytes(_RECORDS.dump_json(record))

    def _write_table(self, results: Results, table: Table) -> None:
        found, name = results.locate(table), table.name
        is_sound = name not in self._growing or self._growing[name].is_sound
        if not found or (found[1].digest == self._digests.get(name) and is_sound):
            return
        draft, report = self._folder / f"{name}.csv", results.report_of(table)
        if grows_by_period(table) and report and report.books:
            last = self._out and self._out / draft.name
            file = self._growing[name] = GrowingFile(
                draft, last, self._written.get(name, Written())
            )
            file.write(table, results.slices(table), found[0].blob, report.code_version)
        else:
            write_csv(table, results.frame(table), draft)
        self._digests[name] = found[1].digest


def _read_record(file: Path) -> dict[str, Written]:
    try:
        return _RECORDS.validate_json(file.read_bytes())
    except (FileNotFoundError, ValidationError):
        return {}
