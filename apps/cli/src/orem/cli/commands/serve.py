"""Commands for a suite that runs as separate services. OREM_NATS_… says where it is."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from orem.cli.app import MARKS, DecimalMark, Out, Period, Replace, Scenario, Timeout, app, say
from orem.cli.progress import Progress
from orem.cli.telling import names_a_suite, noticed, tell_stored
from orem.common.errors import InputError

_PANEL = "A running suite"


@app.command(rich_help_panel=_PANEL)
def serve(service: Annotated[str, typer.Argument(help="registry, demand, auction, …")]) -> None:
    """Run one service until it is stopped. The environment configures it."""
    from orem.common.contracts.base import SERVICES
    from orem.suite.operations.serve import serve as serve_one
    from orem.suite.settings import ServiceSettings

    if service not in SERVICES:
        raise InputError(f"there is no service {service!r}; choose from {', '.join(SERVICES)}")
    if not serve_one(service, ServiceSettings.from_environment()):
        raise typer.Exit(1)


@app.command(rich_help_panel=_PANEL)
def submit(
    case: Annotated[Path, typer.Argument(help="A folder of tables, a zip of it, or a workbook.")],
    out: Annotated[
        Path | None, typer.Option("--out", "--to", help="Also write the results here.")
    ] = None,
    scenario: Scenario = "official",
    close_windows: Annotated[
        bool, typer.Option("--close-windows", help="Also close bid windows whose time is not up.")
    ] = False,
    timeout: Timeout = 600,
    decimal_mark: DecimalMark = None,
    replace: Replace = False,
) -> None:
    """Send a case to a running suite, and wait until it is calculated."""
    import asyncio

    from orem.suite.cases import load_case, submission
    from orem.suite.operations.telemetry import tracing
    from orem.suite.results import Results
    from orem.suite.running import expired_windows, running_suite
    from orem.suite.settings import SuiteSettings

    settings = SuiteSettings.from_environment()
    if out and case.resolve() == out.resolve():
        raise InputError("--out must not be the case's own folder: results would become inputs")
    with noticed() as notices:
        frames = load_case(case, notices, MARKS[decimal_mark]).frames
    command, blobs = submission(frames, scenario)
    command = command.model_copy(update={"replace": replace})
    if not close_windows:
        command = command.model_copy(update={"close_windows": expired_windows(frames)})

    async def send(progress: Progress) -> None:
        async with running_suite(settings) as suite:
            async with suite.within(timeout, scenario):
                reports = await suite.submit(
                    command, blobs, lambda report: progress.step(f"calculated {report.calculation}")
                )
            number = max(report.clock["case"] for report in reports.values())
            say(f"Case {number} of scenario {scenario} is calculated.")
            await asyncio.to_thread(
                tell_stored, Results(suite.views, scenario, reports), out, notices
            )

    with tracing("client"), Progress() as progress:
        progress.step("sending the case")
        asyncio.run(send(progress))


@app.command(rich_help_panel=_PANEL)
def results(
    out: Out,
    scenario: Scenario = "official",
    timeout: Timeout = 600,
    period: Period = None,
    to: Annotated[Path | None, typer.Option(help="Write here, and not into --out.")] = None,
) -> None:
    """Write the result tables and report.html of the last case, or of any stored period.

    They come from the books in --out. If it has none, they come from the running suite.
    """
    import asyncio

    from orem.suite.analysis.revisions import results_named
    from orem.suite.books.naming import scoped
    from orem.suite.results import Results
    from orem.suite.workspace import STORE, locked, stored_views

    if (out / STORE).exists() and (period or to or not names_a_suite()):
        is_its_own = to is None or to.resolve() == out.resolve()
        with locked(out) if is_its_own else nullcontext(), stored_views(out) as views:
            stored = scoped(results_named(views, scenario), period)
            tell_stored(stored, to or out, [], is_its_own=is_its_own)
        return
    from orem.suite.running import running_suite

    async def fetch() -> None:
        async with running_suite() as suite:
            async with suite.within(timeout, scenario):
                reports = await suite.settled(scenario)
            found = await asyncio.to_thread(scoped, Results(suite.views, scenario, reports), period)
            await asyncio.to_thread(tell_stored, found, to or out, [])

    asyncio.run(fetch())


@app.command(rich_help_panel=_PANEL)
def close_window(year: int, scenario: Scenario = "official", timeout: Timeout = 600) -> None:
    """End a delivery year's bidding now, and wait for the auction and all that follows."""
    import asyncio

    from orem.suite.operations.telemetry import tracing
    from orem.suite.results import Results
    from orem.suite.running import running_suite

    async def close() -> None:
        async with running_suite() as suite:
            async with suite.within(timeout, scenario):
                reports = await suite.close_window(scenario, year)
            say(f"Bidding for {year} is over.")
            await asyncio.to_thread(tell_stored, Results(suite.views, scenario, reports), None, [])

    with tracing("client"):
        asyncio.run(close())


@app.command(rich_help_panel=_PANEL)
def contracts(folder: Path) -> None:
    """Write the AsyncAPI document, and a JSON Schema for each command and event."""
    from orem.common.errors import Problem
    from orem.suite.operations import asyncapi

    if broken := asyncapi.breaking_changes(asyncapi.read_schemas(folder), asyncapi.schemas()):
        raise InputError(Problem(f"this would break {folder}: {change}") for change in broken)
    say(f"Wrote {folder / 'asyncapi.json'} and {asyncapi.write_contracts(folder)} schemas")
