"""Buyers, refusals, DPM and a month's auction capacity: at scale 1, 150 objects × 2,000 buyers."""

from datetime import date
from decimal import Decimal

import polars as pl

from orem.common.columnar import scaled, unscaled
from orem.common.contracts.registry import PARTICIPANTS, UNITS
from orem.common.money import to_scaled
from orem.common.periods import add_months, last_day
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.registry.tables.registers import MUST_RUN_GRANTS
from orem.settlement.tables import capacity, dpm
from orem.settlement.tables.capacity import PEAKS
from orem.suite.example.draft import MONTH, YEAR, Draft, Part

_AREA = ("zone", "free_flow_zone", "region")
_CONTRACTS = ("dpm", "dpm", "dpm", "renewable", "dpm", "new_nuclear_hydro", "dpm", "waste")


def _peaks(draft: Draft) -> None:
    """Every area with plant has buyers, and every tenth GTP belongs to an earlier participant."""
    earlier = draft.tables[PARTICIPANTS]["participant"].to_list()
    buyers = [f"BUYR{number:04}" for number in range(draft.count(200, least=6))]
    draft.add(
        PARTICIPANTS,
        ({"participant": code, "name": f"Synthetic buyer {n}"} for n, code in enumerate(buyers)),
    )
    units = draft.tables[UNITS].filter(pl.col("zone") != NON_PRICE_ZONE).select(_AREA)
    areas = units.drop_nulls().unique(maintain_order=True).to_dicts()
    count = draft.count(2000, least=max(40, len(areas)))
    areas += draft.random.choices(units.drop_nulls().to_dicts(), k=count - len(areas))
    mean_mw = Decimal(draft.tables[UNITS]["installed_mw"].sum()) * 6 / 10 / count
    draft.add(
        PEAKS,
        (
            area
            | {
                "month": MONTH,
                "gtp": f"CON{number:04}",
                "participant": draft.random.choice(buyers if number % 10 else earlier),
                "peak_mw": mean_mw * draft.between(10, 190) / 100,
            }
            for number, area in enumerate(areas)
        ),
    )


def _refusals(draft: Draft) -> None:
    """The first GTP has a regulated price. The others take the indexed auction price."""
    timely = draft.tables[MUST_RUN_GRANTS].filter(pl.col("received_on").dt.year() < YEAR - 3)
    units = draft.tables[UNITS].join(timely.select("gem", "reason"), "gem", maintain_order="left")
    refusing = units.unique("gtp", maintain_order=True).head(3).to_dicts()
    common = {"month": MONTH, "delivery_year": YEAR, "auction_year": YEAR - 3, "clause_22": False}
    draft.add(capacity.REFUSALS, (unit | common | {"refused_share": 1} for unit in refusing))
    year = {"valid_from": date(YEAR, 1, 1), "valid_to": date(YEAR, 12, 31)}
    draft.add(
        capacity.MUST_RUN_PRICES,
        (
            unit | year | {"adopted_on": date(YEAR - 1, 12, day), "price": price}
            for unit in refusing[:1]
            for day, price in ((1, 260_000), (20, 275_500))
        ),
    )
    draft.add(
        capacity.CPI,
        ({"year": YEAR - back, "percent": draft.between(103, 107, 2)} for back in (2, 1)),
    )
    draft.supply(refusal_factor="0.25", small_plant_threshold_mw="5")


