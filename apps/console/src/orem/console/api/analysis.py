from asyncio import to_thread
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query

from orem.common.contracts.base import OFFICIAL
from orem.console import actions
from orem.console.api.cases import job_state
from orem.console.api.models import Comparison, GainOrLoss, JobState, TableChanges, WhatIf
from orem.console.comparing import money_tables, remarks_on_either, seen_diff
from orem.console.listing import LARGEST_PAGE, PAGE_SIZE
from orem.console.visit import Seen, Visit, Visitor
from orem.suite.analysis.breakeven import BreakEven
from orem.suite.analysis.compare import TableDifference
from orem.suite.analysis.diff import Diff, of_period
from orem.suite.analysis.periods import period_diff
from orem.suite.books.naming import scoped
from orem.suite.visibility import Sight

router = APIRouter(prefix="/api", tags=["Analysis"])
Named = Annotated[str, Query(description="A scenario, or SCENARIO@REVISION.")]


@router.post("/whatifs", summary="Calculate a changed copy of the official case", status_code=202)
async def whatif(visit: Visitor, body: WhatIf) -> JobState:
    """Follow the job that is returned, then compare its scenario with the official one."""
    visit.period = body.period.strip() or visit.period
    job = await actions.start_whatif(visit, body.name, [each.change() for each in body.changes])
    return await to_thread(job_state, visit, job)


@router.delete("/whatifs/{name:path}", summary="Delete a what-if", status_code=204)
async def delete_whatif(visit: Visitor, name: str) -> None:
    if not await actions.delete_whatif(visit, name):
        raise HTTPException(404, "There is no such scenario.")


@router.get("/breakeven", summary="The highest price at which a GEM would still be selected")
def break_even(
    visit: Visitor, sight: Seen, gem: str, year: Annotated[int | None, Query(ge=1, le=9999)] = None
) -> BreakEven:
    return actions.break_even(visit, sight, gem, year)


def compared(
    visit: Visit, before: str, after: str, against: str
) -> tuple[tuple[Sight, Sight], Diff]:
    """With `against`, that period of `before` is compared with the chosen period of `after`."""
    old, new = visit.sight(before), visit.sight(after)
    if not against:
        return (old, new), seen_diff(old, new, visit.desk.frames)
    old = Sight(scoped(old.results, against), old.participant)
    return (old, new), period_diff(old, new)


@router.get("/comparison", summary="Changed inputs, changed results, and who gains")
def comparison(
    visit: Visitor,
    after: Named = OFFICIAL,
    before: Named = OFFICIAL,
    size: Annotated[int, Query(ge=1, le=LARGEST_PAGE)] = PAGE_SIZE,
    period: Annotated[str, Query(description="Only this period. By default, all.")] = "",
    against: Annotated[str, Query(description="Compare `period` with this period.")] = "",
) -> Comparison:
    of_period(visit.sight(before).results, visit.sight(after).results, period)  # one must hold it
    sights, found = compared(visit, before, after, against)

    def listed(tables: list[TableDifference]) -> list[TableChanges]:
        return [
            TableChanges(
                table=t.table.name,
                count=t.cells.height,
                cells=list(t.listed(size)),
                caveats=remarks_on_either(sights, visit.words, t.table),
            )
            for t in tables
        ]

    gains = [
        GainOrLoss(
            measure=visit.words(g.measure),
            participant=g.participant,
            before=f"{g.before:f}",
            after=f"{g.after:f}",
            gain=f"{g.gain:f}",
        )
        for g in found.gains
    ]
    return Comparison(
        inputs=listed(found.inputs),
        results=listed(found.results),
        gains=gains,
        caveats=remarks_on_either(sights, visit.words, *money_tables()),
    )
