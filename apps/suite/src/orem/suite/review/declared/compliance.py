"""Limits, telemetry and the days of hydro plant."""

import polars as pl

from orem.suite.review.case import Reviewed, dated
from orem.suite.review.declaration import Source, any_row
from orem.suite.review.matches import Earlier, Match
from orem.suite.review.series import Gaps, Zeros
from orem.suite.review.sources import billed_before, has, only, rows_of, units_serving
from orem.suite.review.values import FAR_BELOW, within_installed

_WATER = ("hydro", "pumped_storage", "run_of_river")
_ASKED, _RUN_SO_FAR = rows_of("gtp_months"), rows_of("gtp_terms")
_JUDGED = rows_of("unit_months")
_OLD = rows_of("unit_months", pl.col("edition") == "old")
_BY_THE_HOUR = only(rows_of("hourly_limits"), "month")
_NO_MONTH = "gtp_months does not have that month"
_NO_UNIT = "gtp_months has no GTP with that unit in service in that month"
_NOT_OLD = "no limit of that plant and month is confirmed under the old edition"


def _units(*kinds: str) -> Source:
    """Of the GTPs and months that this case or an earlier one asks for."""

    def units(case: Reviewed) -> pl.LazyFrame:
        asked = pl.concat(case.frame(n).select("month", "gtp") for n in ("gtp_months", "gtp_terms"))
        rows = units_serving(case, asked["month"]).join(asked.lazy(), on=asked.columns, how="semi")
        return rows.filter(pl.col("kind").is_in(kinds)) if kinds else rows

    return units


def _declaring_units(case: Reviewed) -> pl.LazyFrame:
    months = dated(case.outline("hourly_limits").lazy()).select("month").unique().collect()
    return pl.concat(
        case.units_in(month, month).lazy().with_columns(month=month) for month in months["month"]
    )


DECLARED = (
    *any_row("each row asks for its own results", "gtp_months"),
    *any_row(
        "it is kept, and later months start from it",
        *("unit_limits", "base_schedule", "unit_months", "gtp_terms", "limit_history"),
        *("given_bases", "base_changes", "base_carryovers"),
    ),
    Gaps("gtp_months", ("gtp",), during=only(_ASKED, "month")),
    within_installed("gtp_months", "gtp", "max_supply_mw", "auction_mw", least=FAR_BELOW),
    Match("declared_limits", ("month",), (_ASKED, _BY_THE_HOUR, _RUN_SO_FAR), _NO_MONTH),
    Match("declared_limits", ("month", "unit"), (_JUDGED, _BY_THE_HOUR, _units()), _NO_UNIT),
    # L1 tells of a limit above installed capacity, which leaves less than nothing.
    within_installed("declared_limits", "unit", "limit_mw", where=pl.col("limit_mw") < 0),
    Match(
        "hourly_limits",
        ("month", "unit"),
        (_declaring_units,),
        "that unit is not in service on the 1st of that month",
    ),
    within_installed("hourly_limits", "unit", "limit_mw"),
    Match(
        "base_limits",
        ("month",),
        (rows_of("gtp_months", month=pl.col("month").dt.offset_by("1y")),),
        "it is over a year after every month in gtp_months",
        Earlier.KEPT,
    ),
    Match(
        "base_limits",
        ("unit",),
        (rows_of("units", ~pl.col("kind").is_in([*_WATER, "waste"])),),
        "hydro and waste plant has no base limit",
        when=has("units"),
    ),
    within_installed("base_limits", "unit", "limit_mw"),
    Match(
        "base_requests",
        ("month", "unit", "for_month"),
        (rows_of("base_carryovers"),),
        "the case registers no limit of that unit in that month",
    ),
    within_installed("base_requests", "unit", "trial_mw"),
    Match("telemetry", ("month",), (_ASKED,), _NO_MONTH),
    Match("telemetry", ("month", "unit"), (_JUDGED, _units()), _NO_UNIT),
    Zeros("telemetry", ("mw",), 24, together=True, where=pl.col("valid")),
    Zeros("telemetry", ("mw",), 48, of=rows_of("units", pl.col("kind") == "waste")),
    within_installed("telemetry", "unit", "mw", where=pl.col("valid")),
    *(
        Match(t, ("month",), (_ASKED, _RUN_SO_FAR), _NO_MONTH)
        for t in ("hydro_days", "hydro_repairs")
    ),
    Match(
        "hydro_days",
        ("month", "gtp"),
        (_units(*_WATER),),
        "gtp_months has no such hydro GTP in that month",
    ),
    within_installed("hydro_days", "gtp", "regulating_mw", "design_mw", "repair_mw"),
    Match(
        "hydro_repairs",
        ("month", "gtp"),
        (_units("run_of_river"),),
        "gtp_months has no such run-of-river GTP in that month",
    ),
    within_installed("hydro_repairs", "gtp", "repair_mw"),
    Match("block_units", (), (_OLD,), _NOT_OLD),
    Match(
        "test_periods",
        ("month", "gtp"),
        (_OLD,),
        _NOT_OLD,
        span=(
            pl.col("first_hour").dt.date().dt.month_start(),
            pl.col("last_hour").dt.date().dt.month_start(),
        ),
    ),
    Match(
        "gtp_limits",
        ("month",),
        (_ASKED, rows_of("capacity_months"), billed_before()),
        _NO_MONTH,
    ),
    within_installed("gtp_limits", "gtp", "limit_mw", "shortfall_1_mw", "shortfall_2_mw"),
    within_installed("unit_limits", "unit", "registered_mw"),
)
