"""Commands on the books: a folder's with --out, and without it a running suite's."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from uuid import uuid4

import typer

from orem.cli.app import MARKS, DecimalMark, Replace, Scenario, Timeout, app, say
from orem.cli.progress import Progress
from orem.cli.telling import names_a_suite, noticed, tell, tell_stored
from orem.common.errors import InputError

if TYPE_CHECKING:
    from orem.common.contracts.cases import SubmitCase
    from orem.common.engine.view import ServiceView
    from orem.common.tables.blobs import Blobs
    from orem.suite.results import Results
    from orem.suite.run import Compose
    from orem.suite.worker import Worker

_PANEL = "The books"
Folder = Annotated[
    Path | None,
    typer.Option("--out", help="The folder that keeps the books. Default: the running suite."),
]
To = Annotated[Path | None, typer.Option(help="Write the running suite's results here.")]


def _require_a_suite() -> None:
    if not names_a_suite():
        raise InputError("name a folder with --out, or a running suite with OREM_NATS_URL")


@dataclass
class _Books:
    """Where an entry goes."""

    out: Path | None
    to: Path | None
    scenario: str
    timeout: float
    worker: "Worker | None"

    def enter(self, compose: "Callable[[list[str]], Compose]", done: str, *, new: bool) -> None:
        """With `new`, a folder need hold no books yet."""
        if self.out is None:
            _require_a_suite()
            self._send(compose, done)
            return
        from orem.suite.run import REPORT, run_entry
        from orem.suite.workspace import STORE

        if self.to or self.scenario != "official":
            raise InputError("--to and --scenario are for a running suite, so leave out --out")
        if not (self.out / STORE).exists():
            if (self.out / REPORT).exists():
                raise InputError(
                    f"{self.out} holds results but no books; for a running suite, use --to in "
                    "place of --out"
                )
            if not new:
                raise InputError(f"{self.out} holds no run")
        with noticed() as notices, Progress() as progress:
            summary = run_entry(compose(notices), self.out, notices, progress.step, self.worker)
        say(done)
        tell(summary, self.out)

    def _send(self, compose: "Callable[[list[str]], Compose]", done: str) -> None:
        import asyncio

        from orem.suite.books.trial import TRIAL, as_trial, calculated, keep_if_sound
        from orem.suite.books.waiting import require_sound
        from orem.suite.operations.telemetry import tracing
        from orem.suite.results import Results
        from orem.suite.running import running_suite

        async def send(progress: Progress) -> None:
            async with running_suite() as suite:

                async def outcome(command: "SubmitCase", step: str) -> Results:
                    async with suite.within(self.timeout, command.scenario):
                        return await calculated(
                            suite,
                            command,
                            blobs,
                            lambda r: progress.step(f"{step} {r.calculation}"),
                        )

                with noticed() as notices:
                    command, blobs = await asyncio.to_thread(
                        compose(notices), lambda: Results(suite.views, self.scenario)
                    )
                command = command.model_copy(update={"scenario": self.scenario})
                if not command.close_months:
                    trial = as_trial(command, f"{TRIAL} {uuid4().hex[:8]}")
                    tried = await outcome(trial, "tried")
                    try:
                        await asyncio.to_thread(require_sound, tried)
                    finally:
                        await suite.remove(trial.scenario)
                results = await outcome(command, "calculated")
                await keep_if_sound(suite, results)
                say(done)
                await asyncio.to_thread(tell_stored, results, self.to, notices)

        with tracing("client"), Progress() as progress:
            asyncio.run(send(progress))


@app.command(rich_help_panel=_PANEL)
def add(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(help="Each is named for its table, as in a case.")],
    out: Folder = None,
    period: Annotated[
        list[str] | None, typer.Option(help="The month or year that a table with no dates is for.")
    ] = None,
    table: Annotated[str | None, typer.Option(help="The table, whatever the files' names.")] = None,
    replace: Replace = False,
    decimal_mark: DecimalMark = None,
    to: To = None,
    scenario: Scenario = "official",
    timeout: Timeout = 600,
) -> None:
    """Enter a table for one period, such as a day's balances, without the rest of the case.

    It replaces that table in each period for which it has rows. All else stands.
    """
    from orem.suite.books.entering import addition, load_addition

    def compose(notices: list[str]) -> "Compose":
        def made(books: "Callable[[], Results]") -> "tuple[SubmitCase, Blobs]":
            periods, mark = period or (), MARKS[decimal_mark]
            frames = load_addition(
                books(), files, notices, periods=periods, table=table, decimal_mark=mark
            )
            command, blobs = addition(frames, periods)
            terms: dict[str, object] = {"replace": replace}
            if out is None:
                from orem.suite.running import expired_windows

                terms["close_windows"] = expired_windows(frames)
            return command.model_copy(update=terms), blobs

        return made

    names = ", ".join(file.name for file in files)
    _Books(out, to, scenario, timeout, context.obj).enter(compose, f"Added {names}.", new=True)


@app.command(rich_help_panel=_PANEL)
def withdraw(
    context: typer.Context,
    words: Annotated[list[str] | None, typer.Argument(metavar="[TABLE] [PERIOD]")] = None,
    out: Folder = None,
    table: Annotated[str | None, typer.Option(help="The table, by either name.")] = None,
    period: Annotated[str | None, typer.Option(help="Such as 2028-01 or январь 2028.")] = None,
    to: To = None,
    scenario: Scenario = "official",
    timeout: Timeout = 600,
) -> None:
    """Take a period, a table, or one period of a table out of the books."""
    from orem.suite.books.entering import named_in, withdrawal

    named = named_in(words or ())
    if (table and named[0]) or (period and named[1]):
        raise InputError("name one table and one period at a time")
    table, period = table or named[0], period or named[1]

    def compose(_: list[str]) -> "Compose":
        return lambda books: (withdrawal(books(), table, period), {})

    done = f"Withdrew {' for '.join(filter(None, (table, period)))}."
    _Books(out, to, scenario, timeout, context.obj).enter(compose, done, new=False)


@app.command(rich_help_panel=_PANEL)
def close(
    context: typer.Context,
    month: Annotated[list[str], typer.Argument(metavar="MONTH", help="Such as 2028-01.")],
    out: Folder = None,
    to: To = None,
    scenario: Scenario = "official",
    timeout: Timeout = 600,
) -> None:
    """Close a month: only the operator's correction changes it, and no participant's telemetry."""
    from orem.suite.books.entering import closing

    command = closing(" ".join(month))
    books = _Books(out, to, scenario, timeout, context.obj)
    books.enter(lambda _: lambda _: (command, {}), f"Closed {command.close_months[0]}.", new=False)


@contextmanager
def _views(out: Path | None) -> "Iterator[dict[str, ServiceView]]":
    if out:
        from orem.suite.traced import quick_views

        with quick_views(out) as views:
            yield views
        return
    from orem.suite.running import remote_views
    from orem.suite.settings import SuiteSettings

    _require_a_suite()
    with remote_views(SuiteSettings.from_environment()) as views:
        yield views


@app.command(rich_help_panel=_PANEL)
def periods(
    out: Folder = None,
    scenario: Scenario = "official",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List the books: each period, its tables, how it stands and its last revision."""
    from orem.cli.differences import print_json
    from orem.suite.analysis.revisions import results_named, revisions
    from orem.suite.books.contents import holdings

    with _views(out) as views:
        results = results_named(views, scenario)
        found = holdings(results, revisions(views, results.scenario))
    if as_json:
        print_json([asdict(each) | {"waiting": list(map(str, each.waiting))} for each in found])
        return
    for each in found:
        marks = ["closed"] * each.closed + ["waiting"] * bool(each.waiting)
        marks += [f"revision {each.revision}"] if each.revision else []
        say(", ".join([each.period or "Every period", *marks]))
        if each.tables:
            say(f"  {', '.join(f'{name} ({rows})' for name, rows in each.tables.items())}")
        for problem in each.waiting:
            say(f"  ! {problem}")
    if results.books is None:
        say("This store is from before the books; its next run or `orem add` opens them.")
    elif not found:
        say("The books are empty.")
