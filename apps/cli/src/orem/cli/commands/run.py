from pathlib import Path
from typing import Annotated

import typer

from orem.cli.app import MARKS, DecimalMark, Out, Replace, app
from orem.cli.progress import Progress
from orem.cli.telling import noticed, tell


@app.command()
def run(
    context: typer.Context,
    case: Annotated[Path, typer.Argument(help="A folder of tables, a zip of it, or a workbook.")],
    out: Out,
    decimal_mark: DecimalMark = None,
    replace: Replace = False,
) -> None:
    """Run a case through the services; write the result tables and report.html."""
    from orem.suite.run import run_case

    with noticed() as notices, Progress() as progress:
        mark = MARKS[decimal_mark]
        summary = run_case(case, out, notices, progress.step, context.obj, mark, replace)
    tell(summary, out)
