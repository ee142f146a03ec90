"""Demand, with the raw data behind its response, transfer limits, firm renewables and hydro cap."""

from datetime import date, datetime
from decimal import Decimal

import polars as pl

from orem.common.calendar import Calendar
from orem.common.columnar import unscaled
from orem.common.contracts.demand import DEMAND
from orem.common.contracts.registry import HYDRO_KINDS, UNITS
from orem.common.periods import months_of
from orem.demand.rules.hydro_cap import FIRST_WINTER, WINTER_HOURS, WINTERS
from orem.demand.rules.transfer import working_days
from orem.demand.rules.winters import winter_hours, winter_months
from orem.demand.tables.inputs import (
    ENERGY_FORECASTS,
    KAZAKHSTAN_FLOWS,
    RENEWABLE_CAPACITY,
    RESPONSE_SERVICES,
    RETAIL_GENERATION,
    SECTION_LIMITS,
    WATER_WINTERS,
    WINTER_CONSUMPTION,
    WINTER_OUTAGES,
    ZONE_HOURS,
)
from orem.suite.example.draft import YEAR, Draft, Part

PRICES = {1: (225_000, 165_000), 2: (315_000, 225_000)}
_HELD = YEAR - 3
_WINTER = _HELD - 1  # the last one that is over when the notice comes out in February
_TEN_WINTERS = range(_WINTER - WINTERS + 1, _WINTER + 1)
# Percent by hour of the day. Zone 2's day begins four hours before Moscow's.
_LOAD = (
    *(85, 83, 82, 83, 85, 88, 91, 94, 97, 98, 99, 98),
    *(97, 97, 97, 98, 99, 100, 99, 97, 95, 92, 89, 87),
)
_SUN = {8: 5, 9: 15, 10: 30, 11: 40, 12: 45, 13: 40, 14: 30, 15: 15, 16: 5}


def _installed(draft: Draft, zone: int, *kinds: str) -> Decimal:
    units = draft.tables[UNITS].filter(pl.col("kind").is_in(kinds) if kinds else True, zone=zone)
    return Decimal(units["installed_mw"].sum())


def _noise(step: pl.Expr, seed: int, size: int) -> pl.Expr:
    """From 0 to `size` − 1, and the same in every release of polars."""
    return (step.cast(pl.Int64) + seed).pow(2) * 7919 % 104_729 * size // 104_729


def _response(draft: Draft) -> None:
    months, forecast = [*months_of(_HELD - 2), *months_of(_HELD - 1)], Decimal(0)
    for zone in PRICES:
        size = _installed(draft, zone) / 100
        forecast += size
        draft.add(
            RESPONSE_SERVICES,
            (
                {"month": month, "zone": zone, "aggregate": f"AGG{zone}{number}"}
                | {"declared_mw": size / 2, "planned_mw": size / 3}
                | {"actual_mw": size * draft.between(22, 33) / 100}
                for month in months
                for number in range(2)
            ),
        )
    draft.supply(demand_response_forecast_mw=str(forecast))


