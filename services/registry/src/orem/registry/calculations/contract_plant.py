"""The GEMs among which a contract's volume is shared (R2), and their units."""

from datetime import date
from functools import cache

from orem.common.fleet import Fleet, Row
from orem.registry.calculations.conditions import by, grouped

Gems = dict[str, list[Row]]


class ContractPlant:
    """One delivery year, whose register is `formed` on a day."""

    def __init__(self, fleet: Fleet, year: int, formed: date) -> None:
        self.fleet, self.year, self.formed = fleet, year, formed
        self.serving = fleet.of_year(year)
        self._gems, self._gtps = (grouped(fleet, year, column) for column in ("gem", "gtp"))
        self._registered = cache(self._registered_on)

    def _registered_on(self, day: date) -> dict[str, list[Row]]:
        """Each GTP's units that are in service, or will be by the end of the delivery year."""
        end = max(day, date(self.year, 12, 31))
        codes = (code for code in self.fleet.listed if self.fleet.in_service(code, day, end))
        return by((self.fleet.unit(code, day) for code in codes), "gtp")

    def gems(self, contract: Row, begins: date) -> Gems:
        """Empty if nothing of the plant serves in the delivery year."""
        # The register lists the modernised GEMs that work after the rebuilding, not those before.
        rebuilt = contract["contract"] == "modernisation"
        day = max(begins, self.formed) if rebuilt else self.formed
        units = self._registered(day)[contract["gtp"]]
        if begins <= self.formed:
            units = [u for u in units if self.fleet.in_service(u["unit"], day)] or units
        gems: Gems = {}
        for gem, members in by(units, "gem").items():
            gems.setdefault(self._later_code(gem, members, day), []).extend(members)
        if gems.keys() & self._gems.keys():
            return gems
        return dict(by(self._gtps.get(contract["gtp"], ()), "gem"))

    def _later_code(self, gem: str, members: list[Row], day: date) -> str:
        """A GEM whose units all move to one new GEM is that GEM under another code."""
        codes = {self.serving[u["unit"]]["gem"] for u in members if u["unit"] in self.serving}
        if gem in self._gems or len(codes) != 1:
            return gem
        taken = {unit["gem"] for units in self._registered(day).values() for unit in units}
        return next(iter(codes - taken), gem)
