"""Each zone's imbalance and its rounds, totals, bankrupts' contracts and the grid-loss tariff."""

from collections.abc import Iterator
from typing import Any

import polars as pl
from markupsafe import Markup

from orem.settlement.calculations.energy.sharing_traces import nearness
from orem.settlement.calculations.energy.zones import gtp_of
from orem.settlement.rules.energy.imbalance import CONSUMERS
from orem.settlement.rules.energy.model import FIGURES
from orem.settlement.tables.energy import (
    BALANCING_GTPS,
    BALANCING_PRELIMINARY,
    BALANCING_ROUNDS,
    BALANCING_ZONES,
)
from orem.settlement.tables.energy_registers import (
    DIRECT_CONTRACTS,
    DISPATCH_VOLUMES,
    ENERGY_TOTALS,
    POOL_KEY,
)
from orem.settlement.tables.grid_losses import LOSS_TARIFFS
from orem.suite.report.page import Section, render
from orem.suite.results import Results

_NEAREST = 5


def _zones(results: Results) -> Iterator[dict[str, Any]]:
    gtps = results.frame(BALANCING_PRELIMINARY).join(results.frame(BALANCING_GTPS), on="gtp")
    for zone in results.frame(BALANCING_ZONES).to_dicts():
        key = {"month": zone["month"], "zone": zone["zone"]}
        tested = gtps.filter(**key).to_dicts() if zone["imbalance"] > 0 else []
        consumers = {r["gtp"]: g for r in tested if (g := gtp_of(r)).surplus_pool == CONSUMERS}
        short = sorted(
            (gtp.hours_needed - gtp.disciplined_hours, code)
            for code, gtp in consumers.items()
            if gtp.active_hours and not gtp.qualifies
        )
        yield zone | {
            "rounds": results.frame(BALANCING_ROUNDS).filter(**key).to_dicts(),
            "consumers": len(consumers),
            "qualified": sum(gtp.qualifies for gtp in consumers.values()),
            "nearest": [(code, nearness(consumers[code])) for _, code in short[:_NEAREST]],
        }


def _summed(rows: pl.DataFrame, by: tuple[str, ...], *figures: str) -> list[dict[str, Any]]:
    return rows.group_by(by).agg(pl.sum(*figures), count=pl.len()).sort(by).to_dicts()


def _html(results: Results) -> Markup:
    direct, dispatch = results.frame(DIRECT_CONTRACTS), results.frame(DISPATCH_VOLUMES)
    return render(
        "energy.html",
        zones=list(_zones(results)),
        totals=_summed(results.frame(ENERGY_TOTALS), POOL_KEY, *FIGURES),
        direct=_summed(direct, ("month", "market", "seller"), "volume_kwh", "amount"),
        dispatch=_summed(dispatch, ("month", "participant", "direction"), "volume_mwh"),
        tariffs=results.frame(LOSS_TARIFFS).to_dicts(),
    )


def _headlines(results: Results) -> Iterator[str]:
    for row in results.frame(BALANCING_ZONES).to_dicts():
        kind = "deficit" if row["imbalance"] < 0 else "surplus"
        end = f"{abs(row['remainder'])} of it unshared" if row["remainder"] else "balanced"
        where = f"Balancing {row['month']:%Y-%m}, zone {row['zone']}"
        yield f"{where}: {kind} {abs(row['imbalance'])}, {end}"


SECTION = Section(
    "Energy",
    60,
    (BALANCING_ZONES, ENERGY_TOTALS, DIRECT_CONTRACTS, DISPATCH_VOLUMES, LOSS_TARIFFS),
    _html,
    _headlines,
)
