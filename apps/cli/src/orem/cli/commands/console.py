import asyncio
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from orem.cli.app import app, say
from orem.common.errors import InputError

if TYPE_CHECKING:
    from orem.console.accounts import Accounts
    from orem.console.settings import Settings

Folder = Annotated[
    Path | None,
    typer.Option("--out", help="The folder of accounts and stores. Default: orem-data."),
]
Host = Annotated[str | None, typer.Option(help="Default: 127.0.0.1, this machine only.")]
Port = Annotated[int | None, typer.Option(min=0, max=65535, help="Default: 8000. 0: any free.")]
Probing = Annotated[
    bool,
    typer.Option(
        "--auction-whatifs",
        help="Let participants' what-ifs clear the auction again, which can show rivals' prices.",
    ),
]

users = typer.Typer(help="The console's users.", no_args_is_help=True)
app.add_typer(users, name="user")


def _settings(**options: object) -> "Settings":
    """An option that is given overrides its OREM_CONSOLE_ variable."""
    from pydantic import ValidationError

    from orem.console.settings import Settings

    given = {name: value for name, value in options.items() if value is not None}
    try:
        return Settings(**given)  # type: ignore[arg-type]
    except ValidationError as error:
        faults = (f"OREM_CONSOLE_{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors())
        raise InputError("; ".join(faults)) from None


@app.command()
def up(out: Folder = None, host: Host = None, port: Port = None, probing: Probing = False) -> None:
    """Run the five services and the web console until stopped."""
    from orem.console import serving

    settings = _settings(data=out, host=host, port=port, auction_whatifs=probing or None)
    with suppress(KeyboardInterrupt):
        asyncio.run(serving.up(settings, say))


@app.command()
def console(
    out: Folder = None, host: Host = None, port: Port = None, probing: Probing = False
) -> None:
    """Run the web console alone, for the suite at OREM_NATS_URL."""
    from orem.console import serving

    settings = _settings(data=out, host=host, port=port, auction_whatifs=probing or None)
    with suppress(KeyboardInterrupt):
        asyncio.run(serving.beside_running_suite(settings, say))


@app.command()
def template(
    file: Annotated[Path, typer.Argument(help="The workbook to write, such as case.xlsx.")],
    tables: Annotated[list[str] | None, typer.Argument(help="Only these sheets.")] = None,
    task: Annotated[
        str | None,
        typer.Option(help="A short one with example rows: plant, purchases, deviations or bid."),
    ] = None,
) -> None:
    """Write a workbook to fill in, with Russian headings: for one task, or with every sheet."""
    from io import BytesIO

    from orem.console.workbook import TASKS, write_task, write_template

    if file.suffix.lower() != ".xlsx":
        raise InputError(f"{file} must be named *.xlsx")
    if file.exists():
        raise InputError(f"{file} exists already, and may be filled in; name a new file")
    if task and tables:
        raise InputError("give either --task or the names of sheets")
    content = BytesIO()
    if task:
        write_task(content, task)
    else:
        write_template(content, tables or ())
    file.write_bytes(content.getvalue())
    step = "Replace its example rows" if task else "Fill in the sheets that you need"
    say(f"Wrote {file}. {step}, then: orem run {file} --out DIR")
    if not (task or tables):
        say(f"For a short one with example rows, add --task and one of: {', '.join(TASKS)}")


def _accounts(out: Path | None) -> "Accounts":
    from orem.console.accounts import Accounts

    return Accounts(_settings(data=out).data)


def _password() -> str:
    """Never an argument, which other users of the machine could read."""
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))


@users.command()
def add(
    name: str,
    participant: Annotated[str | None, typer.Option(help="The participant's code.")] = None,
    operator: Annotated[bool, typer.Option("--operator", help="Sees everything.")] = False,
    out: Folder = None,
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    from orem.console.accounts import User

    if operator == (participant is not None):
        raise InputError("give either --participant CODE or --operator")
    _accounts(out).add(User(name, participant), _password())


@users.command()
def password(name: str, out: Folder = None) -> None:
    """Set a user's password, and end the user's sessions."""
    _accounts(out).set_password(name, _password())


@users.command()
def remove(name: str, out: Folder = None) -> None:
    """Remove a user."""
    _accounts(out).remove(name)


@users.command(name="list")
def list_users(out: Folder = None) -> None:
    """List the users and their roles."""
    for user in _accounts(out).users():
        say(f"{user.name}: {'operator' if user.is_operator else f'participant {user.participant}'}")
