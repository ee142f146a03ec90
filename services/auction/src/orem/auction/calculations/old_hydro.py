"""The old edition's December volumes of hydro plants, and their traces."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from orem.auction.calculations.intake import bid_cells
from orem.auction.rules.hydro import WaterRegime, comparable_years, gem_means, raised_to_mean
from orem.auction.rules.model import DECEMBER, Gem
from orem.auction.rules.supply import A3
from orem.auction.tables import AVAILABLE, EARLIER_VOLUMES, WATER_REGIMES
from orem.common.calculation import Inputs
from orem.common.contracts.registry import HYDRO_KINDS, UNITS
from orem.common.fleet import Fleet, december
from orem.common.money import round_mw, share
from orem.common.trace import Cell, Node


class OldHydro:
    """`volumes_mw` and `nodes` hold the GEMs whose bid is changed. Only an admitted GEM's is:
    Appendix 3 §2 б and в take mandatory and must-run hydro as they take any other plant."""

    def __init__(self, inputs: Inputs, fleet: Fleet, year: int, gems: Iterable[Gem]) -> None:
        self.inputs, self.fleet, self.year = inputs, fleet, year
        self.edition = A3.for_year(year)
        self.volumes_mw: dict[str, Decimal] = {}
        self.nodes: dict[str, Node] = {}
        self.notices: list[str] = []
        self._earlier: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for row in inputs.rows(EARLIER_VOLUMES):
            if row["december_mw"] and self._is_hydro(row["unit"]):
                self._earlier[self._plant(row["unit"])].append(row)
        plants = defaultdict(list)
        for gem in gems:
            if gem.hydro:
                plants[self._plant(min(gem.installed_mw))].append(gem)
        unbound = []
        for plant, own in plants.items():
            if any(map(self._competes, own)):
                self._by_water(plant, own)
                if not self._by_mean(plant, [gem for gem in own if gem.bid]):
                    unbound.append(plant)
        if unbound:
            self.notices.append(
                f"A3: for {year} these hydro plants are held to no five-year mean, as "
                f"earlier_volumes has no year with the same units: {', '.join(unbound)}"
            )

    def _plant(self, unit: str) -> str:
        return str(self.fleet.unit(unit, december(self.year))["plant"])

    def _competes(self, gem: Gem) -> bool:
        serving = bool(gem.december_installed_mw)
        return serving and bool(gem.bid) and gem.bids_in(december(self.year))

    def _is_hydro(self, unit: str) -> bool:
        return self.fleet.listed[unit]["kind"] in HYDRO_KINDS

    def _bids(self, gems: Iterable[Gem]) -> list[Cell]:
        return [cell for gem in gems for cell in bid_cells(gem, self.year, AVAILABLE[-1])]

    def _by_water(self, plant: str, gems: list[Gem]) -> None:
        key = {"year": self.year, "plant": plant}
        for regime in self.inputs.records(WATER_REGIMES, WaterRegime, **key):
            kinds = {self.fleet.listed[unit]["kind"] for gem in gems for unit in gem.installed_mw}
            unrounded = regime.volume_mw(kinds == {"run_of_river"})
            volume_mw, competing = round_mw(unrounded), list(filter(self._competes, gems))
            bid_mw = sum(gem.available_mw(DECEMBER) for gem in competing)
            # A GEM that does not compete, such as a mandatory one, keeps its part of the water.
            weights = {gem.code: sum(gem.december_installed_mw.values()) for gem in gems}
            shares = share(volume_mw, weights, 3)
            parts = {gem.code: shares[gem.code] for gem in competing}
            if sum(parts.values()) == bid_mw:
                return
            self.notices.append(
                f"A3: for {self.year} plant {plant} bid {bid_mw} MW for December; its water gives "
                f"{sum(parts.values())} MW, which is taken instead"
            )
            whole = self.edition.node(
                f"volume of plant {plant} by water",
                volume_mw,
                *(WATER_REGIMES.cell(n, **key) for n, v in vars(regime).items() if v is not None),
                UNITS.cell("kind", plant=plant),
                part="water",
                unrounded=unrounded,
            )
            day = december(self.year)
            serving = (unit for gem in gems for unit in gem.december_installed_mw)
            installed = [self.fleet.cell(unit, "installed_mw", day) for unit in serving]
            for code, part_mw in parts.items():
                self.volumes_mw[code] = part_mw
                self.nodes[code] = self.edition.node(
                    f"December availability of GEM {code}",
                    part_mw,
                    whole,
                    *installed,
                    *self._bids(gems),
                    part="water_share",
                    decided=f"the plant bid {bid_mw} MW",
                )

    def _by_mean(self, plant: str, gems: list[Gem]) -> bool:
        """Whether the plant has a mean to be held to."""
        now = {(g.code, r.unit): mw for g in gems for r in g.bid if (mw := r.available_mw[-1])}
        gem_now = {unit: code for code, unit in now}
        earlier: dict[int, dict[tuple[str, str], Decimal]] = defaultdict(dict)
        for row in self._earlier[plant]:
            code = row["gem"] or gem_now.get(row["unit"], "")
            earlier[row["year"]][code, row["unit"]] = row["december_mw"]
        if not earlier:
            return False
        certified = {
            unit
            for unit, row in self.fleet.on(december(self.year - 4)).items()
            if row["plant"] == plant and self._is_hydro(unit)
        }
        years = comparable_years(self.year, now, earlier, certified)
        means = gem_means([earlier[year] for year in years])
        standing = {g.code: self.volumes_mw.get(g.code, g.available_mw(DECEMBER)) for g in gems}
        before = [self.nodes[code] for code in standing if code in self.nodes] or self._bids(gems)
        raised = raised_to_mean(standing, means)
        mean_nodes = [self._mean(code, means[code], years, gem_now) for code in raised]
        for code in (gem.code for gem in gems if gem.code in raised and self._competes(gem)):
            volume_mw = self.volumes_mw[code] = raised[code]
            self.nodes[code] = self.edition.node(
                f"December availability of GEM {code}",
                volume_mw,
                *mean_nodes,
                *before,
                part="floor",
                decided=f"the plant's {sum(standing.values())} MW is below its mean",
            )
        return bool(years)

    def _mean(
        self, code: str, mean: Fraction, years: list[int], gem_now: Mapping[str, str]
    ) -> Node:
        units = [unit for unit, gem in gem_now.items() if gem == code]
        return self.edition.node(
            f"five-year mean of GEM {code}",
            round_mw(mean),
            *(EARLIER_VOLUMES.cell("december_mw", year=y, unit=u) for y in years for u in units),
            part="five_year_mean",
            unrounded=mean,
        )
