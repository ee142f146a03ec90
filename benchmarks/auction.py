"""the real fleet from command to exit, and clearing alone"""

import math
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from random import Random

from benchmarks.timing import median_seconds, run_cost
from orem.auction.rules.clearing import Zone, clear
from orem.auction.rules.ranking import Offer
from orem.common.demand_line import DemandLine
from tests.support import SHARED


def synthetic_market(bids, seed=1):
    """Each zone's demand line and priced offers, and the transfer limits. Many prices tie."""
    random, zones = Random(seed), {}
    for zone, count, top in ((1, bids * 3 // 4, 225_000), (2, bids // 4, 315_000)):
        offers = [
            Offer(
                f"M{zone}{number}",
                Decimal(random.randrange(50_000, top + 30_000, 500)),
                Decimal(random.randint(10_000, 200_000)) / 1000,
                Fraction(random.randint(0, 150), 1000),
                Fraction(random.randint(1, 250), 220),
                datetime(2025, 2, 6) + timedelta(minutes=random.randrange(10_000)),
            )
            for number in range(count)
        ]
        volume = count * 70
        zones[zone] = (
            DemandLine(volume, top, Fraction(112 * volume, 100), top * 72 // 100),
            offers,
        )
    return zones, dict.fromkeys([(1, 2), (2, 1)], Decimal(bids))


def rank_and_clear(zones, limits):
    return clear({z: Zone(line, Decimal(0), offers) for z, (line, offers) in zones.items()}, limits)


def measure():
    fleet = SHARED / "cases" / "auction-fleet"
    if fleet.exists():
        yield f"fleet, 954 units: {run_cost(fleet)}"
    else:
        yield "fleet: skipped, the case is not in the shared folder"
    for bids in (2_000, 20_000, 200_000):
        seconds = median_seconds(partial(rank_and_clear, *synthetic_market(bids)), repeats=5)
        per_step = seconds / (bids * math.log2(bids)) * 1e9
        yield f"clearing {bids:,} bids: {seconds * 1000:.1f} ms, {per_step:.0f} ns per n·log₂n"
