"""Demand, and the statistics from which its blanks and the transfer limits are derived."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from orem.common.demand_line import D1
from orem.common.periods import add_months
from orem.demand.rules.notice import notice_due, retail_winter
from orem.demand.rules.response import quarter_of
from orem.demand.rules.transfer import period
from orem.demand.rules.winters import last_winter, winter_months
from orem.suite.review.case import Reviewed
from orem.suite.review.declaration import Declaration, Source
from orem.suite.review.matches import Earlier, Match
from orem.suite.review.series import Gaps, Slips, Zeros
from orem.suite.review.sources import (
    for_an_auction,
    for_an_old_auction,
    has,
    months,
    rows_of,
)
from orem.suite.review.values import (
    BOUND,
    LARGEST_ZONE_MW,
    Bounded,
    Implausible,
    at_most,
    capacity_price,
    within_installed,
)

_DAY, _WINTER_HOURS = 24, 91 * 24
_LARGEST_FLOW_MW = 50_000
_REFUSED_YEARS = rows_of("refusals", year="delivery_year")
_NOT_THAT_WINTER = "no auction takes its statistics from that period"
_NOT_DERIVED = "no figure is derived from it: demand gives the figure, or none is needed"


def _notices(case: Reviewed) -> Iterator[tuple[int, date]]:
    """Each delivery year, and the day on which its notice is published."""
    for row in case.frame("auctions").to_dicts():
        yield row["year"], row["published_on"] or notice_due(row["year"], row["bids_close"].date())


def _last_winters(case: Reviewed) -> pl.LazyFrame:
    winters = (last_winter(day) for _, day in _notices(case))
    rows = months(month for winter in winters for month in winter_months(winter))
    return rows.with_columns(winter=pl.col("month").dt.offset_by("1mo").dt.year().cast(pl.Int64))


def _retail_winters(case: Reviewed) -> pl.LazyFrame:
    return months(m for each in _notices(case) for m in winter_months(retail_winter(*each)))


def _export_winters(case: Reviewed) -> pl.LazyFrame:
    closes = case.frame("auctions").join(case.frame("export_statistics"), on="year")["bids_close"]
    return months(month for day in closes for month in winter_months(day.year - 1))


def _last_response_months(case: Reviewed) -> pl.LazyFrame:
    return months(add_months(quarter_of(day), -1) for _, day in _notices(case))


def _transfer_months(case: Reviewed) -> pl.LazyFrame:
    derived = set(case.frame("auctions")["year"]) - set(case.held("transfer_limits")["year"])
    return months(
        day for year in derived for day in pl.date_range(*period(year), "1mo", eager=True)
    )


def _collateral_years(case: Reviewed) -> pl.LazyFrame:
    """Unbuilt plant's cover follows the price of the year in which its auction is held."""
    unbuilt = case.frame("auctions").join(case.frame("collateral").filter("unbuilt"), on="year")
    return unbuilt.lazy().select(year=pl.col("bids_close").dt.year().cast(pl.Int64))


def _calculated(result: str) -> Source:
    return lambda case: case.frame(result).join(case.held(result), on="year", how="anti").lazy()


def _for_a_blank(table: str, column: str) -> list[Declaration]:
    blanks = rows_of("demand", pl.col(column).is_null())
    cause = f"demand has no blank {column} for that year and zone"
    return [*for_an_auction(table), Match(table, ("year", "zone"), (blanks,), cause)]


def _of_winters(table: str, step: str, *results: str, by: tuple[str, ...]) -> list[Declaration]:
    return [
        Match(table, by, tuple(map(_calculated, results)), _NOT_DERIVED),
        Match(table, (step,), (_last_winters,), _NOT_THAT_WINTER, Earlier.KEPT),
    ]


def _renewables(kind: str) -> Bounded:
    def bounds(case: Reviewed, _keys: pl.DataFrame) -> pl.DataFrame:
        return case.frame("renewable_capacity").select("month", "zone", pl.col(kind).alias(BOUND))

    return Bounded("zone_hours", (kind,), ("zone", "month"), bounds, "the installed capacity")


