"""The overview, uploads and their progress."""

from typing import Annotated

from fastapi import APIRouter, Form, Response, UploadFile
from fastapi.responses import RedirectResponse

from orem.common.contracts.auction import AUCTION_ZONES
from orem.console import actions
from orem.console.api.cases import calculations, job_state
from orem.console.jobs import Stage
from orem.console.visit import Seen, Visitor

router = APIRouter()


@router.get("/")
def overview(visit: Visitor, sight: Seen) -> Response:
    return visit.page(
        "overview.html",
        sight=sight,
        standings=calculations(visit, sight) if sight.results.case else [],
        zones=sight.frame(AUCTION_ZONES).to_dicts(),
        notices=[] if sight.participant else sight.results.notices,
    )


@router.get("/upload")
def upload_form(visit: Visitor) -> Response:
    visit.require_operator()
    return visit.page("upload.html")


@router.post("/upload")
async def upload(
    visit: Visitor, files: list[UploadFile], keep_open: Annotated[bool, Form()] = False
) -> Response:
    job = await actions.upload_case(visit, files, close_windows=not keep_open)
    return RedirectResponse(f"/jobs/{job.id}", 303)


@router.post("/example")
async def example(visit: Visitor) -> Response:
    return RedirectResponse(f"/jobs/{(await actions.load_example(visit)).id}", 303)


@router.get("/jobs/{id}")
def progress(visit: Visitor, id: str) -> Response:
    job = visit.desk.jobs.get(id, visit.user)
    if job.is_whatif and job.stage is Stage.DONE:
        return RedirectResponse(visit.link("/compare", after=job.scenario), 303)
    return visit.page("job.html", job=job_state(visit, job), is_whatif=job.is_whatif)
