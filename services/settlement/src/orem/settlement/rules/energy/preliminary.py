"""S7: a GTP's preliminary volumes, obligation and claim for a month."""

from decimal import Decimal

from orem.common.rulebook import Edition, Part, Rule, Standing
from orem.settlement.rules.energy.model import ONE_ROUBLE, Position, around_august_2017

BOARD_THRESHOLD = Decimal(50_000_000)

S7 = Rule(
    "S7",
    "Preliminary balancing amounts",
    *around_august_2017(
        Edition(
            "",
            "Regulation 12, 5.1.4, 5.2.3",
            Standing.STATED,
            "the cost of own and external deviations + bilateral contracts + earlier periods; a "
            "producer's claim also takes start-up and regulation; then the one-rouble rules",
            parts={
                "volume": Part(
                    "own and external deviations + the volume under bilateral contracts",
                    clause="Regulation 12, 3.1.2",
                ),
                "hours": Part(
                    "the sum over the hours: generation and import sell upwards and buy "
                    "downwards, the others the opposite; own and external are never netted",
                    clause="Regulation 12, 3.1.2, 5.1.4, 5.2.3",
                ),
                "bilateral": Part(
                    "the hourly volumes and costs under a bilateral contract count as sold, as "
                    "for the contract's buyer",
                    Standing.RECONSTRUCTED,
                    "Regulation 12, 3.1.2, 5.1.4, 5.2.3",
                ),
                "earlier": Part(
                    "an earlier period's amount counts; if one error's obligations, or its "
                    "claims, sum to more than 50 million roubles, only with the board's decision"
                ),
                "rouble": Part(
                    "a zero obligation with volume bought becomes 1 rouble, and the claim gains 1 "
                    "if anything was sold; then the same with the sides exchanged"
                ),
            },
        )
    ),
    differences=(
        "Hourly costs (5.1.2, 5.2.2), bilateral amounts (section 6) and earlier periods' amounts "
        "(7.1) are inputs: the text does not hold their rules.",
        "One error's obligations and its claims are each tested against 50 million roubles, as "
        "the text words it, over all the GTPs and months for which the error is listed.",
        "The old edition tests the volumes under the contracts with ЦФР, the new one all "
        "balancing volumes. Both use all volumes here, as do S8 and S9.",
        "The new edition counts a control object's volumes as generation's. Give it as a GTP with "
        "the role generation.",
        "The operator's report deducts its «Стоимость БР по договору купли-продажи» from the net "
        "cost. It is read as a bilateral claim; as a lower obligation it would give the same net.",
    ),
)


def correction_counts(error_total: Decimal, *, board_decision: bool) -> bool:
    """`error_total` is all the obligations, or all the claims, that one error caused."""
    return error_total <= BOARD_THRESHOLD or board_decision


def with_roubles(position: Position) -> Position:
    """No volume changes hands for nothing."""
    bought, sold = position.bought_mwh > 0, position.sold_mwh > 0
    obligation, claim = position.obligation, position.claim
    if obligation == 0 and bought:
        obligation += ONE_ROUBLE
        claim += ONE_ROUBLE if sold else 0
    if claim == 0 and sold:
        claim += ONE_ROUBLE
        obligation += ONE_ROUBLE if bought else 0
    return position.priced(obligation, claim)