def _dpm(draft: Draft) -> None:
    """The second object is in its first two months after modernisation; the third is late."""
    sellers = draft.tables[UNITS]["participant"].unique(maintain_order=True).to_list()
    starts = {1: add_months(MONTH, -1), 2: add_months(MONTH, 3)}
    objects = [
        {
            "object": f"DPM{number:03}",
            "seller": sellers[number % len(sellers)],
            "supply_from": starts.get(number, date(YEAR - 1 - number % 8, 1, 1)),
            "modernised": number % 5 == 1,
            "contract": _CONTRACTS[number % len(_CONTRACTS)],
            "month": MONTH,
            "price": draft.between(500_000, 1_500_000, 7),
            "size": 0 if number == 2 else to_scaled(draft.between(20, 200), 3),
            "delivered_percent": draft.random.randint(85, 104),
        }
        for number in range(draft.count(150, least=4))
    ]
    draft.add(dpm.DPM_OBJECTS, objects)
    draft.add(dpm.DPM_PRICES, objects)
    draft.supply(advance_share="0.3")
    sizes = pl.DataFrame(objects).select("object", "size", "delivered_percent")
    peak = scaled("peak_mw")
    buyers = draft.tables[PEAKS].select(
        "month", buyer_gtp="gtp", buyer="participant", part=peak, whole=peak.sum()
    )
    advance = pl.col("part") * pl.col("size") // pl.col("whole")
    draft.add(
        dpm.DPM_VOLUMES,
        sizes.join(buyers, how="cross", maintain_order="left_right").with_columns(
            advance_mw=unscaled(advance, 3),
            actual_mw=unscaled(advance * pl.col("delivered_percent") // 100, 3),
        ),
    )


def _breaches(draft: Draft) -> None:
    """The late object's second penalty meets the ceiling. The other breach awaits a decision."""
    terms = {"capex_factor_1": Decimal("1.15"), "capex_factor_2": 1, "installed_mw": 120}
    terms |= {"own_use_factor": Decimal("1.04")}
    plants = (("DPM000", 2, "coal", 55_000, YEAR - 1), ("DPM002", 1, "gas", 35_000, YEAR))
    for code, zone, fuel, capex, first in plants:
        plant = {"object": code, "zone": zone, "fuel": fuel, "capex_per_kw": capex}
        draft.add(dpm.DPM_TERMS, [plant | terms | {"contract_start": date(first, 1, 1)}])
        draft.add(
            dpm.DPM_YEARS,
            (
                {"object": code, "year": year, "return_rate": draft.between(12, 16, 2) / 100}
                for year in range(first - 3, YEAR)
            ),
        )
        draft.add(dpm.STANDARD_COST_SHARES, [plant | {"above_mw": 0, "cost_share": Decimal("0.8")}])
    late = {"month": MONTH, "object": "DPM002", "decided_on": last_day(MONTH)}
    undecided = {"month": MONTH, "object": "DPM000", "decided_on": None, "volume_mw": 30}
    draft.add(
        dpm.DPM_BREACHES,
        [
            late | {"ground": "agency"},
            late | {"ground": "late_start"},
            undecided | {"ground": "non_delivery"},
        ],
    )
    draft.supply(profit_tax_rate="0.25", property_tax_rate="0.022", dpm_ceiling_factor="0.3")
    draft.supply(
        dpm_late_start_factor="0.25", dpm_non_delivery_factor="0.25", dpm_agency_factor="0.1"
    )


def _auction_capacity(draft: Draft) -> None:
    """One nuclear GTP's reductions pass its capacity, so it pays the unreadiness penalty."""
    draft.add(capacity.CAPACITY_MONTHS, ({"month": MONTH, "zone": zone} for zone in (1, 2)))
    nuclear = draft.tables[UNITS].filter(kind="nuclear")
    gtp = nuclear["gtp"][0]
    other_mw = Decimal(nuclear.filter(gtp=gtp)["installed_mw"].sum()) * 11 / 10
    draft.add(capacity.CAPACITY_REDUCTIONS, [{"month": MONTH, "gtp": gtp, "other_mw": other_mw}])
    draft.supply(shortfall_1_factor="1", shortfall_2_factor="1.3", unreadiness_factor="0.25")
    draft.supply(capacity_indexation="1.12", season_factor="1.1")


def _build(draft: Draft) -> None:
    _peaks(draft)
    _refusals(draft)
    _dpm(draft)
    _breaches(draft)
    _auction_capacity(draft)


CAPACITY = Part(50, _build)
