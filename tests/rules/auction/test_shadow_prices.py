"""An LP solver, which shares no code with the clearing, must find the same zone prices."""

from decimal import Decimal

import pytest

from benchmarks.auction import rank_and_clear, synthetic_market
from benchmarks.welfare import shadow_prices


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("limit_mw", [0, 30, 5_000])
def test_a6_a7_prices_are_a_welfare_lps_shadow_prices(seed, limit_mw):
    zones, limits = synthetic_market(60, seed)
    limits = dict.fromkeys(limits, Decimal(limit_mw))
    ours = rank_and_clear(zones, limits)
    # A6 moves in steps of 0.001 MW; where the limit does not bind, a step moves a price this much.
    step = 0 if ours.limit_binds else max(-float(line.slope) for line, _ in zones.values()) / 1000
    for zone, price in shadow_prices(zones, limits).items():
        assert float(ours.zones[zone].price) == pytest.approx(price, abs=0.02 + step)
