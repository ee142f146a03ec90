"""Each zone's supply against its demand line, its price and flow, and what they rest on."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import polars as pl
from markupsafe import Markup

from orem.auction.tables import ANNULMENTS
from orem.common.contracts.auction import AUCTION_GEMS, AUCTION_ZONES
from orem.common.contracts.demand import DEMAND_CURVES
from orem.common.contracts.registry import UNITS
from orem.common.demand_line import DemandLine
from orem.common.rulebook import Standing
from orem.suite import catalogue
from orem.suite.report.charts import new_chart, svg
from orem.suite.report.page import Section, render
from orem.suite.results import Results

_SHOWN_REJECTED = 10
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
    if AUCTION_ZONES.name in report.given:
        return shown
    cells = [AUCTION_ZONES.cell(column, **key) for column in ("price", "import_mw")]
    view = results.views[report.service]
    price, flow = view.trace(results.scenario, report.calculation, report.number, cells)
    shown |= {
        "decided": price.decided,
        "flow": flow.decided,
        "chart": supply_chart(zone, gems, curves[0]),
    }
    if len(price.inputs) > 1:
        highest: Any = price.inputs[0]
        code = highest.inputs[0]["gem"]
        # A GEM that a move created is not in `units`.
        plants = results.frame(UNITS).filter(gem=code).select(pl.coalesce("name", "plant"))
        shown["marginal"] = {
            "gem": code,
            "price": Decimal(highest.value),
            "plant": plants.item(0, 0) if plants.height else "regrouped units",
        }
    return shown


def _reconstructed(results: Results) -> list[tuple[str, str, str]]:
    """Our own readings, in the editions that the auction and the calculations before it used."""
    pending = [results.report_of(AUCTION_ZONES)]
    used: set[str] = set()
    while pending:
        if report := pending.pop():
            used.update(report.editions)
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
        yield (
            f"Auction {row['year']}, zone {row['zone']}: price {row['price']}, "
            f"supply {row['supply_mw']} MW, net import {row['import_mw']} MW"
        )


SECTION = Section("Capacity auction", 30, (AUCTION_ZONES,), _html, _headlines)
