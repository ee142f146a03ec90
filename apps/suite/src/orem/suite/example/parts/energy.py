"""A month of energy: at scale 1, 2.2 M hourly deviations. Zone 1 is in surplus, 2 in deficit."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import polars as pl

from orem.common.columnar import unscaled
from orem.common.contracts.registry import UNITS
from orem.common.money import share
from orem.common.periods import add_months
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.registry.calculations.bankrupts import COURT_DECISIONS
from orem.settlement.tables.capacity import PEAKS
from orem.settlement.tables.energy import (
    BALANCING_ADDITIONS,
    BALANCING_CORRECTIONS,
    BALANCING_GTPS,
    DEVIATIONS,
)
from orem.settlement.tables.energy_registers import AGENT_CONTRACTS, CROSS_BORDER, DAY_AHEAD
from orem.settlement.tables.grid_losses import (
    ACTUAL_LOSSES,
    LOSS_COSTS,
    NORMATIVE_LOSSES,
    REPAIR_FACTORS,
)
from orem.suite.example.draft import MONTH, YEAR, Draft, Part

_Row = dict[str, Any]
_START, _END = (datetime.combine(month, time()) for month in (MONTH, add_months(MONTH, 1)))
_HOURS = pl.datetime_range(_START, _END, "1h", closed="left", eager=True).to_frame("hour")
# Roubles per MWh by zone: a deviation bought, a deviation sold, and the day-ahead price.
_BUY, _SELL, _DAY_AHEAD = {1: 1900, 2: 1150}, {1: 1400, 2: 1500}, {1: 1700, 2: 1300}
# In each 100 hours, how many have a large own deviation: on both sides of the 80% line.
_WILD_HOURS = (2, 5, 10, 18, 20, 21, 35)


def _noise(draft: Draft, bound: int) -> pl.Expr:
    """For each row, a whole number below `bound`."""
    return (pl.int_range(pl.len()).hash(draft.random.getrandbits(32)) % bound).cast(pl.Int64)


def _gtps(draft: Draft) -> list[_Row]:
    """`kw` is the mean plan. A GTP whose `bias` is set deviates one way only, at no cost."""
    units = draft.tables[UNITS].filter(pl.col("zone") != NON_PRICE_ZONE)
    plant = units.group_by("gtp", maintain_order=True).agg(
        pl.first("participant", "zone"), mw=pl.sum("installed_mw")
    )
    gtps = [row | {"role": "generation", "kw": int(row["mw"] * 450)} for row in plant.to_dicts()]
    peaks = draft.tables[PEAKS].filter(pl.col("zone") != NON_PRICE_ZONE, month=MONTH)
    for number, row in enumerate(peaks.to_dicts()):
        role = "regulated_load" if number % 50 == 7 else "consumption"
        factor = Decimal("1.3") if number % 9 == 4 else None
        gtps.append(row | {"role": role, "kw": int(row["peak_mw"] * 750)})
        gtps[-1] |= {"discipline_factor": factor, "pumped_storage": number == 11}
    trader = gtps[-1]["participant"]
    for code, role, zone in (("EXP1", "export", 1), ("EXP2", "export", 2), ("IMP1", "import", 1)):
        gtps.append({"gtp": code, "participant": trader, "zone": zone, "role": role, "kw": 20_000})
        gtps[-1]["transit"] = code == "EXP2"
    for gtp in gtps:
        gtp |= {"wild": draft.random.choice(_WILD_HOURS), "bias": 0}
    for zone, role, bias in ((1, "consumption", 1), (1, "generation", -1), (2, "generation", 1)):
        gtp = next(g for g in gtps if (g["zone"], g["role"]) == (zone, role))
        gtp |= {"bias": bias, "wild": 2}
    return gtps


def _deviations(draft: Draft, gtps: list[_Row]) -> pl.DataFrame:
    columns = ("gtp", "zone", "role", "kw", "wild", "bias")
    frame = pl.DataFrame({name: [gtp[name] for gtp in gtps] for name in columns})
    produces, plan = pl.col("role").is_in(["generation", "import"]), pl.col("plan")
    frame = frame.with_columns(
        produces=produces,
        commanded=produces | (pl.col("role") == "regulated_load"),
        buy=pl.col("zone").replace_strict(_BUY),
        sell=pl.col("zone").replace_strict(_SELL),
    ).drop("zone", "role")

    def signed(size: pl.Expr) -> pl.Expr:
        either = _noise(draft, 2) * 2 - 1
        return size * pl.when(pl.col("bias") == 0).then(either).otherwise("bias")

    def cost(name: str) -> pl.Expr:
        price = pl.when((pl.col(name) > 0) == pl.col("produces")).then("sell").otherwise("buy")
        kopecks = pl.col(name).abs() * (price + _noise(draft, 200) - 100) // 10
        return unscaled(kopecks * (pl.col("bias") == 0), 2)

    large = pl.when(_noise(draft, 100) < pl.col("wild")).then(200 + _noise(draft, 400))
    return (
        frame.join(_HOURS, how="cross", maintain_order="left_right")
        .with_columns(plan=pl.col("kw") * (80 + _noise(draft, 41)) // 100)
        .with_columns(
            own=signed(plan * large.otherwise(_noise(draft, 150)) // 10_000),
            external=signed(plan * _noise(draft, 300) // 10_000) * pl.col("commanded"),
        )
        .select(
            "gtp",
            "hour",
            planned_mwh=unscaled(plan, 3),
            own_mwh=unscaled(pl.col("own"), 3),
            external_mwh=unscaled(pl.col("external"), 3),
            own_cost=cost("own"),
            external_cost=cost("external"),
        )
    )


def _day_ahead(gtps: list[_Row]) -> list[_Row]:
    """Producers sell exactly what the others buy, at the buyers' mean price."""
    sellers = [gtp for gtp in gtps if gtp["role"] in ("generation", "import")]
    rows, nothing = [], {"bought_mwh": 0, "sold_mwh": 0, "obligation": 0, "claim": 0}
    common = nothing | {"month": MONTH, "territory": "price_zones"}
    for gtp in (gtp for gtp in gtps if gtp["role"] not in ("generation", "import")):
        mwh = gtp["kw"] * _HOURS.height // 1000
        rows.append(gtp | common | {"bought_mwh": mwh, "obligation": mwh * _DAY_AHEAD[gtp["zone"]]})
    weights = {gtp["gtp"]: gtp["kw"] for gtp in sellers}
    sold = share(sum(row["bought_mwh"] for row in rows), weights, places=3)
    claims = share(sum(row["obligation"] for row in rows), weights)
    for gtp in sellers:
        rows.append(gtp | common | {"sold_mwh": sold[gtp["gtp"]], "claim": claims[gtp["gtp"]]})
    return rows


