"""A case that holds only part of a zone: its totals, and how to tell when it has none."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from orem.common.calculation import Inputs
from orem.common.errors import Problem
from orem.common.money import rounded
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.settlement.rules.energy.imbalance import Gtp
from orem.settlement.rules.energy.model import PRODUCING_ROLES
from orem.settlement.rules.energy.own_share import WEIGHT_OF, ZoneTotals, pool_amount, takers
from orem.settlement.tables.energy import BALANCING_GTPS
from orem.settlement.tables.market import MARKET_TOTALS
from orem.settlement.tables.territories import PRICE_ZONES

_Row = dict[str, Any]


def total_problem(row: _Row, column: str, message: str) -> Problem:
    return MARKET_TOTALS.cell(column, month=row["month"], zone=row["zone"]).problem(message)


def weight_problems(
    row: _Row, totals: ZoneTotals, gtps: Mapping[str, Gtp], consumer_share: Decimal | None
) -> Iterator[Problem]:
    """Only a weight that some GTP's share is divided by is asked for."""
    for pool, weights in takers(gtps, totals.imbalance).items():
        if consumer_share is not None and not pool_amount(pool, totals, consumer_share):
            continue
        whole, own = totals.weight(pool), rounded(sum(weights.values()), 3)
        if whole is None:
            kind = "deficit" if totals.imbalance < 0 else "surplus"
            message = f"is blank, and the share of {min(weights)} in the {kind} needs it"
            yield total_problem(row, WEIGHT_OF[pool], message)
        elif whole < own or not whole:
            message = f"is less than the {own} MWh of the case's own GTPs; give the whole zone's"
            yield total_problem(row, WEIGHT_OF[pool], message)


def sign_of_part(rows: Iterable[_Row], *, has_other_totals: Callable[[], bool]) -> str | None:
    """Why these GTPs do not look like a whole zone, if they do not."""
    trading = [row for row in rows if row["bought_mwh"] or row["sold_mwh"] or row["active_hours"]]
    if not trading:
        return None
    if len({row["participant"] for row in trading}) == 1:
        return "it has the GTPs of one participant only"
    if len({row["role"] in PRODUCING_ROLES for row in trading}) == 1:
        return "it has only one side of the market"
    return "another month has its totals" if has_other_totals() else None


def is_partial(inputs: Inputs) -> pl.Expr:
    """For rows with a `month` and a `territory`: whether the case says that it has only a part."""
    totals, is_price = inputs.frame(MARKET_TOTALS), pl.col("zone") != NON_PRICE_ZONE
    reported = inputs.frame(BALANCING_GTPS).filter("from_report")

    def says(zones: pl.Expr) -> pl.Expr:
        months = totals.filter(zones)["month"]
        return pl.col("month").is_in(months.implode()) | bool(reported.filter(zones).height)

    return pl.when(territory=PRICE_ZONES).then(says(is_price)).otherwise(says(~is_price))


def months_with_totals(inputs: Inputs, zone: int) -> list[date]:
    rows = inputs.between(MARKET_TOTALS, None, None)
    return rows.filter(pl.col("imbalance").is_not_null(), zone=zone)["month"].to_list()
