"""What became of the blocks of `other_supply`, and what would follow if they were other."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

from orem.auction.calculations.intake import bid_cells
from orem.auction.calculations.zone_traces import ZoneTraces
from orem.auction.rules.auction import Auction
from orem.auction.rules.clearing import A5
from orem.auction.rules.model import EARLIER_AUCTION, ZERO_MW, Gem
from orem.auction.rules.other_supply import CHANGES_PERCENT, Block, looks_partial
from orem.auction.rules.screening import Status
from orem.auction.rules.volumes import A8
from orem.auction.tables import AUCTION_BLOCKS, AVAILABLE, OTHER_SUPPLY, SUPPLY_SENSITIVITY
from orem.common.caveats import Caveat, partial_market
from orem.common.contracts.auction import AUCTION_GEMS, AUCTION_ZONES
from orem.common.fleet import december
from orem.common.money import round_money
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node

OWN_DATA = (AUCTION_BLOCKS, SUPPLY_SENSITIVITY)


class OtherSupply:
    def __init__(self, auction: Auction) -> None:
        self.auction, self.year = auction, auction.year
        self.sellers: dict[str, list[Gem]] = defaultdict(list)
        for gem in auction.gems.values():
            if gem.bid or any(contract.kind == EARLIER_AUCTION for contract in gem.contracts):
                self.sellers[gem.participant].append(gem)
        self._varied = cache(self._vary)

    def _vary(self, zone: int, percent: int) -> Auction:
        blocks = (b.changed(percent) if b.zone == zone else b for b in self.auction.blocks)
        return self.auction.with_blocks(blocks)

    def rows(self) -> Iterator[tuple[Table, dict[str, Any]]]:
        for block in self.auction.blocks:
            yield AUCTION_BLOCKS, self._block(block)
        for zone in sorted({block.zone for block in self.auction.blocks}):
            for percent in CHANGES_PERCENT:
                for seller in self.sellers:
                    yield SUPPLY_SENSITIVITY, self._outlook(zone, percent, seller)

    def _block(self, block: Block) -> dict[str, Any]:
        key = {"year": self.year, "zone": block.zone, "block": block.block}
        return key | vars(self.auction.block_result(block))

    def _outlook(self, zone: int, percent: int, seller: str) -> dict[str, Any]:
        varied, gems = self._varied(zone, percent), self.sellers[seller]
        return {
            "year": self.year,
            "zone": zone,
            "change_percent": percent,
            "participant": seller,
            "other_mw": sum((b.volume_mw for b in varied.blocks if b.zone == zone), ZERO_MW),
            "price": varied.clearing.zones[zone].price,
            "selected_mw": sum((self._december_mw(varied, gem) for gem in gems), ZERO_MW),
            "income": round_money(sum(varied.income(gem.code) for gem in gems)),
        }

    def _december_mw(self, varied: Auction, gem: Gem) -> Decimal:
        return varied.volumes_of(gem.code)[december(self.year)].get("selected_mw", ZERO_MW)

    def explain(self, cell: Cell) -> Node:
        if cell.table == AUCTION_BLOCKS.name:
            key = (int(cell["zone"]), cell["block"])
            (block,) = (b for b in self.auction.blocks if (b.zone, b.block) == key)
            return self._block_node(block, cell.column)
        zone, percent = int(cell["zone"]), int(cell["change_percent"])
        return self._outlook_node(zone, percent, cell["participant"], cell.column)

    def _block_node(self, block: Block, column: str) -> Node:
        key = {"year": self.year, "zone": block.zone, "block": block.block}
        row, place = self._block(block), self.auction.block_places.get((block.zone, block.block))
        inputs: list[Node | Cell] = [
            OTHER_SUPPLY.cell("volume_mw" if column == "offered_mw" else "price", **key)
        ]
        decided = row["reason"] if column in ("status", "reason") else None
        if decided and place is not None:
            inputs.append(ZoneTraces(self.auction).price_before(block.zone, place))
        name = f"{column} of block {block.block}"
        return A5.for_year(self.year).node(
            name, row[column], *inputs, part="block", decided=decided
        )

    def _outlook_node(self, zone: int, percent: int, seller: str, column: str) -> Node:
        varied, gems = self._varied(zone, percent), self.sellers[seller]
        traces, edition = ZoneTraces(varied, (zone, percent)), A8.for_year(self.year)
        if column == "price":
            return traces.whole_price(zone)
        value = self._outlook(zone, percent, seller)[column]
        if column == "other_mw":
            blocks = (traces.block(zone, b.block) for b in varied.blocks if b.zone == zone)
            name = f"other sellers' supply in zone {zone}"
            return A5.for_year(self.year).node(name, value, *blocks, part="varied")
        prices = map(traces.whole_price, sorted({gem.zone for gem in gems}))
        yearly = column == "income"
        return edition.node(
            f"{column} of {seller}",
            value,
            *prices,
            *(self._gem_node(varied, gem, yearly) for gem in gems),
            part="income" if yearly else "december",
            unrounded=sum(varied.income(gem.code) for gem in gems) if yearly else None,
        )

    def _gem_node(self, varied: Auction, gem: Gem, yearly: bool) -> Node:
        value: Fraction | Decimal = (
            varied.income(gem.code) if yearly else self._december_mw(varied, gem)
        )
        return A8.for_year(self.year).node(
            f"{'income' if yearly else 'selected_mw'} of GEM {gem.code}",
            value,
            *(AUCTION_GEMS.cell(n, year=self.year, gem=gem.code) for n in ("price", "offered_mw")),
            *bid_cells(gem, self.year, *(AVAILABLE if yearly else AVAILABLE[-1:])),
            part="income" if yearly else "selected_mw",
            decided=varied.result(gem.code).reason,
        )

    def notices(self) -> Iterator[str]:
        auction = self.auction
        for zone in sorted({block.zone for block in auction.blocks}):
            if auction.demand[zone].cap_derived and auction.base[zone].hydro:
                yield (
                    f"D6: the hydro cap of zone {zone} for {self.year} is derived without the "
                    "hydro in other_supply; give the published one in hydro_cap_mw"
                )
            ranked, taken = auction.zones[zone].ranked, auction.clearing.zones[zone].selected
            if 0 < taken < len(ranked) and ranked[taken - 1].price == ranked[taken].price:
                tied = [offer for offer in ranked if offer.price == ranked[taken].price]
                if tied[0].block and tied[-1].gem:
                    yield (
                        f"A4: in zone {zone} for {self.year} the selection ends at a price that "
                        "both a block of other_supply and a GEM ask; the block is ranked first"
                    )

    def caveats(self) -> Iterator[Caveat]:
        auction, year = self.auction, self.year
        offered = {zone: each.before_mw[-1] for zone, each in auction.zones.items()}
        for code, gem in auction.gems.items():
            if auction.screened[code].status is Status.REJECTED:
                offered[gem.zone] += auction.result(code).offered_mw or ZERO_MW
        short = [z for z in offered if looks_partial(offered[z], auction.demand[z].line.point_1_mw)]
        for zone in auction.zones:
            if zone in short and any(block.zone == zone for block in auction.blocks):
                text = (
                    f"for {year} the supply in zone {zone} is far below the demand even with "
                    "other_supply, so the price may be far too high; its blocks must hold all "
                    "the rest of the zone's supply, in MW"
                )
            elif zone in short:
                text = (
                    f"for {year} the supply in zone {zone} is far below the demand, so the price "
                    "may be far too high; if the case holds only some sellers, give the others' "
                    "bids in other_supply"
                )
            elif short and auction.clearing.zones[zone].import_mw:
                text = (
                    f"for {year} the price in zone {zone} rests on the flow with zone {short[0]}, "
                    "whose supply is far below its demand; give the rest of it in other_supply"
                )
            else:
                continue
            yield partial_market(text, AUCTION_ZONES, year=year, zone=zone)
