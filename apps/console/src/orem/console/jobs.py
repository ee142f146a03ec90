"""Uploads and what-ifs, which go on after their request has been answered."""

import asyncio
import logging
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from enum import StrEnum

from fastapi import HTTPException

from orem.common.contracts.cases import CalculationReported
from orem.common.errors import InputError, Problem
from orem.console.accounts import User
from orem.suite.books.corrections import Correction

_log = logging.getLogger(__name__)
_KEPT_JOBS = 200


class Stage(StrEnum):
    READING = "reading"
    CHECKING = "checking"
    CALCULATING = "calculating"
    DONE = "done"
    REFUSED = "refused"
    FAILED = "failed"

    @property
    def is_final(self) -> bool:
        return self in (Stage.DONE, Stage.REFUSED, Stage.FAILED)


@dataclass
class Job:
    user: User
    scenario: str  # the one that it is calculating
    id: str = field(default_factory=lambda: secrets.token_urlsafe(12))
    is_whatif: bool = False
    stage: Stage = Stage.READING
    reported: dict[str, CalculationReported] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    problems: tuple[Problem, ...] = ()
    problem_count: int = 0
    request: str = ""  # tells a repeated request, such as a double click, from a new one
    form: dict[str, str] | None = None  # as it was filled in, to be shown again after a refusal
    is_case: bool = True  # and not tables that are added or withdrawn, or a month that is closed
    corrections: list[Correction] = field(default_factory=list)
    waiting: dict[str, list[Problem]] = field(default_factory=dict)  # by period

    def begin(self, stage: Stage, scenario: str) -> None:
        self.stage, self.scenario, self.reported = stage, scenario, {}

    def hear(self, report: CalculationReported) -> None:
        self.reported = self.reported | {report.calculation: report}


class Jobs:
    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._turns: dict[str, asyncio.Lock] = {}

    def get(self, id: str, user: User) -> Job:
        job = self._jobs.get(id)
        if job is None or not (user.is_operator or job.user == user):
            raise HTTPException(404, "There is no such job.")
        return job

    def running(self, user: User, request: str) -> Job | None:
        """The user's unfinished job, if it came of this very request."""
        unfinished = (job for job in self._jobs.values() if not job.stage.is_final)
        return next(
            (j for j in unfinished if request and (j.user, j.request) == (user, request)), None
        )

    def turn(self, scenario: str) -> asyncio.Lock:
        return self._turns.setdefault(scenario, asyncio.Lock())

    def require_idle(self) -> None:
        if any(not job.stage.is_final for job in self._jobs.values()):
            raise HTTPException(409, "An upload or a what-if is still being calculated.")

    def start(self, job: Job, work: Callable[[], Awaitable[None]]) -> Job:
        """Jobs for one scenario take turns. A user has one job at a time."""
        if repeated := self.running(job.user, job.request):
            return repeated
        if any(j.user == job.user and not j.stage.is_final for j in self._jobs.values()):
            raise HTTPException(409, "Your last upload or what-if is still being calculated.")
        for old in [j for j in self._jobs.values() if j.stage.is_final][:-_KEPT_JOBS]:
            del self._jobs[old.id]
        self._jobs[job.id] = job
        task = asyncio.create_task(self._run(job, work))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return job

    async def _run(self, job: Job, work: Callable[[], Awaitable[None]]) -> None:
        try:
            async with self.turn(job.scenario):
                await work()
            job.stage = Stage.DONE
        except InputError as error:
            job.problems, job.problem_count, job.stage = error.problems, error.count, Stage.REFUSED
        except (KeyboardInterrupt, SystemExit, asyncio.CancelledError):
            raise
        except BaseException as error:  # a panic in polars or calamine is no Exception
            _log.exception("job %s failed", job.id)
            told = f"{type(error).__name__}: {error}" if job.user.is_operator else "a fault in orem"
            job.problems, job.problem_count, job.stage = (Problem(told),), 1, Stage.FAILED

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
