"""a national month of telemetry, from command to exit"""

import tempfile
from pathlib import Path

import polars as pl

from benchmarks.timing import python_cost, run_cost
from orem.common.contracts.compliance import GTP_MONTHS
from orem.common.contracts.registry import UNITS
from orem.common.tables.writer import write_csv
from orem.compliance.tables.inputs import TELEMETRY
from orem.suite.example.draft import Draft
from orem.suite.example.parts.compliance import COMPLIANCE
from orem.suite.example.parts.fleet import FLEET


def write_month(folder, scale=1):
    """The example's fleet and limits alone, so the auction volumes are stated."""
    draft = Draft(scale)
    for part in (FLEET, COMPLIANCE):
        draft.random.seed(part.order)
        part.build(draft)
    stated = (pl.col("max_supply_mw") - 1).alias("auction_mw")
    draft.tables[GTP_MONTHS] = draft.tables[GTP_MONTHS].with_columns(stated)
    for table, frame in draft.tables.items():
        write_csv(table, frame, Path(folder) / f"{table.name}.csv")


def _rows(folder, table):
    return pl.scan_csv(Path(folder) / f"{table.name}.csv").select(pl.len()).collect().item()


def measure():
    with tempfile.TemporaryDirectory() as case:
        # In a process of its own: a child's peak memory starts from its parent's.
        python_cost("-c", f"from benchmarks.compliance import write_month; write_month({case!r})")
        size = f"{_rows(case, UNITS):,} units, {_rows(case, TELEMETRY):,} readings"
        yield f"{size}: {run_cost(case)}"
