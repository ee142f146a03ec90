"""Traces of a zone's imbalance: each round, and each GTP's part in it."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from orem.common.calculation import Inputs
from orem.common.money import exact, rounded
from orem.common.tables.kinds import ANY_ZONE, NON_PRICE_ZONE
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.settlement.calculations.energy.zones import ZoneMonth
from orem.settlement.rules.energy.imbalance import (
    CONSUMERS,
    EVERYONE,
    PRODUCERS,
    Gtp,
    bought_part,
)
from orem.settlement.rules.energy.model import Position
from orem.settlement.rules.energy.preliminary import S7
from orem.settlement.rules.energy.rounds import C3_ROUNDING
from orem.settlement.tables.energy import (
    BALANCING_GTPS,
    BALANCING_PRELIMINARY,
    BALANCING_RESULTS,
    BALANCING_ROUNDS,
    BALANCING_ZONES,
)


def nearness(gtp: Gtp) -> str:
    """How near a consumer came to the 80% line, on either side of it."""
    if not gtp.active_hours:
        return "it has no hour with a plan or an actual"
    percent = rounded(Fraction(100 * gtp.disciplined_hours, gtp.active_hours), 2)
    spare = gtp.disciplined_hours - gtp.hours_needed
    verdict = f"qualifies with {spare} to spare" if gtp.qualifies else f"falls {-spare} short"
    return (
        f"{gtp.disciplined_hours} of {gtp.active_hours} hours ({percent}%) are disciplined and "
        f"{gtp.hours_needed} are needed: it {verdict}"
    )


class Traces:
    share_part = "share"
    rounding: str | None = C3_ROUNDING
    after_floor = "and it leaves the later rounds"

    def __init__(self, zone: ZoneMonth, inputs: Inputs) -> None:
        self.zone, self.sharing, self.node = zone, zone.sharing, zone.edition.node
        self.is_surplus = self.sharing.imbalance > 0
        # Given rows stand in the results, but the shares did not come from them.
        self._given = [
            table
            for table in (BALANCING_ZONES, BALANCING_ROUNDS)
            if zone.month in inputs.given(table)["month"]
        ]

    def _cite(self, table: Table, column: str, **key: Any) -> Node | Cell:
        cell = table.cell(column, **self.zone.key, **key)
        return self.explain(cell) if table in self._given else cell

    def _round(self, number: int, column: str) -> Node | Cell:
        return self._cite(BALANCING_ROUNDS, column, round=number)

    def _preliminary(self, code: str, *columns: str) -> Iterator[Cell]:
        return (BALANCING_PRELIMINARY.cell(c, month=self.zone.month, gtp=code) for c in columns)

    def _weight(self, code: str) -> Node:
        gtp, name = self.zone.gtps[code], f"weight of {code}"
        pool = gtp.surplus_pool if self.is_surplus else EVERYONE
        role = BALANCING_GTPS.cell("role", gtp=code)
        if pool is None:
            flag = "pumped_storage" if gtp.pumped_storage else "transit"
            decided = f"{flag.replace('_', ' ')} gets no share of a surplus"
            marked = BALANCING_GTPS.cell(flag, gtp=code)
            return self.node(name, 0, role, marked, part=CONSUMERS, decided=decided)
        if pool != CONSUMERS:
            cells = self._preliminary(code, "own_mwh" if pool == EVERYONE else "external_mwh")
            return self.node(name, gtp.weight(pool), role, *cells, part=pool)
        test = self.node(
            f"{code} passes the 80% test",
            gtp.qualifies,
            *self._preliminary(code, "disciplined_hours", "active_hours"),
            part="test",
            decided=nearness(gtp),
        )
        factor = BALANCING_GTPS.cell("discipline_factor", gtp=code)
        weighed = (factor, *self._preliminary(code, "disciplined_mwh")) if gtp.qualifies else ()
        return self.node(name, gtp.weight(pool), role, test, *weighed, part=CONSUMERS)

    def _share(self, number: int, code: str) -> Node:
        each = self.sharing.rounds[number - 1]
        return self.node(
            f"round {number}: the share of {code}",
            each.shares[code],
            self._weight(code),
            self._round(number, "amount"),
            self._round(number, "weight"),
            part="non_price" if self.zone.zone == NON_PRICE_ZONE else self.share_part,
            unrounded=each.unrounded(code),
            rounding=self.rounding,
        )

    def _change(self, number: int, code: str, column: str, steps: list[Position]) -> Node:
        """`steps` are the GTP's positions before and after the round."""
        each, (before, after) = self.sharing.rounds[number - 1], steps
        share, left = each.shares[code], each.shares[code] - each.placed[code]
        if not self.is_surplus:
            raised = after.obligation - before.obligation
            decided = f"{raised} raises the obligation and {share - raised} falls on the claim"
        elif before.sold_mwh:
            decided = "it sold something, so the share raises its claim"
        else:
            decided = "it sold nothing, so the share lowers its obligation"
        if left:
            traded = before.bought_mwh or before.sold_mwh
            why = "the 1-rouble floor stops" if traded else "with no volume it cannot take"
            decided += f"; {why} {left}, {self.after_floor}"
        split = not self.is_surplus and column == "obligation"
        return self.node(
            f"round {number}: change in the {column}",
            getattr(after, column) - getattr(before, column),
            self._share(number, code),
            *self._preliminary(code, "bought_mwh", "sold_mwh"),
            part="place",
            unrounded=bought_part(before, share) if split else None,
            decided=decided,
        )

    def _of_gtp(self, code: str, column: str) -> Node:
        history, name = self.sharing.history[code], f"{column} of {code}"
        value, start = getattr(history[-1], column), self._preliminary(code, column)
        if column.endswith("_mwh"):
            return S7.on(self.zone.month).node(name, value, *start, part="volume")
        numbers = [n for n, each in enumerate(self.sharing.rounds, 1) if code in each.shares]
        imbalance = self._cite(BALANCING_ZONES, "imbalance")
        if not self.sharing.imbalance:
            return self.node(name, value, *start, imbalance, decided="there is nothing to share")
        decided = f"it is in {len(numbers)} of the zone's {len(self.sharing.rounds)} rounds"
        if not numbers:
            why = (self._weight(code), imbalance, *self._supplied())
            return self.node(name, value, *start, *why, decided=decided)
        changes = (self._change(n, code, column, history[i : i + 2]) for i, n in enumerate(numbers))
        return self.node(name, value, *start, *changes, decided=decided)

    def _supplied(self) -> list[Cell]:
        return [self.zone.consumer_share.cell] if self.zone.consumer_share else []

    def _consumers_part(self) -> Node:
        assert self.zone.consumer_share is not None
        return self.node(
            "the consumers' part of the surplus",
            self.sharing.consumers_part,
            self._cite(BALANCING_ZONES, "imbalance"),
            *self._supplied(),
            part="split",
            unrounded=exact(self.sharing.imbalance) * exact(self.zone.consumer_share.value),
        )

    def _amount(self, number: int) -> Node:
        rounds, imbalance = self.sharing.rounds, self._cite(BALANCING_ZONES, "imbalance")
        each, earlier = rounds[number - 1], rounds[: number - 1]
        name = f"round {number}: the amount shared among {each.pool}"
        left: list[Node | Cell] = [self._round(number - 1, "left")] if earlier else []
        if earlier and earlier[-1].pool == each.pool and earlier[-1].left:
            return self.node(name, each.amount, *left, part="again")
        if each.pool == EVERYONE:
            return self.node(name, each.amount, imbalance, part="imbalance")
        own: Decimal = self.sharing.consumers_part
        if each.pool == PRODUCERS:
            own = self.sharing.imbalance - own
        elif earlier:
            decided = "the producers could not take it"
            # Producers without any weight had no round, and pass on their whole part.
            passed = left if earlier[-1].pool == PRODUCERS else [imbalance, self._consumers_part()]
            return self.node(name, each.amount, *passed, part="other_pool", decided=decided)
        other = each.amount - own
        return self.node(
            name,
            each.amount,
            imbalance,
            self._consumers_part(),
            *left,
            part="other_pool" if other else "split",
            decided=f"{other} of it is what the other pool could not take" if other else None,
        )

    def _of_round(self, number: int, column: str) -> Node:
        each, value = self.sharing.rounds[number - 1], self.zone.round_row(number)[column]
        if column == "amount":
            return self._amount(number)
        if column != "left":
            weights = map(self._weight, each.weights)
            return self.node(f"round {number}: {column}", value, *weights, part=each.pool)
        floored = "obligation" if self.is_surplus else "claim"
        stopped = (
            self.node(
                f"round {number}: what {code} could not take",
                each.shares[code] - each.placed[code],
                self._share(number, code),
                *self._preliminary(code, floored, "bought_mwh", "sold_mwh"),
                part="place",
            )
            for code in each.full
        )
        return self.node(
            f"round {number}: what was not placed",
            value,
            self._round(number, "amount"),
            *stopped,
            part="again",
            decided=f"{len(each.full)} of {len(each.shares)} GTPs could not take all of theirs",
        )

    def _zone_figure(self, column: str) -> str:
        return f"{column} of zone {ANY_ZONE.show(self.zone.zone)}"

    def _of_zone(self, column: str) -> Node:
        name, value = self._zone_figure(column), self.zone.row()[column]
        if column == "case_share":
            imbalance, decided = self._cite(BALANCING_ZONES, "imbalance"), "the zone is whole"
            return self.node(name, value, imbalance, part="case_share", decided=decided)
        if column == "remainder":
            numbers = range(1, len(self.sharing.rounds) + 1)
            return self.node(
                name,
                value,
                self._cite(BALANCING_ZONES, "imbalance"),
                *(self._round(number, "left") for number in numbers),
                part="remainder",
                decided="every GTP has no weight or has reached its floor"
                if value
                else "the zone's obligations equal its claims",
            )
        if column == "imbalance":
            sides = (self._cite(BALANCING_ZONES, side) for side in ("obligation", "claim"))
            return self.node(name, value, *sides, part="imbalance")
        cells = (cell for code in self.zone.gtps for cell in self._preliminary(code, column))
        return self.node(f"preliminary {name}", value, *cells, part="imbalance")

    def explain(self, cell: Cell) -> Node:
        if cell.table == BALANCING_RESULTS.name:
            return self._of_gtp(cell["gtp"], cell.column)
        if cell.table == BALANCING_ROUNDS.name:
            return self._of_round(int(cell["round"]), cell.column)
        return self._of_zone(cell.column)
