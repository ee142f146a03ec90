"""Each zone's supply against its demand line, its price and flow, and what they rest on."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import polars as pl
from markupsafe import Markup

from orem.auction.tables import ANNULMENTS, AUCTION_BLOCKS, SUPPLY_SENSITIVITY
from orem.common.contracts.auction import AUCTION_GEMS, AUCTION_ZONES
from orem.common.contracts.demand import DEMAND_CURVES
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.demand_line import DemandLine
from orem.common.fleet import Fleet, december
from orem.common.rulebook import Standing
from orem.suite import catalogue
from orem.suite.report.charts import new_chart, svg
from orem.suite.report.page import Section, render
from orem.suite.results import Results

_SHOWN_REJECTED = 10
_SHOWN_SELLERS = 4
_PRINTED_CHANGES = (-5, -2, 0, 2, 5)
_Point = tuple[float, float]


def _steps(start_mw: float, offers: pl.DataFrame) -> list[_Point]:
    points = []
    for price, volume_mw in offers.group_by("price").agg(pl.sum("offered_mw")).sort("price").rows():
        points += [(start_mw, float(price)), (start_mw + float(volume_mw), float(price))]
        start_mw += float(volume_mw)
    return points


def supply_chart(zone: dict[str, Any], gems: pl.DataFrame, curve: dict[str, Any]) -> Markup:
    """`zone` and `curve` are rows of auction_zones and demand_curves; `gems` are the zone's."""
    line = DemandLine(curve["point_1_mw"], curve["price_1"], curve["point_2_mw"], curve["price_2"])
    priced = gems.filter(pl.col("price") > 1)
    taken, left = priced.filter(status="selected"), priced.filter(status="not_selected")
    met = float(zone["supply_mw"] + zone["import_mw"])
    base = met - float(taken["offered_mw"].sum())
    selected, refused = _steps(base, taken), _steps(met, left)
    low = min(base, float(curve["point_1_mw"]))
    high = max(refused[-1][0] if refused else met, float(curve["point_2_mw"]))
    low, high = low - (high - low) / 15, high + (high - low) / 30
    selected = [(low, 1), (base, 1), *selected]
    chart = new_chart(
        "XY",
        x_title="December capacity with net import, MW",
        y_title="roubles per MW a month",
        legend_at_bottom_columns=4,
        max_scale=8,
        strict=True,  # the points are floats already
    )
    stroke = {"show_dots": False, "stroke_style": {"width": 2}}
    chart.add("Selected supply", selected, **stroke)
    chart.add("Not selected", [selected[-1], *refused], **stroke)
    if line.slope:  # the line ends where it meets the axis
        high = min(high, float(curve["point_1_mw"]) - float(curve["price_1"]) / float(line.slope))
    chart.add("Demand", [(mw, float(line.price_at(Decimal(mw)))) for mw in (low, high)], **stroke)
    chart.add("Price", [(met, float(zone["price"]))], dots_size=5)
    return svg(chart, f"auction {zone['year']} {zone['zone']}")


def offers_of(gems: pl.DataFrame, blocks: pl.DataFrame) -> pl.DataFrame:
    """Rows of auction_gems and auction_blocks together, for `supply_chart`."""
    return pl.concat(each.select("status", "offered_mw", "price") for each in (gems, blocks))


def _largest_sellers(rows: pl.DataFrame) -> list[str]:
    incomes = rows.group_by("participant").agg(pl.max("income"))
    largest = incomes.sort("income", "participant", descending=[True, False])
    return largest["participant"].head(_SHOWN_SELLERS).to_list()


def sensitivity_chart(rows: pl.DataFrame, column: str) -> Markup:
    """`price` or `income`, from one year's and zone's rows of supply_sensitivity."""
    sellers, of_price = _largest_sellers(rows), column == "price"
    chart = new_chart(
        "XY",
        x_title="Change in the rest of the supply, %",
        y_title="roubles per MW a month" if of_price else "Income, million roubles a year",
        height=300,
        max_scale=8,
    )
    chart.x_labels = rows["change_percent"].unique().sort().to_list()
    for seller in sellers[:1] if of_price else sellers:
        own = rows.filter(participant=seller).select("change_percent", column).rows()
        points = [(change, float(value) / (1 if of_price else 1e6)) for change, value in own]
        chart.add("Price" if of_price else seller, points, dots_size=3)
    return svg(chart, f"sensitivity {rows['year'][0]} {rows['zone'][0]} {column}")


def sensitivity_table(rows: pl.DataFrame) -> dict[str, Any]:
    """The same rows with a line for each change, which holds the largest sellers' rows."""
    sellers = _largest_sellers(rows)
    by_key = {(row["change_percent"], row["participant"]): row for row in rows.to_dicts()}
    changes = rows["change_percent"].unique().sort()
    return {
        "sellers": sellers,
        "more": rows["participant"].n_unique() - len(sellers),
        "lines": [[by_key[c, s] for s in sellers if (c, s) in by_key] for c in changes],
    }


