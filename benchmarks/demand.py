"""the transfer limits from three years of hourly data"""

from functools import partial

from benchmarks.timing import median_seconds
from orem.demand.calculations.transfer import TRANSFER
from orem.demand.tables.inputs import KAZAKHSTAN_FLOWS, SECTION_LIMITS
from orem.suite.example import build_example


def measure():
    tables = build_example().tables
    rows = tables[SECTION_LIMITS].height + tables[KAZAKHSTAN_FLOWS].height
    seconds = median_seconds(partial(TRANSFER.outcome, TRANSFER.read(tables.get)), repeats=5)
    yield f"both limits from {rows:,} hourly rows: {seconds * 1000:.0f} ms"
