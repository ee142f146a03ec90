"""Each auction's notice, and the terms behind the figures that were derived."""

from typing import Any

from markupsafe import Markup

from orem.common.contracts.demand import DEMAND_CURVES, HYDRO_CAPS
from orem.demand.tables.results import (
    AUCTION_NOTICE,
    BUYER_DECISIONS,
    EXPECTED_RESPONSE,
    FIRM_RENEWABLES,
)
from orem.suite.report.page import Section, render
from orem.suite.results import Results

# A line for each figure that some zone has: its table, column and label.
_LINES = (
    (AUCTION_NOTICE, "peak_forecast_mw", "Forecast peak, MW"),
    (AUCTION_NOTICE, "reserve_factor", "Reserve factor"),
    (AUCTION_NOTICE, "volume_mw", "Demand Q, MW"),
    (AUCTION_NOTICE, "response_mw", "Demand response R, MW"),
    (EXPECTED_RESPONSE, "performance", "Performance of demand response (D2)"),
    (DEMAND_CURVES, "point_1_mw", "Point 1, MW"),
    (AUCTION_NOTICE, "price_1", "Price 1, roubles per MW a month"),
    (DEMAND_CURVES, "point_2_mw", "Point 2, MW"),
    (AUCTION_NOTICE, "price_2", "Price 2"),
    (AUCTION_NOTICE, "import_limit_mw", "Transfer limit into the zone, MW"),
    (AUCTION_NOTICE, "mandatory_mw", "Mandatory and must-run in December, MW"),
    (DEMAND_CURVES, "renewables_mw", "Firm solar and wind, MW"),
    (AUCTION_NOTICE, "retail_mwh", "Retail output last winter, MWh"),
    (AUCTION_NOTICE, "foreign_mwh", "Mean hourly export of both zones, MWh"),
    (DEMAND_CURVES, "hydro_cap_mw", "Hydro cap as given, MW"),
    (HYDRO_CAPS, "thermal_mwh", "Winter output needed of thermal and nuclear W, MWh"),
    (HYDRO_CAPS, "outage_share", "Their outage share u"),
    (HYDRO_CAPS, "thermal_mw", "Their capacity needed T, MW"),
    (HYDRO_CAPS, "storage_mw", "Pumped storage bid, MW"),
    (HYDRO_CAPS, "hydro_cap_mw", "Hydro cap (D6), MW"),
)


def _year(results: Results, year: int) -> dict[str, Any]:
    notices = results.frame(AUCTION_NOTICE).filter(year=year).sort("zone")
    lines = []
    for table, column, label in _LINES:
        values = dict(results.frame(table).filter(year=year).select("zone", column).rows())
        shown = [values.get(zone) for zone in notices["zone"]]
        if any(value is not None for value in shown):
            if column == "reserve_factor":  # stored with 18 places
                shown = [value and value.normalize() for value in shown]
            lines.append((label, shown))
    buyers = results.frame(BUYER_DECISIONS).filter(year=year)
    return notices.row(0, named=True) | {
        "zones": notices["zone"].to_list(),
        "lines": lines,
        "firm": results.frame(FIRM_RENEWABLES).filter(year=year).to_dicts(),
        "buyers": buyers.group_by("status").len().sort("status").rows(),
    }


def _html(results: Results) -> Markup:
    years = results.frame(AUCTION_NOTICE)["year"].unique().sort()
    return render("demand.html", years=[_year(results, year) for year in years])


SECTION = Section("Demand", 20, (AUCTION_NOTICE,), _html)
