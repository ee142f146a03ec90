from pathlib import Path
from typing import Annotated

import typer

from orem.cli.app import MARKS, DecimalMark, Out, app, say, warn
from orem.cli.progress import Progress


@app.command()
def run(
    context: typer.Context,
    case: Annotated[Path, typer.Argument(help="A folder of tables, a zip of it, or a workbook.")],
    out: Out,
    decimal_mark: DecimalMark = None,
) -> None:
    """Run a case through the services; write the result tables and report.html."""
    from orem.common.contracts.cases import Status
    from orem.suite.result_files import tables_among
    from orem.suite.run import run_case

    notices: list[str] = []
    try:
        with Progress() as progress:
            summary = run_case(case, out, notices, progress.step, context.obj, MARKS[decimal_mark])
    finally:
        for notice in notices:
            warn(f"Notice: {notice}")
    for line in summary.headlines:
        say(line)
    revised = [report for report in summary.reports.values() if report.status is Status.CALCULATED]
    if first := [report.calculation for report in revised if report.revision == 1]:
        say(f"Revision 1: {', '.join(first)}")
    for report in (report for report in revised if report.revision > 1):
        changes = "; ".join(
            f"{name}: {rows.changed} changed, {rows.added} added, {rows.removed} removed"
            for name, rows in report.changes.items()
        )
        cause = ", ".join(report.changed_inputs) or "orem itself"
        say(
            f"Revision {report.revision} of {report.calculation}, as {cause} changed "
            f"({changes or 'same results'})"
        )
    if not revised:
        say("Nothing changed: no new revision.")
    say(f"Wrote {tables_among(summary.files)} tables and {out / summary.files[-1]}")
