"""S6: what a GTP that the auction selected is paid, and its penalty for unreadiness."""

from dataclasses import dataclass
from fractions import Fraction

from orem.common.money import Exact, exact
from orem.common.rulebook import Edition, Parameter, Part, Rule, Standing
from orem.settlement.rules.capacity.dpm import ADVANCE_SHARE, INSTALMENT_PARTS
from orem.settlement.rules.capacity.sharing import OWN_DATA_PARTS

SHORTFALL_1_FACTOR = Parameter(
    "shortfall_1_factor", "k₁, the weight of shortfall Δ¹", ru="Коэффициент недопоставки 1"
)
SHORTFALL_2_FACTOR = Parameter(
    "shortfall_2_factor", "k₂, the weight of shortfall Δ²", ru="Коэффициент недопоставки 2"
)
INDEXATION = Parameter(
    "capacity_indexation",
    "the indexation of the auction price",
    maximum=1000,
    ru="Индексация цены КОМ",
)
SEASON_FACTOR = Parameter(
    "season_factor",
    "the month's factor on the auction price",
    maximum=1000,
    ru="Сезонный коэффициент",
)
UNREADINESS_FACTOR = Parameter(
    "unreadiness_factor",
    "the factor of the unreadiness penalty",
    ru="Коэффициент штрафа за неготовность",
)

S6 = Rule(
    "S6",
    "Payment for auction capacity",
    Edition(
        "all",
        "Regulations 13.2 and 16, which the sources refer to but do not contain",
        Standing.OUTSIDE,
        "the delivered capacity × the price",
        parameters=(
            SHORTFALL_1_FACTOR,
            SHORTFALL_2_FACTOR,
            INDEXATION,
            SEASON_FACTOR,
            UNREADINESS_FACTOR,
            ADVANCE_SHARE,
        ),
        parts={
            "party": Part("as the GTP is registered"),
            "selected": Part("the volume that the auction selected for the month"),
            "moved": Part(
                "a GTP's selected volume is shared among the units that it had at the auction, and "
                "summed over those that a GTP has on the 1st of the month"
            ),
            "most": Part("min(supply limit, installed capacity on the 1st of the month)"),
            "reductions": Part("k₁ × Δ¹ + k₂ × Δ² + other reductions"),
            "delivered": Part("min(selected, max(0, min(supply limit, installed) − reductions))"),
            "own_use": Part("what is delivered less own use, at least 0"),
            "advance": Part("advance_share × the advance volume × the price"),
            "price": Part("the auction price × indexation × season factor"),
            "penalty": Part(
                "unreadiness_factor × the price × what the reductions exceed min(supply limit, "
                "installed) by"
            ),
            "share": Part("the seller GTP's sum × the buyer GTP's unregulated peak ÷ the zone's"),
            "obligation": Part("the sum over the seller's and the buyer's GTPs"),
            "peaks": Part("the sum of the unregulated peaks of the zone's buyers"),
            "other_sellers": Part(
                "the buyer GTP's share of the zone's total, less its shares of the case's own "
                "sellers' sums"
            ),
            **OWN_DATA_PARTS,
            **INSTALMENT_PARTS,
        },
    ),
    differences=(
        "Each zone's buyers pay that zone's sellers in full: the flow between the zones, regulated "
        "and bilateral contracts and price surcharges move no money here.",
        "An advance is shared by the peaks of its own month. With no advance volume, the whole "
        "amount is due on the 21st of the next month.",
        "A month is paid on the units as they stand on its 1st.",
        "The unreadiness penalty is charged on the excess alone, and only to GTPs with a selected "
        "volume. That of must-run and renewable contracts is not calculated.",
    ),
)


@dataclass(frozen=True)
class Delivery:
    selected_mw: Exact
    supply_limit_mw: Exact
    installed_mw: Exact
    reductions_mw: Exact
    own_use_mw: Exact = 0

    @property
    def most_mw(self) -> Fraction:
        return min(exact(self.supply_limit_mw), exact(self.installed_mw))

    @property
    def gross_mw(self) -> Fraction:
        """Before own use."""
        left = max(Fraction(), self.most_mw - exact(self.reductions_mw))
        return min(exact(self.selected_mw), left)

    @property
    def delivered_mw(self) -> Fraction:
        return max(Fraction(), self.gross_mw - exact(self.own_use_mw))

    @property
    def unready_mw(self) -> Fraction:
        return max(Fraction(), exact(self.reductions_mw) - self.most_mw)


def reductions_mw(
    k_1: Exact, shortfall_1_mw: Exact, k_2: Exact, shortfall_2_mw: Exact, other_mw: Exact = 0
) -> Fraction:
    return exact(k_1) * exact(shortfall_1_mw) + exact(k_2) * exact(shortfall_2_mw) + exact(other_mw)


def capacity_price(auction_price: Exact, indexation: Exact, season_factor: Exact) -> Fraction:
    return exact(auction_price) * exact(indexation) * exact(season_factor)
