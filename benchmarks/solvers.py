"""clearing beside PyPSA and scipy's milp, which solve a welfare problem and not these rules"""

import logging
import time
import warnings
from functools import partial
from importlib.util import find_spec

from benchmarks import welfare
from benchmarks.auction import rank_and_clear, synthetic_market
from benchmarks.timing import median_seconds


def measure():
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    for bids in (2_000, 20_000):
        market = synthetic_market(bids)
        ours = median_seconds(partial(rank_and_clear, *market))
        zones = rank_and_clear(*market).zones
        gap = max(abs(zones[z].price - p) for z, p in welfare.shadow_prices(*market).items())
        yield f"{bids:,} bids: orem {ours * 1000:.1f} ms; LP shadow prices within {gap:.4f} roubles"
        start = time.perf_counter()
        cut = "" if welfare.solve_milp(*market) else ", stopped at its time limit"
        seconds = time.perf_counter() - start
        yield f"  scipy milp: {seconds:.2f} s, {seconds / ours:.0f}× orem{cut}"
        if find_spec("pypsa"):
            seconds = median_seconds(partial(welfare.solve_pypsa, *market), repeats=3)
            yield f"  PyPSA: {seconds:.2f} s, {seconds / ours:.0f}× orem"
        else:
            yield "  PyPSA: skipped, it is not installed; `make bench` installs it"
