"""Each buyer GTP's share of a charged DPM penalty."""

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.caveats import outside_rule
from orem.common.trace import Cell, Node
from orem.settlement.calculations.capacity.buyers import Areas
from orem.settlement.calculations.capacity.penalty_prices import breach_cell
from orem.settlement.calculations.capacity.worked import each_of, lookup, still_wanted
from orem.settlement.obligations import REST_OF_MARKET
from orem.settlement.rules.capacity.penalties import S5
from orem.settlement.tables.capacity import PEAKS
from orem.settlement.tables.dpm import DPM_BREACHES, DPM_PENALTIES, DPM_PENALTY_SHARES
from orem.settlement.tables.market import MARKET_TOTALS


def _run(inputs: Inputs) -> Outcome:
    charged = still_wanted(inputs, DPM_PENALTIES, DPM_PENALTY_SHARES).filter(pl.col("amount") > 0)
    if charged.is_empty():
        return Outcome({DPM_PENALTY_SHARES: DPM_PENALTY_SHARES.frame()})
    areas = Areas(inputs)

    def shared(penalties: pl.DataFrame) -> pl.DataFrame:
        first = penalties.row(0, named=True)
        area = areas.of(first["month"], "zone", first["zone"])
        areas.review(S5, area, penalties, DPM_PENALTY_SHARES)
        return area.shared(penalties, breach_cell(first, "month"), "amount")

    charged = charged.with_columns(pl.col("seller").fill_null(REST_OF_MARKET))
    shares = pl.concat(each_of(charged.partition_by("month", "zone"), shared))
    months = charged["month"].unique().sort()
    outside = (outside_rule(S5.on(month), DPM_PENALTY_SHARES, month=month) for month in months)
    return Outcome(
        {DPM_PENALTY_SHARES: shares},
        map(S5.on, months),
        areas.notices,
        caveats=[*areas.caveats, *outside],
    )


def _explain(inputs: Inputs) -> Explainer:
    areas, rows = Areas(inputs), lookup(inputs)

    def explain(cell: Cell) -> Node:
        key = DPM_PENALTY_SHARES.key_of(cell)
        gtp, edition = key.pop("buyer_gtp"), S5.on(key["month"])
        penalty = rows(DPM_PENALTIES, **key)[0]
        area = areas.of(key["month"], "zone", penalty["zone"])
        if cell.column == "buyer":
            return area.buyer_step(edition, gtp)
        source = DPM_PENALTIES.cell(cell.column, **key)
        if cell.column == "amount":
            return area.share_step(edition, gtp, penalty["amount"], source)
        value = penalty["due"] if cell.column == "due" else penalty["seller"] or REST_OF_MARKET
        return edition.node(cell.column, value, source, part="party")

    return explain


PENALTY_SHARING = Calculation(
    name="dpm_penalty_shares",
    rules=(S5,),
    lead=(DPM_PENALTIES,),
    optional=(PEAKS, MARKET_TOTALS, DPM_BREACHES),  # a problem points at its row of the breaches
    outputs=(DPM_PENALTY_SHARES,),
    run=_run,
    explain=_explain,
)
