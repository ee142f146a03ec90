"""The auction's volumes by the GTPs of a later day: a volume follows a unit that moves."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import product

from orem.common.calculation import Inputs
from orem.common.contracts.auction import AUCTION_UNITS, AUCTION_VOLUMES
from orem.common.fleet import Fleet
from orem.common.money import Exact, exact, round_mw, share
from orem.common.periods import months_of
from orem.common.rulebook import Rule
from orem.common.trace import Cell, Node
from orem.settlement.calculations.capacity.worked import Row, lookup

_YEARS_AHEAD = 3  # an auction is held in X−3
Weight = tuple[Exact, list[Cell]]
# A month's volume of a GEM, or None if nothing tells it.
GemVolume = Callable[[date, str], Weight | None]


@dataclass
class Volume:
    """One GTP's. `sources` are its own cell, or the parts of its units."""

    mw: Decimal = Decimal(0)
    sources: list[Node | Cell] = field(default_factory=list)
    is_moved: bool = False
    origins: set[str] = field(default_factory=set)  # the other GTPs that it takes from
    is_whole: bool = True  # `auction_volumes` has a row for each GTP that it takes from


class MovedVolumes:
    """One column of `auction_volumes`. A calculation lists AUCTION_UNITS and UNIT_CHANGES."""

    def __init__(
        self, inputs: Inputs, rule: Rule, column: str, gem_volume: GemVolume, notices: list[str]
    ) -> None:
        self.inputs, self.rows, self.fleet = inputs, lookup(inputs), Fleet.with_past(inputs)
        self.rule, self.column, self.gem_volume, self.notices = rule, column, gem_volume, notices
        self.of, self._counted_on = cache(self._of), cache(self._day_counted)

    def _states(self, unit: str) -> list[Row]:
        days = (date.min, *(change["date"] for change in self.fleet.changes(unit)))
        return [self.fleet.unit(unit, day) for day in days]

    def _gtps(self, unit: str) -> set[str]:
        return {state["gtp"] for state in self._states(unit)}

    @cached_property
    def _touched(self) -> list[str]:
        """The units that are ever in a GTP that a unit leaves or joins."""
        gtps = {unit: self._gtps(unit) for unit in self.fleet.listed}
        changed = {gtp for each in gtps.values() if len(each) > 1 for gtp in each}
        return [unit for unit, each in gtps.items() if each & changed]

    def _bid_gtp(self, month: date, unit: str) -> str | None:
        return next((row["gtp"] for row in self.rows(AUCTION_UNITS, month=month, unit=unit)), None)

    def _misfit(self, stated: list[Row], day: date | None) -> tuple[int, Fraction]:
        """With the units as on `day`: the bids in another GTP, and the volume that has no plant."""
        elsewhere = 0
        size_mw: dict[tuple[date, str], Fraction] = defaultdict(Fraction)
        for month, unit in product({row["month"] for row in stated}, self._touched):
            gtp = self.fleet.unit(unit, day or month)["gtp"]
            elsewhere += self._bid_gtp(month, unit) not in (None, gtp)
            size_mw[month, gtp] += max(exact(row["installed_mw"]) for row in self._states(unit))
        excess = (exact(row[self.column]) - size_mw[row["month"], row["gtp"]] for row in stated)
        return elsewhere, sum((each for each in excess if each > 0), Fraction())

    def _day_counted(self, year: int) -> date | None:
        """The day whose units `auction_volumes` counts. None: each month counts its own.

        `auction_units` tells that. Else it is the earliest state since the auction whose installed
        capacities hold the volumes best: a given register may be from before a move or after it.
        """
        has_bids = any(self.rows(AUCTION_UNITS, month=month) for month in months_of(year))
        held = date(year - _YEARS_AHEAD, 1, 1)
        changes = {row["date"] for unit in self._touched for row in self.fleet.changes(unit)}
        days = [held, *sorted(day for day in changes if held < day and day.year <= year)]
        gtps = {gtp for unit in self._touched for gtp in self._gtps(unit)}
        volumes = (
            row for each in months_of(year) for row in self.rows(AUCTION_VOLUMES, month=each)
        )
        stated = [row for row in volumes if row["gtp"] in gtps]
        choices = [None, *days, date.min] if has_bids else [*days, None, date.min]
        best: date | None = min(choices, key=partial(self._misfit, stated))
        for unit in self._touched if best and not has_bids else ():
            gtp = self.fleet.unit(unit, best or held)["gtp"]
            since = {self.fleet.unit(unit, day)["gtp"] for day in days}
            if since != {gtp} and any(row[self.column] for row in stated if row["gtp"] in since):
                self.notices.append(
                    f"{self.rule.id}: unit {unit} moves between GTPs; auction_volumes of {year} is "
                    f"taken to count it in {gtp}, and its part of the volume follows it; to state "
                    "its GTP at the auction, give auction_units"
                )
        return best

    def _sizes(self, month: date, units: list[Row]) -> dict[str, Weight]:
        """What the units bid for the month; with no such bid, their installed capacity."""
        sizes: dict[str, Weight] = {}
        for code in (unit["unit"] for unit in units):
            for bid in self.rows(AUCTION_UNITS, month=month, unit=code):
                cell = AUCTION_UNITS.cell("available_mw", month=month, unit=code)
                sizes[code] = (0 if bid["noncompliant"] else bid["available_mw"], [cell])
        if any(size for size, _ in sizes.values()):
            return sizes
        serving = [
            u for u in units if self.fleet.in_service(u["unit"], month.replace(month=1), month)
        ]
        return {
            code: (
                self.fleet.unit(code, month)["installed_mw"],
                [self.fleet.cell(code, "installed_mw", month)],
            )
            for code in (unit["unit"] for unit in serving or units)
        }

    def _weights(self, month: date, units: list[Row]) -> dict[str, Weight]:
        """A GTP may hold GEMs that have no part in the volume, so theirs come first if known."""
        weights: dict[str, Weight] = {}
        for gem in sorted({unit["gem"] for unit in units}):
            if volume := self.gem_volume(month, gem):
                sizes = self._sizes(month, [unit for unit in units if unit["gem"] == gem])
                whole = sum(exact(size) for size, _ in sizes.values())
                for code, (size, cells) in sizes.items():
                    weights[code] = (exact(volume[0]) * exact(size) / whole, volume[1] + cells)
        return weights if any(size for size, _ in weights.values()) else self._sizes(month, units)

    def _parts(self, row: Row, units: list[Row], day: date) -> Iterator[tuple[str, Decimal, Node]]:
        """Each unit's GTP on `day`, and its part of the row's volume."""
        month, gtp, total_mw = row["month"], row["gtp"], row[self.column]
        weights = self._weights(month, units)
        cells = [cell for _, each in weights.values() for cell in each]
        sizes = {code: size for code, (size, _) in weights.items()}
        for code, part_mw in share(total_mw, sizes, places=3).items():
            step = self.rule.on(day).node(
                f"part of {code} in the volume of {gtp}",
                part_mw,
                AUCTION_VOLUMES.cell(self.column, month=month, gtp=gtp),
                *cells,
                self.fleet.cell(code, "gtp", day),
                part="moved",
                unrounded=exact(total_mw) * exact(sizes[code]) / sum(map(exact, sizes.values())),
                rounding="C3: down to 0.001 MW, the rest to the largest remainders",
            )
            yield self.fleet.unit(code, day)["gtp"], part_mw, step

    def _of(self, month: date, day: date) -> dict[str, Volume]:
        """The volumes of `month`, by the GTPs that their units are in on `day`."""
        then: dict[str, list[Row]] = defaultdict(list)
        for code in self._touched:
            unit = self.fleet.unit(code, self._counted_on(month.year) or month)
            then[self._bid_gtp(month, code) or unit["gtp"]].append(unit)
        now = {g: {self.fleet.unit(u["unit"], day)["gtp"] for u in us} for g, us in then.items()}
        volumes: dict[str, Volume] = defaultdict(Volume)
        stated = self.rows(AUCTION_VOLUMES, month=month)
        for row in stated:
            gtp, volume_mw = row["gtp"], row[self.column]
            if now.get(gtp, {gtp}) == {gtp} or not volume_mw:
                volumes[gtp].mw += volume_mw
                volumes[gtp].sources.append(AUCTION_VOLUMES.cell(self.column, month=month, gtp=gtp))
                for other in now.get(gtp, set()) - {gtp}:
                    volumes[other].sources.append(volumes[gtp].sources[-1])
                continue
            volumes[gtp].is_moved = True
            for target, part_mw, step in self._parts(row, then[gtp], day):
                volumes[target].mw = round_mw(volumes[target].mw + part_mw)
                volumes[target].sources.append(step)
                volumes[target].is_moved = True
                volumes[target].origins |= {gtp} - {target} if part_mw else set()
        for absent in now.keys() - {row["gtp"] for row in stated}:
            for gtp in now[absent] & volumes.keys():
                volumes[gtp].is_whole = False
        return dict(volumes)
