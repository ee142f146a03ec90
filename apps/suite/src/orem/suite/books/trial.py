"""A suite keeps even a case that a calculation refuses, so an entry is first tried on a copy."""

from asyncio import to_thread
from collections.abc import Callable, Mapping
from typing import Protocol

from orem.common.contracts.cases import CASE, CalculationReported, Mode, SubmitCase
from orem.common.engine.view import ServiceView
from orem.common.errors import InputError
from orem.common.messaging.client import Reports
from orem.common.tables.blobs import Blobs
from orem.suite.books.waiting import require_sound
from orem.suite.results import CalculationFailed, Results

TRIAL = "upload trial"  # how the name of each trial's scenario starts
Progress = Callable[[CalculationReported], None]


class Suite(Protocol):
    """The services, in this process or elsewhere."""

    @property
    def views(self) -> Mapping[str, ServiceView]: ...

    async def submit(
        self, command: SubmitCase, blobs: Blobs, progress: Progress = ...
    ) -> Reports: ...

    async def remove(self, scenario: str) -> None: ...


async def calculated(
    suite: Suite, command: SubmitCase, blobs: Blobs, progress: Progress
) -> Results:
    return Results(suite.views, command.scenario, await suite.submit(command, blobs, progress))


def as_trial(command: SubmitCase, name: str) -> SubmitCase:
    return command.model_copy(update={"scenario": name, "based_on": command.scenario})


async def keep_if_sound(suite: Suite, results: Results) -> None:
    """Takes the entry back if it is refused after all: sealed bids are no part of a trial."""
    try:
        await to_thread(require_sound, results)
    except (InputError, CalculationFailed):
        number = max(report.clock[CASE] for report in results.reports.values())
        undoing = SubmitCase(scenario=results.scenario, inputs={}, mode=Mode.AMEND, undoes=number)
        await suite.submit(undoing, {})
        raise
