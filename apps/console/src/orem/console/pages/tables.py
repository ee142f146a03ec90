"""Any table, any figure's explanation, and the rulebook: all drawn from the declarations."""

from typing import Annotated

import polars as pl
from fastapi import APIRouter, Query, Response

from orem.common.books.filing import dating_of
from orem.console import actions
from orem.console.api.tables import WIDEST
from orem.console.listing import filtered
from orem.console.visit import Seen, Visitor, open_tables, opened
from orem.settlement.tables.payments import LEDGER
from orem.suite import catalogue

router = APIRouter()
_DEPTH, _WIDTH = 2, 12


@router.get("/tables")
def tables(visit: Visitor, sight: Seen) -> Response:
    shown = open_tables(sight)
    groups = {
        name: [t for t in shown if t.result and catalogue.makers()[t.name] in service.calculations]
        for name, service in catalogue.services().items()
    }
    return visit.page(
        "tables.html", sight=sight, inputs=[t for t in shown if not t.result], groups=groups
    )


@router.get("/tables/{table}")
def rows(visit: Visitor, sight: Seen, table: str) -> Response:
    declared = opened(sight, table)
    if dating_of(declared.name, declared.schema) and not sight.results.has(declared):
        sight = visit.turn_to(sight, declared)
    frame, sums = sight.frame(declared), None
    found = visit.browse(declared, frame)
    if {"amount", "vat"} <= declared.schema.keys() and declared is not LEDGER and found.total:
        sums = (
            filtered(declared, frame, visit.prefixed("f.")).select(pl.sum("amount", "vat")).row(0)
        )
    return visit.page("table.html", sight=sight, rows=found, sums=sums)


@router.get("/explain/{table}/{column}")
def explanation(
    visit: Visitor,
    sight: Seen,
    table: str,
    column: str,
    width: Annotated[int, Query(ge=1, le=WIDEST)] = _WIDTH,
    run: str = "",
) -> Response:
    # A wide step's figures open one by one: tracing them all at once could take minutes.
    extent = actions.Extent(_DEPTH if width <= _WIDTH else 1, width, run)
    tree = actions.explanation(visit, sight, opened(sight, table), column, extent)
    wider = min(width * 20, WIDEST) if width < WIDEST else None
    return visit.page("explain.html", tree=tree, wider=wider)


@router.get("/rules")
def rules(visit: Visitor, sight: Seen) -> Response:
    runs = (run for _, _, run in sight.results.shown_runs())
    sources = runs if sight.results.books and visit.period else sight.results.reports.values()
    used = {edition for each in sources for edition in each.editions}
    return visit.page("rules.html", used=used)