DECLARED = (
    *for_an_auction("demand", also=(_REFUSED_YEARS, _collateral_years)),
    *for_an_auction("demand_curves", also=(_REFUSED_YEARS,)),
    *for_an_auction("transfer_limits", "energy_forecasts", "water_bids"),
    *for_an_old_auction(D1, "flexible_buyers", "buyer_bids", "buyer_register", "export_statistics"),
    *_for_a_blank("expected_response", "demand_response_mw"),
    *_for_a_blank("buyer_reductions", "demand_response_mw"),
    *_for_a_blank("firm_renewables", "renewables_mw"),
    *_for_a_blank("hydro_caps", "hydro_cap_mw"),
    *(at_most("demand", name, LARGEST_ZONE_MW) for name in ("volume_mw", "renewables_mw")),
    capacity_price("demand", "price_1"),
    capacity_price("demand", "price_2"),
    at_most("transfer_limits", "limit_mw", _LARGEST_FLOW_MW),
    Match("response_services", (), (_calculated("expected_response"),), _NOT_DERIVED),
    Match(
        "response_services", ("month",), (_last_response_months,), _NOT_THAT_WINTER, Earlier.KEPT
    ),
    Gaps("response_services", ("zone",), like=()),
    Gaps("response_services", ("zone", "aggregate"), during=rows_of("response_services")),
    Slips("response_services", "declared_mw", ("aggregate",), small=False),
    Slips("response_services", "planned_mw", ("aggregate",), small=False),
    Implausible(
        "response_services",
        "actual_mw",
        pl.col("actual_mw") > 10 * pl.max_horizontal("declared_mw", "planned_mw"),
        "many times what was declared or planned",
    ),
    *(
        Match(
            table,
            ("month",),
            (_transfer_months,),
            "no transfer limit is derived from that month",
            Earlier.KEPT,
            when=has("transfer_limits"),
        )
        for table in ("section_limits", "kazakhstan_flows")
    ),
    Zeros("section_limits", ("limit_mw",), _DAY),
    Slips("section_limits", "limit_mw", ("from_zone", "section")),
    Zeros("kazakhstan_flows", ("actual_mw",), _DAY),
    at_most("kazakhstan_flows", "actual_mw", _LARGEST_FLOW_MW),
    at_most("kazakhstan_flows", "planned_mw", _LARGEST_FLOW_MW),
    Match(
        "export_flows",
        ("month",),
        (_export_winters,),
        _NOT_THAT_WINTER,
        Earlier.KEPT,
        when=has("export_statistics"),
    ),
    Zeros("export_flows", ("export_mwh",), _DAY),
    at_most("export_flows", "export_mwh", _LARGEST_FLOW_MW),
    *_of_winters("zone_hours", "month", "firm_renewables", "hydro_caps", by=("zone",)),
    Slips("zone_hours", "load_mw", ("zone",)),
    *(Zeros("zone_hours", (kind,), 2 * _DAY) for kind in ("solar_mw", "wind_mw")),
    *map(_renewables, ("solar_mw", "wind_mw")),
    *_of_winters("renewable_capacity", "month", "firm_renewables", "hydro_caps", by=("zone",)),
    *(Slips("renewable_capacity", kind, ("zone",)) for kind in ("solar_mw", "wind_mw")),
    Match("energy_forecasts", ("year", "zone"), (_calculated("hydro_caps"),), _NOT_DERIVED),
    at_most("energy_forecasts", "consumption_mwh", LARGEST_ZONE_MW * 365 * _DAY),
    *_of_winters("winter_consumption", "winter", "hydro_caps", by=("zone",)),
    *(Slips("winter_consumption", name, ("zone",)) for name in ("winter_mwh", "year_mwh")),
    *_of_winters("winter_outages", "month", "hydro_caps", by=("zone",)),
    Slips("winter_outages", "available_mw", ("zone",)),
    *_of_winters("water_winters", "winter", "hydro_caps", by=()),
    Match(
        "water_winters",
        ("plant",),
        (rows_of("units", pl.col("kind").is_in(["hydro", "run_of_river", "pumped_storage"])),),
        "that plant has no hydro or pumped-storage unit",
    ),
    within_installed("water_winters", "plant", "output_mwh", times=_WINTER_HOURS),
    Match(
        "retail_generation",
        ("month",),
        (_retail_winters, _last_winters),
        _NOT_THAT_WINTER,
        Earlier.HISTORY,
    ),
    Gaps(
        "retail_generation",
        ("generator",),
        like=(),
        during=_retail_winters,
        where=pl.col("retired_on").is_null(),
    ),
    Slips("retail_generation", "output_mwh", ("generator",), small=False),
)
