"""The events of capacity settlement. Amounts are roubles without VAT."""

from datetime import date
from decimal import Decimal

from orem.common.contracts.base import Fact


class RefusalSumCalculated(Fact):
    """What a seller owes for refusing one GTP's must-run contracts for a delivery year."""

    owner = "settlement"
    identity = ("month", "gtp", "delivery_year")
    private = True

    participant: str
    month: date
    gtp: str
    delivery_year: int
    amount: Decimal


class DpmPaymentsCalculated(Fact):
    """A month's advances and true-ups under DPM and the like contracts, in all."""

    owner = "settlement"
    identity = ("month",)

    month: date
    objects: int
    advances: Decimal
    true_ups: Decimal


class DpmPenaltyCalculated(Fact):
    """What a seller is charged for one breach. It is zero until the board decides."""

    owner = "settlement"
    identity = ("month", "object", "ground")
    private = True

    participant: str
    month: date
    object: str
    ground: str
    amount: Decimal
    due: date | None


class CapacitySalesCalculated(Fact):
    """A zone's auction capacity in a month: what was delivered, and what it costs."""

    owner = "settlement"
    identity = ("month", "zone")

    month: date
    zone: int
    selected_mw: Decimal
    delivered_mw: Decimal
    amount: Decimal
    penalty: Decimal
