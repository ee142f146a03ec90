"""Why a GEM was or was not selected, and how its volumes came about."""

from dataclasses import replace
from datetime import date

from orem.auction.calculations.entrants import Entrants
from orem.auction.calculations.intake import bid_cells
from orem.auction.calculations.zone_traces import ZoneTraces
from orem.auction.rules.auction import Auction
from orem.auction.rules.clearing import A5
from orem.auction.rules.model import DECEMBER, ZERO_MW, Gem
from orem.auction.rules.ranking import A4
from orem.auction.rules.repeat import A9, EARLIER_AUCTION
from orem.auction.rules.screening import A2, Status
from orem.auction.rules.supply import A3
from orem.auction.rules.volumes import A8, rebuilding_part
from orem.auction.tables import (
    ANNULMENTS,
    AVAILABLE,
    BIDS,
    EARLIER_VOLUMES,
    GEM_FEATURES,
    GEM_VOLUMES,
    REPEAT_SUPPLIERS,
)
from orem.common.contracts.auction import (
    AUCTION_GEMS,
    AUCTION_UNITS,
    AUCTION_VOLUMES,
    AUCTION_ZONES,
    EARLIER_SELECTIONS,
)
from orem.common.contracts.demand import DEMAND_CURVES
from orem.common.contracts.registry import ADMITTED, MANDATORY, MUST_RUN, UNIT_COMPLIANCE, UNITS
from orem.common.fleet import december
from orem.common.trace import Cell, Node, show

_SUPPLY_COLUMNS = ("volume_mw", "supply_from", "supply_to")


