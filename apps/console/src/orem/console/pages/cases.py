"""Uploads, their progress, and how each calculation stands."""

from typing import Annotated

from fastapi import APIRouter, Form, Response, UploadFile
from fastapi.responses import RedirectResponse

from orem.common.contracts.base import OFFICIAL
from orem.console import actions
from orem.console.api.cases import calculations, job_state
from orem.console.example import is_example
from orem.console.jobs import Stage
from orem.console.visit import Seen, Visitor
from orem.console.workbook import TASKS

router = APIRouter()
Ticked = Annotated[bool, Form()]


@router.get("/calculations")
def standing(visit: Visitor, sight: Seen) -> Response:
    return visit.page(
        "calculations.html",
        standings=calculations(visit, sight) if sight.results.case else [],
        notices=[] if sight.participant else sight.results.notices,
    )


@router.get("/upload")
def upload_form(visit: Visitor) -> Response:
    visit.require_operator()
    views = visit.desk.suite.views
    is_empty = views["registry"].case(OFFICIAL) is None
    return visit.page("upload.html", tasks=TASKS, is_example=is_example(views), is_empty=is_empty)


@router.post("/upload")
async def upload(
    visit: Visitor,
    files: list[UploadFile],
    keep_open: Ticked = False,
    clear_example: Ticked = False,
    replace: Ticked = False,
) -> Response:
    job = await actions.upload_case(
        visit, files, close_windows=not keep_open, clear_example=clear_example, replace=replace
    )
    return RedirectResponse(f"/jobs/{job.id}", 303)


@router.post("/example/clear")
async def clear_example(visit: Visitor) -> Response:
    await actions.clear_example(visit)
    return RedirectResponse("/", 303)


@router.post("/example")
async def example(visit: Visitor) -> Response:
    return RedirectResponse(f"/jobs/{(await actions.load_example(visit)).id}", 303)


@router.get("/jobs/{id}")
def progress(visit: Visitor, id: str) -> Response:
    job = visit.desk.jobs.get(id, visit.user)
    if job.is_whatif and job.stage is Stage.DONE:
        return RedirectResponse(visit.link("/compare", after=job.scenario, period=None), 303)
    if job.stage is Stage.DONE:
        return RedirectResponse(visit.link("/" if job.is_case else "/books", job=job.id), 303)
    if job.form is not None and job.stage.is_final and job.user == visit.user:
        return RedirectResponse(visit.link("/whatif", job=job.id), 303)
    return visit.page(
        "job.html", job=job_state(visit, job), is_whatif=job.is_whatif, is_case=job.is_case
    )
