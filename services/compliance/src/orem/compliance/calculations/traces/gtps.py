"""Traces of a GTP's terms, limit and shortfalls, and of a plant's totals."""

from collections.abc import Callable
from datetime import date
from heapq import nlargest

from orem.common.contracts.auction import AUCTION_UNITS, AUCTION_VOLUMES
from orem.common.contracts.compliance import GTP_LIMITS, GTP_MONTHS
from orem.common.contracts.registry import UNITS
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.compliance.calculations.gtp_terms import GtpTerms, gtp_of
from orem.compliance.calculations.rows import Row, cell_of
from orem.compliance.calculations.study import PLANT_SUMS, Study
from orem.compliance.calculations.traces.units import gaps, readings
from orem.compliance.rules.availability import L1
from orem.compliance.rules.base_limits import L5
from orem.compliance.rules.editions import ZERO_MW
from orem.compliance.rules.hydro import L4
from orem.compliance.rules.registration import L2
from orem.compliance.rules.shortfalls import L6, RESULT_VOLUMES, Method
from orem.compliance.rules.waste import HOURS_A_DAY, L3
from orem.compliance.tables.inputs import HYDRO_DAYS
from orem.compliance.tables.memory import GTP_TERMS, LIMIT_HISTORY, UNIT_MONTHS
from orem.compliance.tables.results import UNIT_LIMITS


def _ceiling(row: Row) -> Node:
    return L6.on(row["month"]).node(
        f"ceiling of {row['gtp']}",
        gtp_of(row).ceiling_mw,
        *(cell_of(GTP_TERMS, name, row) for name in ("max_supply_mw", "installed_mw")),
        part="ceiling",
        decided="supply limit" if row["max_supply_mw"] < row["installed_mw"] else "installed",
    )


def _waste_days(study: Study, row: Row) -> list[Node]:
    month, gtp = row["month"], row["gtp"]
    made, nodes = study.gtps, []
    codes = [unit["unit"] for unit in made.scope.units_of(gtp)]
    for day, outputs in zip(made.days, made.waste_days(gtp), strict=True):
        hours = sorted(nlargest(HOURS_A_DAY, outputs, key=outputs.__getitem__))
        nodes.append(
            L3.on(month).node(
                f"highest hours of {day}",
                sum((outputs[hour] for hour in hours), ZERO_MW),
                *(readings(study.units, codes, hours) or [cell_of(GTP_TERMS, "method", row)]),
                part="day",
                decided=f"only {len(hours)} valid hours" if len(hours) < HOURS_A_DAY else None,
            )
        )
    return nodes


def _hydro_days(made: GtpTerms, row: Row) -> list[Node]:
    regulated = row["method"] is Method.HYDRO
    return [
        L4.on(row["month"]).node(
            f"capacity on {day.day}",
            day.capacity_mw,
            *([cell_of(HYDRO_DAYS, "regulating_mw", day.row)] if regulated else day.cells),
            part=row["method"],
        )
        for day in made.hydro_days(row)
    ]


def _own_limit(study: Study, row: Row) -> Node:
    month, name = row["month"], f"limit of {row['gtp']}"
    if row["limit_mw"] is None:
        words = "it is the units' sum" if row["method"] is Method.UNITS else "no data is given"
        method = cell_of(GTP_TERMS, "method", row)
        return L6.on(month).node(name, None, method, part="method", decided=words)
    made, waste = study.gtps, row["method"] is Method.WASTE
    edition, exact_mw = (L3 if waste else L4).on(month), made.own_limit_mw(row)
    days = _waste_days(study, row) if waste else _hydro_days(made, row)
    floor = "the floor at zero" if not waste and exact_mw == 0 else None
    mean = edition.node(f"unrounded {name}", exact_mw, _ceiling(row), *days, decided=floor)
    return edition.node(name, row["limit_mw"], mean, part="rounding", unrounded=exact_mw)


def _auction(made: GtpTerms, row: Row) -> Node:
    gtp, edition = row["gtp"], L6.on(row["month"])
    name, stated = f"auction volume of {gtp}", cell_of(GTP_MONTHS, "auction_mw", row)
    if row["auction_mw"] is None or made.scope.gtps[gtp]["auction_mw"] is not None:
        words = "none is needed" if row["auction_mw"] is None else "stated in gtp_months"
        return edition.node(name, row["auction_mw"], stated, part="auction", decided=words)
    if gtp in made.results:
        volumes = (cell_of(AUCTION_VOLUMES, column, row) for column in RESULT_VOLUMES)
        return edition.node(name, row["auction_mw"], *volumes, part="results")
    bids = made.bids_of(gtp)
    unbid = {unit["unit"] for unit in made.scope.units_of(gtp)} - {bid["unit"] for bid in bids}
    notes = [f"{bid['unit']} was bid in {bid['gtp']}" for bid in bids if bid["gtp"] != gtp]
    notes += [f"{unit} adds nothing" for unit in sorted(unbid)]
    cells = [cell_of(AUCTION_UNITS, "available_mw", bid) for bid in bids] or [stated]
    return edition.node(
        name, row["auction_mw"], *cells, part="auction", decided="; ".join(notes) or None
    )