def _flows(draft: Draft) -> None:
    """Only working days count, so only they are written."""
    size = draft.count(1000, least=20)
    days = pl.DataFrame({"day": working_days(YEAR, Calendar())}).cast(pl.Datetime("us"))
    hours = (
        days.join(pl.DataFrame({"step": range(24)}), how="cross")
        .select(hour=pl.col("day") + pl.duration(hours="step"))
        .sort("hour")
    )
    step = pl.int_range(pl.len())
    planned = (_noise(step // 24, 1, 1000) - 500) * size
    actual = planned + (_noise(step, 2, 600) - _noise(step, 50_000, 600)) * size
    flows = hours.with_columns(planned_mw=unscaled(planned, 3), actual_mw=unscaled(actual, 3))
    draft.add(KAZAKHSTAN_FLOWS, flows)
    for zone in PRICES:
        for section in (1, 2):
            limit = (1300 + _noise(step // 240, 1000 * zone + 300 * section, 500)) * size
            way = hours.with_columns(from_zone=zone, to_zone=3 - zone, limit_mw=unscaled(limit, 3))
            draft.add(SECTION_LIMITS, way.with_columns(section=pl.lit(f"SECTION{section}")))


def _last_winter(draft: Draft, zone: int, peak_mw: Decimal) -> None:
    solar, wind = (_installed(draft, zone, kind) for kind in ("solar", "wind"))

    def row(hour: datetime) -> dict[str, object]:
        local = (hour.hour + 4 * (zone - 1)) % 24
        return {
            "zone": zone,
            "hour": hour,
            "load_mw": peak_mw * _LOAD[local] * draft.between(90, 100) / 10_000,
            "solar_mw": solar * _SUN.get(local, 0) * draft.between(10, 100) / 10_000,
            "wind_mw": wind * draft.between(4, 70) / 100,
        }

    draft.add(ZONE_HOURS, map(row, winter_hours(_WINTER)))
    for month in winter_months(_WINTER):
        key = {"month": month, "zone": zone}
        draft.add(RENEWABLE_CAPACITY, [key | {"solar_mw": solar, "wind_mw": wind}])
        retail = key | {"output_mwh": peak_mw * 5}
        joined = {"has_gtp": True, "right_granted_on": date(_WINTER, 9, 1)}
        generators = ({"generator": f"RETAIL{zone}1"}, {"generator": f"RETAIL{zone}2"} | joined)
        draft.add(RETAIL_GENERATION, (retail | generator for generator in generators))


def _ten_winters(draft: Draft, zone: int, demand_mw: Decimal) -> None:
    hydro, storage = (
        _installed(draft, zone, *HYDRO_KINDS),
        _installed(draft, zone, "pumped_storage"),
    )
    # A forecast that leaves room for about 85% of the hydro, so that the cap binds.
    thermal = demand_mw - storage - hydro * 85 / 100
    year_mwh = (thermal * 88 / 100 + hydro * 30 / 100) * WINTER_HOURS * 100 / 28
    forecast = {"consumption_mwh": round(year_mwh), "winter_export_mwh": round(demand_mw * 20)}
    draft.add(ENERGY_FORECASTS, [{"year": YEAR, "zone": zone} | forecast])
    draft.add(
        WINTER_CONSUMPTION,
        (
            {"winter": winter, "zone": zone, "year_mwh": round(year_mwh)}
            | {"winter_mwh": round(year_mwh * draft.between(27, 29, 1) / 100)}
            for winter in _TEN_WINTERS
        ),
    )
    draft.add(
        WINTER_OUTAGES,
        (
            {"month": month, "zone": zone, "available_mw": thermal}
            | {"unplanned_mw": thermal * draft.between(4, 9, 1) / 100}
            | {"planned_nuclear_mw": thermal * draft.between(0, 3, 1) / 100}
            for winter in _TEN_WINTERS
            for month in winter_months(winter)
        ),
    )


def _water(draft: Draft) -> None:
    water = draft.tables[UNITS].filter(pl.col("kind").is_in([*HYDRO_KINDS, "pumped_storage"]))
    plants = water.group_by("plant", "kind", maintain_order=True).agg(pl.sum("installed_mw"))
    rows = []
    for plant, kind, size in plants.rows():
        counts_as, percent = ("hydro", (28, 45)) if kind in HYDRO_KINDS else (kind, (15, 20))
        rows += [
            {"winter": winter, "plant": plant, "counts_as": counts_as}
            | {"output_mwh": size * WINTER_HOURS * draft.between(*percent) / 100}
            for winter in range(FIRST_WINTER, _WINTER + 1)
        ]
    draft.add(WATER_WINTERS, rows)


def _build(draft: Draft) -> None:
    for zone, (price_1, price_2) in PRICES.items():
        demand_mw = _installed(draft, zone) * 76 / 100
        peak_mw = demand_mw * 85 / 100
        row = {"year": YEAR, "zone": zone, "volume_mw": demand_mw}
        line = {"price_1": price_1, "price_2": price_2, "peak_forecast_mw": peak_mw}
        # The year of the auction is listed for its first price, which sets collateral.
        held = {"year": _HELD, "price_1": price_1 * 9 // 10, "price_2": price_2 * 9 // 10}
        draft.add(DEMAND, [row | held, row | line])
        _last_winter(draft, zone, peak_mw)
        _ten_winters(draft, zone, demand_mw)
    _response(draft)
    _flows(draft)
    _water(draft)
    draft.supply(renewables_exceedance="0.95")


DEMAND_DATA = Part(20, _build)
