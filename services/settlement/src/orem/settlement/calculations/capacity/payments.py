"""Auction capacity, from every seller GTP to every buyer GTP of its zone."""

from decimal import Decimal

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.registry import BANKRUPTS
from orem.common.errors import InputError
from orem.common.trace import Cell, Node
from orem.settlement.calculations.capacity.buyers import Areas
from orem.settlement.calculations.capacity.worked import each_of, lookup, still_wanted
from orem.settlement.rules.capacity.auction_payment import S6
from orem.settlement.rules.payments.interest import S15
from orem.settlement.rules.payments.vat import vat_node, with_vat
from orem.settlement.tables.capacity import (
    CAPACITY_MONTHS,
    CAPACITY_PAYMENTS,
    CAPACITY_PEAKS,
    CAPACITY_SALES,
    PEAKS,
)

_RULES = (S6, S15)
_BATCH_SELLERS = 100


def _run(inputs: Inputs) -> Outcome:
    sales, areas = still_wanted(inputs, CAPACITY_SALES, CAPACITY_PAYMENTS), Areas(inputs)
    if sales.height:
        inputs.require(PEAKS, "the sharing of auction capacity")
    stated = {(month, zone): mw for month, zone, mw in inputs.given(CAPACITY_PEAKS).rows()}
    peaks = []

    def shared(sellers: pl.DataFrame) -> list[pl.DataFrame]:
        month, zone = sellers.select("month", "zone").row(0)
        key, area = {"month": month, "zone": zone}, areas.of(month, "zone", zone)
        if stated.get((month, zone), area.peak_mw) != area.peak_mw:
            message = f"is not the sum of the zone's peaks, {area.peak_mw}"
            raise InputError(CAPACITY_PEAKS.cell("peak_mw", **key).problem(message))
        peaks.append(key | {"peak_mw": area.peak_mw})
        blame = CAPACITY_MONTHS.cell("zone", **key)
        sellers = sellers.select("month", "gtp", "seller", "amount", "penalty")
        return [
            with_vat(area.shared(batch, blame, "amount", "penalty"), inputs.frame(BANKRUPTS))
            for batch in sellers.iter_slices(_BATCH_SELLERS)
        ]

    zones = each_of(sales.partition_by("month", "zone"), shared)
    batches = [batch for zone in zones for batch in zone] or [CAPACITY_PAYMENTS.frame()]
    return Outcome(
        {CAPACITY_PAYMENTS: pl.concat(batches), CAPACITY_PEAKS: CAPACITY_PEAKS.frame(peaks)},
        [rule.on(month) for month in sales["month"].unique() for rule in _RULES],
    )


def _explain(inputs: Inputs) -> Explainer:
    areas, rows = Areas(inputs), lookup(inputs)

    def explain(cell: Cell) -> Node:
        if cell.table == CAPACITY_PEAKS.name:
            key = CAPACITY_PEAKS.key_of(cell)
            return areas.of(key["month"], "zone", key["zone"]).peak_step(S6.on(key["month"]))
        key = CAPACITY_PAYMENTS.key_of(cell)
        gtp, month, edition = key.pop("buyer_gtp"), key["month"], S6.on(key["month"])
        sale = rows(CAPACITY_SALES, **key)[0]
        area, seller = areas.of(month, "zone", sale["zone"]), sale["seller"]
        if cell.column == "seller":
            return edition.node(
                "seller", seller, CAPACITY_SALES.cell("seller", **key), part="party"
            )
        if cell.column == "buyer":
            return area.buyer_step(edition, gtp)
        shared = "amount" if cell.column == "vat" else cell.column
        whole = CAPACITY_PEAKS.cell("peak_mw", month=month, zone=sale["zone"])
        step = area.share_step(
            edition, gtp, sale[shared], CAPACITY_SALES.cell(shared, **key), whole
        )
        if cell.column != "vat":
            return step
        bankrupt = bool(rows(BANKRUPTS, month=month, participant=seller))
        return vat_node(Decimal(step.value or 0), month, step, seller=seller, bankrupt=bankrupt)

    return explain


SHARING = Calculation(
    name="capacity_payments",
    rules=_RULES,
    lead=(CAPACITY_SALES,),
    optional=(PEAKS, BANKRUPTS, CAPACITY_MONTHS),  # a problem points at its row of the months
    outputs=(CAPACITY_PAYMENTS, CAPACITY_PEAKS),
    run=_run,
    explain=_explain,
)
