"""The auction, the limits, a participant's month and the deadlines."""

from datetime import date
from functools import partial
from typing import Any

import polars as pl
from fastapi import APIRouter, Response

from orem.auction.tables import AUCTION_BLOCKS, SUPPLY_SENSITIVITY
from orem.common.contracts.auction import AUCTION_GEMS, AUCTION_VOLUMES, AUCTION_ZONES
from orem.common.contracts.compliance import GTP_LIMITS
from orem.common.contracts.demand import DEMAND_CURVES, TRANSFER_LIMITS
from orem.common.tables.schema import Table
from orem.console import charts
from orem.console.listing import listing
from orem.console.timetable import seen_schedule
from orem.console.visit import (
    Month,
    Seen,
    Visit,
    Visitor,
    month_name,
    open_tables,
    stored_months,
    stored_periods,
)
from orem.settlement.tables.payments import STATEMENTS
from orem.suite import catalogue
from orem.suite.explain import Explainer
from orem.suite.report.sections.auction import (
    offers_of,
    sensitivity_chart,
    sensitivity_table,
    supply_chart,
)
from orem.suite.report.sections.compliance import shortfall_chart
from orem.suite.visibility import Access, Sight, access

router = APIRouter()
_ROWS_OF_EACH = 8
# Unfolded on the page of a participant's month.
_PRINCIPAL = ("capacity_sales", "balancing_results", "gtp_limits", "auction_volumes")


def _results_of(sight: Sight, *services: str) -> list[Table]:
    made = {each for name in services for each in catalogue.services()[name].calculations}
    return [t for t in open_tables(sight) if t.result and catalogue.makers()[t.name] in made]


def _zone(visit: Visit, sight: Sight, row: dict[str, Any]) -> dict[str, Any]:
    key = {"year": row["year"], "zone": row["zone"]}
    gems = sight.frame(AUCTION_GEMS).filter(**key)
    curves = sight.frame(DEMAND_CURVES).filter(**key).drop_nulls("point_1_mw").to_dicts()
    # A participant sees no row of either: a price at another supply may be a rival's bid.
    blocks, rows = (sight.frame(t).filter(**key) for t in (AUCTION_BLOCKS, SUPPLY_SENSITIVITY))
    chart = varied = None
    if rows.height:
        drawn = [visit.chart(partial(sensitivity_chart, rows, n)) for n in ("price", "income")]
        varied = sensitivity_table(rows) | {"charts": drawn}
    if curves and sight.participant:
        chart = visit.chart(partial(charts.demand_chart, row, curves[0]))
    elif curves and (gems.height or blocks.height):
        chart = visit.chart(partial(supply_chart, row, offers_of(gems, blocks), curves[0]))
    explainer, shown = Explainer(sight.results, sight=sight), {n: str(v) for n, v in key.items()}
    decided = {
        column: explainer.explain(AUCTION_ZONES.name, column, shown, depth=0).get("decided", "")
        for column in ("price", "supply_mw", "import_mw")
    }
    outcomes = gems.group_by("status").agg(pl.len(), pl.sum("offered_mw")).sort("status").rows()
    return {"row": row, "chart": chart, "decided": decided, "outcomes": outcomes, "varied": varied}


@router.get("/auction")
def auction(visit: Visitor, sight: Seen, year: str = "") -> Response:
    stored = stored_periods(sight, AUCTION_ZONES)
    sight = visit.turn_to(sight, AUCTION_ZONES, year if year in stored else None)
    zones, years = sight.frame(AUCTION_ZONES), list(map(int, stored))
    chosen = int(year) if year in stored else max(zones["year"], default=0)
    return visit.page(
        "auction.html",
        sight=sight,
        years=years,
        year=chosen,
        zones=[_zone(visit, sight, row) for row in zones.filter(year=chosen).to_dicts()],
        limits=sight.frame(TRANSFER_LIMITS).filter(year=chosen).to_dicts(),
        gems=visit.browse(AUCTION_GEMS, sight.frame(AUCTION_GEMS).filter(year=chosen)),
        related=_results_of(sight, "demand", "auction"),
    )


@router.get("/limits")
def limits(visit: Visitor, sight: Seen, month: Month) -> Response:
    sight = visit.turn_to(sight, GTP_LIMITS, month_name(month))
    frame, months = sight.frame(GTP_LIMITS), stored_months(sight, GTP_LIMITS)
    month = month or max(frame["month"], default=date.min)
    rows, missing = frame.filter(month=month), pl.col("shortfall_1_mw") + pl.col("shortfall_2_mw")
    short = rows.filter(missing > 0).sort(missing, "gtp", descending=[True, False])
    return visit.page(
        "limits.html",
        sight=sight,
        months=months,
        month=month,
        totals=rows.select(pl.exclude(GTP_LIMITS.key).sum()).row(0, named=True),
        chart=visit.chart(partial(shortfall_chart, short, month)) if short.height else None,
        rows=visit.browse(GTP_LIMITS, rows),
        related=_results_of(sight, "compliance"),
    )


@router.get("/month")
def participants_month(visit: Visitor, sight: Seen, month: Month) -> Response:
    """Every result that has a month and an owner, so a new table appears here by itself."""
    sight = visit.turn_to(sight, STATEMENTS, month_name(month))
    everyone = visit.sight(visit.scenario).participants()
    own = sight if sight.participant or not everyone else visit.sight(visit.scenario, everyone[0])
    monthly = {
        service: [
            table
            for table in _results_of(own, service)
            if "month" in table.key and access(table) is Access.OWN_ROWS
        ]
        for service in reversed(catalogue.services())
    }
    brief = Sight(own.results.brief(), own.participant)
    frames = {table: brief.frame(table) for tables in monthly.values() for table in tables}
    months = sorted({each for frame in frames.values() for each in frame["month"].unique()})
    statements = frames.pop(STATEMENTS, STATEMENTS.frame())
    month = month or next(iter([*statements["month"].sort().tail(1), *months]), date.min)
    statement = statements.filter(month=month)
    found = {t: listing(t, f.filter(month=month), size=_ROWS_OF_EACH) for t, f in frames.items()}
    return visit.page(
        "month.html",
        sight=own,
        everyone=everyone,
        months=sorted({*months, *stored_months(own, STATEMENTS, GTP_LIMITS, AUCTION_VOLUMES)}),
        month=month,
        totals=statement.select(pl.exclude(STATEMENTS.key).sum()).row(0, named=True),
        statement=listing(STATEMENTS, statement),
        principal=_PRINCIPAL,
        excerpts={
            service: sorted(
                (found[table] for table in tables if table in found and found[table].total),
                key=lambda rows: rows.table.name not in _PRINCIPAL,
            )
            for service, tables in monthly.items()
        },
    )


@router.get("/deadlines")
def deadlines(visit: Visitor, sight: Seen, month: Month) -> Response:
    found = seen_schedule(sight, month)
    stored = {
        "S13": ("deadlines", "date", ("month", "item")),
        "R8": ("auction_deadlines", "due", ("year", "step")),
    }
    addresses = {}
    for rule, (name, column, (period, item)) in stored.items():
        table = catalogue.table(name)
        for row in sight.frame(table).iter_rows(named=True):
            event = (rule, table.column(period).kind.show(row[period]), row[item], row[column])
            addresses[event] = visit.figure(table, column, row)
    return visit.page("deadlines.html", schedule=found, month=month, addresses=addresses)
