"""The buyers of an area, and the trace of one buyer's share of a seller's sum."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, lru_cache

import polars as pl

from orem.common.books.inputs import in_books
from orem.common.calculation import Inputs
from orem.common.caveats import Caveat, partial_market
from orem.common.errors import InputError, Problem
from orem.common.money import Exact, exact, round_money, round_mw
from orem.common.parameters import Supplied
from orem.common.rulebook import Edition, Rule
from orem.common.tables.kinds import ANY_ZONE
from orem.common.tables.numbers import MONEY
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.settlement.calculations.capacity.worked import Row, lookup
from orem.settlement.obligations import REST_OF_MARKET
from orem.settlement.rules.capacity.sharing import (
    among_buyers,
    shares_by_peak,
    shares_of_part,
    sign_of_a_part,
)
from orem.settlement.tables.capacity import PEAKS
from orem.settlement.tables.market import AREA_PEAKS, MARKET_TOTALS

_REST = pl.DataFrame({"buyer_gtp": [REST_OF_MARKET], "buyer": [REST_OF_MARKET]})
_ZONES = {ANY_ZONE.show(zone): zone for zone in ANY_ZONE.options}


def stated_total(table: Table, row: Row, column: str, own: Exact) -> Supplied:
    """A total of the market, which holds the case's `own` part of it."""
    cell = table.cell(column, **{name: row[name] for name in table.key})
    if row[column] is None:
        raise InputError(cell.problem("is needed for the shares of the case's own buyers"))
    if row[column] < own:
        raise InputError(cell.problem(f"is less than the case's own part of it, {own}"))
    return Supplied(row[column], cell)


@dataclass(frozen=True, eq=False)
class Area:
    """One month's buyers in a price zone, a free-flow zone or a region."""

    month: date
    kind: str  # the column of `peaks` that holds its code
    code: str
    buyers: pl.DataFrame  # buyer_gtp, buyer and peak_mw, in order of GTP
    has_rest: bool = False  # it has buyers that the case does not hold
    whole: Supplied | None = None  # all its buyers' peak, if the case states that
    is_stated_part: bool = False  # a row of totals says that the case holds only part of it
    problems: tuple[Problem, ...] = ()  # why nothing can be shared in it

    def __str__(self) -> str:
        return f"{self.kind.replace('_', ' ')} {self.code} in {self.month:%Y-%m}"

    @cached_property
    def peak_mw(self) -> Decimal:
        """Of the case's own buyers."""
        return round_mw(sum(map(exact, self.buyers["peak_mw"])))

    @property
    def whole_mw(self) -> Decimal:
        return self.whole.value if self.whole else self.peak_mw

    @property
    def takes_shares(self) -> bool:
        return bool(self.peak_mw or self.has_rest or self.problems)

    @cached_property
    def parties(self) -> pl.DataFrame:
        own = self.buyers.drop("peak_mw")
        return pl.concat([own, _REST]) if self.has_rest else own

    @cached_property
    def places(self) -> dict[str, int]:
        return {gtp: place for place, gtp in enumerate(self.parties["buyer_gtp"])}

    def check(self, blame: Cell) -> None:
        """Refuses the case unless a sum can be shared here."""
        if self.problems:
            raise InputError(self.problems)
        if not self.takes_shares:
            message = f"there is a sum to share, but peaks has no buyer with a peak in {self}"
            raise InputError(blame.problem(message))

    def shares(self, total: Decimal) -> pl.Series:
        """In the order of `parties`."""
        return _shares(self, total)

    def shared(self, sellers: pl.DataFrame, blame: Cell, *amounts: str) -> pl.DataFrame:
        if any((sellers[name] != 0).any() for name in amounts):
            self.check(blame)
        if not self.has_rest or sellers.is_empty():
            return among_buyers(sellers, self.buyers, *amounts)
        pairs = sellers.drop(amounts).join(self.parties, how="cross", maintain_order="left_right")
        shares = (pl.concat(map(self.shares, sellers[name])).alias(name) for name in amounts)
        is_ours = (pl.col("seller") != REST_OF_MARKET) | (pl.col("buyer") != REST_OF_MARKET)
        return pairs.with_columns(shares).filter(is_ours)

    def _peaks(self, column: str) -> Cell:
        return PEAKS.cell(column, month=self.month, **{self.kind: self.code})

    def buyer_step(self, edition: Edition, gtp: str) -> Node:
        if gtp == REST_OF_MARKET:
            return edition.node("buyer", gtp, self._peaks("participant"), part="rest")
        cell = PEAKS.cell("participant", month=self.month, gtp=gtp)
        buyer = self.parties["buyer"][self.places[gtp]]
        return edition.node(f"buyer in {gtp}", buyer, cell, part="share")

    def peak_step(self, edition: Edition) -> Node:
        name = f"unregulated peak of {self}"
        if self.whole:
            return edition.node(name, self.whole.value, self.whole.cell, part="stated_peak")
        return edition.node(name, self.peak_mw, self._peaks("peak_mw"), part="peaks")

    def share_step(
        self, edition: Edition, gtp: str, total: Decimal, source: Cell, whole: Cell | None = None
    ) -> Node:
        """`source` holds `total`. `whole` holds the area's peak, if a table does."""
        place = self.places[gtp]
        share = round_money(self.shares(total)[place])
        if gtp == REST_OF_MARKET:
            own = [self.share_step(edition, g, total, source, whole) for g in self.buyers[:, 0]]
            why = None if own else "the case has no buyer here"
            return edition.node("the rest's share", share, source, *own, part="rest", decided=why)
        unrounded = exact(total) * exact(self.buyers["peak_mw"][place]) / exact(self.whole_mw or 1)
        is_rounded = self.has_rest and share == round_money(unrounded)
        by_remainders = "C3: down to the kopeck, the rest to the largest remainders"
        return edition.node(
            f"share of {gtp}",
            share,
            source,
            PEAKS.cell("peak_mw", month=self.month, gtp=gtp),
            whole or self.peak_step(edition),
            part="own_share" if is_rounded else "share",
            unrounded=unrounded,
            rounding=None if is_rounded else by_remainders,
            decided="it gets a leftover kopeck" if share > unrounded and not is_rounded else None,
        )


