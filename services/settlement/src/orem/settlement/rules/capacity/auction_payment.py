"""S6: what a GTP that the auction selected is paid, and its penalty for unreadiness."""

from dataclasses import dataclass
from fractions import Fraction

from orem.common.money import Exact, exact
from orem.common.rulebook import Edition, Parameter, Part, Rule, Standing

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
        ),
        parts={
            "party": Part("as the GTP is registered"),
            "selected": Part("the volume that the auction selected for the month"),
            "most": Part("min(supply limit, installed capacity on the 1st of the month)"),
            "reductions": Part("k₁ × Δ¹ + k₂ × Δ² + other reductions"),
            "delivered": Part("min(selected, max(0, min(supply limit, installed) − reductions))"),
            "price": Part("the auction price × indexation × season factor"),
            "penalty": Part(
                "unreadiness_factor × the price × what the reductions exceed min(supply limit, "
                "installed) by"
            ),
            "share": Part("the seller GTP's sum × the buyer GTP's unregulated peak ÷ the zone's"),
            "obligation": Part("the sum over the seller's and the buyer's GTPs"),
            "peaks": Part("the sum of the unregulated peaks of the zone's buyers"),
        },
    ),
    differences=(
        "Each zone's buyers pay that zone's sellers in full: the flow between the zones, regulated "
        "and bilateral contracts and price surcharges move no money here.",
        "The whole amount is due on the 21st of the next month, with no advances.",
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

    @property
    def most_mw(self) -> Fraction:
        return min(exact(self.supply_limit_mw), exact(self.installed_mw))

    @property
    def delivered_mw(self) -> Fraction:
        left = max(Fraction(), self.most_mw - exact(self.reductions_mw))
        return min(exact(self.selected_mw), left)

    @property
    def unready_mw(self) -> Fraction:
        return max(Fraction(), exact(self.reductions_mw) - self.most_mw)


def reductions_mw(
    k_1: Exact, shortfall_1_mw: Exact, k_2: Exact, shortfall_2_mw: Exact, other_mw: Exact = 0
) -> Fraction:
    return exact(k_1) * exact(shortfall_1_mw) + exact(k_2) * exact(shortfall_2_mw) + exact(other_mw)


def capacity_price(auction_price: Exact, indexation: Exact, season_factor: Exact) -> Fraction:
    return exact(auction_price) * exact(indexation) * exact(season_factor)
