"""A month's limits and telemetry: at scale 1, 1.9 M readings."""

from datetime import timedelta
from decimal import Decimal
from typing import Any

import polars as pl

from orem.common.columnar import unscaled
from orem.common.contracts.compliance import GTP_MONTHS
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.fleet import Fleet
from orem.common.money import round_mw, to_scaled
from orem.common.periods import add_months, last_day
from orem.compliance.calculations.metering import midnight
from orem.compliance.rules.availability import hours_in
from orem.compliance.rules.shortfalls import Method, method_of
from orem.compliance.tables import inputs
from orem.suite.example.draft import MONTH, Draft, Part

Row = dict[str, Any]
# How a GTP's units reach their thresholds: in so many runs of so many hours.
_PEAKS = ((30, 3), (1, 8), (23, 1), (24, 1), (3, 7), (0, 0), (12, 4))


def _gtps(draft: Draft, units: list[Row]) -> None:
    """`auction_mw` is left blank, so that it comes from the auction."""
    sizes: dict[str, tuple[Method, Decimal]] = {}
    for unit in units:
        method, size = sizes.get(unit["gtp"], (method_of(unit["kind"]), Decimal()))
        sizes[unit["gtp"]] = method, size + unit["installed_mw"]
    months, days = [], []
    for gtp, (method, size) in sizes.items():
        supply_mw = size * draft.between(97, 101) / 100
        months.append({"month": MONTH, "gtp": gtp, "max_supply_mw": supply_mw})
        for day in range(last_day(MONTH).day):
            row = {"date": MONTH + timedelta(day), "gtp": gtp}
            if method is Method.HYDRO:
                days.append(row | {"regulating_mw": size * draft.between(80, 104) / 100})
            elif method is Method.RUN_OF_RIVER:
                row |= {
                    "design_mw": size * draft.between(70, 100) / 100,
                    "network_mw": size * 9 / 10,
                }
                days.append(row | {"repair_mw": size / 10 if day < 3 else 0})
    draft.add(GTP_MONTHS, months)
    draft.add(inputs.HYDRO_DAYS, days)


def _limits(draft: Draft, units: list[Row]) -> dict[str, Decimal]:
    """Three units in four declare less than their base, and so must confirm it."""
    declared, bases = {}, []
    judged = [unit for unit in units if method_of(unit["kind"]) is Method.UNITS]
    for number, unit in enumerate(judged):
        base_mw = round_mw(unit["installed_mw"] * draft.between(4, 14) / 100)
        change_mw = round_mw(unit["installed_mw"] * draft.between(1, 5) / 100)
        declared[unit["unit"]] = base_mw + (-change_mw if number % 4 else change_mw)
        bases.append({"month": MONTH, "unit": unit["unit"], "limit_mw": base_mw})
    draft.add(inputs.BASE_LIMITS, bases)
    draft.add(
        inputs.DECLARED_LIMITS,
        ({"month": MONTH, "unit": unit, "limit_mw": mw} for unit, mw in declared.items()),
    )
    # February is of January's season, and July is not.
    draft.add(
        inputs.BASE_REQUESTS,
        (
            {"month": MONTH, "unit": judged[1]["unit"], "for_month": add_months(MONTH, later)}
            for later in (1, 6)
        ),
    )
    # One unit declares 1 MW more by day and 1 MW less by night, which leaves its mean as it was.
    unit = judged[0]["unit"]
    draft.add(
        inputs.HOURLY_LIMITS,
        (
            {
                "unit": unit,
                "hour": midnight(MONTH) + timedelta(hours=hour),
                "limit_mw": declared[unit] + (1 if 8 <= hour % 24 < 20 else -1),
            }
            for hour in range(hours_in(MONTH))
        ),
    )
    return declared


def _telemetry(draft: Draft, units: list[Row], declared: dict[str, Decimal]) -> None:
    gtps = {gtp: number for number, gtp in enumerate(dict.fromkeys(u["gtp"] for u in units))}
    shapes = pl.DataFrame(
        [
            (
                unit["unit"],
                to_scaled(unit["installed_mw"] - declared.get(unit["unit"], 0), 3),
                *_PEAKS[gtps[unit["gtp"]] % len(_PEAKS)],
                draft.random.randrange(1_000_000),
            )
            for unit in units
        ],
        schema=["unit", "threshold", "runs", "length", "seed"],
        orient="row",
    )
    hours = pl.DataFrame({"n": range(hours_in(MONTH))})
    day, clock = pl.col("n") // 24, pl.col("n") % 24
    noise = (pl.col("seed") + pl.col("n") * 7919) ** 2 % 1009
    peak = (day < pl.col("runs")) & clock.is_between(12, 11 + pl.col("length"))
    by_day = 800 - (clock - 14).abs() * 18 + noise // 8
    per_mille = pl.when(peak).then(1000 + noise // 50).otherwise(by_day)
    faulty = (pl.col("seed") % 5 == 0) & ~peak
    draft.add(
        inputs.TELEMETRY,
        shapes.join(hours, how="cross", maintain_order="left_right")
        .filter(~(faulty & (noise < 6)))
        .select(
            "unit",
            hour=midnight(MONTH) + pl.duration(hours="n"),
            mw=unscaled(pl.col("threshold") * per_mille // 1000, 3),
            valid=~(faulty & (noise > 1000)),
        ),
    )


def _build(draft: Draft) -> None:
    units = list(Fleet(draft.rows(UNITS), draft.rows(UNIT_CHANGES)).on(MONTH).values())
    _gtps(draft, units)
    _telemetry(draft, units, _limits(draft, units))


COMPLIANCE = Part(40, _build)
