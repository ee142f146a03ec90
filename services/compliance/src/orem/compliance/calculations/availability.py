"""Available capacity hour by hour, where limits are declared by the hour."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import cache

import polars as pl

from orem.common.books.inputs import in_books
from orem.common.books.periods import span_of
from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.fleet import Fleet
from orem.common.periods import add_months
from orem.common.tables.blobs import RowFinder
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.compliance.calculations.metering import midnight
from orem.compliance.calculations.rows import listing
from orem.compliance.calculations.scope import changes_until
from orem.compliance.rules.availability import L1, available_mw
from orem.compliance.rules.editions import ZERO_MW
from orem.compliance.tables.inputs import DECLARED_LIMITS, HOURLY_LIMITS
from orem.compliance.tables.results import GTP_HOURS, PLANT_HOURS, UNIT_HOURS

_OUTPUTS = (UNIT_HOURS, GTP_HOURS, PLANT_HOURS)
_FIGURES = ("limit_mw", "available_mw")


def _month(
    inputs: Inputs, fleet: pl.DataFrame, month: date, notices: list[str]
) -> Iterator[tuple[Table, pl.DataFrame]]:
    hourly = inputs.frame(HOURLY_LIMITS)
    monthly = inputs.frame(DECLARED_LIMITS).select("unit", usual="limit_mw")
    declaring = fleet.join(hourly.select("unit").unique(), on="unit", how="semi")
    touched = pl.any_horizontal(pl.col(c).is_in(declaring[c].implode()) for c in ("gtp", "plant"))
    hours = pl.datetime_range(
        midnight(month), midnight(add_months(month, 1)), "1h", closed="left", eager=True
    )
    grid = (
        fleet.filter(touched)
        .select("unit", "gtp", "plant", "installed_mw")
        .join(monthly, on="unit", how="left")
        .join(hours.to_frame("hour"), how="cross")
        .join(hourly, on=["unit", "hour"], how="left")
        .with_columns(limit_mw=pl.coalesce("limit_mw", "usual"))
        .with_columns(available_mw=pl.col("installed_mw") - pl.col("limit_mw"))
    )
    for table in _OUTPUTS:
        level = table.key[1]
        sums = (
            grid.filter(pl.col(level).is_in(declaring[level].implode()))
            .group_by(table.key)
            .agg(pl.sum(*_FIGURES), undeclared=pl.col("limit_mw").null_count())
        )
        if partial := set(sums.filter(pl.col("undeclared") > 0)[level].unique()):
            notices.append(
                f"L1: {table.name} leaves out the hours of {month:%Y-%m} for which a unit has "
                f"declared no limit: {listing(partial)}"
            )
        yield table, sums.filter(undeclared=0).drop("undeclared")


def _run(inputs: Inputs) -> Outcome:
    if inputs.frame(HOURLY_LIMITS).is_empty():
        return Outcome({table: table.frame() for table in _OUTPUTS})
    month, notices = span_of(in_books(inputs).period)[0], list[str]()
    tables = dict(_month(inputs, Fleet.of(inputs).frame(month), month, notices))
    return Outcome(tables, [L1.on(month)], notices)


def _explainer(inputs: Inputs) -> Explainer:
    fleet = Fleet.of(inputs)
    units_on = cache(fleet.on)
    hourly, monthly = (RowFinder(inputs.frame(t)) for t in (HOURLY_LIMITS, DECLARED_LIMITS))

    def of_unit(unit: str, hour: datetime, month: date) -> dict[str, tuple[Node, Decimal]]:
        key: dict[str, object] = {"unit": unit, "hour": hour}
        table, rows = HOURLY_LIMITS, hourly.find(key)
        if not rows:
            key = {"month": month, "unit": unit}
            table, rows = DECLARED_LIMITS, monthly.find(key)
        limit_mw, edition = rows[0]["limit_mw"], L1.on(month)
        free_mw = available_mw(units_on(month)[unit]["installed_mw"], limit_mw)
        limit = edition.node(
            f"limit of {unit}", limit_mw, table.cell("limit_mw", **key), part="declared"
        )
        installed = fleet.cell(unit, "installed_mw", month)
        free = edition.node(f"available capacity of {unit}", free_mw, installed, limit)
        return {"limit_mw": (limit, limit_mw), "available_mw": (free, free_mw)}

    def explain(cell: Cell) -> Node:
        table = AVAILABILITY.tables[cell.table]
        level, hour = table.key[1], table.key_of(cell)["hour"]
        month, code = hour.date().replace(day=1), cell[level]
        column = cell.column if cell.column in _FIGURES else "limit_mw"
        units = (unit for unit, row in units_on(month).items() if row[level] == code)
        nodes, values = zip(*(of_unit(unit, hour, month)[column] for unit in units), strict=True)
        if cell.column not in _FIGURES:
            return L1.on(month).node(cell.column, cell[cell.column], *nodes, part="declared")
        total = L1.on(month).node(f"{column} of {code}", sum(values, ZERO_MW), *nodes, part="sum")
        return nodes[0] if table is UNIT_HOURS else total

    return explain


AVAILABILITY = Calculation(
    name="availability",
    rules=(L1,),
    lead=(HOURLY_LIMITS,),
    needs=(UNITS,),
    optional=(UNIT_CHANGES, DECLARED_LIMITS),
    outputs=_OUTPUTS,
    within={UNIT_CHANGES: lambda first, _: changes_until(first)},
    run=_run,
    explain=_explainer,
)
