"""Refusals, DPM, auction capacity and the buyers' peaks."""

from fractions import Fraction

import polars as pl

from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.suite.review.case import Reviewed
from orem.suite.review.declaration import Source, any_row
from orem.suite.review.matches import Earlier, Match
from orem.suite.review.series import UNIT_SLIP, Gaps, Slips
from orem.suite.review.sources import (
    billed_before,
    billed_months,
    only,
    rows_of,
    units_serving,
    unless_replaced,
)
from orem.suite.review.values import (
    FAR_BELOW,
    LARGEST_PLANT_MW,
    LARGEST_ZONE_MW,
    Bounded,
    Implausible,
    at_most,
    capacity_price,
    factor,
    within_installed,
)

_LARGEST_BUYER_MW = 200_000
_REFUSALS, _REFUSED_BEFORE = rows_of("refusals"), billed_before("refusal_sum")
_NO_REFUSAL = "that unit's GTP has no refusal"
_NO_BILL = "the case shares no money in that month"

# The months in which a peak of any zone may be needed, or its lack of use is told by S6.
_ANY_ZONE: tuple[Source, ...] = (
    *(only(rows_of(table), "month") for table in ("refusals", "refusal_totals", "dpm_penalties")),
    only(rows_of("market_totals"), "month"),
    lambda case: case.held("dpm_payments").lazy().select("month"),
    billed_before(),
)


def _refusing_units(case: Reviewed) -> pl.LazyFrame:
    refusals = case.frame("refusals")
    return units_serving(case, refusals["month"]).join(refusals.lazy(), on=["month", "gtp"])


def _object_mw(case: Reviewed, keys: pl.DataFrame) -> pl.DataFrame:
    return keys.join(case.frame("dpm_terms").select("object", bound="installed_mw"), on="object")


def _shared_months(case: Reviewed) -> pl.LazyFrame:
    tables = ("capacity_sales", "capacity_peaks", "refusal_totals", "dpm_penalties")
    return pl.concat(case.frame(table).lazy().select("month") for table in tables)


