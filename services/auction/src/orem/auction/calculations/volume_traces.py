"""How the monthly volumes of a GTP, a GEM and a unit came about, and at what price."""

from dataclasses import replace
from datetime import date

from orem.auction.calculations.gem_traces import GemTraces
from orem.auction.calculations.results import gems_by_gtp, part_mw, selected_price
from orem.auction.rules.model import DECEMBER, ZERO_MW, Gem
from orem.auction.rules.repeat import A9
from orem.auction.rules.volumes import A8, rebuilding_part, uncapped_mw
from orem.auction.tables import GEM_VOLUMES
from orem.common.contracts.auction import (
    AUCTION_GEMS,
    AUCTION_UNITS,
    AUCTION_VOLUMES,
    AUCTION_ZONES,
    EARLIER_SELECTIONS,
)
from orem.common.contracts.registry import UNIT_COMPLIANCE
from orem.common.trace import Cell, Node, show

MONTHLY = (AUCTION_VOLUMES, AUCTION_UNITS, GEM_VOLUMES)


class VolumeTraces:
    def __init__(self, gems: GemTraces) -> None:
        self.gems, self.auction, self.entrants = gems, gems.auction, gems.entrants
        self.year, self.gtps = gems.year, gems_by_gtp(gems.auction)

    def explain(self, cell: Cell) -> Node:
        if cell.table == AUCTION_UNITS.name:
            return self._unit(cell.column, **AUCTION_UNITS.key_of(cell))
        if cell.table == AUCTION_VOLUMES.name:
            key = AUCTION_VOLUMES.key_of(cell)
            if cell.column == "selected_price":
                return self._gtp_price(**key)
            return self._gtp_volume(cell.column, **key)
        gem, month = self.auction.gems[cell["gem"]], GEM_VOLUMES.key_of(cell)["month"]
        if cell.column == "price":
            return self._gem_price(gem, month)
        return self._gem_volume(gem, cell.column, month)

    def _gem_price(self, gem: Gem, month: date) -> Node:
        name, price = f"price of GEM {gem.code}", self.auction.price_in(gem.code, month)
        if gem.earlier_price(month) is None:
            source = AUCTION_ZONES.cell("price", year=self.year, zone=gem.zone)
            return A8.for_year(self.year).node(name, price, source, part="price")
        source = EARLIER_SELECTIONS.cell("price", month=month, gem=gem.code)
        return A9.for_year(self.year).node(name, price, source, part="price")

    def _gtp_price(self, month: date, gtp: str) -> Node:
        gems = self.gtps[gtp]
        price = selected_price(self.auction, gems, month, gtp)
        return A9.for_year(self.year).node(
            f"selected_price of GTP {gtp} in {month:%Y-%m}",
            price,
            *(self._part(gem, "selected_mw", month, gtp) for gem in gems),
            *(self._gem_price(gem, month) for gem in gems),
            part="price",
            decided="the zone's price applies" if price is None else None,
        )

    def _gtp_volume(self, column: str, month: date, gtp: str) -> Node:
        gems = self.gtps[gtp]
        return A8.for_year(self.year).node(
            f"{column} of GTP {gtp} in {month:%Y-%m}",
            sum((part_mw(self.auction, gem, column, month, gtp) for gem in gems), ZERO_MW),
            *(self._part(gem, column, month, gtp) for gem in gems),
        )

    def _part(self, gem: Gem, column: str, month: date, gtp: str) -> Node:
        whole = self._gem_volume(gem, column, month)
        if gtp == gem.gtp and month not in gem.elsewhere:
            return whole
        return A8.for_year(self.year).node(
            f"part of GEM {gem.code} in GTP {gtp}",
            part_mw(self.auction, gem, column, month, gtp),
            whole,
            *(self.entrants.fleet.cell(unit, "gtp", month) for unit in gem.installed_mw),
            part="moved",
        )

    def _gem_volume(self, gem: Gem, column: str, month: date) -> Node:
        volumes, traces = self.auction.volumes_in(gem.code, month), self.gems
        inputs, part, decided = traces.register(gem, month), column, None
        status = AUCTION_GEMS.cell("status", year=self.year, gem=gem.code)
        name, volume_mw = f"{column} of GEM {gem.code}", volumes.get(column, ZERO_MW)
        if column not in volumes:
            decided = "this volume does not apply to the GEM in this month"
            inputs = [*(inputs or [status]), *traces.successor(gem)]
        elif column == "must_run_mw":
            inputs += traces.available(gem, month.month)
        elif column == "noncompliant_mw":
            inputs += [self.entrants.months.source(row, month.month) for row in gem.bid]
            inputs += traces.noncompliant(gem)
        elif column == "selected_mw" and gem.contract_in(month):
            return A9.for_year(self.year).node(name, volume_mw, *inputs, part="corrective")
        elif column != "mandatory_mw":
            inputs += traces.available(gem, month.month, *([] if gem.hydro else [DECEMBER]))
            inputs += [*traces.noncompliant(gem), *traces.last_year(gem), status]
            if rebuilding := rebuilding_part(gem, column, month):
                part = rebuilding
                inputs += [*traces.bid(gem, "price"), *traces.successor(gem)]
            if volume_mw < uncapped_mw(gem, column, month):
                decided = (
                    f"capped at December's volume{' plus the mandatory' if rebuilding else ''}"
                )
        return A8.for_year(self.year).node(name, volume_mw, *inputs, part=part, decided=decided)

    def _unit(self, column: str, month: date, unit: str) -> Node:
        gem = self.auction.gems[self.entrants.gem_of(unit)]
        row = next(row for row in gem.bid if row.unit == unit)
        figures: dict[str, tuple[object, Node | Cell]] = {
            "gtp": (gem.gtp_of(unit, month), self.entrants.fleet.cell(unit, "gtp", month)),
            "available_mw": (
                row.available_mw[month.month - 1],
                self.entrants.months.source(row, month.month),
            ),
            "noncompliant": (
                unit in gem.noncompliant,
                UNIT_COMPLIANCE.cell("noncompliant", year=self.year, unit=unit),
            ),
        }
        value, source = figures[column]
        return replace(
            counting := self.gems.counting_bid(gem),
            name=f"{column} of unit {unit} in the bid that counts",
            value=show(value),
            inputs=(source, *counting.inputs),
        )
