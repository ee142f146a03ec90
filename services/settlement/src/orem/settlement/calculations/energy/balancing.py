"""From the preliminary amounts to the final ones: sharing each zone's imbalance (S8, S9)."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.caveats import Caveat, outside_rule, partial_market
from orem.common.contracts.base import Fact
from orem.common.contracts.energy import BalancingSettled
from orem.common.tables.blobs import rows_digest
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.trace import Cell, Node
from orem.settlement.calculations.energy.own_traces import OwnTraces, UnsharedTraces
from orem.settlement.calculations.energy.sharing_traces import Traces
from orem.settlement.calculations.energy.zones import ZoneMonth, zone_months
from orem.settlement.rules.energy.imbalance import S8, S9
from orem.settlement.tables.energy import (
    BALANCING_GTPS,
    BALANCING_PRELIMINARY,
    BALANCING_RESULTS,
    BALANCING_ROUNDS,
    BALANCING_ZONES,
)
from orem.settlement.tables.market import MARKET_TOTALS
from orem.settlement.wording import some

_MOST_MARKED = 30  # a caveat on more of a month's GTPs is put on the month


def _notices(inputs: Inputs, zone: ZoneMonth) -> Iterator[str]:
    where = f"{zone.edition.rule}: {zone.where}"
    listed = inputs.frame(BALANCING_GTPS).filter(zone=zone.zone)["gtp"]
    if absent := [code for code in listed if code not in zone.gtps]:
        yield f"{where} is settled without {some(absent)}: {BALANCING_PRELIMINARY.name} lacks them"
    if remainder := zone.sharing.remainder:
        kind = "surplus" if remainder > 0 else "deficit"
        yield f"{where} does not balance: no GTP can take {abs(remainder)} roubles of its {kind}"
    if zone.totals and (full := [code for each in zone.sharing.rounds for code in each.full]):
        yield f"{where}, the rest of the market takes what {some(full)} could not of their shares"


def _partial(zone: ZoneMonth) -> str:
    if zone.is_shared:
        return (
            f"the case looks like only a part {zone.where}: {zone.doubt}; its shares of the "
            f"imbalance may be far off until {MARKET_TOTALS.name} gives the zone's totals"
        )
    return (
        f"the imbalance is not known {zone.where}: {zone.doubt}; the amounts are preliminary, "
        f"without their shares of it, until {MARKET_TOTALS.name} gives the zone's totals"
    )


def _doubts(zone: ZoneMonth) -> Iterator[tuple[Caveat, set[str]]]:
    """Each caveat on the zone's month, and the GTPs whose amounts it touches."""
    if zone.doubt:
        yield partial_market(_partial(zone), BALANCING_RESULTS, month=zone.month), set(zone.gtps)
    # The text has neither the split of a surplus nor a non-price territory's rule.
    if zone.sharing.imbalance > 0 or zone.zone == NON_PRICE_ZONE:
        takers = {code for each in zone.sharing.rounds for code in each.shares}
        if takers:
            yield outside_rule(zone.edition, BALANCING_RESULTS, month=zone.month), takers


def _caveats(inputs: Inputs, zones: list[ZoneMonth]) -> Iterator[Caveat]:
    sizes = Counter(zone.month for zone in zones for _ in zone.gtps)
    given = set(inputs.given(BALANCING_RESULTS)["month"])
    for zone in (zone for zone in zones if zone.month not in given):
        if zone.sharing.remainder:
            yield outside_rule(zone.edition, BALANCING_ZONES, **zone.key)
        for caveat, codes in _doubts(zone):
            if len(codes) == sizes[zone.month] or len(codes) > _MOST_MARKED:
                yield caveat
            else:
                yield from (replace(caveat, key=(*caveat.key, ("gtp", c))) for c in sorted(codes))
            for table in (BALANCING_ZONES, BALANCING_ROUNDS) if zone.is_shared else ():
                yield replace(caveat, table=table.name, key=table.cell("zone", **zone.key).key)


def _run(inputs: Inputs) -> Outcome:
    zones = zone_months(inputs)
    tables = {
        BALANCING_RESULTS: BALANCING_RESULTS.frame(r for zone in zones for r in zone.gtp_rows()),
        BALANCING_ZONES: BALANCING_ZONES.frame(zone.row() for zone in zones if zone.is_shared),
        BALANCING_ROUNDS: BALANCING_ROUNDS.frame(r for zone in zones for r in zone.round_rows()),
    }
    notices = [text for zone in zones for text in _notices(inputs, zone)]
    editions = [zone.edition for zone in zones if zone.is_shared]
    return Outcome(tables, editions, notices, caveats=list(_caveats(inputs, zones)))


def _explainer(inputs: Inputs) -> Explainer:
    def traces(zone: ZoneMonth) -> Traces:
        kind = OwnTraces if zone.totals else Traces if zone.is_shared else UnsharedTraces
        return kind(zone, inputs)

    zones = {(zone.month, zone.zone): traces(zone) for zone in zone_months(inputs)}
    zone_of = dict(inputs.frame(BALANCING_GTPS).select("gtp", "zone").rows())

    def explain(cell: Cell) -> Node:
        key = BALANCING.tables[cell.table].key_of(cell)
        zone = zone_of[key["gtp"]] if "gtp" in key else key["zone"]
        return zones[key["month"], zone].explain(cell)

    return explain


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
    optional=(MARKET_TOTALS,),
    outputs=(BALANCING_RESULTS, BALANCING_ZONES, BALANCING_ROUNDS),
    run=_run,
    explain=_explainer,
    facts=_facts,
)