DECLARED = (
    *any_row(
        "each row asks for its own results",
        *("refusals", "dpm_volumes", "dpm_breaches", "capacity_months", "refusal_totals"),
        *("dpm_penalties", "capacity_sales"),
    ),
    *any_row(
        "each row is posted to the ledger",
        *("refusal_sums", "dpm_payments", "dpm_penalty_shares", "capacity_payments"),
        "capacity_instalments",
    ),
    *any_row("it defines codes for the other tables", "dpm_objects"),
    *any_row(
        "it is looked up when needed, and refused if absent", "dpm_terms", "standard_cost_shares"
    ),
    *any_row(
        "it is kept, and later months start from it", "dpm_penalty_prices", "dpm_penalty_totals"
    ),
    unless_replaced("refusals", "refusal_totals", "gtp", "delivery_year"),
    unless_replaced("dpm_volumes", "dpm_payments", "object"),
    unless_replaced("dpm_breaches", "dpm_penalties", "object", "ground"),
    Match("relocations", ("month", "gtp"), (_REFUSALS, _REFUSED_BEFORE), "it matches no refusal"),
    Match("must_run_orders", ("unit",), (_refusing_units, _REFUSED_BEFORE), _NO_REFUSAL),
    within_installed("must_run_orders", "unit", "order_mw", least=FAR_BELOW),
    Match("must_run_prices", ("unit",), (_refusing_units, _REFUSED_BEFORE), _NO_REFUSAL),
    Match(
        "must_run_prices",
        ("month", "unit"),
        (_refusing_units, _REFUSED_BEFORE),
        "it is in force at the end of no month in which its GTP refuses",
        Earlier.HISTORY,
        span=(
            pl.col("valid_from").dt.month_start(),
            pl.col("valid_to").dt.offset_by("1d").dt.month_start().dt.offset_by("-1mo"),
        ),
    ),
    capacity_price("must_run_prices"),
    at_most("refusals", "plant_installed_mw", LARGEST_PLANT_MW),
    Match(
        "cpi",
        ("year",),
        (rows_of("refusals", year=pl.col("year") + 1),),
        "it is years after every refusal",
        Earlier.KEPT,
    ),
    Implausible(
        "cpi",
        "percent",
        (pl.col("percent") > 200) & (pl.col("year") > 1995),
        "where an index such as 104.27 is meant",
    ),
    Match("peaks", ("month",), (_shared_months, *_ANY_ZONE), _NO_BILL),
    Match(
        "peaks",
        ("month", "zone"),
        (rows_of("capacity_sales"), rows_of("capacity_peaks"), *_ANY_ZONE),
        "the case shares no money in that zone",
        where=pl.col("zone") != NON_PRICE_ZONE,
    ),
    Gaps("peaks", ("gtp",), like=(), during=_shared_months),
    Slips("peaks", "peak_mw", ("gtp",), small=False),
    at_most("peaks", "peak_mw", _LARGEST_BUYER_MW),
    Match(
        "capacity_peaks",
        ("month", "zone"),
        (rows_of("capacity_sales"), rows_of("market_totals")),
        _NO_BILL,
    ),
    Match(
        "market_totals",
        ("month",),
        (rows_of("peaks"), billed_months, billed_before()),
        "the case has nothing of its own in that month",
    ),
    at_most("market_totals", "peak_mw", LARGEST_ZONE_MW),
    Implausible(
        "market_totals",
        "capacity_amount",
        (pl.col("capacity_amount") > 0) & (pl.col("capacity_amount") < pl.col("peak_mw") * 1000),
        f"which is too little for a zone with that peak{UNIT_SLIP}",
    ),
    Match(
        "area_peaks",
        ("month", "shared_in", "area"),
        (rows_of("refusal_totals"), _REFUSED_BEFORE),
        "no refusal sum is shared in that area and month",
    ),
    at_most("area_peaks", "peak_mw", LARGEST_ZONE_MW),
    *(
        Match(
            table,
            ("month", "gtp"),
            (rows_of("capacity_sales"), billed_before("auction_capacity")),
            "that GTP sells no auction capacity in that month",
        )
        for table in ("capacity_reductions", "capacity_advances")
    ),
    within_installed("capacity_advances", "gtp", "advance_mw"),
    within_installed("capacity_reductions", "gtp", "own_use_mw"),
    # They come with their own factors applied, and may pass the capacity (S6).
    within_installed("capacity_reductions", "gtp", "other_mw", most=Fraction(10)),
    factor("capacity_months", "season_factor"),
    Gaps("capacity_sales", ("gtp",), during=only(rows_of("capacity_sales"), "month")),
    within_installed("capacity_sales", "gtp", "selected_mw", "delivered_mw"),
    Match(
        "dpm_prices",
        ("month", "object"),
        (rows_of("dpm_volumes"), billed_before()),
        "dpm_volumes has nothing for that object in that month",
        Earlier.KEPT,
    ),
    capacity_price("dpm_prices"),
    Gaps("dpm_volumes", ("object", "buyer_gtp"), like=("object",)),
    Gaps("dpm_volumes", ("object",), during=only(rows_of("dpm_volumes"), "month")),
    at_most("dpm_volumes", "actual_mw", LARGEST_PLANT_MW),
    at_most("dpm_volumes", "advance_mw", LARGEST_PLANT_MW),
    Bounded(
        "dpm_volumes",
        ("actual_mw", "advance_mw"),
        ("month", "object"),
        _object_mw,
        "the installed capacity",
        summed=True,
        when=lambda case: case.has("dpm_terms"),
    ),
    at_most("dpm_terms", "installed_mw", LARGEST_PLANT_MW),
    at_most("dpm_terms", "capex_per_kw", 5_000_000),
    factor("dpm_terms", "own_use_factor"),
    Match("dpm_years", ("object",), (rows_of("dpm_terms"),), "that object has no row in dpm_terms"),
)
