"""What the settlement service announces about energy."""

from datetime import date
from decimal import Decimal

from orem.common.contracts.base import Fact


class BalancingSettled(Fact):
    """A zone's imbalance, positive for a surplus, was shared but for `remainder`."""

    owner = "settlement"
    identity = ("month", "zone")

    month: date
    zone: int
    imbalance: Decimal
    rounds: int
    remainder: Decimal


class EnergyTotalsCalculated(Fact):
    """All participants' totals in the day-ahead or the balancing market of one territory."""

    owner = "settlement"
    identity = ("month", "market", "territory")

    month: date
    market: str
    territory: str
    bought_mwh: Decimal
    sold_mwh: Decimal
    obligation: Decimal
    claim: Decimal


class DirectContractsConcluded(Fact):
    """Bankrupt sellers' contracts for a month, in both markets. It may be that there are none."""

    owner = "settlement"
    identity = ("month",)

    month: date
    contracts: int
    volume_kwh: int
    amount: Decimal


class DispatchVolumesCalculated(Fact):
    """A month's export and import, as the dispatch service is charged on them."""

    owner = "settlement"
    identity = ("month",)

    month: date
    export_mwh: Decimal
    import_mwh: Decimal


class LossTariffsPublished(Fact):
    """Roubles per MWh by region. A region whose tariff is undefined is not published."""

    owner = "settlement"
    identity = ("month",)

    month: date
    tariffs: dict[str, Decimal]
