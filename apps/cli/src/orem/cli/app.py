"""The Typer application that the command modules add themselves to, and their shared options."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from orem.cli.language import notice

_NOTICE = "Notice: "

app = typer.Typer(
    help="The rules of the Russian wholesale electricity and capacity market.",
    epilog="Every command takes --lang ru or en, as OREM_LANG does.",
    callback=lambda: None,  # or else a lone command would lose its name
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Out = Annotated[Path, typer.Option("--out", help="The folder of results and stores.")]
Lang = Annotated[Literal["en", "ru"], typer.Option(envvar="OREM_LANG", help="The language.")]
DecimalMark = Annotated[
    Literal["comma", "point"] | None,
    typer.Option(envvar="OREM_DECIMAL_MARK", help="For 1,234 or 1.234 where no file proves it."),
]
Period = Annotated[
    str | None,
    typer.Option(help="A stored period, such as 2028-01, 2028 or all. Default: the last case's."),
]
Replace = Annotated[
    bool, typer.Option("--replace", help="Even if that loses a month's hours or a year's bids.")
]
Scenario = Annotated[str, typer.Option(help="The line of cases.")]
Timeout = Annotated[float, typer.Option(min=0, help="How many seconds to wait for the results.")]
MARKS = {"comma": ",", "point": ".", None: None}


def printable(text: str) -> str:
    """Users' text with nothing that a terminal would obey."""
    return "".join(c if c.isprintable() or c in "\n\u202f\u00a0" else repr(c)[1:-1] for c in text)


def say(text: str) -> None:
    typer.echo(printable(text))


def warn(text: str) -> None:
    if text.startswith(_NOTICE):
        text = notice(text.removeprefix(_NOTICE))
    typer.echo(printable(text), err=True)
