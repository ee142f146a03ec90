"""a national month of the balancing market, from command to exit"""

import tempfile
from pathlib import Path

from benchmarks.timing import orem_cost, run_cost

TABLES = (
    "balancing_gtps",
    "deviations",
    "balancing_additions",
    "balancing_corrections",
    "court_decisions",
    "participants",
    "parameters",
)


def measure():
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder) / "case"
        orem_cost("example", case, "--scale", 1)
        for file in case.iterdir():
            if file.stem not in TABLES:
                file.unlink()
        with (case / "deviations.csv").open("rb") as lines:
            rows = sum(1 for _ in lines) - 1
        yield f"{rows:,} deviation rows to the ledger: {run_cost(case)}"
