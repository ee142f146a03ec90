"""A year's bids against the fleet month by month (Appendix 2, 2.4.4.3), and their traces."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from orem.auction.rules.model import ZERO_MW, Gem, Place, UnitBid
from orem.auction.rules.roster import Roster
from orem.auction.rules.supply import A3
from orem.auction.tables import AVAILABLE, BIDS
from orem.common.fleet import december
from orem.common.periods import months_of
from orem.common.trace import Cell, Node

# 2.4.4.4 allows some excess over installed capacity, so this decides only whether to warn.
_PLAUSIBLE_EXCESS = Fraction(6, 5)


def _span(months: list[date]) -> str:
    ends = dict.fromkeys(f"{month:%Y-%m}" for month in (months[0], months[-1]))
    return "…".join(ends)


class ServiceMonths:
    def __init__(self, roster: Roster) -> None:
        self.roster, self.fleet, self.year = roster, roster.fleet, roster.year
        self.months = months_of(self.year)
        self.notices: list[str] = []
        self._lowered: dict[tuple[str, date], Decimal] = {}

    def counted(self, row: UnitBid) -> UnitBid:
        """The row with no more in each month than the unit can give on the 1st."""
        unit = row.unit
        if not self.fleet.changes(unit):
            if max(row.available_mw) > (installed_mw := self.roster.units[unit]["installed_mw"]):
                self._check_excess(row, [installed_mw] * len(self.months))
            return row
        installed = [self.fleet.unit(unit, month)["installed_mw"] for month in self.months]
        when_bid_mw = self.fleet.unit(unit, row.submitted_at.date())["installed_mw"]
        idle, derated = [], []
        for month, bid_mw, most_mw in zip(self.months, row.available_mw, installed, strict=True):
            if bid_mw and not self.fleet.in_service(unit, month):
                self._lowered[unit, month] = ZERO_MW
                idle.append(month)
            elif most_mw < min(bid_mw, when_bid_mw):
                self._lowered[unit, month] = most_mw
                derated.append(month)
        if idle:
            self.notices.append(
                f"A3: unit {unit} is bid for months in which it is not in service "
                f"({_span(idle)}); it counts as 0 MW in them"
            )
        if derated:
            self.notices.append(
                f"A3: unit {unit} is bid above the capacity to which it is re-rated "
                f"({_span(derated)}); it counts at that capacity"
            )
        bid = zip(self.months, row.available_mw, strict=True)
        row = replace(row, available_mw=tuple(self._lowered.get((unit, m), mw) for m, mw in bid))
        self._check_excess(row, installed)
        return row

    def _check_excess(self, row: UnitBid, installed_mw: list[Decimal]) -> None:
        months = zip(row.available_mw, self.months, installed_mw, strict=True)
        above = [each for each in months if each[0] > each[2]]
        if far := [each for each in above if each[0] > _PLAUSIBLE_EXCESS * Fraction(each[2])]:
            bid_mw, month, most_mw = max(far)
            self.notices.append(
                f"A3: unit {row.unit} is bid at {bid_mw} MW for {month:%Y-%m}, far above its "
                f"installed {most_mw} MW; the bid counts as it stands, so check it"
            )

    def source(self, row: UnitBid, month: int) -> Node | Cell:
        """Where the unit's availability in the month comes from."""
        key = {"year": self.year, "unit": row.unit, "submitted_at": row.submitted_at}
        bid, first = BIDS.cell(AVAILABLE[month - 1], **key), self.months[month - 1]
        if (row.unit, first) not in self._lowered:
            return bid
        serving = self.fleet.in_service(row.unit, first)
        return A3.for_year(self.year).node(
            f"availability of unit {row.unit} in {first:%Y-%m}",
            self._lowered[row.unit, first],
            bid,
            *self.fleet.service_cells(row.unit),
            *([self.fleet.cell(row.unit, "installed_mw", first)] if serving else []),
            part="rerated" if serving else "out_of_service",
        )

    def placed(self, gem: Gem) -> Gem:
        """With the units that are out of service in December, or elsewhere before it."""
        changed = [unit for unit in gem.installed_mw if self.fleet.changes(unit)]
        if not changed:
            return gem
        elsewhere: dict[date, dict[str, Place]] = {}
        for unit in changed:
            earlier = []
            for month in (m for m in self.months if self.fleet.in_service(unit, m)):
                then = self.fleet.unit(unit, month)
                if (then["gem"], then["gtp"]) != (gem.code, gem.gtp):
                    elsewhere.setdefault(month, {})[unit] = Place(then["gem"], then["gtp"])
                    earlier.append(month)
            if earlier:
                self.notices.append(
                    f"A8: unit {unit} moves within {self.year}; it counts with GEM {gem.code} all "
                    f"year, and before the move ({_span(earlier)}) in the GTP that it is then in"
                )
        idle = (unit for unit in changed if not self.fleet.in_service(unit, december(self.year)))
        gem = replace(gem, idle=frozenset(idle), elsewhere=elsewhere)
        self.notices += self._unserved(gem)
        return gem

    def _unserved(self, gem: Gem) -> Iterator[str]:
        absent = (unit for unit in gem.installed_mw if all(unit != row.unit for row in gem.bid))
        for unit in absent if gem.bid else ():
            if self.fleet.changes(unit):
                yield (
                    f"A2: unit {unit} is in GEM {gem.code} for some of {self.year}, and the GEM's "
                    "bid has no row for it"
                )
        empty = [
            month
            for month in self.months
            if gem.contract_in(month)
            and not any(self.fleet.in_service(unit, month) for unit in gem.installed_mw)
        ]
        if empty:
            yield (
                f"A3: GEM {gem.code} keeps its register's volume for months in which none of its "
                f"units ({', '.join(gem.installed_mw)}) is in service ({_span(empty)})"
            )
