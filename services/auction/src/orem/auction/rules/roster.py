"""The units that a delivery year's bids are about."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from orem.common.fleet import Fleet, Row, december


class Roster:
    """All that serve in the year, in their GEMs of December. `importers` are GEMs."""

    def __init__(self, fleet: Fleet, year: int, importers: Collection[str] = ()) -> None:
        self.fleet, self.year, self.importers = fleet, year, importers
        self.units = fleet.of_year(year)
        self.gems: dict[str, dict[str, Row]] = defaultdict(dict)
        for code, unit in self.units.items():
            self.gems[unit["gem"]][code] = unit

    def unit(self, code: str) -> Row:
        """Also for a unit that serves in no month of the year."""
        return self.units.get(code) or self.fleet.unit(code, december(self.year))

    def missing_parameter(self, bid: Iterable[Mapping[str, Any]]) -> str | None:
        """An importer has no equipment to wear."""
        for row in bid:
            blank = row["service_life_h"] is None or row["hours_run"] is None
            unit = self.units.get(row["unit"])
            if blank and unit and unit["gem"] not in self.importers:
                return f"a parameter is missing: the service life or hours run of {row['unit']}"
        return None

    def missing_unit(self, bid: Iterable[Mapping[str, Any]]) -> str | None:
        """A bid may leave out a whole GEM, but no part of one."""
        listed = {row["unit"] for row in bid} & self.units.keys()
        gems = {self.units[unit]["gem"] for unit in listed}
        absent = sorted(unit for gem in gems for unit in self.gems[gem] if unit not in listed)
        return f"its units differ from the register: {', '.join(absent)}" if absent else None
