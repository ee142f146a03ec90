"""S8 and S9 for a part of a zone: each GTP's share of the totals that the operator publishes."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from orem.common.money import Exact, exact, round_money
from orem.settlement.rules.energy.imbalance import (
    CONSUMER_SHARE,
    CONSUMERS,
    EVERYONE,
    PRODUCERS,
    Gtp,
    Sharing,
    with_deficit,
    with_surplus,
)
from orem.settlement.rules.energy.model import NO_MONEY
from orem.settlement.rules.energy.rounds import Round

# The total that is each pool's weight in the whole zone.
WEIGHT_OF = {EVERYONE: "own_mwh", CONSUMERS: "disciplined_mwh", PRODUCERS: "external_mwh"}
OTHER_POOL = {CONSUMERS: PRODUCERS, PRODUCERS: CONSUMERS}


@dataclass(frozen=True)
class ZoneTotals:
    """The whole zone's. A weight that no share needs may be unknown."""

    imbalance: Decimal  # positive for a surplus
    own_mwh: Decimal | None = None
    external_mwh: Decimal | None = None
    disciplined_mwh: Decimal | None = None

    def weight(self, pool: str) -> Decimal | None:
        found: Decimal | None = getattr(self, WEIGHT_OF[pool])
        return found


def takers(gtps: Mapping[str, Gtp], imbalance: Decimal) -> dict[str, dict[str, Fraction]]:
    """The pools of this imbalance in which any of the GTPs has a weight, and those weights."""
    pools = (EVERYONE,) if imbalance < 0 else (CONSUMERS, PRODUCERS) if imbalance else ()
    weights = {pool: {c: w for c, g in gtps.items() if (w := g.weight(pool))} for pool in pools}
    return {pool: each for pool, each in weights.items() if each}


def consumers_part(totals: ZoneTotals, consumer_share: Exact) -> Decimal:
    return round_money(exact(totals.imbalance) * exact(consumer_share))


def pool_amount(pool: str, totals: ZoneTotals, consumer_share: Exact | None) -> Decimal:
    """A pool that has no weight in the whole zone leaves its part to the other."""
    if pool == EVERYONE or totals.weight(OTHER_POOL[pool]) == 0:
        return abs(totals.imbalance)
    if consumer_share is None:
        raise ValueError(f"a surplus needs {CONSUMER_SHARE.name}")
    part = consumers_part(totals, consumer_share)
    return part if pool == CONSUMERS else totals.imbalance - part


def share_of_totals(
    gtps: Mapping[str, Gtp], totals: ZoneTotals, consumer_share: Exact | None = None
) -> Sharing:
    """One round for each pool. What a floor stops goes to the rest of the market."""
    sharing = Sharing(totals.imbalance, {code: [gtp.position] for code, gtp in gtps.items()})
    if totals.imbalance > 0 and consumer_share is not None:
        sharing.consumers_part = consumers_part(totals, consumer_share)
    changed = with_deficit if totals.imbalance < 0 else with_surplus
    for pool, weights in takers(gtps, totals.imbalance).items():
        if not (amount := pool_amount(pool, totals, consumer_share)):
            continue
        if not (whole := totals.weight(pool)):
            raise ValueError(f"a share needs the zone's {WEIGHT_OF[pool]}")
        shares = {c: round_money(exact(amount) * w / exact(whole)) for c, w in weights.items()}
        placed = {}
        for code, share in shares.items():
            steps = sharing.history[code]
            steps.append(changed(steps[-1], share))
            placed[code] = abs(steps[-1].net - steps[-2].net)
        sharing.rounds.append(Round(pool, amount, weights, shares, placed, exact(whole)))
    return sharing


def taken(sharing: Sharing) -> Decimal:
    """What the GTPs took of the imbalance, signed like it."""
    return sum((steps[0].net - steps[-1].net for steps in sharing.history.values()), NO_MONEY)
