"""The first page: drop in the operator's reports, and see what agrees and what differs."""

from contextlib import suppress
from datetime import datetime

from fastapi import APIRouter, Response, UploadFile
from fastapi.responses import RedirectResponse

from orem.common.contracts.base import OFFICIAL
from orem.common.errors import InputError
from orem.common.tables.dates import MONTH
from orem.console.checks import KEPT_CHECKS, Shelf
from orem.console.visit import Visit, Visitor
from orem.suite.check.page import render_body, render_explanation

router = APIRouter()
_LISTED_TERMS = 100


def check_form(visit: Visit, refusal: InputError | None = None) -> Response:
    words = visit.words
    listed = [
        (
            each,
            ", ".join(words.month(MONTH.parse(month)) for month in each.months),
            f"{words.day((made := datetime.fromisoformat(each.made)).date())} {made:%H:%M}",
        )
        for each in Shelf(visit).summaries()
    ]
    status = 422 if refusal else 200
    is_empty = False
    with suppress(ConnectionError):  # a check needs no service
        is_empty = visit.desk.suite.views["registry"].case(OFFICIAL) is None
    return visit.page(
        "check.html", status, listed=listed, refusal=refusal, kept=KEPT_CHECKS, is_empty=is_empty
    )


@router.get("/check")
def form(visit: Visitor) -> Response:
    return check_form(visit)


@router.post("/check")
def check(visit: Visitor, files: list[UploadFile]) -> Response:
    try:
        return RedirectResponse(f"/check/{Shelf(visit).add(files).id}", 303)
    except InputError as error:
        return check_form(visit, error)


@router.get("/check/{id}")
def verdicts(visit: Visitor, id: str) -> Response:
    shelf = Shelf(visit)
    checked = shelf.open(id)
    body = render_body(checked, shelf.voice, lambda number: f"/check/{id}/rows/{number}")
    return visit.page("checked.html", id=id, body=body, is_whole=True)


@router.get("/check/{id}/rows/{number}")
def explanation(visit: Visitor, id: str, number: int) -> Response:
    shelf = Shelf(visit)
    body = render_explanation(shelf.row(id, number), shelf.voice, _LISTED_TERMS)
    return visit.page("checked.html", id=id, body=body, is_whole=False)


@router.post("/check/{id}/delete")
def delete(visit: Visitor, id: str) -> Response:
    Shelf(visit).remove(id)
    return RedirectResponse("/check", 303)
