"""twelve monthly cases through `orem run` into one folder; OREM_BENCH_SCALE=0.1 is a tenth"""

import os
import tempfile
from pathlib import Path

from benchmarks.timing import orem_cost, python_cost

MONTHS = 12


def _megabytes(files):
    return sum(file.stat().st_size for file in files if file.is_file()) / 1e6


def measure():
    scale, costs, added, stored = os.environ.get("OREM_BENCH_SCALE", "1"), [], [], 0
    with tempfile.TemporaryDirectory() as folder:
        cases, out = Path(folder) / "cases", Path(folder) / "out"
        python_cost("-m", "benchmarks.monthly_cases", cases, scale, MONTHS)
        for case in sorted(cases.iterdir()):
            costs.append(orem_cost("run", case, "--out", out))
            before, stored = stored, _megabytes((out / "store").rglob("*"))
            added.append(stored - before)
            yield (
                f"{case.name}: {costs[-1]}; the store gains {added[-1]:.1f} MB; "
                f"the result files hold {_megabytes(out.iterdir()):.0f} MB"
            )
    yield (
        f"month {MONTHS} against month 2: {costs[-1].seconds / costs[1].seconds:.2f} times the "
        f"time, {added[-1] / added[1]:.2f} times the added storage; "
        f"no month takes over {max(cost.peak_gb for cost in costs):.2f} GB"
    )
