"""Bids, what the auction knows of a GEM's past, and its results when they are given."""

import polars as pl

from orem.auction.rules.supply import A3
from orem.common.contracts.registry import HYDRO_KINDS
from orem.suite.review.case import Reviewed
from orem.suite.review.declaration import any_row
from orem.suite.review.matches import Earlier, Match
from orem.suite.review.series import Gaps
from orem.suite.review.sources import (
    AUCTIONS,
    auction_units,
    for_an_auction,
    for_an_old_auction,
    has,
    in_service_that_year,
    only,
    rows_of,
)
from orem.suite.review.values import (
    FAR_BELOW,
    LARGEST_ZONE_MW,
    at_most,
    capacity_price,
    within_installed,
)

_CENTURY_HOURS = 100 * 8760
_VOLUMES = ("selected_mw", "must_run_mw", "mandatory_mw", "not_selected_mw", "noncompliant_mw")
_BILLED, _LIMITED = rows_of("capacity_months"), rows_of("gtp_months")
_REFUSED = rows_of("refusals", year="delivery_year")
_NOT_ASKED = "the case asks for nothing in that year"


def _annulled_suppliers(case: Reviewed) -> pl.LazyFrame:
    return auction_units(case).join(case.frame("annulments").lazy(), on=["year", "zone"])


DECLARED = (
    *any_row("each bid gets a receipt, and each GEM a status with its reason", "bids"),
    *any_row("an auction that still waits for its window says so", "closed_windows"),
    capacity_price("bids"),
    at_most("bids", "hours_run", _CENTURY_HOURS),
    within_installed("bids", "unit", "available_12", most=None, least=FAR_BELOW),
    *any_row("each block is ranked with the bids, and gets a status", "other_supply"),
    capacity_price("other_supply"),
    at_most("other_supply", "volume_mw", LARGEST_ZONE_MW),
    in_service_that_year("gem_features", "gem"),
    Match(
        "earlier_volumes",
        ("year",),
        (rows_of("auctions", year=pl.col("year") - 1),),
        "that year is not before any auction's",
        Earlier.KEPT,
    ),
    within_installed("earlier_volumes", "unit", "december_mw"),
    *for_an_old_auction(A3, "water_regimes"),
    Match(
        "water_regimes",
        ("plant",),
        (rows_of("units", pl.col("kind").is_in(list(HYDRO_KINDS))),),
        "that plant has no hydro unit",
    ),
    within_installed("water_regimes", "plant", "max_mw", "characteristic_mw"),
    *for_an_auction("earlier_selections"),
    capacity_price("earlier_selections"),
    Gaps("earlier_selections", ("gem", "year")),
    within_installed("earlier_selections", "gem", "selected_mw"),
    Match(
        "annulments",
        ("year", "zone"),
        (rows_of("auction_zones"),),
        "no auction is cleared for that year and zone",
        when=has("auction_zones"),
    ),
    Match(
        "repeat_suppliers",
        ("year", "participant"),
        (_annulled_suppliers,),
        "no result is annulled in a zone of that supplier",
    ),
    Match("auction_zones", ("year",), (_BILLED, AUCTIONS), _NOT_ASKED),
    capacity_price("auction_zones"),
    Match(
        "auction_volumes",
        ("year",),
        (_BILLED, _LIMITED, _REFUSED, AUCTIONS),
        _NOT_ASKED,
    ),
    within_installed("auction_volumes", "gtp", *_VOLUMES),
    Match("gem_volumes", ("year",), (_BILLED, AUCTIONS), _NOT_ASKED),
    within_installed("gem_volumes", "gem", "selected_mw"),
    Match("auction_units", ("year",), (_BILLED, _LIMITED, _REFUSED, AUCTIONS), _NOT_ASKED),
    Gaps("auction_units", ("unit", "year"), like=("year",), during=only(_LIMITED, "month")),
    within_installed("auction_units", "unit", "available_mw"),
)
