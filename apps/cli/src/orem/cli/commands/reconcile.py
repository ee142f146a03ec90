import shlex
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from orem.cli.app import Out, Period, app, say, warn
from orem.common.errors import InputError

Pairs = list[str] | None
_MAP = "COLUMN=HEADING: the file's heading for a column of ours. Remembered in the folder."
_UNIT = "COLUMN=UNIT, such as bought_mwh=kWh, where the heading does not state it."
_KEY = "COLUMN=VALUE: a key column that the file lacks, such as month=2028-01."


def _pairs(texts: Pairs, option: str) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{option} takes COLUMN=TEXT, not {text!r}")
    return dict(text.split("=", 1) for text in texts or ())


@app.command()
def reconcile(
    out: Out,
    table: Annotated[str, typer.Argument(help="A result table.")],
    file: Annotated[Path, typer.Argument(help="The operator's figures: the key and any columns.")],
    complete: Annotated[bool, typer.Option(help="Also list our rows that the file lacks.")] = False,
    explained: Annotated[int, typer.Option(min=0, help="How many discrepancies to trace.")] = 100,
    scenario: str = "official",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    columns: Annotated[Pairs, typer.Option("--map", help=_MAP)] = None,
    units: Annotated[Pairs, typer.Option("--unit", help=_UNIT)] = None,
    keys: Annotated[Pairs, typer.Option("--key", help=_KEY)] = None,
    period: Period = None,
) -> None:
    """List each discrepancy with the operator's figures, largest first, with our explanation."""
    from orem.cli.differences import print_json
    from orem.suite import catalogue
    from orem.suite.analysis import reconcile as reconciling
    from orem.suite.analysis.mapping.reading import Stated, Unmapped, proposal, their_figures
    from orem.suite.analysis.mapping.remembered import RememberedMaps
    from orem.suite.analysis.mapping.their_file import read_their_file
    from orem.suite.analysis.revisions import results_named
    from orem.suite.books.naming import scoped
    from orem.suite.workspace import stored_views

    notices: list[str] = []
    declared = catalogue.table(table)
    stated = Stated(_pairs(columns, "--map"), _pairs(units, "--unit"), _pairs(keys, "--key"))
    with stored_views(out) as views:
        results = scoped(results_named(views, scenario), period)
        reconciling.require_result(results, declared)
        ours, maps = reconciling.to_match(results, declared).frame(declared), RememberedMaps(out)
        try:
            theirs = their_figures(file, declared, ours, stated, maps, notices)
        except Unmapped:
            with suppress(InputError):
                guess = proposal(declared, read_their_file(file), ours, maps).columns
                options = shlex.join(w for n in guess for w in ("--map", f"{n}={guess[n]}"))
                if guess:
                    notices.append(f"to read it by its own headings, check and add: {options}")
            raise
        finally:
            for notice in notices:
                warn(f"Notice: {notice}")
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