def _added_amounts(draft: Draft, gtps: list[_Row]) -> None:
    plant = [g["gtp"] for g in gtps if (g["role"], g["zone"], g["bias"]) == ("generation", 1, 0)]
    additions: list[_Row] = [
        {"gtp": plant[0], "start_up_claim": 240_000, "regulation_claim": 35_000},
        {"gtp": plant[1], "bilateral_bought_mwh": 120, "bilateral_obligation": 18_000},
    ]
    draft.add(BALANCING_ADDITIONS, (row | {"month": MONTH} for row in additions))
    corrections: list[_Row] = [
        {"error": "METER-2027-10", "gtp": plant[0], "obligation": 410_000},
        {"error": "PRICE-2027-08", "gtp": plant[1], "claim": 30_000_000},
        {"error": "PRICE-2027-08", "gtp": plant[2], "claim": 25_000_000},
    ]
    draft.add(BALANCING_CORRECTIONS, (row | {"month": MONTH} for row in corrections))
    bankrupt = next(gtp["participant"] for gtp in gtps if gtp["gtp"] == plant[2])
    decided = {"participant": bankrupt, "decided_on": date(YEAR, 1, 19), "last_month": MONTH}
    draft.add(COURT_DECISIONS, [decided])


def _losses(draft: Draft) -> None:
    peaks = draft.tables[PEAKS].filter(pl.col("zone") != NON_PRICE_ZONE, month=MONTH)
    regions = peaks.group_by("region", maintain_order=True).agg(
        pl.first("zone").cast(pl.String), kw=pl.sum("peak_mw").cast(pl.Int64) * 20
    )
    hourly = regions.join(_HOURS, how="cross", maintain_order="left_right").with_columns(
        high=pl.col("kw") * (50 + _noise(draft, 20)) // 100,
        low=pl.col("kw") * (30 + _noise(draft, 20)) // 100,
    )
    voltages = {f"{each}_voltage_mwh": unscaled(pl.col(each), 3) for each in ("high", "low")}
    draft.add(NORMATIVE_LOSSES, hourly.with_columns(**voltages))
    zones = hourly.group_by("zone", "hour", maintain_order=True).agg(pl.sum("high", "low"))
    actual = (pl.col("high") + pl.col("low")) * (95 + _noise(draft, 15)) // 100
    draft.add(ACTUAL_LOSSES, zones.with_columns(losses_mwh=unscaled(actual, 3)))
    draft.add(
        LOSS_COSTS,
        (
            {
                "month": add_months(MONTH, -1),
                "region": region,
                "capacity_cost": kw * draft.between(550, 800),
                "energy_cost": Decimal(kw * _HOURS.height * _DAY_AHEAD[int(zone)]) / 1000,
            }
            for region, zone, kw in regions.rows()
        ),
    )
    factors = {1: Decimal("1.002"), 2: Decimal(1)}
    month = add_months(MONTH, -2)
    draft.add(
        REPAIR_FACTORS, ({"month": month, "zone": z, "factor": f} for z, f in factors.items())
    )


def _build(draft: Draft) -> None:
    gtps = _gtps(draft)
    draft.supply(surplus_consumer_share="0.55")
    draft.add(BALANCING_GTPS, gtps)
    draft.add(DEVIATIONS, _deviations(draft, gtps))
    draft.add(DAY_AHEAD, _day_ahead(gtps))
    _added_amounts(draft, gtps)
    draft.add(
        CROSS_BORDER,
        (
            gtp | {"month": MONTH, "direction": gtp["role"], "regulated_mwh": 500}
            for gtp in gtps
            if gtp["role"] in ("export", "import")
        ),
    )
    draft.add(
        AGENT_CONTRACTS,
        (
            {
                "participant": code,
                "market": "balancing",
                "side": side,
                "contract": f"BR-{side[0].upper()}-{code}",
                "contract_date": date(2020, 7, 1),
            }
            for code in sorted({gtp["participant"] for gtp in gtps})
            for side in ("purchase", "sale")
        ),
    )
    _losses(draft)


ENERGY = Part(60, _build)
