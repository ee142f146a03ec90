"""S11: the export and import volumes on which the dispatch service is charged."""

from dataclasses import astuple, dataclass
from decimal import Decimal

from orem.common.rulebook import Edition, Part, Rule, Standing
from orem.common.tables.kinds import NON_PRICE_ZONE
from orem.settlement.rules.energy.model import NO_VOLUME, around_august_2017

# An export GTP counts what it bought, an import GTP what it sold. Neither is netted.
TRADED = {"export": "bought_mwh", "import": "sold_mwh"}
# The zones in which a term arises. Those not listed arise in any.
_ZONES = {
    "day_ahead_mwh": (1, 2),
    "balancing_mwh": (1, 2),
    "non_price_mwh": (NON_PRICE_ZONE,),
    "bilateral_mwh": (NON_PRICE_ZONE,),
    "transit_mwh": (1, NON_PRICE_ZONE),
}

S11 = Rule(
    "S11",
    "Dispatch-service volumes",
    *around_august_2017(
        Edition(
            "",
            "Regulation 16, 11.4.3",
            Standing.RECONSTRUCTED,
            "regulated contracts + day-ahead + balancing + non-price-zone contracts + their "
            "bilateral contracts + transit to or from Kaliningrad",
            parts={
                "term": Part("what an export GTP bought, or an import GTP sold"),
                "non_price": Part("the planned volume + own and external deviations"),
                "elsewhere": Part("the clause has no such term for a GTP of this zone"),
                "participant": Part("the sum over the participant's GTPs of this direction"),
            },
        )
    ),
    differences=(
        "The formula is lost, so every listed term is added, the Kaliningrad transit too. It has "
        "its own column, for those who read it as a deduction.",
        "The old edition names the day-ahead and balancing volumes under commission contracts, "
        "the new one all of them. Both use all of them here.",
        "Terms that the new edition sums by the hour are given as monthly sums.",
        "A non-price GTP's plan and deviations stand for its day-ahead and balancing volumes.",
    ),
)


@dataclass(frozen=True)
class Terms:
    regulated_mwh: Decimal = NO_VOLUME
    day_ahead_mwh: Decimal = NO_VOLUME
    balancing_mwh: Decimal = NO_VOLUME
    non_price_mwh: Decimal = NO_VOLUME
    bilateral_mwh: Decimal = NO_VOLUME
    transit_mwh: Decimal = NO_VOLUME

    @property
    def volume_mwh(self) -> Decimal:
        return sum(astuple(self), NO_VOLUME)


def applies(term: str, zone: int) -> bool:
    return zone in _ZONES.get(term, (zone,))


def non_price_volume(planned_mwh: Decimal, own_mwh: Decimal, external_mwh: Decimal) -> Decimal:
    """Deviations are signed: positive is more export from an export GTP, or more import."""
    return planned_mwh + own_mwh + external_mwh
