"""Each buyer GTP's share of a must-run refusal's sum."""

from decimal import Decimal

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.money import exact, round_money
from orem.common.trace import Cell, Node
from orem.settlement.calculations.capacity.buyers import Area, Areas
from orem.settlement.calculations.capacity.worked import Row, each_of, lookup, still_wanted
from orem.settlement.obligations import REST_OF_MARKET
from orem.settlement.rules.capacity.refusal import S1
from orem.settlement.tables.capacity import PEAKS, REFUSAL_SUMS, REFUSAL_TOTALS, REFUSALS
from orem.settlement.tables.market import AREA_PEAKS, MARKET_TOTALS


def _area(areas: Areas, total: Row) -> Area:
    return areas.of(total["month"], total["shared_in"], total["area"], total["zone"])


def _cell(total: Row, column: str) -> Cell:
    return REFUSAL_TOTALS.cell(column, **{name: total[name] for name in REFUSAL_TOTALS.key})


def _is_unshared(total: Row, area: Area) -> bool:
    return bool(total["amount"]) and not area.takes_shares


def _run(inputs: Inputs) -> Outcome:
    totals, areas = still_wanted(inputs, REFUSAL_TOTALS, REFUSAL_SUMS), Areas(inputs)
    if totals.is_empty():
        return Outcome({REFUSAL_SUMS: REFUSAL_SUMS.frame()})
    totals = totals.with_columns(pl.col("seller").fill_null(REST_OF_MARKET))
    notices, months = areas.notices, totals["month"].unique()

    def shared(one: pl.DataFrame) -> pl.DataFrame:
        total = one.row(0, named=True)
        blame = REFUSALS.cell("gtp", **{name: total[name] for name in REFUSALS.key})
        area = _area(areas, total)
        if total["amount"]:
            areas.review(S1, area, totals.filter(month=total["month"]), REFUSAL_SUMS)
        if _is_unshared(total, area):
            notices.append(
                f"S1: {total['amount']} roubles for the refusal of {total['gtp']} for "
                f"{total['delivery_year']} are not shared or posted: peaks has no buyer with a "
                f"peak in {area}"
            )
            one = one.clear()
        return area.shared(one, blame, "amount")

    sums = (
        pl.concat(each_of(totals.iter_slices(1), shared))
        # In the old edition a buyer may be in both the free-flow zone and the region.
        .group_by(*REFUSAL_SUMS.key, "seller", "buyer")
        .agg(pl.sum("amount"))
        .with_columns(in_register=pl.col("seller") != pl.col("buyer"))
    )
    return Outcome({REFUSAL_SUMS: sums}, map(S1.on, months), notices, caveats=areas.caveats)


def _explain(inputs: Inputs) -> Explainer:
    areas, rows = Areas(inputs), lookup(inputs)

    def explain(cell: Cell) -> Node:
        key = REFUSAL_SUMS.key_of(cell)
        gtp, edition = key.pop("buyer_gtp"), S1.on(key["month"])
        totals = [
            each
            for each in rows(REFUSAL_TOTALS, **key)
            if gtp in _area(areas, each).places and not _is_unshared(each, _area(areas, each))
        ]
        total, area = totals[0], _area(areas, totals[0])
        owner = total["seller"] or REST_OF_MARKET
        seller = edition.node("seller", owner, _cell(total, "seller"), part="seller")
        buyer = area.buyer_step(edition, gtp)
        if cell.column in ("seller", "buyer"):
            return seller if cell.column == "seller" else buyer
        if cell.column == "in_register":
            own = seller.value == buyer.value
            why = "the seller is the buyer" if own else None
            return edition.node("in register", not own, seller, buyer, part="register", decided=why)
        shares = [
            _area(areas, each).share_step(edition, gtp, each["amount"], _cell(each, "amount"))
            for each in totals
        ]
        amount = round_money(sum(exact(Decimal(share.value or 0)) for share in shares))
        where = (_cell(each, "area") for each in totals)
        return edition.node(f"refusal sum due to {gtp}", amount, *shares, *where, part="share")

    return explain


REFUSAL_SHARING = Calculation(
    name="refusal_sums",
    rules=(S1,),
    lead=(REFUSAL_TOTALS,),
    optional=(PEAKS, MARKET_TOTALS, AREA_PEAKS, REFUSALS),  # a problem points at its refusal
    outputs=(REFUSAL_SUMS,),
    run=_run,
    explain=_explain,
)
