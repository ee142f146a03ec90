"""S8 and S9: sharing a zone's surplus or deficit, so that its obligations equal its claims."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from math import ceil

from orem.common.money import Exact, exact, round_money
from orem.common.rulebook import Edition, Parameter, Part, Rule, Standing
from orem.settlement.rules.energy.model import (
    NO_MONEY,
    NO_VOLUME,
    ONE_ROUBLE,
    Position,
    around_august_2017,
    total,
)
from orem.settlement.rules.energy.rounds import Pool, Round

CONSUMER_SHARE = Parameter(
    "surplus_consumer_share",
    "the part of a zone's surplus that goes to consumers",
    maximum=1,
    ru="Доля потребителей в профиците",
)
QUALIFYING_SHARE = Fraction(80, 100)
CONSUMERS, PRODUCERS, EVERYONE = "consumers", "producers", "everyone"

_NOTHING = Fraction()
_IMBALANCE = Part("the zone's preliminary obligations − its preliminary claims")
_REMAINDER = Part("what no GTP can take stays unshared, and is reported", Standing.OUTSIDE)
_OWN_DATA = {
    "totals": Part("the whole zone's figure, as the operator publishes it"),
    "of_total": Part("the zone's amount × the GTP's weight ÷ the whole zone's weight, rounded"),
    "case_share": Part("the preliminary obligations less claims of the case's GTPs − the final"),
    "non_price": Part(
        "a non-price territory's imbalance is shared as a price zone's is",
        Standing.OUTSIDE,
        "Regulation 12, 9",
    ),
}
_ONE_ROUND = (
    "From a zone's totals a share has one round: what the floors stop anywhere in the zone, and "
    "is shared again, is not known."
)
S8 = Rule(
    "S8",
    "Balancing surplus",
    *around_august_2017(
        Edition(
            "",
            "Regulation 12, 9.2.2, 9.2.3",
            Standing.STATED,
            "the preliminary figure, changed by the GTP's share of the surplus in each round",
            parts={
                "imbalance": _IMBALANCE,
                "split": Part(
                    "consumers get the supplied share of the surplus, rounded; producers the rest",
                    Standing.OUTSIDE,
                    "Regulation 12, 9.2",
                ),
                "test": Part(
                    "an hour is disciplined if its own deviation is under 2% of plan; at least "
                    "80% of the hours with any plan or actual must be",
                    clause="Regulation 12, 9.2.2",
                ),
                CONSUMERS: Part(
                    "a consumption or export GTP that passes the test weighs its factor × the "
                    "planned volume of its disciplined hours",
                    Standing.RECONSTRUCTED,
                    "Regulation 12, 9.2.2, formula 7",
                ),
                PRODUCERS: Part(
                    "generation, import and regulated load weigh Σ|external deviation|",
                    clause="Regulation 12, 9.2.3",
                ),
                "share": Part("the round's amount × the GTP's weight ÷ the weight of all in it"),
                "place": Part(
                    "a share raises the claim if the GTP sold anything, else lowers its "
                    "obligation, down to 1 rouble"
                ),
                "again": Part(
                    "what was not placed is shared again among the GTPs that placed all of theirs"
                ),
                "other_pool": Part(
                    "consumers go first; what they cannot take joins the producers' amount, and "
                    "what those cannot take returns to the consumers",
                    Standing.OUTSIDE,
                    "Regulation 12, 9.2",
                ),
                "remainder": _REMAINDER,
                **_OWN_DATA,
            },
            parameters=(CONSUMER_SHARE,),
        )
    ),
    differences=(
        "Formula 7 has an hourly indicator whose definition is lost. It is read as 1 in a "
        "disciplined hour of a GTP that passes the test.",
        "An hour's actual volume is taken as plan + own + external deviation.",
        "Formulas 21–23 add the sizes of an hour's several external initiatives. `deviations` has "
        "one signed figure an hour, so opposite ones are netted; `split_deviations` keeps both.",
        "An hour with own deviations both ways is tested by the sum of their sizes.",
        _ONE_ROUND,
        "Pumped-storage load and inter-zone transit are in neither pool.",
    ),
)
S9 = Rule(
    "S9",
    "Balancing deficit",
    *around_august_2017(
        Edition(
            "",
            "Regulation 12, 9.1",
            Standing.RECONSTRUCTED,
            "the preliminary figure, changed by the GTP's share of the deficit in each round",
            parts={
                "imbalance": _IMBALANCE,
                EVERYONE: Part("every GTP weighs Σ|own deviation|"),
                "share": Part("the round's amount × the GTP's weight ÷ the weight of all in it"),
                "place": Part(
                    "share × bought ÷ (bought + sold), rounded, raises the obligation; the rest "
                    "lowers the claim, down to 1 rouble"
                ),
                "again": Part(
                    "what was not placed is shared again among the GTPs that placed all of theirs"
                ),
                "remainder": _REMAINDER,
                **_OWN_DATA,
            },
        )
    ),
    differences=("The part of 9.1 that sets each GTP's weight is not in the text.", _ONE_ROUND),
)


@cache
def _hours_needed(active_hours: int) -> int:
    return ceil(active_hours * QUALIFYING_SHARE)


@dataclass(frozen=True)
class Gtp:
    """A GTP's month. The volumes are sums of sizes."""

    role: str
    position: Position
    own_mwh: Decimal = NO_VOLUME
    external_mwh: Decimal = NO_VOLUME
    active_hours: int = 0
    disciplined_hours: int = 0
    disciplined_mwh: Decimal = NO_VOLUME
    discipline_factor: Decimal = Decimal(1)
    pumped_storage: bool = False
    transit: bool = False

    @property
    def surplus_pool(self) -> str | None:
        if self.role not in ("consumption", "export"):
            return PRODUCERS
        return None if self.pumped_storage or self.transit else CONSUMERS

    @property
    def hours_needed(self) -> int:
        return _hours_needed(self.active_hours)

    @property
    def qualifies(self) -> bool:
        return self.disciplined_hours >= self.hours_needed > 0

    def weight(self, pool: str) -> Fraction:
        if pool == EVERYONE:
            return exact(self.own_mwh)
        if pool != self.surplus_pool or (pool == CONSUMERS and not self.qualifies):
            return _NOTHING
        if pool == PRODUCERS:
            return exact(self.external_mwh)
        return exact(self.discipline_factor) * exact(self.disciplined_mwh)