@lru_cache(maxsize=2048)
def _shares(area: Area, total: Decimal) -> pl.Series:
    peaks_mw = area.buyers["peak_mw"]
    if not area.has_rest:
        return shares_by_peak(pl.Series("total", [total], MONEY.dtype), peaks_mw)
    shares = shares_of_part(total, peaks_mw.to_list(), area.whole_mw or 1)
    return pl.Series("total", shares, MONEY.dtype)


class Areas:
    """A calculation lists PEAKS and MARKET_TOTALS, and for areas within zones AREA_PEAKS."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.rows = inputs, lookup(inputs)
        self.of = cache(self._area)
        self.notices: list[str] = []
        self.caveats: list[Caveat] = []

    def _peaks(self, month: date, kind: str, code: object) -> pl.DataFrame:
        value = _ZONES.get(str(code)) if kind == "zone" else code
        return self.inputs.frame(PEAKS).filter(pl.col(kind).eq_missing(value), month=month)

    def _area(self, month: date, kind: str, code: object, seller_zone: int | None = None) -> Area:
        code = ANY_ZONE.show(code) if isinstance(code, int) else code
        rows = self._peaks(month, kind, code)
        buyers = rows.select(buyer_gtp="gtp", buyer="participant", peak_mw="peak_mw")
        area = Area(month, kind, str(code), buyers.sort("buyer_gtp"))
        if kind == "zone":
            totals = self.rows(MARKET_TOTALS, month=month, zone=_ZONES.get(str(code)))
            if totals:
                return _with_whole(area, MARKET_TOTALS, totals[0])
            return replace(area, has_rest=buyers.is_empty())
        for row in self.rows(AREA_PEAKS, month=month, shared_in=kind, area=code):
            return _with_whole(area, AREA_PEAKS, row)
        return self._unstated(area, self._zones(area, seller_zone))

    def _zones(self, area: Area, seller_zone: int | None) -> list[Area]:
        """The price zones that it lies in, or all if nothing tells."""
        known = {*self._peaks(area.month, area.kind, area.code)["zone"], seller_zone} - {None}
        return [self.of(area.month, "zone", zone) for zone in sorted(known or ANY_ZONE.options)]

    def _unstated(self, area: Area, zones: list[Area]) -> Area:
        """A free-flow zone or a region with no total. Its price zone's never stands for it."""
        if not any(zone.is_stated_part and (zone.has_rest or zone.problems) for zone in zones):
            return replace(area, has_rest=all(zone.buyers.is_empty() for zone in zones))
        if not area.peak_mw:
            return replace(area, has_rest=True, is_stated_part=True)
        message = (
            f"has no row for {area}: market_totals says that the case holds only part of the "
            "zone, and a sum is shared there by all buyers' peak"
        )
        problem = Problem(message, AREA_PEAKS.name, label=AREA_PEAKS.ru)
        return replace(area, is_stated_part=True, problems=(problem,))

    def _has_peaks(self, month: date) -> bool:
        """Whether the month's case had any, if only for other months."""
        slices = in_books(self.inputs).slices(PEAKS, month, month)
        return any(each.rows or each.filler for each in slices)

    def review(
        self,
        rule: Rule,
        area: Area,
        sellers: pl.DataFrame,
        shares: Table,
        sold_mw: Exact | None = None,
    ) -> None:
        """Tells of an area with no totals in which `sellers` may not meet all its buyers."""
        if area.is_stated_part:
            return
        if area.has_rest:
            if (sellers["seller"] == REST_OF_MARKET).any():
                self.notices.append(f"{rule.id}: peaks has no buyer in {area} to take a share")
            # One seller with no peaks is plainly a seller's own data.
            elif self._has_peaks(area.month) or sellers["seller"].n_unique() > 1:
                self.notices.append(
                    f"{rule.id}: peaks has no buyer in {area}, so the other party is the rest of "
                    "the market"
                )
            return
        zones = [area] if area.kind == "zone" else self._zones(area, None)
        zones = [zone for zone in zones if zone.buyers.height and not zone.is_stated_part]
        buyers = {buyer for zone in zones for buyer in zone.buyers["buyer"].unique()}
        if sign := sign_of_a_part(len(buyers), area.peak_mw, sold_mw):
            totals = "market_totals" if area.kind == "zone" else "market_totals and area_peaks"
            text = (
                f"{rule.id}: {zones[0]} {sign}, and the shares take the case for the whole zone; "
                f"if it holds only part, give the totals in {totals}"
            )
            self.caveats.append(partial_market(text, shares, month=area.month))


def _with_whole(area: Area, table: Table, row: Row) -> Area:
    area = replace(area, is_stated_part=True)
    if not area.peak_mw and not row["peak_mw"]:
        return replace(area, has_rest=True)
    try:
        whole = stated_total(table, row, "peak_mw", area.peak_mw)
    except InputError as error:
        return replace(area, problems=tuple(error.problems))
    return replace(area, has_rest=whole.value > area.peak_mw, whole=whole)
