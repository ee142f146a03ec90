from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import StreamingResponse

from orem.common.tables.writer import write_csv
from orem.console.downloading import documents_download, download
from orem.console.listing import filtered
from orem.console.timetable import seen_schedule
from orem.console.visit import OPERATORS_ONLY, Month, Seen, Visitor, opened
from orem.console.workbook import write_task, write_template
from orem.suite.registers import export
from orem.suite.registers.bundle import write_bundle
from orem.suite.report import render_report

router = APIRouter(prefix="/api/files", tags=["Files"], default_response_class=StreamingResponse)
Format = Annotated[Literal["xlsx", "xml"], Query(alias="format")]


@router.get("/template.xlsx", summary="The blank workbook of a case")
def template(
    table: Annotated[tuple[str, ...], Query(description="Only these sheets.")] = (),
    task: Annotated[str, Query(description="A short template, with example rows.")] = "",
) -> StreamingResponse:
    if task:
        return download(f"orem-{task}.xlsx", lambda target: write_task(target, task))
    return download("orem-template.xlsx", lambda target: write_template(target, table))


@router.get("/tables/{table}", summary="A table as a file")
def table_file(
    visit: Visitor,
    sight: Seen,
    table: str,
    kind: Annotated[Literal["csv", "xlsx", "xml"], Query(alias="format")] = "csv",
) -> StreamingResponse:
    """Filter with `f.COLUMN=TEXT`: a part of a text, `=whole`, `>x`, `<=x` or `a..b`."""
    declared = opened(sight, table)
    rows = filtered(declared, sight.frame(declared), visit.prefixed("f."))
    if kind == "csv":
        return download(f"{table}.csv", lambda target: write_csv(declared, rows, target))
    return documents_download(table, [export.of_table(sight, declared, rows)], kind)


@router.get("/registers", summary="Every register that has rows, under its form's code")
def registers(sight: Seen, month: Month, kind: Format = "xlsx") -> StreamingResponse:
    return documents_download("registers", list(export.official_documents(sight, month)), kind)


@router.get("/registers/{code}", summary="One form's register; several months come as a zip")
def register(sight: Seen, code: str, month: Month, kind: Format = "xlsx") -> StreamingResponse:
    return documents_download(code, export.documents(sight, code, month), kind)


@router.get("/report.html", summary="The report on all five services (operators)")
def report(sight: Seen) -> StreamingResponse:
    if sight.participant:
        raise HTTPException(403, OPERATORS_ONLY)
    return download("report.html", lambda to: to.write(render_report(sight.results).encode()))


@router.get("/bundle.zip", summary="The audit bundle of the official scenario (operators)")
def bundle(visit: Visitor) -> StreamingResponse:
    visit.require_operator()
    return download("orem-bundle.zip", lambda target: write_bundle(visit.desk.suite.views, target))


@router.get("/deadlines.ics", summary="The deadlines, for a calendar application")
def deadlines(sight: Seen, month: Month) -> StreamingResponse:
    found = seen_schedule(sight, month)
    return download("orem-deadlines.ics", lambda target: target.write(found.ics()))
