from datetime import date
from typing import Annotated

import typer

from orem.cli.app import app, say
from orem.common.errors import InputError, did_you_mean


@app.command()
def rules(
    ids: Annotated[list[str] | None, typer.Argument(help="Only these rules.")] = None,
) -> None:
    """List every rule with its clause, editions, standing and parameters."""
    from orem.suite import catalogue

    known = catalogue.rules()
    for id in ids or known:
        if id.upper() not in known:
            raise InputError(f"there is no rule {id!r}{did_you_mean(id, known)}")
        rule = known[id.upper()]
        say(f"{rule.id} {rule.title}")
        for edition in rule.editions:
            start = "" if edition.start == date.min else f" from {edition.start}"
            end = "" if edition.end == date.max else f" to {edition.end}"
            say(f"  edition {edition.name}{start}{end}; {edition.clause}; {edition.standing}")
            say(f"    {edition.formula}")
            for part in edition.parts.values():
                if part.standing not in (None, edition.standing):
                    say(f"    {part.standing}: {part.formula}")
        for parameter in rule.parameters:
            say(f"  parameter {parameter.name}: {parameter.meaning}")
