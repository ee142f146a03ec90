"""Handing the energy registers to the ledger."""

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.caveats import outside_rule
from orem.common.tables.blobs import RowFinder
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.settlement.calculations.energy.own_data import is_partial
from orem.settlement.obligations import REST_OF_MARKET, market, summed
from orem.settlement.rules.energy.direct import S10
from orem.settlement.tables.energy import BALANCING_GTPS
from orem.settlement.tables.energy_registers import DIRECT_CONTRACTS, ENERGY_REGISTER, OBLIGATIONS
from orem.settlement.tables.market import MARKET_TOTALS

_TABLES = {table.name: table for table in OBLIGATIONS.values()}


def _lines(inputs: Inputs) -> pl.DataFrame:
    """The rows of both registers, each with its kind, debtor and creditor."""
    register = inputs.frame(ENERGY_REGISTER)
    accounts = {territory: market(territory) for territory in register["territory"].unique()}
    pool, buys = pl.col("territory").replace(accounts), pl.col("side") == "purchase"
    agent = pl.when(is_partial(inputs)).then(pl.lit(REST_OF_MARKET)).otherwise(pool)
    pooled = register.with_columns(
        kind="market",
        debtor=pl.when(buys).then("participant").otherwise(agent),
        creditor=pl.when(buys).then(agent).otherwise("participant"),
    )
    direct = inputs.frame(DIRECT_CONTRACTS).with_columns(
        kind=pl.col("market") + "_direct", debtor="buyer", creditor="seller"
    )
    return pl.concat([pooled, direct], how="diagonal")


def _run(inputs: Inputs) -> Outcome:
    lines = _lines(inputs)
    tables: dict[Table, pl.DataFrame] = {
        OBLIGATIONS[name]: summed(rows) for (name,), rows in lines.group_by("market")
    }
    editions = [S10.on(month) for month in lines["month"].unique()]
    # The text does not say who owes whom for the registers' amounts.
    caveats = [outside_rule(edition, table) for edition in editions[:1] for table in tables]
    return Outcome(tables, editions, caveats=caveats)


def _explainer(inputs: Inputs) -> Explainer:
    lines = RowFinder(_lines(inputs))

    def explain(cell: Cell) -> Node:
        key = _TABLES[cell.table].key_of(cell)
        rows = lines.find(key)
        source = DIRECT_CONTRACTS if key["kind"].endswith("_direct") else ENERGY_REGISTER
        values = [row[cell.column] for row in rows if row[cell.column] is not None]
        return S10.on(key["month"]).node(
            f"{key['kind']} {cell.column} that {key['debtor']} owes {key['creditor']}",
            sum(values) if values else None,
            *(source.cell(cell.column, **{name: row[name] for name in source.key}) for row in rows),
            part="obligation",
        )

    return explain


ENERGY_OBLIGATIONS = Calculation(
    name="energy_obligations",
    rules=(S10,),
    lead=(ENERGY_REGISTER, DIRECT_CONTRACTS),
    optional=(MARKET_TOTALS, BALANCING_GTPS),
    outputs=tuple(OBLIGATIONS.values()),
    run=_run,
    explain=_explainer,
)
