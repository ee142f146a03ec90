"""An entry reaches the official books only after it has run through in a trial scenario."""

from asyncio import to_thread
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from orem.common.contracts.base import OFFICIAL
from orem.common.contracts.cases import Mode, SubmitCase
from orem.common.errors import InputError, Problem
from orem.common.tables.blobs import Blobs
from orem.console.desk import Suite
from orem.console.example import is_example
from orem.console.jobs import Job, Stage
from orem.suite.books.corrections import corrections
from orem.suite.books.entering import addition, load_addition
from orem.suite.books.trial import TRIAL, as_trial, calculated, keep_if_sound
from orem.suite.books.waiting import require_sound, waits
from orem.suite.cases import load_case, submission
from orem.suite.results import Results

# A scenario's bid windows stay closed once closed, so the two kinds of upload are tried apart.
TRIALS = {True: TRIAL, False: f"{TRIAL}, bidding open"}


async def calculate(suite: Suite, job: Job, command: SubmitCase, blobs: Blobs) -> Results:
    """Raises InputError or CalculationFailed if it is refused. For a trial or a what-if."""
    results = await calculated(suite, command, blobs, job.hear)
    await to_thread(_note, job, results)
    await to_thread(require_sound, results)
    return results


def _note(job: Job, results: Results) -> None:
    if job.user.is_operator:
        job.notices = list(dict.fromkeys([*job.notices, *results.notices]))


async def enter(
    suite: Suite, job: Job, command: SubmitCase, blobs: Blobs, *, afresh: bool = False
) -> None:
    """A refusal leaves the books as they were. With `afresh`, they are emptied first."""
    trial, on_files = as_trial(command, TRIALS[bool(command.close_windows)]), job.notices
    if afresh:
        if await to_thread(suite.views["registry"].case, trial.scenario):
            await suite.remove(trial.scenario)  # with no base, it would build on its own past
        trial = trial.model_copy(update={"based_on": None})
    job.begin(Stage.CHECKING, trial.scenario)
    tried = await calculate(suite, job, trial, blobs)
    if command.mode is Mode.CASE and not await to_thread(lambda: tried.brief().tables):
        raise InputError("the case asks for no calculation: it has no leading table")
    if afresh:
        await suite.remove(OFFICIAL)
    job.begin(Stage.CALCULATING, OFFICIAL)
    results = await calculated(suite, command, blobs, job.hear)
    await keep_if_sound(suite, results)
    job.notices = on_files
    await to_thread(_note, job, results)
    job.corrections, job.waiting = await to_thread(lambda: (corrections(results), waits(results)))


def _read(folder: Path, notices: list[str]) -> dict[str, pl.DataFrame]:
    try:
        return load_case(folder, notices).frames
    except InputError as error:
        if error.problems[0].file == str(folder):
            raise InputError(Problem(f"the upload {error.problems[0].message}")) from None
        raise


async def publish(
    suite: Suite,
    job: Job,
    folder: Path,
    *,
    close_windows: bool,
    clear_example: bool = False,
    replace: bool = False,
) -> None:
    """With `clear_example`, the case inherits nothing from an example that it replaces."""
    frames = await to_thread(_read, folder, job.notices)
    command, blobs = await to_thread(submission, frames, close_windows=close_windows)
    afresh = clear_example and await to_thread(is_example, suite.views)
    await enter(suite, job, command.model_copy(update={"replace": replace}), blobs, afresh=afresh)


async def add(
    suite: Suite,
    job: Job,
    folder: Path,
    *,
    periods: Sequence[str],
    table: str,
    close_windows: bool,
    replace: bool,
) -> None:
    def compose() -> tuple[SubmitCase, Blobs]:
        books = Results(suite.views)
        frames = load_addition(books, [folder], job.notices, periods=periods, table=table)
        return addition(frames, periods, close_windows=close_windows)

    command, blobs = await to_thread(compose)
    await enter(suite, job, command.model_copy(update={"replace": replace}), blobs)
