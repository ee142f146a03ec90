"""Handing the energy registers to the ledger."""

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.tables.blobs import RowFinder
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.settlement.obligations import market, summed
from orem.settlement.rules.energy.direct import S10
from orem.settlement.tables.energy_registers import DIRECT_CONTRACTS, ENERGY_REGISTER, OBLIGATIONS

_TABLES = {table.name: table for table in OBLIGATIONS.values()}


def _lines(inputs: Inputs) -> pl.DataFrame:
    """The rows of both registers, each with its kind, debtor and creditor."""
    register = inputs.frame(ENERGY_REGISTER)
    accounts = {territory: market(territory) for territory in register["territory"].unique()}
    agent, buys = pl.col("territory").replace(accounts), pl.col("side") == "purchase"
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
    return Outcome(tables, map(S10.on, lines["month"].unique()))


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
    outputs=tuple(OBLIGATIONS.values()),
    run=_run,
    explain=_explainer,
)
