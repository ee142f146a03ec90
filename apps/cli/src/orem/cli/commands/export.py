from pathlib import Path
from typing import Annotated, Literal

import typer

from orem.cli.app import Out, Period, app
from orem.cli.commands.audit import Certificate, Engine, Key, sign_if_asked
from orem.common.errors import InputError, did_you_mean


@app.command()
def export(
    out: Out,
    to: Annotated[Path, typer.Option(help="The folder to write to.")],
    codes: Annotated[
        list[str] | None, typer.Argument(help="Forms or result tables. Default: every form.")
    ] = None,
    file_format: Annotated[Literal["xlsx", "xml"], typer.Option("--format")] = "xlsx",
    month: Annotated[str | None, typer.Option(help="Only this month, such as 2028-01.")] = None,
    participant: Annotated[str | None, typer.Option(help="Only this participant's rows.")] = None,
    certificate: Certificate = None,
    key: Key = None,
    engine: Engine = None,
    period: Period = None,
) -> None:
    """Write registers as xlsx or XML under their form codes, and sign them if asked."""
    from orem.common.contracts.registry import PARTICIPANTS
    from orem.common.tables.dates import MONTH
    from orem.suite.books.naming import scoped
    from orem.suite.registers import export as registers
    from orem.suite.results import Results
    from orem.suite.visibility import Sight
    from orem.suite.workspace import stored_views

    try:
        wanted = MONTH.parse(month) if month else None
    except ValueError as error:
        raise InputError(f"--month {month!r} {error}") from error
    with stored_views(out) as views:
        sight = Sight(scoped(Results(views), period), participant)
        listing = sight.results.within(f"{wanted:%Y-%m}") if wanted else sight.results
        known = listing.frame(PARTICIPANTS)["participant"].to_list()
        if participant and known and participant not in known:
            hint = did_you_mean(participant, known)
            raise InputError(f"there is no participant {participant!r}{hint}")
        found = {code: registers.documents(sight, code, wanted) for code in codes or ()}
        found = found or {
            "any form": list(registers.official_documents(sight, wanted, file_format))
        }
    if empty := [code for code, documents in found.items() if not documents]:
        raise InputError(f"the run has no such rows for {', '.join(empty)}")
    to.mkdir(parents=True, exist_ok=True)
    files = {to / registers.file_name(d, file_format): d for each in found.values() for d in each}
    for file, document in files.items():
        with file.open("wb") as target:
            registers.write(document, file_format, target)
    sign_if_asked(list(files), certificate, key, engine)
