"""From the preliminary amounts to the final ones: sharing each zone's imbalance (S8, S9)."""

from collections.abc import Iterator

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.base import Fact
from orem.common.contracts.energy import BalancingSettled
from orem.common.tables.blobs import rows_digest
from orem.settlement.calculations.energy.sharing_traces import explainer
from orem.settlement.calculations.energy.wording import some
from orem.settlement.calculations.energy.zones import ZoneMonth, zone_months
from orem.settlement.rules.energy.imbalance import S8, S9
from orem.settlement.tables.energy import (
    BALANCING_GTPS,
    BALANCING_PRELIMINARY,
    BALANCING_RESULTS,
    BALANCING_ROUNDS,
    BALANCING_ZONES,
)


def _notices(inputs: Inputs, zone: ZoneMonth) -> Iterator[str]:
    where = f"{zone.edition.rule}: in {zone.month:%Y-%m}, zone {zone.zone}"
    listed = inputs.frame(BALANCING_GTPS).filter(zone=zone.zone)["gtp"]
    if absent := [code for code in listed if code not in zone.gtps]:
        yield f"{where} is settled without {some(absent)}: {BALANCING_PRELIMINARY.name} lacks them"
    if remainder := zone.sharing.remainder:
        kind = "surplus" if remainder > 0 else "deficit"
        yield f"{where} does not balance: no GTP can take {abs(remainder)} roubles of its {kind}"


def _run(inputs: Inputs) -> Outcome:
    zones = zone_months(inputs)
    tables = {
        BALANCING_RESULTS: BALANCING_RESULTS.frame(r for zone in zones for r in zone.gtp_rows()),
        BALANCING_ZONES: BALANCING_ZONES.frame(zone.row() for zone in zones),
        BALANCING_ROUNDS: BALANCING_ROUNDS.frame(r for zone in zones for r in zone.round_rows()),
    }
    notices = [text for zone in zones for text in _notices(inputs, zone)]
    return Outcome(tables, [zone.edition for zone in zones], notices)


def _facts(tables: Inputs) -> Iterator[Fact]:
    for row in tables.rows(BALANCING_ZONES):
        key = {"month": row["month"], "zone": row["zone"]}
        gtps = tables.frame(BALANCING_GTPS).filter(zone=row["zone"])["gtp"]
        own = pl.col("gtp").is_in(gtps.implode())
        yield BalancingSettled(
            **key,
            imbalance=row["imbalance"],
            rounds=len(tables.rows(BALANCING_ROUNDS, **key)),
            remainder=row["remainder"],
            content=rows_digest(tables.frame(BALANCING_RESULTS).filter(own, month=row["month"])),
        )


BALANCING = Calculation(
    name="balancing",
    rules=(S8, S9),
    lead=(BALANCING_PRELIMINARY,),
    needs=(BALANCING_GTPS,),
    outputs=(BALANCING_RESULTS, BALANCING_ZONES, BALANCING_ROUNDS),
    run=_run,
    explain=explainer,
    facts=_facts,
)
