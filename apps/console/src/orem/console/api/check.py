from typing import Any, Literal

from fastapi import APIRouter, Response, UploadFile
from fastapi.responses import StreamingResponse

from orem.console.checks import Shelf, Summary
from orem.console.downloading import download
from orem.console.visit import Visitor
from orem.suite.check.explain import tree_of
from orem.suite.check.folder import checks_csv
from orem.suite.check.page import render_page
from orem.suite.check.workbook import write_workbook

router = APIRouter(prefix="/api/checks", tags=["Checks"])


@router.post("", summary="Check the operator's reports", status_code=201)
def check(visit: Visitor, files: list[UploadFile]) -> Summary:
    """Send the reports as downloaded, or zips of them."""
    return Shelf(visit).add(files)


@router.get("", summary="Your own checks, the latest first")
def summaries(visit: Visitor) -> list[Summary]:
    return Shelf(visit).summaries()


@router.get("/{id}/checks.{kind}", summary="A check as a file", response_class=StreamingResponse)
def check_file(visit: Visitor, id: str, kind: Literal["csv", "xlsx", "html"]) -> StreamingResponse:
    shelf = Shelf(visit)
    checked, voice = shelf.open(id), shelf.voice
    if kind == "xlsx":
        return download("checks.xlsx", lambda target: write_workbook(checked, voice, target))
    content = checks_csv(checked, voice) if kind == "csv" else render_page(checked, voice).encode()
    return download(f"checks.{kind}", lambda target: target.write(content))


@router.get("/{id}/rows/{number}", summary="How our figure in a row of a check came about")
def explanation(visit: Visitor, id: str, number: int) -> dict[str, Any]:
    """Rows count from 1, in the order of checks.csv."""
    shelf = Shelf(visit)
    return tree_of(shelf.row(id, number), "ours", shelf.voice)


@router.delete("/{id}", summary="Delete a check and its reports", status_code=204)
def delete(visit: Visitor, id: str) -> Response:
    Shelf(visit).remove(id)
    return Response(status_code=204)
