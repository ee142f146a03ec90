"""The chart that only the console draws. The others are the report's."""

from decimal import Decimal
from typing import Any

from markupsafe import Markup

from orem.common.demand_line import DemandLine
from orem.suite.report.charts import COLOURS, new_chart, svg


def demand_chart(zone: dict[str, Any], curve: dict[str, Any]) -> Markup:
    """The published part of the auction's chart: the supply curve would show rivals' bids."""
    line = DemandLine(curve["point_1_mw"], curve["price_1"], curve["point_2_mw"], curve["price_2"])
    met: Decimal = zone["supply_mw"] + zone["import_mw"]
    ends = (min(met, curve["point_1_mw"]), max(met, curve["point_2_mw"]))
    chart = new_chart(
        "XY",
        x_title="December capacity with net import, MW",
        y_title="roubles per MW a month",
        colours=COLOURS[2:],
        height=300,
        max_scale=8,
    )
    points = [(float(mw), max(0, float(line.price_at(mw)))) for mw in ends]
    chart.add("Demand", points, show_dots=False, stroke_style={"width": 2})
    chart.add("Price", [(float(met), float(zone["price"]))], dots_size=5)
    return svg(chart, f"demand {zone['year']} {zone['zone']}")
