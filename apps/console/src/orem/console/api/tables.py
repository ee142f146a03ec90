from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Query

from orem.console import actions
from orem.console.api.models import Rows
from orem.console.listing import LARGEST_PAGE, PAGE_SIZE, filtered, listing
from orem.console.timetable import seen_schedule
from orem.console.visit import Month, Seen, Visitor, open_tables, opened
from orem.suite import catalogue
from orem.suite.deadlines import Schedule
from orem.suite.explain import Tree

router = APIRouter(prefix="/api", tags=["Tables and explanations"])
WIDEST = 5000


@router.get("/tables", summary="The scenario's tables, with their columns")
def tables(visit: Visitor, sight: Seen) -> list[dict[str, Any]]:
    words = visit.words
    return [
        {
            "name": table.name,
            "title": words.title(table),
            "about": words.about(table),
            "result": table.result,
            "key": table.key,
            "rows": sight.count(table),
            "caveats": visit.caveats(table),
            "columns": [
                {"name": c.name, "title": words.title(c), "kind": words.phrase(c.kind.description)}
                for c in table.columns
            ],
        }
        for table in open_tables(sight)
    ]


@router.get("/tables/{table}", summary="A page of a table")
def rows(
    visit: Visitor,
    sight: Seen,
    table: str,
    sort: Annotated[str, Query(description="A column; after a minus, the largest first.")] = "",
    page: Annotated[int, Query(ge=1)] = 1,
    size: Annotated[int, Query(ge=1, le=LARGEST_PAGE)] = PAGE_SIZE,
) -> Rows:
    """Filter with `f.COLUMN=TEXT`: a part of a text, `=whole`, `>x`, `<=x` or `a..b`."""
    declared = opened(sight, table)
    frame = filtered(declared, sight.frame(declared), visit.prefixed("f."))
    found = listing(declared, frame, sort, page, size)
    shown = [
        {c.name: None if (v := row[c.name]) is None else c.kind.show(v) for c in declared.columns}
        for row in found.rows
    ]
    return Rows(
        table=table,
        total=found.total,
        page=found.page,
        pages=found.pages,
        rows=shown,
        caveats=visit.caveats(declared, found.rows),
    )


@router.get("/explanations/{table}/{column}", summary="How one figure came about")
def explanation(
    visit: Visitor,
    sight: Seen,
    table: str,
    column: str,
    depth: Annotated[int, Query(ge=0, le=50, description="How many tables down to go.")] = 2,
    width: Annotated[int, Query(ge=1, le=WIDEST, description="A step's inputs, at most.")] = 100,
    run: Annotated[str, Query(description="For a step marked `earlier`: REPORT@SCENARIO.")] = "",
) -> Tree:
    """Pick the row with `k.COLUMN=VALUE`. The tree is that of `orem explain --json`."""
    extent = actions.Extent(depth, width, run)
    return actions.explanation(visit, sight, opened(sight, table), column, extent)


@router.get("/rules", summary="Every rule, with its clause, editions, standing and parameters")
def rules(visit: Visitor) -> list[dict[str, Any]]:
    words = visit.words
    return [
        {
            "id": rule.id,
            "title": words.rule(rule),
            "editions": [
                {
                    "name": edition.name,
                    "from": None if edition.start == date.min else edition.start,
                    "to": None if edition.end == date.max else edition.end,
                    "clause": words.clause(edition.clause),
                    "standing": edition.standing,
                    "formula": words.law(edition.formula),
                }
                for edition in rule.editions
            ],
            "parameters": {each.name: words.law(each.meaning) for each in rule.parameters},
            "differences": [words.law(text) for text in rule.differences],
        }
        for rule in catalogue.rules().values()
    ]


@router.get("/deadlines", summary="Deadlines and payment dates")
def deadlines(sight: Seen, month: Month) -> Schedule:
    return seen_schedule(sight, month)
