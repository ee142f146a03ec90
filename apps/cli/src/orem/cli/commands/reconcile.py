from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from orem.cli.app import Out, app, say, warn


@app.command()
def reconcile(
    out: Out,
    table: Annotated[str, typer.Argument(help="A result table.")],
    file: Annotated[Path, typer.Argument(help="The operator's figures: the key and any columns.")],
    complete: Annotated[bool, typer.Option(help="Also list our rows that the file lacks.")] = False,
    explained: Annotated[int, typer.Option(min=0, help="How many discrepancies to trace.")] = 100,
    scenario: str = "official",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List each discrepancy with the operator's figures, largest first, with our explanation."""
    from orem.cli.differences import print_json
    from orem.suite import catalogue
    from orem.suite.analysis import reconcile as reconciling
    from orem.suite.analysis.revisions import results_named
    from orem.suite.workspace import stored_views

    notices: list[str] = []
    declared = catalogue.table(table)
    try:
        theirs = reconciling.read_figures(file, declared, notices)
    finally:
        for notice in notices:
            warn(f"Notice: {notice}")
    with stored_views(out) as views:
        results = results_named(views, scenario)
        found = reconciling.reconcile(
            results, declared, theirs, complete=complete, explained=explained
        )
    if as_json:
        print_json(asdict(found))
        return
    for each in found.discrepancies:
        key = " ".join(f"{name}={value}" for name, value in each.key.items())
        gap = "" if each.difference is None else f", difference {each.difference:+f}"
        say(f"{key} {each.column}: theirs {each.theirs or 'none'}, ours {each.ours or 'none'}{gap}")
        say(f"  {each.explanation}")
        if each.reconstructed is not None:
            say(f"  Reconstructed rules behind it: {', '.join(each.reconstructed) or 'none'}")
    say(f"{len(found.discrepancies)} discrepancies in {found.compared} figures.")
    if found.rows_only_ours and not complete:
        say(f"{found.rows_only_ours} of our rows are not in the file; --complete lists them.")
