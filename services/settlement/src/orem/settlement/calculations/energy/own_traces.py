"""Traces of the shares in a zone of which the case holds only a part."""

from orem.common.trace import Cell, Node
from orem.settlement.calculations.energy.sharing_traces import Traces
from orem.settlement.rules.energy.imbalance import EVERYONE
from orem.settlement.rules.energy.own_share import OTHER_POOL, WEIGHT_OF
from orem.settlement.tables.energy import BALANCING_GTPS, BALANCING_ZONES
from orem.settlement.tables.market import MARKET_TOTALS


class OwnTraces(Traces):
    share_part, rounding = "of_total", None
    after_floor = "which goes to the rest of the market"

    def _total(self, column: str) -> Cell:
        return MARKET_TOTALS.cell(column, **self.zone.key)

    def _amount(self, number: int) -> Node:
        each, imbalance = self.sharing.rounds[number - 1], self._cite(BALANCING_ZONES, "imbalance")
        name = f"round {number}: the amount shared among {each.pool}"
        if each.pool == EVERYONE:
            return self.node(name, each.amount, imbalance, part="totals")
        assert self.zone.totals is not None
        if self.zone.totals.weight(other := OTHER_POOL[each.pool]) == 0:
            why = (imbalance, self._total(WEIGHT_OF[other]))
            decided = f"the {other} have no weight in the zone"
            return self.node(name, each.amount, *why, part="other_pool", decided=decided)
        return self.node(name, each.amount, imbalance, self._consumers_part(), part="split")

    def _of_round(self, number: int, column: str) -> Node:
        if column != "weight":
            return super()._of_round(number, column)
        each = self.sharing.rounds[number - 1]
        whole = self._total(WEIGHT_OF[each.pool])
        return self.node(f"round {number}: {column}", each.weight, whole, part="totals")

    def _of_zone(self, column: str) -> Node:
        name, value = self._zone_figure(column), self.zone.row()[column]
        if column == "imbalance":
            return self.node(name, value, self._total(column), part="totals")
        imbalance = self._cite(BALANCING_ZONES, "imbalance")
        if column == "remainder":
            decided = "the rest of the market takes what the case's GTPs do not"
            return self.node(name, value, imbalance, part="totals", decided=decided)
        if column == "case_share":
            sides = ("obligation", "claim")
            final = (self._of_gtp(code, side) for code in self.zone.gtps for side in sides)
            before = (self._cite(BALANCING_ZONES, side) for side in sides)
            return self.node(name, value, imbalance, *before, *final, part="case_share")
        return super()._of_zone(column)


class UnsharedTraces(Traces):
    def _of_gtp(self, code: str, column: str) -> Node:
        if column.endswith("_mwh"):
            return super()._of_gtp(code, column)
        unknown = "it has no share of the imbalance, because market_totals does not give the zone's"
        return self.node(
            f"{column} of {code}",
            getattr(self.sharing.positions[code], column),
            *self._preliminary(code, column),
            BALANCING_GTPS.cell("zone", gtp=code),
            decided=unknown if self.zone.doubt else "it has no weight in any imbalance",
        )