def terms(study: Study, month: date, gtp: str) -> dict[str, Node]:
    made, fleet = study.gtps, study.gtps.fleet_with(gtp)
    row, described = made.rows[gtp], made.described_by(gtp)
    sample = described["unit"]
    codes = [unit["unit"] for unit in made.scope.units_of(gtp)]
    kind = UNITS.cell("kind", unit=sample)
    sizes = [fleet.cell(code, "installed_mw", month) for code in codes]
    steps = {
        "plant": (L1, "register", [fleet.cell(sample, "plant", described.get("since", month))]),
        "zone": (L1, "register", [UNITS.cell("zone", unit=sample)]),
        "method": (L6, "method", [kind]),
        "installed_mw": (L1, "sum", sizes or [kind, *fleet.service_cells(sample)]),
        "max_supply_mw": (L6, "supply", [cell_of(GTP_MONTHS, "max_supply_mw", row)]),
        "missing_hours": (L6, "method", [kind]),
        "invalid_hours": (L6, "method", [kind]),
    }
    nodes = {
        column: rule.on(month).node(f"{column} of {gtp}", row.get(column), *cells, part=part)
        for column, (rule, part, cells) in steps.items()
    }
    if row["method"] is Method.WASTE:
        nodes |= gaps(study.units, gtp, codes, kind)
    return nodes | {"auction_mw": _auction(made, row), "limit_mw": _own_limit(study, row)}


def gtp_limit(study: Study, month: date, gtp: str) -> dict[str, Node]:
    row, edition = study.gtp_limit(gtp), L6.on(month)
    assert row is not None
    units, method = study.members(gtp), cell_of(GTP_TERMS, "method", row)

    def total(column: str, cells: list[Cell], node: Callable[..., Node], part: str | None) -> Node:
        cited = cells if cells and row[column] is not None else [method]
        return node(f"{column} of {gtp}", row[column], *cited, part=part)

    def each(table: Table, column: str) -> list[Cell]:
        return [table.cell(column, month=month, unit=unit) for unit in units]

    if row["method"] == Method.UNITS:
        registered = each(UNIT_LIMITS, "registered_mw")
        limit = total("limit_mw", registered, L2.on(month).node, "total")
        whole: Node | Cell = cell_of(GTP_TERMS, "installed_mw", row)
    else:
        rule = L3 if row["method"] == Method.WASTE else L4
        limit = total("limit_mw", [cell_of(GTP_TERMS, "limit_mw", row)], rule.on(month).node, None)
        whole = _ceiling(row)
    available = edition.node(
        f"available capacity of {gtp}", row["available_mw"], whole, limit, part="available"
    )
    return _shortfalls(row, available) | {
        "limit_mw": limit,
        "available_mw": available,
        "declared_mw": total(
            "declared_mw", each(UNIT_MONTHS, "declared_mw"), L1.on(month).node, "sum"
        ),
        "base_mw": total("base_mw", each(LIMIT_HISTORY, "base_mw"), L5.on(month).node, None),
    }


def _shortfalls(row: Row, available: Node) -> dict[str, Node]:
    edition = L6.on(row["month"])
    names = {
        f"shortfall_{n}_mw": f"shortfall Δ{mark} of {row['gtp']}"
        for n, mark in ((1, "¹"), (2, "²"))
    }
    if row["zone"] == NON_PRICE_ZONE:
        zone = cell_of(GTP_TERMS, "zone", row)
        return {c: edition.node(name, row[c], zone, part="outside") for c, name in names.items()}
    ceiling = _ceiling(row)
    least = "the auction volume" if row["auction_mw"] < gtp_of(row).ceiling_mw else "the ceiling"
    second = edition.node(
        names["shortfall_2_mw"],
        row["shortfall_2_mw"],
        cell_of(GTP_TERMS, "auction_mw", row),
        ceiling,
        available,
        part="second",
        decided=f"available capacity {'is below' if row['shortfall_2_mw'] else 'reaches'} {least}",
    )
    first = edition.node(
        names["shortfall_1_mw"],
        row["shortfall_1_mw"],
        ceiling,
        cell_of(GTP_LIMITS, "available_mw", row),
        cell_of(GTP_LIMITS, "shortfall_2_mw", row),
        part="first",
        decided=None if row["shortfall_1_mw"] else "nothing more is missing below the ceiling",
    )
    return {"shortfall_1_mw": first, "shortfall_2_mw": second}


def plant_limit(study: Study, month: date, plant: str) -> dict[str, Node]:
    row, gtps = study.plant_limit(plant), study.plants[plant,]

    def part_of(gtp: Row, column: str) -> Cell:
        if column in ("gtps", "installed_mw"):
            return cell_of(GTP_TERMS, "plant" if column == "gtps" else column, gtp)
        return cell_of(GTP_LIMITS, column, gtp)

    nodes = {}
    for column in ("gtps", *PLANT_SUMS):
        rule, part = (L2, "total") if column == "limit_mw" else (L1, "sum")
        parts = (part_of(gtp, column) for gtp in gtps)
        nodes[column] = rule.on(month).node(f"{column} of {plant}", row[column], *parts, part=part)
    return nodes
