"""Day-ahead and balancing totals by participant and territory (S10)."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.base import Fact
from orem.common.contracts.energy import EnergyTotalsCalculated
from orem.common.contracts.registry import PARTICIPANTS
from orem.common.tables.blobs import RowFinder, rows_digest
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.trace import Cell, Node
from orem.settlement.rules.energy.direct import S10
from orem.settlement.rules.energy.model import FIGURES
from orem.settlement.tables.energy import BALANCING_GTPS, BALANCING_RESULTS
from orem.settlement.tables.energy_registers import (
    DAY_AHEAD,
    ENERGY_TOTALS,
    NON_PRICE_BALANCING,
    POOL_KEY,
)
from orem.settlement.tables.territories import PRICE_ZONES, UNNAMED_NON_PRICE

_MARKETS = {
    DAY_AHEAD: "day_ahead",
    BALANCING_RESULTS: "balancing",
    NON_PRICE_BALANCING: "balancing",
}
_SOURCES = {table.name: table for table in _MARKETS}
_TERRITORY = (
    pl.when(zone=NON_PRICE_ZONE)
    .then(pl.col("territory").fill_null(UNNAMED_NON_PRICE))
    .otherwise(pl.lit(PRICE_ZONES))
)


def _by_gtp(inputs: Inputs) -> pl.DataFrame:
    parts = []
    for table, market in _MARKETS.items():
        rows = inputs.frame(table)
        if table is BALANCING_RESULTS:
            if rows.height:
                inputs.require(BALANCING_GTPS, "the sum of balancing_results by participant")
            owners = inputs.frame(BALANCING_GTPS).select("gtp", "participant", territory=_TERRITORY)
            rows = rows.join(owners, on="gtp")
        rows = rows.with_columns(market=pl.lit(market), source=pl.lit(table.name))
        parts.append(rows.select(*ENERGY_TOTALS.schema, "gtp", "source"))
    rows = pl.concat(parts)
    twice = rows.filter(
        pl.len().over("month", "market", "gtp") > 1, source=NON_PRICE_BALANCING.name
    )
    if twice.height:
        message = "is also settled in a price zone, or from its deviations"
        raise NON_PRICE_BALANCING.refusal(twice, "gtp", message)
    return rows.sort("gtp")


def _run(inputs: Inputs) -> Outcome:
    totals = _by_gtp(inputs).group_by(ENERGY_TOTALS.key).agg(pl.sum(*FIGURES))
    return Outcome({ENERGY_TOTALS: totals}, map(S10.on, totals["month"].unique()))


def _explainer(inputs: Inputs) -> Explainer:
    finder = RowFinder(_by_gtp(inputs))

    def explain(cell: Cell) -> Node:
        key = ENERGY_TOTALS.key_of(cell)
        rows, month = finder.find(key), key["month"]
        return S10.on(month).node(
            f"{key['market']} {cell.column} of {key['participant']} in {key['territory']}",
            sum(row[cell.column] for row in rows),
            *(
                _SOURCES[row["source"]].cell(cell.column, month=month, gtp=row["gtp"])
                for row in rows
            ),
        )

    return explain


def _facts(tables: Inputs) -> Iterator[Fact]:
    for key, rows in (
        tables.frame(ENERGY_TOTALS).sort(POOL_KEY).group_by(POOL_KEY, maintain_order=True)
    ):
        figures: dict[str, Any] = rows.select(FIGURES).sum().row(0, named=True)
        figures.update(zip(POOL_KEY, key, strict=True))
        yield EnergyTotalsCalculated(**figures, content=rows_digest(rows))


TOTALS = Calculation(
    name="energy_totals",
    rules=(S10,),
    lead=tuple(_MARKETS),
    optional=(BALANCING_GTPS, PARTICIPANTS),
    outputs=(ENERGY_TOTALS,),
    run=_run,
    explain=_explainer,
    facts=_facts,
)
