"""The buyers of an area, and the trace of one buyer's share of a seller's sum."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, lru_cache

import polars as pl

from orem.common.calculation import Inputs
from orem.common.errors import InputError
from orem.common.money import exact, round_money, round_mw
from orem.common.rulebook import Edition
from orem.common.tables.kinds import ANY_ZONE
from orem.common.tables.numbers import MONEY
from orem.common.trace import Cell, Node
from orem.settlement.rules.capacity.sharing import among_buyers, shares_by_peak
from orem.settlement.tables.capacity import PEAKS


@dataclass(frozen=True, eq=False)
class Area:
    """One month's buyers in a price zone, a free-flow zone or a region."""

    month: date
    kind: str  # the column of `peaks` that holds its code
    code: str
    buyers: pl.DataFrame  # buyer_gtp, buyer and peak_mw, in order of GTP

    def __str__(self) -> str:
        return f"{self.kind.replace('_', ' ')} {self.code} in {self.month:%Y-%m}"

    @cached_property
    def peak_mw(self) -> Decimal:
        return round_mw(sum(map(exact, self.buyers["peak_mw"])))

    @cached_property
    def places(self) -> dict[str, int]:
        return {gtp: place for place, gtp in enumerate(self.buyers["buyer_gtp"])}

    def shared(self, sellers: pl.DataFrame, blame: Cell, *amounts: str) -> pl.DataFrame:
        if not self.peak_mw and any((sellers[name] != 0).any() for name in amounts):
            message = f"there is a sum to share, but peaks has no buyer with a peak in {self}"
            raise InputError(blame.problem(message))
        return among_buyers(sellers, self.buyers, *amounts)

    def buyer_of(self, gtp: str) -> str:
        return str(self.buyers["buyer"][self.places[gtp]])

    def buyer_step(self, edition: Edition, gtp: str) -> Node:
        cell = PEAKS.cell("participant", month=self.month, gtp=gtp)
        return edition.node(f"buyer in {gtp}", self.buyer_of(gtp), cell, part="share")

    def peak_step(self, edition: Edition) -> Node:
        cell = PEAKS.cell("peak_mw", month=self.month, **{self.kind: self.code})
        return edition.node(f"unregulated peak of {self}", self.peak_mw, cell, part="peaks")

    def share_step(
        self, edition: Edition, gtp: str, total: Decimal, source: Cell, whole: Cell | None = None
    ) -> Node:
        """`source` holds `total`. `whole` holds the area's peak, if a table does."""
        place = self.places[gtp]
        share = _shares(self, total)[place]
        unrounded = exact(total) * exact(self.buyers["peak_mw"][place]) / exact(self.peak_mw or 1)
        return edition.node(
            f"share of {gtp}",
            round_money(share),
            source,
            PEAKS.cell("peak_mw", month=self.month, gtp=gtp),
            whole or self.peak_step(edition),
            part="share",
            unrounded=unrounded,
            rounding="C3: down to the kopeck, the rest to the largest remainders",
            decided="it gets a leftover kopeck" if share > unrounded else None,
        )


@lru_cache(maxsize=2048)
def _shares(area: Area, total: Decimal) -> pl.Series:
    return shares_by_peak(pl.Series("total", [total], MONEY.dtype), area.buyers["peak_mw"])


class Areas:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.of = cache(self._area)

    def _area(self, month: date, kind: str, code: object) -> Area:
        zones = {ANY_ZONE.show(zone): zone for zone in ANY_ZONE.options}
        value = zones.get(str(code)) if kind == "zone" else code
        rows = self.inputs.frame(PEAKS).filter(pl.col(kind).eq_missing(value), month=month)
        buyers = rows.select(buyer_gtp="gtp", buyer="participant", peak_mw="peak_mw")
        return Area(month, kind, str(code), buyers.sort("buyer_gtp"))
