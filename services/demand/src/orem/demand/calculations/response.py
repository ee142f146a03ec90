"""R from the demand-response services, for each auction whose figure is blank."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.demand import DEMAND
from orem.common.demand_line import D1
from orem.common.errors import InputError, Problem
from orem.common.money import exact, round_mw
from orem.common.periods import add_months
from orem.common.trace import Cell, Node
from orem.demand.calculations.basis import Announcement, announcements, blanks, require_all
from orem.demand.rules.notice import D7
from orem.demand.rules.response import (
    D2,
    FIRST_FORECAST_MW,
    FORECAST,
    QUARTERS,
    counted_quarters,
    expected_mw,
    is_first_auction,
    quarter_months,
    quarter_of,
    zone_shares,
)
from orem.demand.tables.inputs import RESPONSE_SERVICES
from orem.demand.tables.results import EXPECTED_RESPONSE

_EDITION = D2.editions[0]


def _served(services: pl.DataFrame) -> pl.Series:
    """The months of service. A contract that was not met at all still makes one."""
    return services.filter((pl.col("planned_mw") > 0) | (pl.col("actual_mw") > 0))["month"]


class _Response:
    def __init__(self, inputs: Inputs, auction: Announcement) -> None:
        self.auction, year = auction, auction.year
        services = inputs.frame(RESPONSE_SERVICES)
        self.services, self.first = services, is_first_auction(year, auction.published)
        self.quarters = counted_quarters(year, auction.published, _served(services))
        if not self.first and len(self.quarters) < QUARTERS:
            self._refuse(
                f"has {len(self.quarters)} full quarters before {auction.published}, not {QUARTERS}"
            )
        self.months = quarter_months(self.quarters)
        what = f"which the demand response for {year} needs"
        require_all(RESPONSE_SERVICES, self.months, services["month"], what)
        rows = services.filter(pl.col("month").is_in(self.months))
        self.actual, self.planned = rows.select("actual_mw", "planned_mw").sum().row(0)
        declared = dict(rows.group_by("zone").agg(pl.sum("declared_mw")).rows())
        self.declared = {zone: declared.get(zone, Decimal(0)) for zone in (1, 2)}
        if not self.planned or not any(declared.values()):
            self._refuse("has no planned or no declared volume in the quarters that count")
        self.supplied = None if self.first else inputs.parameters.get(FORECAST, date(year, 1, 1))
        forecast = self.supplied.value if self.supplied else FIRST_FORECAST_MW
        self.performance = exact(self.actual) / exact(self.planned)
        self.expected = expected_mw(forecast, self.actual, self.planned)
        self.shares = zone_shares(self.expected, self.declared)

    def _refuse(self, fault: str) -> None:
        message = f"{fault}, so the demand response for {self.auction.year} cannot be derived"
        raise InputError(Problem(message, RESPONSE_SERVICES.name))

    def notices(self) -> Iterator[str]:
        current = quarter_of(self.auction.published)
        usual = {add_months(current, -3 * back) for back in range(1, QUARTERS + 1)}
        # Rows of zeros say that there was no service. No rows at all may be an oversight.
        if not self.first and usual - set(map(quarter_of, self.services["month"])):
            yield (
                f"D2: response_services lacks some of the {QUARTERS} quarters before "
                f"{self.auction.published}, so those for {self.auction.year} go back to "
                f"{self.quarters[0]:%Y-%m}"
            )
        rendered = set(map(quarter_of, self.services.filter(pl.col("actual_mw") > 0)["month"]))
        planned = set(map(quarter_of, _served(self.services)))
        for quarter in (each for each in self.quarters if each in planned - rendered):
            yield (
                f"D2: the quarter from {quarter:%Y-%m} has a planned volume and no actual one; "
                f"for {self.auction.year} it counts as a quarter of service"
            )

    def _cells(self, column: str, **key: int) -> list[Cell]:
        return [RESPONSE_SERVICES.cell(column, month=month, **key) for month in self.months]

    def explain(self, column: str, zone: int) -> Node:
        performance = _EDITION.node(
            "performance of demand response",
            self.performance,
            self.auction.node(),
            *self._cells("actual_mw"),
            *self._cells("planned_mw"),
            part="performance",
            decided=f"{self.actual} of {self.planned} MW, "
            f"from {self.months[0]:%Y-%m} to {self.months[-1]:%Y-%m}",
        )
        if column == "performance":
            return performance
        forecast = (
            self.supplied.cell
            if self.supplied
            else _EDITION.node(
                "forecast",
                FIRST_FORECAST_MW,
                self.auction.cell("bids_close"),
                part="first_forecast",
            )
        )
        return _EDITION.node(
            f"demand response in zone {zone}",
            self.shares[zone],
            _EDITION.node(
                "demand response in both zones",
                round_mw(self.expected),
                forecast,
                performance,
                part="expected",
                unrounded=self.expected,
            ),
            *(
                _EDITION.node(
                    f"declared in zone {z}",
                    mw,
                    *self._cells("declared_mw", zone=z),
                    part="declared",
                )
                for z, mw in self.declared.items()
                if mw
            ),
        )


def _run(inputs: Inputs) -> Outcome:
    rows = []
    notices: list[str] = []
    served = inputs.frame(RESPONSE_SERVICES)["month"]
    for auction, zone in blanks(inputs, "demand_response_mw", EXPECTED_RESPONSE):
        # With no service before the notice R stays blank, and only clearing objects to that.
        if D1.for_year(auction.year).name != "old" and (served < auction.published).any():
            response = _Response(inputs, auction)
            figures = {"response_mw": response.shares[zone], "performance": response.performance}
            rows.append({"year": auction.year, "zone": zone} | figures)
            notices += response.notices()
    if not rows:
        return Outcome({})
    return Outcome({EXPECTED_RESPONSE: EXPECTED_RESPONSE.frame(rows)}, [_EDITION], notices)


def _explainer(inputs: Inputs) -> Explainer:
    def explain(cell: Cell) -> Node:
        response = _Response(inputs, announcements(inputs)[int(cell["year"])])
        return response.explain(cell.column, int(cell["zone"]))

    return explain


DEMAND_RESPONSE = Calculation(
    name="demand_response",
    rules=(D1, D2, D7),
    lead=(RESPONSE_SERVICES,),
    needs=(AUCTIONS, DEMAND),
    outputs=(EXPECTED_RESPONSE,),
    run=_run,
    explain=_explainer,
)
