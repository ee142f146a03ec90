"""1,000 sellers shared among 2,000 buyers, and 150 DPM objects among them"""

import tempfile
import time
from datetime import date
from pathlib import Path
from random import Random

from benchmarks.timing import median_cost, orem_cost, python_cost, run_cost
from orem.common.money import from_scaled
from orem.common.tables.writer import write_csv
from orem.settlement.calculations.capacity.payments import SHARING
from orem.settlement.tables.capacity import CAPACITY_PAYMENTS, CAPACITY_SALES, PEAKS

MONTH = date(2028, 1, 1)
DPM_TABLES = ("dpm_objects", "dpm_prices", "dpm_volumes")


def one_zone(sellers=1000, buyers=2000, seed=1):
    """Sales and peaks of 200 participants a side. One seller in twenty also owes a penalty."""
    random = Random(seed)
    place = {"month": MONTH, "zone": 1, "free_flow_zone": "FZ", "region": "R"}
    sales = CAPACITY_SALES.frame(
        dict.fromkeys(CAPACITY_SALES.schema, 0)
        | place
        | {
            "gtp": f"GEN{n:04}",
            "seller": f"PART{n % 200:04}",
            "amount": from_scaled(random.randrange(10**8, 10**11), 2),
            "penalty": 0 if n % 20 else from_scaled(random.randrange(10**9), 2),
        }
        for n in range(sellers)
    )
    peaks = PEAKS.frame(
        place
        | {
            "gtp": f"CON{n:04}",
            "participant": f"BUYR{n % 200:04}",
            "peak_mw": from_scaled(random.randrange(10**3, 10**6), 3),
        }
        for n in range(buyers)
    )
    return {CAPACITY_SALES: sales, PEAKS: peaks}


def share():
    """The calculation alone: shares of amounts and penalties, with VAT. Returns its seconds."""
    tables = one_zone()
    start = time.perf_counter()
    payments = SHARING.outcome(SHARING.read(tables.get)).tables[CAPACITY_PAYMENTS]
    seconds = time.perf_counter() - start
    assert payments.height == 2_000_000
    assert payments["amount"].sum() == tables[CAPACITY_SALES]["amount"].sum()
    return seconds


def measure():
    cost = median_cost(lambda: python_cost("-m", "benchmarks.capacity"))
    yield f"sharing, with Python's start: {cost}"
    with tempfile.TemporaryDirectory() as folder:
        sharing, dpm = Path(folder) / "sharing", Path(folder) / "dpm"
        sharing.mkdir()
        for table, frame in one_zone().items():
            write_csv(table, frame, sharing / f"{table.name}.csv")
        yield f"the same through orem run, to the ledger and 2 M CSV rows: {run_cost(sharing)}"
        orem_cost("example", dpm, "--scale", 1)
        for file in dpm.glob("*.csv"):
            if file.stem not in DPM_TABLES:
                file.unlink()
        yield f"150 DPM objects × 2,000 buyers through orem run: {run_cost(dpm)}"


if __name__ == "__main__":
    print(f"{share():.2f} s")
