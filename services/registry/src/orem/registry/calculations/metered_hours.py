"""The hours of the metered year that count toward each unit's load factor (R5)."""

from collections import Counter
from datetime import date, timedelta
from itertools import pairwise

import polars as pl

from orem.common.calculation import Inputs
from orem.common.contracts.registry import UNIT_CHANGES
from orem.common.errors import InputError
from orem.common.fleet import Fleet, december
from orem.registry.calculations.meter_days import IS_COMMERCIAL
from orem.registry.metering.message import COMMERCIAL_LAYOUT
from orem.registry.rules.must_run import BALANCE_TOLERANCE_KWH, balance_is_tested, metered_year
from orem.registry.tables.conditions import GEM_CONDITIONS
from orem.registry.tables.metering import GTP_PRODUCTION, METER_POINTS, METER_READINGS

_DAY = pl.col("hour").dt.date().alias("date")
_STANDING = pl.Schema(
    {
        "unit": pl.String(),
        "gtp": pl.String(),
        "installed_mw": pl.Decimal(38, 3),
        "units": pl.Int64(),
    }
)


def trading_days(inputs: Inputs, fleet: Fleet, year: int, points: pl.DataFrame) -> pl.DataFrame:
    """Each day on which a metered unit serves and may trade, and how many `units` its GTP has."""
    first, end = date(metered_year(year), 1, 1), date(metered_year(year) + 1, 1, 1)
    changes = {day for day in inputs.frame(UNIT_CHANGES)["date"] if first < day < end}
    metered, parts = set(points["unit"]), []
    for start, stop in pairwise(sorted({first, end, *changes})):
        serving = fleet.on(start).values()
        sizes = Counter(unit["gtp"] for unit in serving)
        rows = [
            (unit["unit"], unit["gtp"], unit["installed_mw"], sizes[unit["gtp"]])
            for unit in serving
            if unit["unit"] in metered
        ]
        days = pl.date_range(start, stop - timedelta(1), eager=True).to_frame("date")
        parts.append(pl.DataFrame(rows, _STANDING, orient="row").join(days, how="cross"))
    since = {row["gem"]: row["trading_from"] for row in inputs.rows(GEM_CONDITIONS, year=year)}
    rights = pl.DataFrame(
        [(unit, since.get(fleet.unit(unit, december(year))["gem"]) or first) for unit in metered],
        {"unit": pl.String, "since": pl.Date},
        orient="row",
    )
    return pl.concat(parts).join(rights, on="unit").filter(pl.col("date") >= pl.col("since"))


def counted_hours(
    inputs: Inputs, year: int, points: pl.DataFrame, days: pl.DataFrame
) -> pl.DataFrame:
    """A row for each unit and counted hour, with its `kwh` and `installed_mw`."""
    tested = balance_is_tested(year)
    uncertified = (pl.col("certified_from") > _DAY) | (pl.col("certified_to") < _DAY)
    hours = (
        inputs.frame(METER_READINGS)
        .lazy()
        .filter(IS_COMMERCIAL, pl.col("hour").dt.year() == metered_year(year))
        .filter(layout=COMMERCIAL_LAYOUT)
        .join(points.with_columns(points=pl.len().over("unit")).lazy(), on=("point", "channel"))
        .filter(pl.lit(tested) | ~uncertified.fill_null(False))
        .group_by("unit", "hour")
        .agg(pl.sum("kwh"), whole=pl.len() == pl.first("points"))
        .filter("whole")
        .with_columns(_DAY)
        .join(days.lazy(), on=("unit", "date"))
        .collect()
    )
    return _balanced(inputs, points, days, hours) if tested and hours.height else hours


def _balanced(
    inputs: Inputs, points: pl.DataFrame, days: pl.DataFrame, hours: pl.DataFrame
) -> pl.DataFrame:
    """Test А.2, which needs commercial data from every unit of the GTP."""
    production = inputs.require(GTP_PRODUCTION, "test А.2 of hours before 2019 (R5)")
    partial = days.filter(pl.len().over("gtp", "date") < pl.col("units")).select("unit", "gtp")
    if partial.height:
        named = partial.unique().join(points, on="unit").sort("point").unique("gtp", keep="first")
        message = "test А.2 needs a point for every unit of GTP {}"
        raise InputError(
            METER_POINTS.cell("unit", point=point).problem(message.format(gtp))
            for point, gtp in named.sort("point").select("point", "gtp").rows()
        )
    gap = (pl.col("kwh").sum().over("gtp", "hour") - pl.col("produced")).abs()
    return hours.join(production.rename({"kwh": "produced"}), on=("gtp", "hour")).filter(
        pl.len().over("gtp", "hour") == pl.col("units"),
        gap <= pl.col("units") * BALANCE_TOLERANCE_KWH,
    )
