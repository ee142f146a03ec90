"""The books: their periods, and the forms that add, withdraw and close."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Response, UploadFile
from fastapi.responses import RedirectResponse

from orem.common.books.periods import Grain, grain_of
from orem.console import actions
from orem.console.api.books import periods
from orem.console.api.cases import job_state
from orem.console.visit import Seen, Visitor

router = APIRouter()
Text = Annotated[str, Form()]
Ticked = Annotated[bool, Form()]


@router.get("/books")
def books(visit: Visitor, sight: Seen, job: str = "") -> Response:
    """`job` is the entry that has just been made."""
    entry = None
    with suppress(HTTPException):  # a restart forgets jobs, and the address must still open
        entry = job_state(visit, visit.desk.jobs.get(job, visit.user))
    held = periods(visit, sight)
    return visit.page(
        "books.html",
        held=held,
        entry=entry,
        tables=sorted({name for each in held for name in each.tables}),
        open_months=[e.period for e in held if grain_of(e.period) is Grain.MONTH and not e.closed],
    )


@router.post("/books/add")
async def add(
    visit: Visitor,
    files: list[UploadFile],
    period: Text = "",
    table: Text = "",
    replace: Ticked = False,
    keep_open: Ticked = False,
) -> Response:
    job = await actions.add_tables(
        visit, files, period, table, close_windows=not keep_open, replace=replace
    )
    return RedirectResponse(f"/jobs/{job.id}", 303)


@router.post("/books/withdraw")
async def withdraw(visit: Visitor, table: Text = "", period: Text = "") -> Response:
    return RedirectResponse(f"/jobs/{(await actions.withdraw(visit, table, period)).id}", 303)


@router.post("/books/close")
async def close(visit: Visitor, month: Text = "") -> Response:
    return RedirectResponse(f"/jobs/{actions.close_month(visit, month).id}", 303)
