from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from orem.cli.app import Out, Period, app, say, warn
from orem.cli.commands.explain import pairs
from orem.common.errors import InputError

if TYPE_CHECKING:
    from orem.suite.analysis.changes import Change
    from orem.suite.results import Results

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
    period: Period = None,
) -> None:
    """Change the official case in a scenario of its own, and see who gains and loses.

    The changes are made to the last case's periods, or to --period.
    Every period that they reach is compared.
    Tables, columns and parameters may go by their Russian names.
    """
    from orem.cli.differences import diff_json, print_diff, print_json
    from orem.common.books.periods import ALWAYS
    from orem.common.contracts.cases import UPGRADE
    from orem.suite.analysis import diff as comparing
    from orem.suite.analysis.breakeven import highest_selected_price
    from orem.suite.analysis.changes import RetireUnit, SetBid, SetCells, SetParameter, UseEdition
    from orem.suite.analysis.local import delete_whatif, run_whatif
    from orem.suite.books.naming import scoped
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
        run_whatif(out, name, changes, period)
    with stored_views(out) as views:
        official = Results(views)
        changed = Results(views, name) if changes else official
        found = comparing.diff(official, changed) if changes else None
        bidding = scoped(changed, period)
        even = highest_selected_price(bidding, highest_price, year) if highest_price else None
        if changes and official.case and official.case.request == UPGRADE:
            for notice in official.reports["ledger"].notices:  # no run has told of them yet
                warn(f"Notice: this release corrects the official results. {notice}")
        known = {*official.notices, *official.within(ALWAYS).notices}
        for notice in (text for text in changed.notices if text not in known):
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


def _last_two(results: "Results", period: str | None) -> "tuple[Results, Results]":
    """With a period: the last revision that changed it, and the one before."""
    from orem.suite.analysis.diff import of_period
    from orem.suite.analysis.revisions import revisions
    from orem.suite.books.naming import is_part

    found = revisions(results.views)
    if len(found) < 2:
        raise InputError("there is only one revision; name the two scenarios to compare")
    if wanted := of_period(found[-2].results, results, period)[1].periods:
        own = (r.number for r in found if any(is_part(p, w) for p in r.periods for w in wanted))
        if (last := max(own, default=1)) == 1:
            raise InputError(f"no revision has changed {period} since the first")
        return of_period(found[last - 2].results, found[last - 1].results, period)
    return found[-2].results, results


@app.command()
def diff(
    out: Out,
    before: Annotated[str | None, typer.Argument(help="SCENARIO, SCENARIO@N or N.")] = None,
    after: Annotated[str, typer.Argument()] = "official",
    limit: Limit = 5,
    as_json: AsJson = False,
    period: Annotated[str | None, typer.Option(help="Only this one. Default: all.")] = None,
    against: Annotated[
        str | None, typer.Option(metavar="PERIOD", help="Compare --period with this period.")
    ] = None,
) -> None:
    """Compare two revisions or scenarios, by default the last two revisions; or two periods."""
    from orem.cli.differences import diff_json, print_diff, print_json
    from orem.suite.analysis import diff as comparing
    from orem.suite.analysis.periods import period_diff
    from orem.suite.analysis.revisions import results_named
    from orem.suite.books.naming import scoped
    from orem.suite.visibility import Sight
    from orem.suite.workspace import stored_views

    if against and not period:
        raise InputError("--against needs the --period to compare with it")
    with stored_views(out) as views:
        later = results_named(views, after)
        if against:
            earlier = results_named(views, before or after)
            later = earlier if after == "official" and before else later
            found = period_diff(Sight(scoped(earlier, against)), Sight(scoped(later, period)))
        elif before is None:
            found = comparing.diff(*_last_two(later, period))
        else:
            found = comparing.diff(
                *comparing.of_period(results_named(views, before), later, period)
            )
    if as_json:
        print_json(diff_json(found, limit or None))
    else:
        print_diff(found, limit or None)


@app.command(name="revisions")
def list_revisions(out: Out) -> None:
    """List each scenario's revisions, with the inputs and the periods that changed."""
    from orem.suite.analysis.revisions import revisions
    from orem.suite.books.naming import spoken
    from orem.suite.workspace import stored_views

    with stored_views(out) as views:
        for scenario in views["registry"].scenarios():
            for revision in revisions(views, scenario):
                cause = ", ".join(revision.changed_inputs) if revision.number > 1 else "first run"
                redone = f"{len(revision.recalculated)} calculations"
                told = filter(None, (cause or "no input", redone, spoken(revision.periods)))
                say(f"{scenario}@{revision.number}: {'; '.join(told)}")
