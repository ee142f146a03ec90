"""S10: totals by participant and territory, and bankrupt sellers' direct contracts."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from orem.common.money import exact
from orem.common.rulebook import Edition, Part, Rule, Standing
from orem.settlement.rules.energy.model import Position, around_august_2017
from orem.settlement.rules.energy.rounds import Pool, Round

KWH_PER_MWH = 1000
PRICE_PLACES = 11

S10 = Rule(
    "S10",
    "Energy totals and bankrupt sellers",
    *around_august_2017(
        Edition(
            "",
            "Regulation 12, 10.3; Regulation 16, 4.3.8",
            Standing.RECONSTRUCTED,
            "the sum over the participant's GTPs in the territory",
            parts={
                "direct": Part(
                    "a bankrupt's sales are shared among the territory's other buyers: the volume "
                    "by their volumes and the cost by their costs, up to what each bought",
                    clause="Regulation 12, 10.4.1; Accession Agreement, 14.1, 15.1",
                ),
                "price": Part("cost ÷ volume", clause="Regulation 12, 10.4.1"),
                "agent": Part(
                    "the participant's total less its direct contracts",
                    clause="Regulation 16, Appendix 36",
                ),
                "total": Part("the cost with its VAT", clause="Regulation 16, Appendix 36"),
                "particulars": Part(
                    "the parties and the contract, as their registers have them",
                    clause="Regulation 16, Appendices 11.4, 36, 36.5",
                ),
                "obligation": Part(
                    "what the registers show for this debtor, creditor and date",
                    Standing.OUTSIDE,
                    "Regulation 16, 4.4",
                ),
            },
        )
    ),
    differences=(
        "The two price zones are one territory: the clauses list them as one item.",
        "The formulas of 10.4.1 are lost, and the day-ahead ones are not in the text. Volume and "
        "cost are shared apart, so a contract's price differs between buyers.",
        "A bankrupt does not buy from itself. What the other buyers' purchases cannot cover stays "
        "with the commission agent, without VAT, and gets a notice.",
        "Day-ahead amounts are inputs by GTP. Balancing amounts outside the price zones may be.",
        "Clause 10.3 does not list Kaliningrad; here it is a territory like the others.",
        "For a part of a territory no direct contract is made: it needs every buyer's purchases.",
        "Day-ahead advances are left out: the whole month falls due on the 21st of the next.",
        f"The text gives no places for a price per kWh; it has {PRICE_PLACES}.",
    ),
)


@dataclass(frozen=True)
class Sale:
    """How one bankrupt's volume, or its claim, was shared."""

    rounds: list[Round]
    left: Decimal

    def to(self, buyer: str) -> Decimal:
        nothing = self.left * 0
        return sum((each.placed.get(buyer, nothing) for each in self.rounds), nothing)


def _sell(
    sales: Mapping[str, Decimal], purchases: Mapping[str, Decimal], places: int
) -> dict[str, Sale]:
    room = dict(purchases)

    def place(buyer: str, share: Decimal) -> Decimal:
        taken = min(share, room[buyer])
        room[buyer] -= taken
        return taken

    made = {}
    for seller in sorted(sales):
        others = {code: bought for code, bought in purchases.items() if code != seller}
        rounds: list[Round] = []
        made[seller] = Sale(
            rounds, Pool(seller, others, place, places).share(sales[seller], rounds)
        )
    return made


def direct_sales(
    totals: Mapping[str, Position], bankrupts: Collection[str]
) -> dict[str, tuple[Sale, Sale]]:
    """Each bankrupt's volume and cost, given the participants of one market and territory."""
    sellers = {code: position for code, position in totals.items() if code in bankrupts}
    volumes = _sell(
        {code: position.sold_mwh for code, position in sellers.items()},
        {code: position.bought_mwh for code, position in totals.items()},
        places=3,
    )
    costs = _sell(
        {code: position.claim for code, position in sellers.items()},
        {code: position.obligation for code, position in totals.items()},
        places=2,
    )
    return {code: (volumes[code], costs[code]) for code in volumes}


def in_kwh(volume_mwh: Decimal) -> int:
    return int(exact(volume_mwh) * KWH_PER_MWH)


def price_per_kwh(amount: Decimal, volume_kwh: int) -> Fraction | None:
    """Unrounded. There is none without a volume."""
    return exact(amount) / volume_kwh if volume_kwh else None