def _lowered(amount: Decimal, by: Decimal) -> Decimal:
    return amount - max(NO_MONEY, min(amount - ONE_ROUBLE, by))


def with_surplus(position: Position, share: Decimal) -> Position:
    if position.sold_mwh > 0:
        return position.priced(position.obligation, position.claim + share)
    if position.bought_mwh > 0:
        return position.priced(_lowered(position.obligation, share), position.claim)
    return position


def bought_part(position: Position, share: Decimal) -> Fraction:
    traded = exact(position.bought_mwh + position.sold_mwh)
    return exact(share) * exact(position.bought_mwh) / traded if traded else _NOTHING


def with_deficit(position: Position, share: Decimal) -> Position:
    raised = round_money(bought_part(position, share))
    rest = share - raised if position.sold_mwh > 0 else NO_MONEY
    return position.priced(position.obligation + raised, _lowered(position.claim, rest))


def imbalance_of(gtps: Mapping[str, Gtp]) -> Decimal:
    """Positive for a surplus."""
    return total(gtp.position for gtp in gtps.values()).net


def edition_for(imbalance: Decimal, month: date) -> Edition:
    return (S9 if imbalance < 0 else S8).on(month)


@dataclass
class Sharing:
    """`history` holds each GTP's preliminary position, then one after each round that it was in."""

    imbalance: Decimal
    history: dict[str, list[Position]]
    consumers_part: Decimal = NO_MONEY
    rounds: list[Round] = field(default_factory=list)
    remainder: Decimal = NO_MONEY  # signed like the imbalance

    @property
    def positions(self) -> dict[str, Position]:
        return {code: steps[-1] for code, steps in self.history.items()}


def share_imbalance(gtps: Mapping[str, Gtp], consumer_share: Exact | None = None) -> Sharing:
    """One zone's month. Only a surplus needs `consumer_share`."""
    sharing = Sharing(imbalance_of(gtps), {code: [gtp.position] for code, gtp in gtps.items()})

    def pool(name: str, changed: Callable[[Position, Decimal], Position]) -> Pool:
        def place(code: str, share: Decimal) -> Decimal:
            steps = sharing.history[code]
            steps.append(changed(steps[-1], share))
            return abs(steps[-1].net - steps[-2].net)

        return Pool(name, {code: gtp.weight(name) for code, gtp in gtps.items()}, place)

    if sharing.imbalance < 0:
        left = pool(EVERYONE, with_deficit).share(-sharing.imbalance, sharing.rounds)
        sharing.remainder = NO_MONEY - left
    elif sharing.imbalance > 0:
        if consumer_share is None:
            raise ValueError(f"a surplus needs {CONSUMER_SHARE.name}")
        consumers, producers = pool(CONSUMERS, with_surplus), pool(PRODUCERS, with_surplus)
        sharing.consumers_part = round_money(exact(sharing.imbalance) * exact(consumer_share))
        left = consumers.share(sharing.consumers_part, sharing.rounds)
        left = producers.share(sharing.imbalance - sharing.consumers_part + left, sharing.rounds)
        sharing.remainder = consumers.share(left, sharing.rounds)
    if total(sharing.positions.values()).net != sharing.remainder:
        raise ArithmeticError("the zone's obligations less its claims differ from the remainder")
    return sharing
