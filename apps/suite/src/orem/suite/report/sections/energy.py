"""Each zone's imbalance and its rounds, totals, bankrupts' contracts and the grid-loss tariff."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl
from markupsafe import Markup

from orem.common.tables.kinds import ANY_ZONE
from orem.settlement.calculations.energy.sharing_traces import nearness
from orem.settlement.calculations.energy.zones import gtp_of
from orem.settlement.rules.energy.imbalance import CONSUMERS
from orem.settlement.rules.energy.model import FIGURES
from orem.settlement.tables.energy import (
    BALANCING_GTPS,
    BALANCING_PRELIMINARY,
    BALANCING_RESULTS,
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
            "zone": ANY_ZONE.show(zone["zone"]),
            "rounds": results.frame(BALANCING_ROUNDS).filter(**key).to_dicts(),
            "consumers": len(consumers),
            "qualified": sum(gtp.qualifies for gtp in consumers.values()),
            "nearest": [(code, nearness(consumers[code])) for _, code in short[:_NEAREST]],
        }


def _own_gtps(results: Results) -> list[dict[str, Any]]:
    """The GTPs of each zone that the case holds only a part of. `share` is blank without totals."""
    net, key = pl.col("obligation") - pl.col("claim"), ("month", "gtp")
    zones = results.frame(BALANCING_ZONES).select("month", "zone", "case_share", shared=True)
    rows = (
        results.frame(BALANCING_PRELIMINARY)
        .select(*key, preliminary=net)
        .join(results.frame(BALANCING_RESULTS).select(*key, final=net), on=key)
        .join(results.frame(BALANCING_GTPS), on="gtp")
        .join(zones, on=("month", "zone"), how="left")
        .filter(pl.col("shared").is_null() | pl.col("case_share").is_not_null())
    )
    share = pl.col("preliminary") - pl.col("final")
    is_known = pl.col("shared") | (share != 0)
    return rows.with_columns(share=pl.when(is_known).then(share)).sort(key).to_dicts()


def _summed(rows: pl.DataFrame, by: tuple[str, ...], *figures: str) -> list[dict[str, Any]]:
    return rows.group_by(by).agg(pl.sum(*figures), count=pl.len()).sort(by).to_dicts()


def _html(results: Results) -> Markup:
    direct, dispatch = results.frame(DIRECT_CONTRACTS), results.frame(DISPATCH_VOLUMES)
    return render(
        "energy.html",
        zones=list(_zones(results)),
        own=_own_gtps(results),
        totals=_summed(results.frame(ENERGY_TOTALS), POOL_KEY, *FIGURES),
        direct=_summed(direct, ("month", "market", "seller"), "volume_kwh", "amount"),
        dispatch=_summed(dispatch, ("month", "participant", "direction"), "volume_mwh"),
        tariffs=results.frame(LOSS_TARIFFS).to_dicts(),
    )


def _headlines(results: Results) -> Iterator[str]:
    for row in results.frame(BALANCING_ZONES).to_dicts():
        kind = "deficit" if row["imbalance"] < 0 else "surplus"
        end = f"{abs(row['remainder'])} of it unshared" if row["remainder"] else "balanced"
        if row["case_share"] is not None:
            end = f"of which the case's GTPs take {abs(row['case_share'])}"
        where = f"Balancing {row['month']:%Y-%m}, zone {ANY_ZONE.show(row['zone'])}"
        yield f"{where}: {kind} {abs(row['imbalance'])}, {end}"
    unshared: dict[date, Decimal] = defaultdict(Decimal)
    for row in (row for row in _own_gtps(results) if row["share"] is None):
        unshared[row["month"]] += row["preliminary"]
    for month, net in unshared.items():
        side = "claim" if net < 0 else "obligation"
        yield f"Balancing {month:%Y-%m}: a net {side} of {abs(net)}, before any imbalance"


SECTION = Section(
    "Energy",
    60,
    (BALANCING_ZONES, ENERGY_TOTALS, DIRECT_CONTRACTS, DISPATCH_VOLUMES, LOSS_TARIFFS),
    _html,
    _headlines,
)