class GemTraces:
    def __init__(self, auction: Auction, entrants: Entrants) -> None:
        self.auction, self.entrants, self.year = auction, entrants, auction.year
        self.intake, self.december = entrants.intake, december(auction.year)
        self.zones = ZoneTraces(auction)

    def explain(self, cell: Cell) -> Node:
        if cell.table == AUCTION_ZONES.name:
            return self.zones.headlines()[cell]
        if cell.table == AUCTION_VOLUMES.name:
            return self._gtp_volume(cell.column, **AUCTION_VOLUMES.key_of(cell))
        if cell.table == AUCTION_UNITS.name:
            return self._unit(cell.column, **AUCTION_UNITS.key_of(cell))
        gem = self.auction.gems[cell["gem"]]
        if cell.table == GEM_VOLUMES.name:
            return self._gem_volume(gem, cell.column, GEM_VOLUMES.key_of(cell)["month"])
        if cell.column == "zone":
            zone = UNITS.cell("zone", unit=min(gem.installed_mw))
            return A8.for_year(self.year).node(f"zone of GEM {gem.code}", gem.zone, zone)
        if cell.column == "offered_mw":
            return self._offered(gem)
        if cell.column == "price":
            return self._screening(
                gem, f"price of GEM {gem.code}", self.auction.result(gem.code).price
            )
        return replace(
            self._status(gem), value=show(getattr(self.auction.result(gem.code), cell.column))
        )

    def _bid(self, gem: Gem, *columns: str) -> list[Cell]:
        return bid_cells(gem, self.year, *columns)

    def _available(self, gem: Gem, *months: int) -> list[Node | Cell]:
        found: list[Node | Cell] = []
        for month in dict.fromkeys(months):
            if month == DECEMBER and self.entrants.hydro and gem.water_mw is not None:
                found.append(self.entrants.hydro.nodes[gem.code])
            else:
                found += self._bid(gem, AVAILABLE[month - 1])
        return found

    def _last_year(self, gem: Gem) -> list[Cell]:
        if gem.last_year_mw is None:
            return []
        return [
            ADMITTED.cell("under_modernisation", year=self.year, gem=gem.code),
            *(
                EARLIER_VOLUMES.cell("december_mw", year=self.year - 1, unit=u)
                for u in gem.installed_mw
            ),
        ]

    def _successor(self, gem: Gem) -> list[Cell]:
        if gem.successor is None:
            return []
        key = {"year": self.year, "gem": gem.successor.gem, "contract": gem.successor.contract.kind}
        return [
            GEM_FEATURES.cell("successor", year=self.year, gem=gem.code),
            *(MANDATORY.cell(name, **key) for name in ("supply_from", "volume_mw")),
        ]

    def _repeat(self, gem: Gem) -> Node:
        supplier = {"year": self.year, "participant": gem.participant}
        return A9.for_year(self.year).node(
            f"cap on GEM {gem.code} in the repeated auction",
            gem.repeat_cap,
            ANNULMENTS.cell("zone", year=self.year, zone=gem.zone),
            *(REPEAT_SUPPLIERS.cell(name, **supplier) for name in ("flagged", "consent")),
            DEMAND_CURVES.cell("price_2", year=self.year, zone=gem.zone),
            decided=f"its supplier is {'' if gem.repeat_cap else 'not '}flagged",
        )

    def _noncompliant(self, gem: Gem) -> list[Cell]:
        units = sorted(gem.noncompliant)
        return [UNIT_COMPLIANCE.cell("noncompliant", year=self.year, unit=unit) for unit in units]

    def _register(self, gem: Gem, month: date) -> list[Node | Cell]:
        """The register's entry that applies in the month."""
        key = {"year": self.year, "gem": gem.code}
        if contract := gem.contract_in(month):
            if (
                contract.kind == EARLIER_AUCTION
                and contract not in self.entrants.contracts[gem.code]
            ):
                source = EARLIER_SELECTIONS.cell("selected_mw", month=month, gem=gem.code)
                name = f"selected earlier for {month:%Y-%m}"
                return [
                    A9.for_year(self.year).node(name, contract.volume_mw, source, part="corrective")
                ]
            return [MANDATORY.cell(name, **key, contract=contract.kind) for name in _SUPPLY_COLUMNS]
        return [MUST_RUN.cell(name, **key) for name in _SUPPLY_COLUMNS if gem.must_run_in(month)]

    def _counting_bid(self, gem: Gem) -> Node:
        plant = self.intake.units[min(gem.installed_mw)]["plant"]
        time = self.intake.counting.get((self.year, plant))
        decided = None if time else "the plant has no bid inside the window"
        return self.intake.node(self.year, plant, f"the bid of {plant} that counts", time, decided)

    def _screening(self, gem: Gem, name: str, value: object) -> Node:
        screened, edition = self.auction.screened[gem.code], A2.for_year(self.year)
        if entry := self._register(gem, self.december):
            return edition.node(name, value, *entry, part="unscreened", decided=screened.reason)
        inputs: list[Node | Cell] = [self._counting_bid(gem)]
        if gem.bid:
            terms = ["admitted", "price_taker_only"]
            terms += [term for term in ("price_cap", "must_run_refused") if getattr(gem, term)]
            inputs += self._bid(gem, "price", "consent")
            inputs += [ADMITTED.cell(term, year=self.year, gem=gem.code) for term in terms]
            if gem.repeat_cap is not None or gem.repeat_consent is not None:
                inputs.append(self._repeat(gem))
            if gem.cover:
                inputs.append(self.entrants.covers.node(gem))
            if gem.importer:
                inputs.append(GEM_FEATURES.cell("importer", year=self.year, gem=gem.code))
        part = "importer" if gem.importer else None
        return edition.node(
            name, value, *inputs, part=part, decided=screened.reason or "the bid stands as made"
        )

    def _offered(self, gem: Gem) -> Node:
        result = self.auction.result(gem.code)
        inputs: list[Node | Cell] = [*self._register(gem, self.december)]
        part = decided = None
        if result.status is Status.MANDATORY:
            part = "mandatory"
        elif result.status is Status.MUST_RUN:
            part = "must_run" if gem.bid else "must_run_no_bid"
            inputs += self._available(gem, DECEMBER)
        elif gem.bid and gem.replaced_in(self.december):
            part = "replaced"
            inputs += self._successor(gem)
        else:
            inputs += self._available(gem, DECEMBER) or [self._counting_bid(gem)]
            inputs += self._noncompliant(gem)
        if gem.last_year_mw is not None:
            part = "modernisation"
            inputs += self._last_year(gem)
            greater = result.offered_mw == gem.last_year_mw
            decided = "last year's volume" if greater else "the bid is the greater"
        return A3.for_year(self.year).node(
            f"volume of GEM {gem.code}", result.offered_mw, *inputs, part=part, decided=decided
        )

    def _status(self, gem: Gem) -> Node:
        result, name = self.auction.result(gem.code), f"status of GEM {gem.code}"
        if self.auction.screened[gem.code].status:
            return self._screening(gem, name, result.status)
        price = AUCTION_GEMS.cell("price", year=self.year, gem=gem.code)
        if gem.replaced_in(self.december):
            return A8.for_year(self.year).node(
                name,
                result.status,
                price,
                *self._successor(gem),
                part="before_modernisation",
                decided=result.reason,
            )
        if gem.code not in self.auction.places:
            return A4.for_year(self.year).node(name, result.status, price, decided=result.reason)
        willing = self.zones.price_before(gem.zone, self.auction.places[gem.code])
        return A5.for_year(self.year).node(
            name, result.status, price, self._place(gem), willing, decided=result.reason
        )

    def _place(self, gem: Gem) -> Node:
        ranked, place = self.auction.zones[gem.zone].ranked, self.auction.places[gem.code]
        offer, edition = ranked[place], A4.for_year(self.year)
        rivals = [other for other in ranked if other.price == offer.price and other is not offer]
        name = f"place among the {len(ranked)} priced offers of zone {gem.zone}"
        if not rivals:
            price = AUCTION_GEMS.cell("price", year=self.year, gem=gem.code)
            return edition.node(name, place + 1, price, decided="no other offer has this price")
        installed = [
            self.entrants.fleet.cell(u, "installed_mw", self.december) for u in gem.installed_mw
        ]
        limits, wear = self._available(gem, DECEMBER), self._bid(gem, "hours_run", "service_life_h")
        by_code = any(replace(o, gem=offer.gem, volume_mw=offer.volume_mw) == offer for o in rivals)
        return edition.node(
            name,
            place + 1,
            edition.node(
                "share of limits", offer.limit_share, *installed, *limits, part="limit_share"
            ),
            edition.node("share of service life used", offer.wear, *installed, *wear, part="wear"),
            self._bid(gem, "submitted_at")[0],
            part="code" if by_code else None,
            decided=f"{len(rivals) + 1} offers have this price",
        )

    def _gtp_volume(self, column: str, month: date, gtp: str) -> Node:
        gems = [gem for gem in self.auction.gems.values() if gem.gtp == gtp]
        volumes = (self.auction.volumes_in(gem.code, month).get(column, ZERO_MW) for gem in gems)
        return A8.for_year(self.year).node(
            f"{column} of GTP {gtp} in {month:%Y-%m}",
            sum(volumes, ZERO_MW),
            *(self._gem_volume(gem, column, month) for gem in gems),
        )

    def _gem_volume(self, gem: Gem, column: str, month: date) -> Node:
        volumes = self.auction.volumes_in(gem.code, month)
        inputs, part, decided = self._register(gem, month), column, None
        status = AUCTION_GEMS.cell("status", year=self.year, gem=gem.code)
        if column not in volumes:
            decided = "this volume does not apply to the GEM in this month"
            inputs = inputs or [status, *self._successor(gem)]
        elif column == "must_run_mw":
            inputs += self._available(gem, month.month)
        elif column == "noncompliant_mw":
            inputs += [*self._bid(gem, AVAILABLE[month.month - 1]), *self._noncompliant(gem)]
        elif column != "mandatory_mw":
            inputs += self._available(gem, month.month, *([] if gem.hydro else [DECEMBER]))
            inputs += [*self._noncompliant(gem), *self._last_year(gem), status]
            if rebuilding := rebuilding_part(gem, column, month):
                part = rebuilding
                inputs += [*self._bid(gem, "price"), *self._successor(gem)]
            if volumes[column] < gem.compliant_mw(month.month):
                decided = (
                    f"capped at December's volume{' plus the mandatory' if rebuilding else ''}"
                )
        name, volume_mw = f"{column} of GEM {gem.code}", volumes.get(column, ZERO_MW)
        return A8.for_year(self.year).node(name, volume_mw, *inputs, part=part, decided=decided)

    def _unit(self, column: str, month: date, unit: str) -> Node:
        gem = self.auction.gems[self.entrants.gem_of(unit)]
        row = next(row for row in gem.bid if row.unit == unit)
        bid = BIDS.cell(
            AVAILABLE[month.month - 1], year=self.year, unit=unit, submitted_at=row.submitted_at
        )
        value, source = {
            "gtp": (gem.gtp, self.entrants.fleet.cell(unit, "gtp", self.december)),
            "available_mw": (row.available_mw[month.month - 1], bid),
            "noncompliant": (
                unit in gem.noncompliant,
                UNIT_COMPLIANCE.cell("noncompliant", year=self.year, unit=unit),
            ),
        }[column]
        return replace(
            counting := self._counting_bid(gem),
            name=f"{column} of unit {unit} in the bid that counts",
            value=show(value),
            inputs=(source, *counting.inputs),
        )
