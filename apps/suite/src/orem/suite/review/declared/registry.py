"""The fleet, the registers, metering, contracts and bankrupts."""

import polars as pl

from orem.common.collateral import R7
from orem.registry.rules.must_run import balance_is_tested, metered_year
from orem.suite import catalogue
from orem.suite.review.case import Reviewed
from orem.suite.review.declaration import Declaration, any_row
from orem.suite.review.matches import Earlier, Match
from orem.suite.review.series import Gaps
from orem.suite.review.sources import (
    billed_before,
    billed_months,
    for_an_auction,
    for_an_old_auction,
    has,
    in_service_that_year,
    known_party,
    rows_of,
    years,
)
from orem.suite.review.values import (
    FAR_BELOW,
    LARGEST_PLANT_MW,
    Bounded,
    Implausible,
    at_most,
    capacity_price,
    installed,
    within_installed,
)

_KW = 1000
_BIDS_CLOSE = rows_of("auctions", month=pl.col("bids_close").dt.date().dt.month_start())
_SETTLED = (billed_months, rows_of("settlement_months"), billed_before())
_NOT_SETTLED = "the case settles nothing in that month"


def _rules(_case: Reviewed) -> pl.LazyFrame:
    return pl.LazyFrame({"rule": list(catalogue.rules())})


def _metered_years(case: Reviewed) -> pl.LazyFrame:
    return years(map(metered_year, case.frame("auctions")["year"]))


def _tested_years(case: Reviewed) -> pl.LazyFrame:
    return years(metered_year(y) for y in case.frame("auctions")["year"] if balance_is_tested(y))


def _metered_gtps(case: Reviewed) -> pl.LazyFrame:
    units = pl.concat(case.frame(name).select("unit", "gtp") for name in ("units", "unit_changes"))
    return units.join(case.frame("meter_points"), on="unit").lazy()


def _point_kwh(case: Reviewed, keys: pl.DataFrame) -> pl.DataFrame:
    points = keys.join(case.frame("meter_points").select("point", "unit"), on="point")
    bounds = installed("unit", _KW)(case, points.select("unit", "year").unique())
    return points.join(bounds, on=["unit", "year"]).drop("unit")


def _by_a_settled_month(table: str, column: str) -> Match:
    return Match(
        table,
        ("month",),
        (rows_of("settlement_months"),),
        "it is dated after every month in settlement_months",
        Earlier.KEPT,
        derive={"month": pl.col(column).dt.month_start()},
    )


def _availability(table: str, *columns: str) -> list[Declaration]:
    late = "it is dated after the bids of every auction close"
    return [
        Match(table, ("gtp",), (rows_of("supply_contracts"),), "that GTP has no supply contract"),
        Match(table, ("month",), (_BIDS_CLOSE,), late, Earlier.KEPT),
        within_installed(table, "gtp", *columns),
    ]


DECLARED = (
    *any_row("it defines codes for the other tables", "units", "participants"),
    *any_row("it is dated history, and a calculation takes what is in force", "unit_changes"),
    *any_row("it is dated history, and an unknown name is told on reading", "parameters"),
    *any_row("it holds for whichever calculation meets its date", "calendar"),
    *any_row("each row asks for its own results", "auctions", "settlement_months"),
    *any_row(
        "each row gets a decision with its reason, or is refused",
        *("supply_contracts", "contract_notices", "must_run_grants", "pledges"),
    ),
    Match("editions", ("rule",), (_rules,), "there is no such rule"),
    at_most("units", "installed_mw", LARGEST_PLANT_MW),
    at_most("unit_changes", "installed_mw", LARGEST_PLANT_MW),
    Implausible(
        "units", "steam_mpa", pl.col("steam_mpa") > 40, "which looks like kgf/cm², not MPa"
    ),
    within_installed("unit_changes", "unit", "max_available_mw"),
    *for_an_auction(
        *("gem_conditions", "supplier_conditions", "mandatory", "mandatory_decisions"),
        *("admitted", "unit_compliance", "load_factors", "collateral"),
    ),
    *for_an_auction("must_run", also=(rows_of("refusals", year="delivery_year"),)),
    *for_an_old_auction(R7, "cover_shares"),
    in_service_that_year("gem_conditions", "gem"),
    in_service_that_year("load_factor_declarations", "unit"),
    capacity_price("gem_conditions", "price_cap"),
    Match(
        "supplier_conditions",
        ("participant",),
        (rows_of("units"), rows_of("pledges", participant="guarantor")),
        "that participant has no units and guarantees nothing",
    ),
    Match(
        "turbine_replacements",
        ("date",),
        (rows_of("auction_deadlines", pl.col("step") == "turbine_documents", date="due"),),
        "it came too late for every auction",
        Earlier.KEPT,
        derive={"date": pl.col("received_on")},
    ),
    within_installed("supply_contracts", "gtp", "capacity_mw", least=FAR_BELOW),
    *(
        within_installed(table, "gem", "volume_mw", least=FAR_BELOW)
        for table in ("mandatory", "must_run", "must_run_grants")
    ),
    *_availability("availability_history", "available_mw", "supply_limit_mw"),
    *_availability("availability_corrections", "available_mw"),
    Match(
        "meter_points",
        ("point", "channel"),
        (rows_of("meter_readings"),),
        "there are no readings of that point and channel",
        when=has("meter_readings"),
    ),
    Match(
        "meter_readings",
        ("point",),
        (rows_of("meter_points"),),
        "meter_points gives that point to no unit",
        when=has("meter_points"),
    ),
    Match(
        "meter_readings",
        ("year",),
        (_metered_years,),
        "no auction takes its load factors from that year",
        Earlier.HISTORY,
        when=has("meter_points"),
    ),
    Gaps("meter_readings", ("point", "channel", "year"), "hour"),
    Bounded(
        "meter_readings",
        ("kwh",),
        ("point", "year"),
        _point_kwh,
        "what the installed capacity can give",
        when=has("meter_points"),
    ),
    Match("gtp_production", ("year",), (_tested_years,), "test А.2 is not made for that year"),
    Match("gtp_production", ("gtp",), (_metered_gtps,), "that GTP has no meter point"),
    Gaps("gtp_production", ("gtp", "year"), "hour"),
    within_installed("gtp_production", "gtp", "kwh", times=_KW),
    _by_a_settled_month("market_contracts", "signed_on"),
    _by_a_settled_month("contract_amendments", "amended_on"),
    Match("contract_register", ("month",), _SETTLED, _NOT_SETTLED),
    Match("form_catalogue", ("month",), _SETTLED, _NOT_SETTLED),
    known_party("court_decisions"),
    Match(
        "court_decisions",
        ("month",),
        _SETTLED,
        "the case settles no month of that bankruptcy",
        span=(pl.col("decided_on").dt.month_start().dt.offset_by("-1mo"), pl.col("last_month")),
        when=has("debts"),
    ),
    known_party("bankrupts"),
    Match("bankrupts", ("month",), _SETTLED, _NOT_SETTLED),
    Gaps("bankrupts", ("participant",), during=billed_months),
)
