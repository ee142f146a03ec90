from asyncio import to_thread
from typing import Annotated, Any

from fastapi import APIRouter, Form, UploadFile

from orem.console import actions
from orem.console.api.models import Corrected, JobState
from orem.console.jobs import Job, Stage
from orem.console.progress import Standing, standings
from orem.console.visit import Seen, Visit, Visitor

router = APIRouter(prefix="/api", tags=["Cases"])


def job_state(visit: Visit, job: Job) -> JobState:
    stage, reported = job.stage, job.reported
    calculations = (
        standings(
            visit.desk.suite.views,
            job.scenario,
            reported,
            live=not stage.is_final,
            with_problems=False,
        )
        if reported or stage in (Stage.CHECKING, Stage.CALCULATING)
        else []
    )
    return JobState(
        id=job.id,
        scenario=job.scenario,
        stage=stage,
        finished=stage.is_final,
        calculations=calculations,
        notices=[visit.words.message(notice) for notice in job.notices],
        problems=list(map(visit.words.problem, job.problems)),
        problem_count=job.problem_count,
        corrections=list(map(Corrected.of, job.corrections)),
        waiting={p: list(map(visit.words.problem, found)) for p, found in job.waiting.items()},
    )


@router.post("/cases", summary="Enter a case in the official books (operators)", status_code=202)
async def upload_case(
    visit: Visitor,
    files: list[UploadFile],
    close_windows: Annotated[bool, Form()] = True,
    clear_example: Annotated[bool, Form()] = False,
    replace: Annotated[bool, Form()] = False,
) -> JobState:
    """Send a file for each table, one workbook, or a zip. Follow the job that is returned."""
    job = await actions.upload_case(
        visit, files, close_windows=close_windows, clear_example=clear_example, replace=replace
    )
    return await to_thread(job_state, visit, job)


@router.delete("/example", summary="Clear the synthetic example away (operators)", status_code=204)
async def clear_example(visit: Visitor) -> None:
    """Its what-ifs go with it. Any other official case is refused."""
    await actions.clear_example(visit)


@router.get("/jobs/{id}", summary="The progress and problems of an upload or a what-if")
def job(visit: Visitor, id: str) -> JobState:
    return job_state(visit, visit.desk.jobs.get(id, visit.user))


@router.get("/calculations", summary="How each calculation stands, and what it waits for")
def calculations(visit: Visitor, sight: Seen) -> list[Standing]:
    results = sight.results
    return standings(
        results.views,
        results.scenario,
        results.reports,
        live="@" not in visit.scenario,
        with_problems=sight.participant is None,
    )


@router.get("/scenarios", summary="The scenarios and their revisions")
def scenarios(visit: Visitor) -> dict[str, list[dict[str, Any]]]:
    return {
        name: [
            {"revision": r.number, "changed_inputs": r.changed_inputs, "periods": r.periods}
            for r in revisions
        ]
        for name, revisions in visit.revisions().items()
    }
