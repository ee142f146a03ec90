from typing import Annotated

import typer

from orem.cli.app import Out, app, say
from orem.common.errors import InputError, did_you_mean


@app.command()
def pending(
    out: Out,
    participant: Annotated[str | None, typer.Option(help="Only this participant's units.")] = None,
    month: Annotated[
        str | None,
        typer.Option("--month", "--period", help="Such as 2028-01. Default: the last case's."),
    ] = None,
    scenario: Annotated[str, typer.Option(help="A what-if's name.")] = "official",
) -> None:
    """List the units that have yet to confirm their limits, and the hours they still need."""
    from orem.common.books.periods import ALWAYS
    from orem.common.contracts.compliance import GTP_MONTHS
    from orem.compliance.rules.registration import tally
    from orem.suite.books.naming import ALL, is_part, period_named
    from orem.suite.ownership import fleet_history
    from orem.suite.pending import still_needed, unconfirmed
    from orem.suite.results import Results
    from orem.suite.workspace import stored_views

    with stored_views(out) as views:
        results = Results(views, scenario)
        ever = [each.period for each in results.within(ALWAYS).slices(GTP_MONTHS) if each.rows]
        if not ever:
            raise InputError("this run registered no limits: its case has no gtp_months")
        if month is not None:
            named = ALWAYS if month == ALL else period_named(month)
            if not any(is_part(each, named) for each in ever):
                raise InputError(f"this run has no month {month!r}; it has {', '.join(ever)}")
            results = results.within(named)
        elif not results.has(GTP_MONTHS):
            results = results.within(ever[-1])
        owners, rows = set(fleet_history(results)["participant"]), unconfirmed(results)
    if participant is not None:
        if participant not in owners:
            raise InputError(f"{participant!r} has no units{did_you_mean(participant, owners)}")
        rows = rows.filter(participant=participant)
    for row in rows.iter_rows(named=True):
        members = "" if row["group"].startswith("unit ") else f" ({', '.join(row['units'])})"
        say(
            f"{row['month']:%Y-%m} {row['status']:7} {row['group']}{members}, threshold "
            f"{row['threshold_mw']} MW: {tally(row['hours_reached'], row['longest_run'])}; "
            f"{still_needed(row)}"
        )
    if rows.is_empty():
        say("No unit has a limit left to confirm.")
