"""Why a GEM was or was not selected, and what it offered."""

from dataclasses import replace
from datetime import date

from orem.auction.calculations.entrants import Entrants
from orem.auction.calculations.intake import bid_cells
from orem.auction.calculations.zone_traces import ZoneTraces
from orem.auction.rules.auction import Auction
from orem.auction.rules.clearing import A5
from orem.auction.rules.model import DECEMBER, Gem
from orem.auction.rules.ranking import A4
from orem.auction.rules.repeat import A9, EARLIER_AUCTION
from orem.auction.rules.screening import A2, Status
from orem.auction.rules.supply import A3
from orem.auction.rules.volumes import A8
from orem.auction.tables import (
    ANNULMENTS,
    EARLIER_VOLUMES,
    GEM_FEATURES,
    REPEAT_SUPPLIERS,
)
from orem.common.contracts.auction import (
    AUCTION_GEMS,
    AUCTION_ZONES,
    EARLIER_SELECTIONS,
)
from orem.common.contracts.demand import DEMAND_CURVES
from orem.common.contracts.registry import ADMITTED, MANDATORY, MUST_RUN, UNIT_COMPLIANCE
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
        gem = self.auction.gems[cell["gem"]]
        if cell.column == "zone":
            zone = self.entrants.cell(gem, "zone")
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

    def bid(self, gem: Gem, *columns: str) -> list[Cell]:
        return bid_cells(gem, self.year, *columns)

    def available(self, gem: Gem, *months: int) -> list[Node | Cell]:
        found: list[Node | Cell] = []
        for month in dict.fromkeys(months):
            if month == DECEMBER and self.entrants.hydro and gem.water_mw is not None:
                found.append(self.entrants.hydro.nodes[gem.code])
            else:
                found += (self.entrants.months.source(row, month) for row in gem.bid)
        return found

    def last_year(self, gem: Gem) -> list[Cell]:
        if gem.last_year_mw is None:
            return []
        return [
            ADMITTED.cell("under_modernisation", year=self.year, gem=gem.code),
            *(
                EARLIER_VOLUMES.cell("december_mw", year=self.year - 1, unit=u)
                for u in gem.installed_mw
            ),
        ]

    def successor(self, gem: Gem) -> list[Cell]:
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

    def noncompliant(self, gem: Gem) -> list[Cell]:
        units = sorted(gem.noncompliant)
        return [UNIT_COMPLIANCE.cell("noncompliant", year=self.year, unit=unit) for unit in units]

    def register(self, gem: Gem, month: date) -> list[Node | Cell]:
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

    def counting_bid(self, gem: Gem) -> Node:
        plant = self.intake.plant_of(self.year, min(gem.installed_mw))
        time = self.intake.counting.get((self.year, plant))
        decided = None if time else gem.bid_refusal or "the plant has no bid inside the window"
        return self.intake.node(self.year, plant, f"the bid of {plant} that counts", time, decided)

    def _screening(self, gem: Gem, name: str, value: object) -> Node:
        screened, edition = self.auction.screened[gem.code], A2.for_year(self.year)
        if entry := self.register(gem, self.december):
            return edition.node(name, value, *entry, part="unscreened", decided=screened.reason)
        inputs: list[Node | Cell] = [self.counting_bid(gem)]
        if gem.bid:
            terms = ["admitted", "price_taker_only"]
            terms += [term for term in ("price_cap", "must_run_refused") if getattr(gem, term)]
            inputs += self.bid(gem, "price", "consent")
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
        inputs: list[Node | Cell] = [*self.register(gem, self.december)]
        part = decided = None
        if result.status is Status.MANDATORY:
            part = "mandatory"
        elif result.status is not Status.NO_BID and gem.replaced_in(self.december):
            part = "replaced"
            inputs += self.successor(gem)
        elif result.status is Status.MUST_RUN:
            part = "must_run" if gem.bid else "must_run_no_bid"
            inputs += self.available(gem, DECEMBER)
        else:
            inputs += self.available(gem, DECEMBER) or [self.counting_bid(gem)]
            inputs += [] if gem.hydro else self.noncompliant(gem)
        if gem.last_year_mw is not None:
            part = "modernisation"
            inputs += self.last_year(gem)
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
                *self.successor(gem),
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
        fleet, serving = self.entrants.fleet, gem.december_installed_mw or gem.installed_mw
        installed = [fleet.cell(unit, "installed_mw", self.december) for unit in serving]
        limits, wear = self.available(gem, DECEMBER), self.bid(gem, "hours_run", "service_life_h")
        by_code = any(replace(o, gem=offer.gem, volume_mw=offer.volume_mw) == offer for o in rivals)
        return edition.node(
            name,
            place + 1,
            edition.node(
                "share of limits", offer.limit_share, *installed, *limits, part="limit_share"
            ),
            edition.node("share of service life used", offer.wear, *installed, *wear, part="wear"),
            self.bid(gem, "submitted_at")[0],
            part="code" if by_code else None,
            decided=f"{len(rivals) + 1} offers have this price",
        )
