"""Commands for a deployment's administrator."""

from pathlib import Path
from typing import Annotated

import typer

from orem.cli.app import app, say
from orem.common.errors import InputError, did_you_mean

_PANEL = "Administration"
Names = list[str] | None
letters = typer.Typer(help="Messages that a service gave up on.", no_args_is_help=True)
app.add_typer(letters, name="dead-letters", rich_help_panel=_PANEL)
Numbers = Annotated[list[int], typer.Argument(min=1, help="As `list` shows them.")]


@app.command(rich_help_panel=_PANEL)
def credentials(
    folder: Annotated[Path, typer.Argument(help="Made if need be. What it holds is kept.")],
    participant: Annotated[Names, typer.Option(help="Add a participant, by its code.")] = None,
    consumer: Annotated[Names, typer.Option(help="Add a system that hears every event.")] = None,
    revoke: Annotated[Names, typer.Option(help="Withdraw this user's password.")] = None,
    tls: Annotated[bool, typer.Option("--tls", help="Require TLS from now on.")] = False,
    host: Annotated[Names, typer.Option(help="A further name in the TLS certificate.")] = None,
    node: Annotated[Names, typer.Option(help="Each NATS server's host name.")] = None,
    database_host: Annotated[str | None, typer.Option(help="PostgreSQL's HOST[:PORT].")] = None,
) -> None:
    """Make a deployment's passwords and its NATS access rules."""
    from orem.suite.operations.access import INSIDERS, Outsider, Role
    from orem.suite.operations.credentials import Credentials

    made = Credentials.read(folder)
    users = [*INSIDERS, *(each.user for each in made.outsiders)]
    if unknown := [user for user in revoke or () if user not in users]:
        raise InputError(f"there is no user {unknown[0]!r}{did_you_mean(unknown[0], users)}")
    added = {Outsider(Role.PARTICIPANT, code) for code in participant or ()}
    added |= {Outsider(Role.CONSUMER, name) for name in consumer or ()}
    for user in revoke or ():
        made.revoke(folder, user)
    made.outsiders |= added
    made.nodes = tuple(node or made.nodes)
    made.database_host = database_host or made.database_host
    if tls or host:
        made.tls_hosts = tuple(dict.fromkeys([*(made.tls_hosts or ()), *(host or ())]))
    made.write(folder, renew=bool(host or node))
    say(f"Wrote {folder}: {len(INSIDERS)} users of the suite, {len(made.outsiders)} outside it.")
    for outsider in sorted(added):
        say(f"Give {outsider.code} the file {folder / 'outsiders' / outsider.user}.env")


@app.command(rich_help_panel=_PANEL)
def provision(
    outsiders: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, help="The credentials' public/outsiders.json."),
    ] = None,
    replicas: Annotated[int, typer.Option(min=1, max=5, help="Copies of each new stream.")] = 1,
    new_streams: Annotated[
        bool,
        typer.Option(
            "--new-streams",
            help="Delete the streams first. Dead letters and unanswered commands are lost.",
        ),
    ] = False,
) -> None:
    """Create the streams and consumers that are missing. Safe to repeat."""
    import asyncio

    from orem.suite.operations.credentials import OUTSIDERS
    from orem.suite.operations.provision import provision_suite
    from orem.suite.settings import SuiteSettings

    settings = SuiteSettings.from_environment()
    listed = OUTSIDERS.validate_json(outsiders.read_bytes()) if outsiders else []
    asyncio.run(provision_suite(settings, listed, replicas, new_streams=new_streams))
    say(f"The streams are ready for the services and {len(listed)} outside users.")


@app.command(rich_help_panel=_PANEL)
def backup(out: Annotated[Path, typer.Argument(help="A new folder.")]) -> None:
    """Copy the five databases as of one moment. The services may go on."""
    from orem.suite.operations.backup import back_up, database_urls

    say(f"Backed up {back_up(database_urls(), out)} rows to {out}")


@app.command(rich_help_panel=_PANEL)
def restore(folder: Annotated[Path, typer.Argument(help="A backup, or a run's folder.")]) -> None:
    """Fill five empty databases from a backup. Stop the services first."""
    from orem.suite.operations import backup as backups

    rows = backups.restore(folder, backups.database_urls())
    say(f"Restored {rows} rows. Run `orem provision --new-streams`, then start the services.")


@letters.command("list")
def list_letters(
    as_json: Annotated[bool, typer.Option("--json", help="JSON lines, with the bodies.")] = False,
) -> None:
    """Show each one's number, time, service, subject and reason."""
    import asyncio
    import json

    from orem.suite.operations.letters import all_letters

    found = asyncio.run(all_letters())
    for letter in found:
        fields = {
            "number": letter.number,
            "received_at": letter.received_at.isoformat(timespec="seconds"),
            "service": letter.service,
            "subject": letter.subject,
            "reason": letter.reason,
        }
        if as_json:
            body = letter.body.decode(errors="backslashreplace")
            say(json.dumps(fields | {"id": letter.headers.get("ce-id"), "body": body}))
        else:
            say("  ".join(map(str, fields.values())))
    if not found and not as_json:
        say("There are no dead letters.")


@letters.command()
def replay(numbers: Numbers) -> None:
    """Give each back to its service, with its first time of arrival."""
    import asyncio

    from orem.suite.operations.letters import replay_letters

    asyncio.run(replay_letters(numbers))
    say(f"Replayed {len(set(numbers))}. Any that fails again returns under a new number.")


@letters.command()
def discard(numbers: Numbers) -> None:
    """Delete them for good."""
    import asyncio

    from orem.suite.operations.letters import discard_letters

    asyncio.run(discard_letters(numbers))
    say(f"Discarded {len(set(numbers))}.")
