"""What the demand service needs of the bids to derive a hydro cap.

It runs before the cap and clearing runs after it, so no calculation waits on its own result. It
says nothing until the window has closed, and never a price.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from orem.auction.calculations.entrants import EARLIER_YEARS, OPTIONAL, Entrants
from orem.auction.calculations.intake import Intake
from orem.auction.rules.cover import R7
from orem.auction.rules.model import DECEMBER, ZERO_MW, Gem
from orem.auction.rules.repeat import A9
from orem.auction.rules.screening import A2, Status, screen
from orem.auction.rules.supply import A3, BaseSupply, caps_hydro
from orem.auction.tables import BIDS, CLOSED_WINDOWS
from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS, WATER_BIDS
from orem.common.contracts.demand import DEMAND_CURVES
from orem.common.contracts.registry import ADMITTED, UNIT_COMPLIANCE, UNITS
from orem.common.fleet import december
from orem.common.trace import Cell, Node

# Clearing names whichever of these is missing.
_NEEDED = (AUCTIONS, UNITS, DEMAND_CURVES, ADMITTED, UNIT_COMPLIANCE)
_Key = tuple[int, str, str]  # zone, plant, and what it counts as


class _Water:
    def __init__(self, inputs: Inputs, intake: Intake, year: int) -> None:
        self.year, self.entrants = year, Entrants(inputs, intake, year)
        self.groups: dict[_Key, dict[str, Gem]] = defaultdict(dict)  # the GEM of each unit
        capped: dict[int, BaseSupply] = defaultdict(lambda: BaseSupply({}, {}, {}))
        for gem in self.entrants.gems:
            status = screen(gem, year).status
            if status not in (Status.REJECTED, Status.NO_BID):
                capped[gem.zone].add(gem, year)
            for unit in gem.december_installed_mw:
                if counts_as := self._counts_as(gem, unit, status):
                    self.groups[gem.zone, intake.plant_of(year, unit), counts_as][unit] = gem
        self.zones = {zone for zone in _blank_zones(inputs, year) if capped[zone].hydro}

    def _counts_as(self, gem: Gem, unit: str, status: Status | None) -> str | None:
        storage = self.entrants.roster.unit(unit)["kind"] == "pumped_storage"
        on_river = self.entrants.features.get(gem.code, {}).get("run_of_river_storage")
        if storage and not on_river:
            return "pumped_storage" if gem.bid else None
        valid = status is Status.MANDATORY or (bool(gem.bid) and status is not Status.REJECTED)
        return "hydro" if (gem.hydro or storage) and valid else None

    def row(self, zone: int, plant: str, counts_as: str) -> dict[str, object]:
        units = self.groups[zone, plant, counts_as]
        bids = (row for unit, gem in units.items() for row in gem.bid if row.unit == unit)
        bid_mw = sum((row.available_mw[DECEMBER - 1] for row in bids), ZERO_MW)
        return {
            "year": self.year,
            "zone": zone,
            "plant": plant,
            "counts_as": counts_as,
            "installed_mw": sum(gem.installed_mw[unit] for unit, gem in units.items()),
            "storage_mw": ZERO_MW if counts_as == "hydro" else bid_mw,
        }

    def rows(self) -> Iterator[dict[str, object]]:
        return (self.row(*key) for key in self.groups if key[0] in self.zones)

    def explain(self, cell: Cell) -> Node:
        key = (int(cell["zone"]), cell["plant"], cell["counts_as"])
        cells: list[Node | Cell] = []
        for unit, gem in self.groups[key].items():
            if cell.column == "installed_mw":
                cells.append(self.entrants.fleet.cell(unit, "installed_mw", december(self.year)))
            elif key[2] == "hydro":
                cells.append(UNITS.cell("kind", unit=unit))
            else:
                own = (row for row in gem.bid if row.unit == unit)
                cells += (self.entrants.months.source(row, DECEMBER) for row in own)
        name = f"{cell.column} of plant {key[1]}, as {key[2]}"
        return A3.for_year(self.year).node(
            name, self.row(*key)[cell.column], *cells, part="water_bids"
        )


def _blank_zones(inputs: Inputs, year: int) -> list[int]:
    return [r["zone"] for r in inputs.rows(DEMAND_CURVES, year=year) if r["hydro_cap_mw"] is None]


def _run(inputs: Inputs) -> Outcome:
    if (
        not all(map(inputs.has, _NEEDED))
        or not inputs.frame(DEMAND_CURVES)["hydro_cap_mw"].has_nulls()
    ):
        return Outcome({})
    intake, closed = Intake(inputs), set(inputs.frame(CLOSED_WINDOWS)["year"])
    years = [y for y in intake.years if y in closed and caps_hydro(y) and _blank_zones(inputs, y)]
    rows = [row for year in years for row in _Water(inputs, intake, year).rows()]
    return Outcome(
        {WATER_BIDS: WATER_BIDS.frame(rows)} if rows else {}, [A3.for_year(y) for y in years]
    )


def _explainer(inputs: Inputs) -> Explainer:
    intake = Intake(inputs)
    water = cache(lambda year: _Water(inputs, intake, year))
    return lambda cell: water(int(cell["year"])).explain(cell)


WATER = Calculation(
    name="water_bids",
    rules=(A2, A3, A9, R7),
    lead=(BIDS,),
    optional=(*_NEEDED, CLOSED_WINDOWS, *OPTIONAL),
    reach=EARLIER_YEARS,
    outputs=(WATER_BIDS,),
    run=_run,
    explain=_explainer,
)
