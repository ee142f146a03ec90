"""One year's auction, assembled from the tables."""

from collections.abc import Iterable
from decimal import Decimal
from itertools import permutations

from orem.auction.calculations.entrants import Entrants
from orem.auction.calculations.intake import Intake
from orem.auction.rules.auction import Auction, ZoneDemand
from orem.auction.rules.other_supply import Block
from orem.auction.tables import OTHER_SUPPLY
from orem.common.calculation import Inputs
from orem.common.contracts.demand import DEMAND, DEMAND_CURVES, HYDRO_CAPS, TRANSFER_LIMITS
from orem.common.demand_line import D1, DemandLine
from orem.common.errors import InputError, Problem, Problems

# What R is derived from, by D1's edition.
_RESPONSE_SOURCES = {"new": "response_services", "old": "flexible_buyers and buyer_bids"}


def assemble(inputs: Inputs, intake: Intake, year: int) -> Auction:
    return auction_of(Entrants(inputs, intake, year))


def auction_of(entrants: Entrants) -> Auction:
    inputs, year = entrants.inputs, entrants.year
    blocks = inputs.records(OTHER_SUPPLY, Block, year=year)
    zones = {gem.zone for gem in entrants.gems} | {block.zone for block in blocks}
    demand = _demand(inputs, year, zones)
    return Auction(year, entrants.gems, demand, _limits(inputs, year, demand), blocks)


def _demand(inputs: Inputs, year: int, zones: set[int]) -> dict[int, ZoneDemand]:
    curves = {row["zone"]: row for row in inputs.rows(DEMAND_CURVES, year=year)}
    problems = Problems()
    for zone in sorted(zones - curves.keys()):
        problems.add(
            Problem(f"has no row for {year}, zone {zone}; the auction needs it", DEMAND.name)
        )
    for zone, row in curves.items():
        if row["point_1_mw"] is None or row["point_2_mw"] is None:
            cell = DEMAND.cell("demand_response_mw", year=year, zone=zone)
            source = _RESPONSE_SOURCES[D1.for_year(year).name]
            problems.add(cell.problem(f"is blank, and the auction needs it; give it, or {source}"))
    problems.raise_if_any()
    derived = {row["zone"]: row["hydro_cap_mw"] for row in inputs.rows(HYDRO_CAPS, year=year)}
    return {
        zone: ZoneDemand(
            DemandLine(row["point_1_mw"], row["price_1"], row["point_2_mw"], row["price_2"]),
            derived.get(zone) if row["hydro_cap_mw"] is None else row["hydro_cap_mw"],
            row["renewables_mw"],
            cap_derived=row["hydro_cap_mw"] is None,
        )
        for zone, row in curves.items()
    }


def _limits(inputs: Inputs, year: int, zones: Iterable[int]) -> dict[tuple[int, int], Decimal]:
    routes = list(permutations(sorted(zones), 2))
    if routes:
        inputs.require(TRANSFER_LIMITS, "an auction in two zones")
    limits = {
        (r["from_zone"], r["to_zone"]): r["limit_mw"]
        for r in inputs.rows(TRANSFER_LIMITS, year=year)
    }
    if absent := [route for route in routes if route not in limits]:
        raise InputError(
            Problem(f"has no row for {year} from zone {start} to zone {end}", TRANSFER_LIMITS.name)
            for start, end in absent
        )
    return limits
