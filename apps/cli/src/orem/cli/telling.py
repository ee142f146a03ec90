"""What every command that changes the books prints."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from orem.cli.app import say, warn

if TYPE_CHECKING:
    from orem.suite.results import Results
    from orem.suite.run import Summary


def names_a_suite() -> bool:
    return bool(os.environ.get("OREM_NATS_URL"))


@contextmanager
def noticed() -> Iterator[list[str]]:
    """A list whose notices are printed after the block, even if that is a refusal."""
    notices: list[str] = []
    try:
        yield notices
    finally:
        for notice in dict.fromkeys(notices):
            warn(f"Notice: {notice}")


def _revisions(summary: "Summary") -> Iterator[str]:
    from orem.common.contracts.cases import Status

    revised = [report for report in summary.reports.values() if report.status is Status.CALCULATED]
    if first := [report.calculation for report in revised if report.revision == 1]:
        yield f"Revision 1: {', '.join(first)}"
    for report in (report for report in revised if report.revision > 1):
        changes = "; ".join(
            f"{name}: {rows.changed} changed, {rows.added} added, {rows.removed} removed"
            for name, rows in report.changes.items()
        )
        cause = ", ".join(report.changed_inputs) or "orem itself"
        yield (
            f"Revision {report.revision} of {report.calculation}, as {cause} changed "
            f"({changes or 'same results'})"
        )
    if not (revised or summary.waiting):
        yield "Nothing changed: no new revision."


def tell(summary: "Summary", out: Path | None, *, revisions: bool = True) -> None:
    from orem.suite.result_files import tables_among

    told = _revisions(summary) if revisions else ()
    for line in (*summary.headlines, *told, *summary.corrections, *summary.waiting):
        say(str(line))
    if out:
        say(f"Wrote {tables_among(summary.files)} tables and {out / summary.files[-1]}")


def tell_stored(
    results: "Results", out: Path | None, notices: list[str], *, is_its_own: bool = False
) -> None:
    """`notices` are printed already, and go into the report."""
    from orem.suite.books.waiting import require_sound
    from orem.suite.operations.export import export_results
    from orem.suite.run import summary_of

    for notice in results.notices:
        warn(f"Notice: {notice}")
    if results.periods is None:
        require_sound(results)
    files = export_results(results, out, notices, is_its_own=is_its_own) if out else []
    tell(summary_of(results, files), out, revisions=False)
