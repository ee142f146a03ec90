"""An uploaded case becomes the official one only after it has run through in a trial scenario."""

from asyncio import to_thread
from pathlib import Path

import polars as pl

from orem.common.contracts.base import OFFICIAL
from orem.common.contracts.cases import SubmitCase
from orem.common.errors import InputError, Problem
from orem.common.tables.blobs import Blobs
from orem.console.desk import Suite
from orem.console.example import is_example
from orem.console.jobs import Job, Stage
from orem.suite.cases import load_case, submission
from orem.suite.results import CalculationFailed, Results

# A scenario's bid windows stay closed once closed, so the two kinds of upload are tried apart.
TRIALS = {True: "upload trial", False: "upload trial, bidding open"}


async def calculate(suite: Suite, job: Job, command: SubmitCase, blobs: Blobs) -> Results:
    """Raises InputError or CalculationFailed unless every calculation has its result."""
    results = Results(suite.views, command.scenario, await suite.submit(command, blobs, job.hear))
    if job.user.is_operator:
        job.notices = list(dict.fromkeys([*job.notices, *results.notices]))
    await to_thread(results.raise_for_status)
    return results


def _read(folder: Path, notices: list[str]) -> dict[str, pl.DataFrame]:
    try:
        return load_case(folder, notices).frames
    except InputError as error:
        if error.problems[0].file == str(folder):
            raise InputError(Problem(f"the upload {error.problems[0].message}")) from None
        raise


async def publish(
    suite: Suite, job: Job, folder: Path, *, close_windows: bool, clear_example: bool = False
) -> None:
    """With `clear_example`, the case inherits nothing from an example that it replaces."""
    frames = await to_thread(_read, folder, job.notices)
    command, blobs = await to_thread(submission, frames, close_windows=close_windows)
    afresh = clear_example and await to_thread(is_example, suite.views)
    tried = await to_thread(suite.views["registry"].case, TRIALS[close_windows])
    if afresh and tried:
        await suite.remove(TRIALS[close_windows])  # with no base, it would build on its own past
    base = None if afresh else OFFICIAL
    trial = command.model_copy(update={"scenario": TRIALS[close_windows], "based_on": base})
    job.begin(Stage.CHECKING, trial.scenario)
    if not (await calculate(suite, job, trial, blobs)).tables:
        raise InputError("the case asks for no calculation: it has no leading table")
    if afresh:
        await suite.remove(OFFICIAL)
    earlier = await to_thread(suite.views["registry"].case, OFFICIAL)
    job.begin(Stage.CALCULATING, OFFICIAL)
    try:
        await calculate(suite, job, command, blobs)
    except (InputError, CalculationFailed):
        # Bids that came as commands are no part of the trial, and may not fit the new case.
        if earlier:
            refs = earlier.inputs.values()
            stored = suite.views["registry"].blob
            kept = await to_thread(lambda: {d: stored(d) for ref in refs for d in ref.digests()})
            await suite.submit(SubmitCase(inputs=earlier.inputs), kept)
        raise
