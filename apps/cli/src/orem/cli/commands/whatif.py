from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from orem.cli.app import Out, app, say, warn
from orem.cli.commands.explain import pairs
from orem.common.errors import InputError

if TYPE_CHECKING:
    from orem.suite.analysis.changes import Change

Texts = list[str] | None
Limit = Annotated[int, typer.Option(min=0, help="Cells to list for each table; 0 lists all.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _many(*names: str, metavar: str, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


def _day(text: str | None) -> date | None:
    from orem.common.tables.dates import DATE

    try:
        return DATE.parse(text.strip()) if text else None
    except ValueError as error:
        raise InputError(f"--from {text!r}: {error}") from None


@app.command()
def whatif(
    out: Out,
    bid: Annotated[Texts, _many(metavar="GEM=PRICE", help="Or +5%; blank takes the price.")] = None,
    parameter: Annotated[Texts, _many(metavar="NAME=VALUE", help="Or +5%.")] = None,
    edition: Annotated[
        Texts, _many(metavar="[RULE=]NAME", help="Such as old, A=old or A3=old.")
    ] = None,
    retire: Annotated[Texts, _many(metavar="UNIT", help="Take a unit out of the case.")] = None,
    cells: Annotated[
        Texts, _many("--set", metavar="'TABLE.COLUMN=VALUE KEY=VALUE…'", help="Any input.")
    ] = None,
    highest_price: Annotated[
        str | None, typer.Option(metavar="GEM", help="The highest price at which it is selected.")
    ] = None,
    year: Annotated[int | None, typer.Option(help="The auction, if the case has several.")] = None,
    name: Annotated[str, typer.Option(help="The scenario to store it as.")] = "whatif",
    limit: Limit = 5,
    as_json: AsJson = False,
    since: Annotated[
        str | None,
        typer.Option("--from", metavar="DATE", help="For --parameter and --retire; else always."),
    ] = None,
    delete: Annotated[str | None, typer.Option(metavar="NAME", help="Delete a what-if.")] = None,
) -> None:
    """Change the official case in a scenario of its own, and see who gains and loses.

    Tables, columns and parameters may go by their Russian names.
    """
    from orem.cli.differences import diff_json, print_diff, print_json
    from orem.suite.analysis import diff as comparing
    from orem.suite.analysis.breakeven import highest_selected_price
    from orem.suite.analysis.changes import RetireUnit, SetBid, SetCells, SetParameter, UseEdition
    from orem.suite.analysis.local import delete_whatif, run_whatif
    from orem.suite.results import Results
    from orem.suite.workspace import stored_views

    if since and (bid or edition or cells or not (parameter or retire)):
        raise InputError(
            "--from dates only --parameter and --retire, and goes with no other change"
        )
    changes: list[Change] = [
        *(SetBid(gem, price, year) for gem, price in pairs(bid).items()),
        *(SetParameter(*pair, _day(since)) for pair in pairs(parameter).items()),
        *(UseEdition(text.rpartition("=")[2], text.rpartition("=")[0]) for text in edition or ()),
        *map(SetCells.from_text, cells or ()),
        *(RetireUnit(unit, _day(since)) for unit in retire or ()),
    ]
    if delete is not None:
        if changes or highest_price:
            raise InputError("--delete goes with no other change")
        delete_whatif(out, delete)
        say(f"Deleted scenario {delete}.")
        return
    if not changes and not highest_price:
        raise InputError("name a change, or a GEM with --highest-price; see `orem whatif --help`")
    if changes:
        run_whatif(out, name, changes)
    with stored_views(out) as views:
        official = Results(views)
        changed = Results(views, name) if changes else official
        found = comparing.diff(official, changed) if changes else None
        even = highest_selected_price(changed, highest_price, year) if highest_price else None
    for notice in (text for text in changed.notices if text not in official.notices):
        warn(f"Notice: {notice}")
    if as_json:
        compared = diff_json(found, limit or None) if found else {}
        print_json(compared | ({"highest_price": asdict(even)} if even else {}))
        return
    if found:
        print_diff(found, limit or None)
        say(f"Stored as scenario {name}: `orem explain --scenario` traces its figures.")
    if even:
        price = even.price or "none"
        say(f"Highest price at which GEM {even.gem} is selected: {price}; {even.reason}")


@app.command()
def diff(
    out: Out,
    before: Annotated[str | None, typer.Argument(help="SCENARIO, SCENARIO@N or N.")] = None,
    after: Annotated[str, typer.Argument()] = "official",
    limit: Limit = 5,
    as_json: AsJson = False,
) -> None:
    """Compare two revisions or scenarios; by default the last two official revisions."""
    from orem.cli.differences import diff_json, print_diff, print_json
    from orem.suite.analysis import diff as comparing
    from orem.suite.analysis.revisions import results_named, revisions
    from orem.suite.workspace import stored_views

    with stored_views(out) as views:
        if before is None and (count := len(revisions(views))) < 2:
            raise InputError("there is only one revision; name the two scenarios to compare")
        earlier = results_named(views, before if before is not None else f"official@{count - 1}")
        found = comparing.diff(earlier, results_named(views, after))
    if as_json:
        print_json(diff_json(found, limit or None))
    else:
        print_diff(found, limit or None)


@app.command(name="revisions")
def list_revisions(out: Out) -> None:
    """List each scenario's revisions, with the inputs that changed."""
    from orem.suite.analysis.revisions import revisions
    from orem.suite.workspace import stored_views

    with stored_views(out) as views:
        for scenario in views["registry"].scenarios():
            for revision in revisions(views, scenario):
                cause = ", ".join(revision.changed_inputs) if revision.number > 1 else "first run"
                redone = len(revision.recalculated)
                say(f"{scenario}@{revision.number}: {cause or 'no input'}; {redone} calculations")
