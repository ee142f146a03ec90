"""The cover that each bid for unbuilt plant needs, and its trace."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from orem.auction.calculations.intake import bid_cells
from orem.auction.rules.cover import R7, portfolio
from orem.auction.rules.model import Cover, Gem
from orem.auction.tables import AVAILABLE
from orem.common.calculation import Inputs
from orem.common.collateral import (
    COLLATERAL_FACTOR,
    SELF_COVER_MULTIPLE,
    auction_month,
    covers_itself,
    required_cover,
)
from orem.common.contracts.auction import AUCTION_GEMS, AUCTIONS
from orem.common.contracts.demand import DEMAND
from orem.common.contracts.registry import COLLATERAL
from orem.common.errors import InputError, Problem
from orem.common.money import round_money
from orem.common.trace import Cell, Node


class Covers:
    """A parameter or a price is asked for only when some bid depends on it."""

    def __init__(self, inputs: Inputs, year: int, gems: Iterable[Gem]) -> None:
        self.inputs, self.year = inputs, year
        self.close = inputs.rows(AUCTIONS, year=year)[0]["bids_close"].date()
        self.held = auction_month(year, self.close).year
        self.given = {
            r["gtp"]: r["cover"] for r in inputs.rows(COLLATERAL, year=year, unbuilt=True)
        }
        owned = defaultdict(list)
        for gem in gems:
            owned[gem.participant].append(gem)
        self.portfolios = {
            owner: portfolio(year, own, self.given)
            for owner, own in owned.items()
            if any(gem.gtp in self.given for gem in own)
        }
        self.by_gem = {
            gem.code: Cover(self.given[gem.gtp], self._required(gem))
            for each in self.portfolios.values()
            for gem in each.unbuilt
        }

    def _required(self, gem: Gem) -> Decimal | None:
        own = self.portfolios[gem.participant]
        multiple = self.inputs.parameters.get(SELF_COVER_MULTIPLE, self.close).value
        if covers_itself(own.working_mw, own.unbuilt_mw, multiple):
            return None
        return round_money(self._unrounded(gem))

    def _unrounded(self, gem: Gem) -> Fraction:
        rows = self.inputs.rows(DEMAND, year=self.held, zone=gem.zone)
        if not rows:
            message = (
                f"has no row for {self.held}, zone {gem.zone}; its price_1 sets the collateral of "
                f"GTP {gem.gtp}"
            )
            raise InputError(Problem(message, DEMAND.name))
        factor = self.inputs.parameters.get(COLLATERAL_FACTOR, self.close).value
        volume_mw = self.portfolios[gem.participant].gtp_mw(gem.gtp)
        return required_cover(factor, volume_mw, rows[0]["price_1"])

    def _volumes(self, gems: Iterable[Gem]) -> list[Cell]:
        return [AUCTION_GEMS.cell("offered_mw", year=self.year, gem=gem.code) for gem in gems]

    def node(self, gem: Gem) -> Node:
        edition, own = R7.for_year(self.year), self.portfolios[gem.participant]
        cover, parameters = self.by_gem[gem.code], self.inputs.parameters
        itself = edition.node(
            f"supplier {gem.participant} covers itself",
            cover.required is None,
            COLLATERAL.cell("unbuilt", year=self.year, gtp=gem.gtp),
            parameters.get(SELF_COVER_MULTIPLE, self.close).cell,
            *self._volumes([*own.unbuilt, *own.working]),
            part="self_cover",
            decided=f"{own.working_mw} MW working, {own.unbuilt_mw} MW unbuilt",
        )
        if cover.required is None:
            return itself
        in_gtp = (each for each in own.unbuilt if each.gtp == gem.gtp)
        return edition.node(
            f"cover required for GTP {gem.gtp}",
            cover.required,
            itself,
            parameters.get(COLLATERAL_FACTOR, self.close).cell,
            DEMAND.cell("price_1", year=self.held, zone=gem.zone),
            *(cell for each in in_gtp for cell in bid_cells(each, self.year, AVAILABLE[-1])),
            COLLATERAL.cell("cover", year=self.year, gtp=gem.gtp),
            unrounded=self._unrounded(gem),
            decided=f"{cover.given} is given, which is {'too little' if cover.short else 'enough'}",
        )
