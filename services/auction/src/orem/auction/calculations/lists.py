"""The public register of results and the antimonopoly service's list, and their traces."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from orem.auction.calculations.assembly import auction_of
from orem.auction.calculations.entrants import Entrants
from orem.auction.calculations.intake import bid_cells
from orem.auction.rules.auction import Auction
from orem.auction.rules.model import ZERO_MW, Gem
from orem.auction.rules.repeat import A9
from orem.auction.rules.screening import Status
from orem.auction.rules.volumes import A8
from orem.auction.tables import (
    ANNULMENTS,
    ANTIMONOPOLY_LIST,
    AUCTION_REGISTER,
    AVAILABLE,
    ZONE_VOLUMES,
)
from orem.common.contracts.auction import AUCTION_GEMS, AUCTION_VOLUMES
from orem.common.contracts.demand import DEMAND_CURVES
from orem.common.periods import months_of
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node

LISTS = (AUCTION_REGISTER, ZONE_VOLUMES, ANTIMONOPOLY_LIST)


class Lists:
    def __init__(self, auction: Auction, entrants: Entrants) -> None:
        self.auction, self.entrants, self.year = auction, entrants, auction.year

    @cached_property
    def first(self) -> Auction:
        """The auction as it was held before any annulment."""
        made = self.entrants
        if not made.annulled:
            return self.auction
        return auction_of(Entrants(made.inputs, made.intake, self.year, first=True))

    @cached_property
    def selected(self) -> list[Gem]:
        auction = self.auction
        return [
            gem
            for code, gem in auction.gems.items()
            if auction.result(code).status is Status.SELECTED
            or any("selected_mw" in month for month in auction.volumes_of(code).values())
        ]

    @cached_property
    def _volumes(self) -> list[tuple[int, dict[date, dict[str, Decimal]]]]:
        return [(gem.zone, self.auction.volumes_of(gem.code)) for gem in self.selected]

    def _zone_mw(self, month: date, zone: int) -> Decimal:
        own = (months[month] for number, months in self._volumes if number == zone)
        return sum((volumes.get("selected_mw", ZERO_MW) for volumes in own), ZERO_MW)

    def _entry(self, round_name: str, code: str) -> dict[str, Any]:
        auction = self.first if round_name == "first" else self.auction
        gem = auction.gems[code]
        listed = {"year": self.year, "round": round_name, "gem": code, "asked_price": gem.asked}
        owner = {"participant": gem.participant, "zone": gem.zone}
        return listed | owner | vars(auction.result(code))

    def rows(self) -> Iterator[tuple[Table, dict[str, Any]]]:
        for gem in self.selected:
            yield AUCTION_REGISTER, {"year": self.year, "gem": gem.code, **vars(gem)}
        for zone in self.auction.zones:
            for month in months_of(self.year):
                total = {"selected_mw": self._zone_mw(month, zone)}
                yield ZONE_VOLUMES, {"month": month, "zone": zone} | total
        for code, gem in self.auction.gems.items():
            if gem.bid:
                yield ANTIMONOPOLY_LIST, self._entry("first", code)
            left = self.auction.result(code).status in (Status.NOT_SELECTED, Status.REJECTED)
            if left and gem.zone in self.entrants.annulled:
                yield ANTIMONOPOLY_LIST, self._entry("repeat", code)

    def explain(self, cell: Cell) -> Node:
        edition, column = A8.for_year(self.year), cell.column
        if cell.table == ZONE_VOLUMES.name:
            key = ZONE_VOLUMES.key_of(cell)
            gtps = sorted({g for gem in self.selected if gem.zone == key["zone"] for g in gem.gtps})
            return edition.node(
                f"volume selected in zone {cell['zone']} in {cell['month']}",
                self._zone_mw(**key),
                *(AUCTION_VOLUMES.cell(column, month=key["month"], gtp=gtp) for gtp in gtps),
                part="public",
            )
        gem = self.auction.gems[cell["gem"]]
        name, own = f"{column} of GEM {gem.code}", {"year": self.year, "gem": gem.code}
        if cell.table == AUCTION_REGISTER.name:
            sources = (
                self.entrants.cell(gem, column),
                AUCTION_GEMS.cell("status", **own),
            )
            return edition.node(name, getattr(gem, column), *sources, part="public")
        entry, decided = self._entry(cell["round"], gem.code), None
        if column in ("participant", "zone"):
            cells = [self.entrants.cell(gem, column)]
        elif column == "asked_price":
            cells = bid_cells(gem, self.year, "price")
        elif cell["round"] == "first" and self.entrants.annulled:
            # `auction_gems` holds the repeat, so the first auction is traced to its own inputs.
            cells = bid_cells(gem, self.year, "price", "consent", AVAILABLE[-1])
            cells += (
                DEMAND_CURVES.cell(n, year=self.year) for n in ("point_1_mw", "price_1", "price_2")
            )
            decided = f"in the first auction: {entry['reason']}"
        else:
            cells = [AUCTION_GEMS.cell(column, **own)]
        if cell["round"] == "repeat":
            cells.append(ANNULMENTS.cell("zone", year=self.year, zone=gem.zone))
            return A9.for_year(self.year).node(name, entry[column], *cells, part="list")
        return edition.node(name, entry[column], *cells, part="antimonopoly", decided=decided)
