"""Clearing each auction whose window has closed."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from itertools import chain
from typing import Any

import polars as pl

from orem.auction.calculations.assembly import auction_of
from orem.auction.calculations.entrants import OPTIONAL, Entrants
from orem.auction.calculations.gem_traces import GemTraces
from orem.auction.calculations.intake import Intake
from orem.auction.calculations.lists import LISTS, Lists
from orem.auction.calculations.other_supply import OWN_DATA, OtherSupply
from orem.auction.calculations.zone_traces import ZoneTraces
from orem.auction.rules.auction import Auction
from orem.auction.rules.clearing import A5, A6, A7
from orem.auction.rules.cover import R7
from orem.auction.rules.intake import A1
from orem.auction.rules.model import ZERO_MW
from orem.auction.rules.ranking import A4
from orem.auction.rules.repeat import A9
from orem.auction.rules.screening import A2, Status
from orem.auction.rules.supply import A3, caps_hydro
from orem.auction.rules.volumes import A8, VOLUMES
from orem.auction.tables import BIDS, CLOSED_WINDOWS, GEM_VOLUMES, OTHER_SUPPLY
from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.caveats import Caveat
from orem.common.contracts.auction import (
    AUCTION_GEMS,
    AUCTION_UNITS,
    AUCTION_VOLUMES,
    AUCTION_ZONES,
    AUCTIONS,
    EARLIER_SELECTIONS,
    AuctionCleared,
    ZoneFigures,
)
from orem.common.contracts.base import Fact
from orem.common.contracts.demand import DEMAND_CURVES, HYDRO_CAPS, TRANSFER_LIMITS
from orem.common.contracts.registry import ADMITTED, UNIT_COMPLIANCE, UNITS
from orem.common.periods import months_of
from orem.common.tables.blobs import rows_digest
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node

_RULES = (A1, A2, A3, A4, A5, A6, A7, A8)
_OUTPUTS = (AUCTION_ZONES, AUCTION_GEMS, AUCTION_VOLUMES, AUCTION_UNITS, GEM_VOLUMES, *LISTS)
_NO_VOLUMES = dict.fromkeys(VOLUMES, ZERO_MW)


def _rows(auction: Auction) -> Iterator[tuple[Table, dict[str, Any]]]:
    year, months = auction.year, months_of(auction.year)
    for zone, cleared in auction.clearing.zones.items():
        yield AUCTION_ZONES, {"year": year, "zone": zone, "price": cleared.price, **vars(cleared)}
    for code, gem in auction.gems.items():
        result = auction.result(code)
        yield AUCTION_GEMS, {"year": year, "gem": code, "zone": gem.zone, **vars(result)}
    volumes: dict[tuple[date, str], dict[str, Any]] = {
        (month, gtp): {"month": month, "gtp": gtp, **_NO_VOLUMES}
        for gtp in {gem.gtp for gem in auction.gems.values()}
        for month in months
    }
    for code, gem in auction.gems.items():
        for month, own in auction.volumes_of(code).items():
            total = volumes[month, gem.gtp]
            for column, volume_mw in own.items():
                total[column] += volume_mw
            if "selected_mw" in own:
                yield GEM_VOLUMES, {"month": month, "gem": code, "selected_mw": own["selected_mw"]}
        for row in gem.bid:
            unit = {"gtp": gem.gtp, "unit": row.unit, "noncompliant": row.unit in gem.noncompliant}
            for month, available_mw in zip(months, row.available_mw, strict=True):
                yield AUCTION_UNITS, {"month": month, "available_mw": available_mw, **unit}
    for total in volumes.values():
        yield AUCTION_VOLUMES, total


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
        if intake.units[unit]["zone"] == NON_PRICE_ZONE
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
        for table, row in chain(_rows(auction), Lists(auction, entrants).rows(), others.rows()):
            rows[table].append(row)
        notices.extend(chain(_notices(auction, entrants), others.notices()))
        caveats.extend(others.caveats())
        if entrants.annulled or year in inputs.frame(EARLIER_SELECTIONS)["month"].dt.year():
            editions.append(A9.for_year(year))
        if entrants.covers.by_gem:
            editions.append(R7.for_year(year))
        traces |= ZoneTraces(auction).headlines()
    tables = {t: t.frame(made) for t, made in rows.items() if made or (years and t in _OUTPUTS)}
    return Outcome(tables, editions, notices, traces, caveats)


def _explainer(inputs: Inputs) -> Explainer:
    intake = Intake(inputs)

    @cache
    def traces(year: int) -> tuple[GemTraces, Lists, OtherSupply]:
        entrants = Entrants(inputs, intake, year)
        auction = auction_of(entrants)
        return GemTraces(auction, entrants), Lists(auction, entrants), OtherSupply(auction)

    def explain(cell: Cell) -> Node:
        gems, lists, others = traces(int(cell.key[0][1][:4]))
        if cell.table in (each.name for each in OWN_DATA):
            return others.explain(cell)
        return (lists if cell.table in (each.name for each in LISTS) else gems).explain(cell)

    return explain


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
    outputs=(*_OUTPUTS, *OWN_DATA),
    run=_run,
    explain=_explainer,
    facts=_facts,
)
