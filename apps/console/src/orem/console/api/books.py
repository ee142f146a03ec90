from asyncio import to_thread
from typing import Annotated

from fastapi import APIRouter, Form, UploadFile

from orem.console import actions
from orem.console.api.cases import job_state
from orem.console.api.models import Closed, HeldPeriod, JobState, Withdrawn
from orem.console.visit import Seen, Visitor
from orem.suite import catalogue
from orem.suite.analysis.revisions import revisions
from orem.suite.books.contents import holdings

router = APIRouter(prefix="/api", tags=["Books"])


@router.get("/periods", summary="Each period of the books, its tables and how it stands")
def periods(visit: Visitor, sight: Seen) -> list[HeldPeriod]:
    results, is_whole = sight.results, sight.participant is None
    return [
        HeldPeriod(
            period=each.period,
            tables={
                name: rows if is_whole else None
                for name, rows in each.tables.items()
                if name in catalogue.tables() and sight.may_open(catalogue.table(name))
            },
            closed=each.closed,
            is_waiting=bool(each.waiting),
            waiting_for=list(map(visit.words.problem, each.waiting)) if is_whole else [],
            revision=each.revision,
        )
        for each in holdings(results, revisions(results.views, results.scenario))
    ]


@router.post("/additions", summary="Add tables for a period (operators)", status_code=202)
async def add_tables(
    visit: Visitor,
    files: list[UploadFile],
    period: Annotated[str, Form()] = "",
    table: Annotated[str, Form()] = "",
    replace: Annotated[bool, Form()] = False,
    close_windows: Annotated[bool, Form()] = True,
) -> JobState:
    """`period` is for a table with no dates, and `table` for files with other names."""
    job = await actions.add_tables(
        visit, files, period, table, close_windows=close_windows, replace=replace
    )
    return await to_thread(job_state, visit, job)


@router.post("/withdrawals", summary="Withdraw a period or a table (operators)", status_code=202)
async def withdraw(visit: Visitor, body: Withdrawn) -> JobState:
    return await to_thread(job_state, visit, await actions.withdraw(visit, body.table, body.period))


@router.post("/closings", summary="Close a month (operators)", status_code=202)
async def close_month(visit: Visitor, body: Closed) -> JobState:
    return await to_thread(job_state, visit, actions.close_month(visit, body.month))
