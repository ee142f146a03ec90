"""Comparison and downloads."""

from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Annotated

from fastapi import APIRouter, Query, Response

from orem.common.contracts.base import OFFICIAL
from orem.console.api.analysis import compared
from orem.console.comparing import money_tables, remarks_on_either
from orem.console.listing import PAGE_SIZE
from orem.console.visit import Month, Seen, Visitor, open_tables
from orem.suite.registers.export import official_documents

router = APIRouter()
_CELLS_OF_EACH = 10
_GAINS_AT_EACH_END = 15


@router.get("/compare")
def compare(
    visit: Visitor,
    before: str = OFFICIAL,
    after: str = "",
    table: str = "",
    page: Annotated[int, Query(ge=1, le=10**9)] = 1,
    everyone: bool = False,
    against: str = "",
) -> Response:
    """The largest changes of every table; or with `table`, all of its changes by pages."""
    sights, found = compared(visit, before, after, against) if after else (None, None)
    start, size = ((page - 1) * PAGE_SIZE, PAGE_SIZE) if table else (0, _CELLS_OF_EACH)
    parts, gains = {}, {}
    if found:
        for side, differences in (("inputs", found.inputs), ("results", found.results)):
            parts[side] = [
                (
                    d.table,
                    d.cells.height,
                    list(replace(d, cells=d.cells.slice(start, size)).listed()),
                )
                for d in differences
                if table in ("", d.table.name)
            ]
        gains = {measure: list(each) for measure, each in groupby(found.gains, lambda g: g.measure)}
    return visit.page(
        "compare.html",
        before=before,
        after=after,
        against=against,
        revisions=visit.revisions(),
        sides=parts,
        remarks=partial(remarks_on_either, sights or (), visit.words),
        money_tables=money_tables(),
        gains={} if table else gains,
        ends=None if everyone else _GAINS_AT_EACH_END,
        only=table,
        page=page,
        size=size,
    )


@router.get("/downloads")
def downloads(visit: Visitor, sight: Seen, month: Month) -> Response:
    return visit.page(
        "downloads.html",
        sight=sight,
        everyone=visit.sight(visit.scenario).participants(),
        documents=list(official_documents(sight, month)),
        tables=[each for each in open_tables(sight) if each.result],
    )
