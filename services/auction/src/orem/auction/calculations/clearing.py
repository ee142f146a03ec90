"""Clearing each auction whose window has closed."""

from collections.abc import Iterator
from functools import cache
from itertools import chain
from typing import Any

import polars as pl

from orem.auction.calculations.assembly import auction_of
from orem.auction.calculations.entrants import EARLIER_YEARS, OPTIONAL, Entrants
from orem.auction.calculations.gem_traces import GemTraces
from orem.auction.calculations.intake import Intake
from orem.auction.calculations.lists import LISTS, Lists
from orem.auction.calculations.other_supply import OWN_DATA, OtherSupply
from orem.auction.calculations.results import result_rows
from orem.auction.calculations.volume_traces import MONTHLY, VolumeTraces
from orem.auction.calculations.zone_traces import ZoneTraces
from orem.auction.rules.auction import Auction
from orem.auction.rules.clearing import A5, A6, A7
from orem.auction.rules.cover import R7
from orem.auction.rules.intake import A1
from orem.auction.rules.ranking import A4
from orem.auction.rules.repeat import A9, EARLIER_AUCTION
from orem.auction.rules.screening import A2, Status
from orem.auction.rules.supply import A3, caps_hydro
from orem.auction.rules.volumes import A8
from orem.auction.tables import BIDS, CLOSED_WINDOWS, GEM_VOLUMES, OTHER_SUPPLY
from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.caveats import Caveat
from orem.common.contracts.auction import (
    AUCTION_GEMS,
    AUCTION_UNITS,
    AUCTION_VOLUMES,
    AUCTION_ZONES,
    AUCTIONS,
    AuctionCleared,
    ZoneFigures,
)
from orem.common.contracts.base import Fact
from orem.common.contracts.demand import DEMAND_CURVES, HYDRO_CAPS, TRANSFER_LIMITS
from orem.common.contracts.registry import ADMITTED, UNIT_COMPLIANCE, UNITS
from orem.common.tables.blobs import rows_digest
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node

_RULES = (A1, A2, A3, A4, A5, A6, A7, A8)
_OUTPUTS = (AUCTION_ZONES, AUCTION_GEMS, AUCTION_VOLUMES, AUCTION_UNITS, GEM_VOLUMES, *LISTS)


def _notices(auction: Auction, entrants: Entrants) -> Iterator[str]:
    yield from entrants.notices
    if not caps_hydro(auction.year):
        curves = entrants.inputs.rows(DEMAND_CURVES, year=auction.year)
        for column in ("hydro_cap_mw", "renewables_mw"):
            if any(curve[column] for curve in curves):
                yield f"A3: {column} for {auction.year} is passed over: the old edition has none"
    for code, gem in auction.gems.items():
        screened = auction.screened[code]
        if gem.must_run and not gem.bid:
            yield f"A3: must-run GEM {code} has no bid for {auction.year}, so it supplies 0 MW"
        if screened.status is Status.REJECTED and "missing" in screened.reason:
            yield f"A2: GEM {code} is rejected for {auction.year}, as {screened.reason}"
    contracts = (contract for gem in auction.gems.values() for contract in gem.contracts)
    if any(c.kind == EARLIER_AUCTION and c.volume_mw and c.price is None for c in contracts):
        yield (
            f"A9: earlier selections for {auction.year} that have no price in earlier_selections "
            "are paid at this auction's price"
        )
    for zone, result in auction.clearing.zones.items():
        if result.supply_mw + result.import_mw < 0:
            yield f"A6: in {auction.year} zone {zone} exports more than its whole supply"


def _run(inputs: Inputs) -> Outcome:
    intake = Intake(inputs)
    closed = set(inputs.frame(CLOSED_WINDOWS)["year"])
    years = intake.years
    notices = [
        f"the auction for {year} waits for its window to close"
        for year in years
        if year not in closed
    ]
    notices += [
        f"the auction for {y} has no bids and is not cleared"
        for y in intake.windows
        if y not in years
    ]
    notices += [
        f"the bid for unit {unit} is passed over: it is outside the price zones"
        for unit in inputs.frame(BIDS)["unit"].unique(maintain_order=True)
        if intake.fleet.listed[unit]["zone"] == NON_PRICE_ZONE
    ]
    years = [year for year in years if year in closed]
    editions = [rule.for_year(year) for year in years for rule in _RULES]
    rows: dict[Table, list[dict[str, Any]]] = {table: [] for table in (*_OUTPUTS, *OWN_DATA)}
    caveats: list[Caveat] = []
    traces: dict[Cell, Node] = {}
    for year in years:
        entrants = Entrants(inputs, intake, year)
        auction = auction_of(entrants)
        others = OtherSupply(auction)
        lists = Lists(auction, entrants)
        for table, row in chain(result_rows(auction), lists.rows(), others.rows()):
            rows[table].append(row)
        notices.extend(chain(_notices(auction, entrants), others.notices()))
        caveats.extend(others.caveats())
        if entrants.annulled or auction.corrective:
            editions.append(A9.for_year(year))
        if entrants.covers.by_gem:
            editions.append(R7.for_year(year))
        traces |= ZoneTraces(auction).headlines()
    tables = {t: t.frame(made) for t, made in rows.items() if made or (years and t in _OUTPUTS)}
    return Outcome(tables, editions, notices, traces, caveats)


def _explainer(inputs: Inputs) -> Explainer:
    intake = Intake(inputs)

    @cache
    def explainers(year: int) -> dict[str, Explainer]:
        entrants = Entrants(inputs, intake, year)
        auction = auction_of(entrants)
        gems = GemTraces(auction, entrants)
        by_tables: dict[tuple[Table, ...], Explainer] = {
            (AUCTION_ZONES, AUCTION_GEMS): gems.explain,
            MONTHLY: VolumeTraces(gems).explain,
            LISTS: Lists(auction, entrants).explain,
            OWN_DATA: OtherSupply(auction).explain,
        }
        return {table.name: each for tables, each in by_tables.items() for table in tables}

    return lambda cell: explainers(int(cell.key[0][1][:4]))[cell.table](cell)


def _facts(tables: Inputs) -> Iterator[Fact]:
    for (year,), zones in tables.frame(AUCTION_ZONES).group_by("year", maintain_order=True):
        gems = tables.frame(AUCTION_GEMS).filter(year=year)
        volumes = tables.frame(AUCTION_VOLUMES).filter(pl.col("month").dt.year() == year)
        yield AuctionCleared(
            year=year,
            zones=tuple(ZoneFigures(**row) for row in zones.sort("zone").iter_rows(named=True)),
            content=rows_digest(pl.DataFrame({"part": [rows_digest(gems), rows_digest(volumes)]})),
        )


CLEARING = Calculation(
    name="clearing",
    rules=(*_RULES, A9, R7),
    lead=(BIDS,),
    needs=(AUCTIONS, UNITS, DEMAND_CURVES, ADMITTED, UNIT_COMPLIANCE),
    optional=(CLOSED_WINDOWS, TRANSFER_LIMITS, HYDRO_CAPS, OTHER_SUPPLY, *OPTIONAL),
    reach=EARLIER_YEARS,
    outputs=(*_OUTPUTS, *OWN_DATA),
    run=_run,
    explain=_explainer,
    facts=_facts,
)