def _marginal(results: Results, year: int, highest: Any) -> dict[str, Any]:
    key, price = dict(highest.inputs[0].key), Decimal(highest.value)
    if "block" in key:
        return {"gem": key["block"], "price": price, "plant": "a block of other_supply"}
    fleet = Fleet.of_frames({table.name: results.frame(table) for table in (UNITS, UNIT_CHANGES)})
    units = (fleet.unit(code, december(year)) for code in fleet.listed)
    unit = next(unit for unit in units if unit["gem"] == key["gem"])
    return {"gem": key["gem"], "price": price, "plant": unit["name"] or unit["plant"]}


def _zone(results: Results, zone: dict[str, Any]) -> dict[str, Any]:
    key = {"year": zone["year"], "zone": zone["zone"]}
    gems = results.frame(AUCTION_GEMS).filter(**key)
    curves = results.frame(DEMAND_CURVES).filter(**key).drop_nulls("point_1_mw").to_dicts()
    report = results.report_of(AUCTION_ZONES)
    assert report is not None
    shown = zone | {"chart": None, "decided": "given", "flow": "given", "marginal": None}
    shown["statuses"] = (
        gems.group_by("status").agg(pl.len(), pl.sum("offered_mw")).sort("status").rows()
    )
    rejected = gems.filter(status="rejected").sort("offered_mw", "gem", descending=[True, False])
    shown["rejected"] = rejected.head(_SHOWN_REJECTED).to_dicts()
    shown["more_rejected"] = max(0, rejected.height - _SHOWN_REJECTED)
    shown["annulled"] = results.frame(ANNULMENTS).filter(**key).height > 0
    blocks, varied = (results.frame(t).filter(**key) for t in (AUCTION_BLOCKS, SUPPLY_SENSITIVITY))
    shown |= {"blocks": blocks.sort("price", "block").to_dicts(), "varied": None}
    if varied.height:
        charts = [sensitivity_chart(varied, column) for column in ("price", "income")]
        shown["varied"] = sensitivity_table(varied) | {"charts": charts}
    if any(e.is_given and e.period == str(zone["year"]) for e in results.slices(AUCTION_ZONES)):
        return shown
    cells = [AUCTION_ZONES.cell(column, **key) for column in ("price", "import_mw")]
    view = results.views[report.service]
    price, flow = view.trace(results.scenario, report.calculation, report.number, cells)
    shown |= {
        "decided": price.decided,
        "flow": flow.decided,
        "chart": supply_chart(zone, offers_of(gems, blocks), curves[0]),
    }
    if len(price.inputs) > 1:
        shown["marginal"] = _marginal(results, zone["year"], price.inputs[0])
    return shown


def _reconstructed(results: Results) -> list[tuple[str, str, str]]:
    """Our own readings, in the editions that the auction and the calculations before it used."""
    pending = [results.report_of(AUCTION_ZONES)]
    used, runs = set[str](), list(results.shown_runs())
    while pending:
        if report := pending.pop():
            used.update(report.editions, *(r.editions for by, _, r in runs if by is report))
            earlier = (catalogue.table(name) for name in report.inputs)
            pending.extend(results.report_of(table) for table in earlier if table.result)
    found = []
    for rule in catalogue.rules().values():
        for edition in (e for e in rule.editions if f"{rule.id} {e.name}" in used):
            whole = edition.standing is Standing.RECONSTRUCTED
            parts = [
                p.formula for p in edition.parts.values() if p.standing is Standing.RECONSTRUCTED
            ]
            if whole or parts:
                reading = edition.formula if whole else "In part: " + "; ".join(parts)
                found.append((f"{rule.id} {rule.title}", edition.clause, reading))
    return found


def _html(results: Results) -> Markup:
    zones = [_zone(results, row) for row in results.frame(AUCTION_ZONES).iter_rows(named=True)]
    return render("auction.html", zones=zones, reconstructed=_reconstructed(results))


def _headlines(results: Results) -> Iterator[str]:
    for row in results.frame(AUCTION_ZONES).iter_rows(named=True):
        price = f"Auction {row['year']}, zone {row['zone']}: price {row['price']}"
        volumes = f", supply {row['supply_mw']} MW, net import {row['import_mw']} MW"
        yield price if None in (row["supply_mw"], row["import_mw"]) else price + volumes
        varied = results.frame(SUPPLY_SENSITIVITY).filter(year=row["year"], zone=row["zone"])
        printed = varied.filter(pl.col("change_percent").is_in(_PRINTED_CHANGES))
        for line in sensitivity_table(printed)["lines"] if printed.height else ():
            for each in line:
                yield (
                    f"Other supply in zone {row['zone']} {each['change_percent']:+}%: price "
                    f"{each['price']}; {each['participant']} sells {each['selected_mw']} MW for "
                    f"{each['income']} a year"
                )


SECTION = Section("Capacity auction", 30, (AUCTION_ZONES,), _html, _headlines)
