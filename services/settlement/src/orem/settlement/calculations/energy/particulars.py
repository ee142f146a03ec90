"""What the printed registers share: parties' names, the price and the payment date."""

from datetime import date
from functools import cache
from typing import Any

from orem.common.calculation import Inputs
from orem.common.contracts.registry import PARTICIPANTS
from orem.common.money import rounded
from orem.common.trace import Cell, Node
from orem.settlement.rules.energy.direct import PRICE_PLACES, S10, price_per_kwh
from orem.settlement.rules.payments.dates import final_date


class Particulars:
    def __init__(self, inputs: Inputs) -> None:
        self._parties = {row["participant"]: row for row in inputs.rows(PARTICIPANTS)}
        self.due = cache(lambda month: final_date(month, inputs.calendar))

    def of(self, participant: str, column: str) -> str | None:
        """A name or an INN; none where `participants` is not given."""
        return self._parties.get(participant, {}).get(column)

    def node(self, month: date, participant: str, column: str, row: Cell) -> Node:
        """`row` is why the participant is listed, which is all there is to cite for a blank."""
        known = participant in self._parties
        return S10.on(month).node(
            f"{column} of {participant}",
            self.of(participant, column),
            PARTICIPANTS.cell(column, participant=participant) if known else row,
            part="particulars",
            decided=None if known else "the case has no table of participants",
        )


def price_node(row: dict[str, Any], amount: Node | Cell, volume: Node | Cell) -> Node:
    price = price_per_kwh(row["amount"], row["volume_kwh"])
    return S10.on(row["month"]).node(
        "price per kWh",
        None if price is None else rounded(price, PRICE_PLACES),
        amount,
        volume,
        part="price",
        unrounded=price,
        decided="there is no volume" if price is None else None,
    )
