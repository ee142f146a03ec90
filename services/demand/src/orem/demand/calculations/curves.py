"""Each auction's demand lines. They never wait for the bids: a derived hydro cap comes apart."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.base import Fact
from orem.common.contracts.demand import DEMAND, DEMAND_CURVES, DemandCurvePublished
from orem.common.errors import InputError
from orem.common.fleet import Row, december
from orem.common.trace import Cell, Node
from orem.demand.rules.curve import D1, demand_line
from orem.demand.rules.renewables import D5
from orem.demand.tables.results import BUYER_REDUCTIONS, EXPECTED_RESPONSE, FIRM_RENEWABLES

_POINTS = ("point_1_mw", "point_2_mw")


@dataclass(frozen=True)
class Figure:
    value: Decimal | None
    cell: Cell


def response_of(inputs: Inputs, demand: Row) -> Figure:
    """R for a row of `demand`: as it gives it, or else by D2 or D3."""
    year, zone = demand["year"], demand["zone"]
    if demand["demand_response_mw"] is None:
        table, column, key = (
            (BUYER_REDUCTIONS, "volume_mw", {"month": december(year)})
            if D1.for_year(year).name == "old"
            else (EXPECTED_RESPONSE, "response_mw", {"year": year})
        )
        for row in inputs.rows(table, **key, zone=zone):
            return Figure(row[column], table.cell(column, **key, zone=zone))
    cell = DEMAND.cell("demand_response_mw", year=year, zone=zone)
    return Figure(demand["demand_response_mw"], cell)


def _renewables(inputs: Inputs, demand: Row) -> Figure:
    key = {"year": demand["year"], "zone": demand["zone"]}
    if demand["renewables_mw"] is None and (rows := inputs.rows(FIRM_RENEWABLES, **key)):
        return Figure(sum(row["firm_mw"] for row in rows), FIRM_RENEWABLES.cell("firm_mw", **key))
    return Figure(demand["renewables_mw"], DEMAND.cell("renewables_mw", **key))


def _curve(inputs: Inputs, demand: Row) -> Row:
    row = demand | {"renewables_mw": _renewables(inputs, demand).value}
    response_mw = response_of(inputs, demand).value
    if response_mw is None:
        return row | dict.fromkeys(_POINTS)
    if response_mw > row["volume_mw"]:
        cell = DEMAND.cell("volume_mw", year=row["year"], zone=row["zone"])
        raise InputError(cell.problem(f"is below the derived demand response, {response_mw} MW"))
    line = demand_line(row["volume_mw"], row["price_1"], row["price_2"], response_mw)
    return row | {point: getattr(line, point) for point in _POINTS}


def _run(inputs: Inputs) -> Outcome:
    if not inputs.has(DEMAND):
        return Outcome({})
    # `demand` also lists past years, for their prices alone.
    years = inputs.frame(AUCTIONS)["year"].to_list()
    rows = [_curve(inputs, row) for row in inputs.rows(DEMAND) if row["year"] in years]
    return Outcome(
        {DEMAND_CURVES: DEMAND_CURVES.frame(rows)}, [D1.for_year(r["year"]) for r in rows]
    )


def _explainer(inputs: Inputs) -> Explainer:
    def explain(cell: Cell) -> Node:
        key, column = DEMAND_CURVES.key_of(cell), cell.column
        (row,) = inputs.rows(DEMAND, **key)
        edition, part, sources = D1.for_year(key["year"]), "published", []
        if column in _POINTS:
            part, sources = column, [DEMAND.cell("volume_mw", **key), response_of(inputs, row).cell]
        elif (
            column == "renewables_mw"
            and row[column] is None
            and _renewables(inputs, row).value is not None
        ):
            edition, part, sources = D5.editions[-1], "sum", [_renewables(inputs, row).cell]
        name, value = f"{column} of zone {key['zone']}", _curve(inputs, row)[column]
        return edition.node(name, value, *sources or [DEMAND.cell(column, **key)], part=part)

    return explain


def _facts(tables: Inputs) -> Iterator[Fact]:
    for row in tables.frame(DEMAND_CURVES).drop_nulls(_POINTS).iter_rows(named=True):
        yield DemandCurvePublished(**row)


CURVES = Calculation(
    name="curves",
    rules=(D1,),
    lead=(AUCTIONS,),
    optional=(DEMAND, EXPECTED_RESPONSE, BUYER_REDUCTIONS, FIRM_RENEWABLES),
    outputs=(DEMAND_CURVES,),
    run=_run,
    explain=_explainer,
    facts=_facts,
)
