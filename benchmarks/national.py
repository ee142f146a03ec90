"""the whole example through `orem run`, beside polars reading its inputs and writing its results"""

import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import median_cost, orem_cost, python_cost

# The hourly tables, and the rest of what a further month of them needs.
MONTHLY = {
    "telemetry": "hour",
    "deviations": "hour",
    "declared_limits": "month",
    "base_limits": "month",
    "gtp_months": "month",
    "hydro_days": "date",
}


def add_months(case, count=9):
    """Repeats January 2028 in later years, so that each month has as many hours."""
    import polars as pl

    for name, column in MONTHLY.items():
        file = Path(case) / f"{name}.csv"
        january = pl.read_csv(file, infer_schema=False)
        if name == "gtp_months":  # those years have no auction
            january = january.with_columns(auction_mw="max_supply_mw")
        with file.open("ab") as target:
            for year in range(2029, 2029 + count):
                later = january.with_columns(pl.col(column).str.replace("^2028", str(year)))
                later.write_csv(target, include_header=False)


def _rows(folder):
    total = 0
    for file in folder.glob("*.csv"):
        with file.open("rb") as lines:
            total += sum(1 for _ in lines) - 1
    return total


def _floor(case, out):
    command = [sys.executable, "-m", "benchmarks.floor", case, out]
    return statistics.median(float(subprocess.check_output(command)) for _ in range(3))


def _beside_floor(title, case, out, repeats=3):
    def fresh_run():
        shutil.rmtree(out, ignore_errors=True)
        return orem_cost("run", case, "--out", out)

    cost = median_cost(fresh_run, repeats)
    floor, read, written = _floor(case, out), _rows(case), _rows(out)
    millions = (read + written) / 1e6
    return (
        f"{title}: {read:,} rows read, {written:,} written; {cost}; floor {floor:.2f} s, "
        f"{cost.seconds / floor:.1f}× it; per million rows {cost.seconds / millions:.2f} s, "
        f"{cost.peak_gb / millions:.2f} GB"
    )


def _first_row(file, **wanted):
    with file.open(encoding="utf-8") as lines:
        names = next(lines).strip().split(",")
        rows = (dict(zip(names, line.strip().split(","), strict=False)) for line in lines)
        return next(row for row in rows if wanted.items() <= row.items())


def _explained(out, table, column, *key, **wanted):
    row = _first_row(out / f"{table}.csv", **wanted)
    arguments = ("explain", "--out", out, table, column, *(f"{name}={row[name]}" for name in key))
    return f"explain {table} {column}: {median_cost(lambda: orem_cost(*arguments))}"


def _corrected_hour(case, out):
    """Every hour counts for a waste-fired plant, so a high one changes its limit and the bills."""
    unit = _first_row(case / "units.csv", kind="waste")["unit"]
    file = case / "telemetry.csv"
    row = _first_row(file, unit=unit)
    with file.open("r+b") as content:
        line = ",".join(row.values())
        place = content.read().index(line.encode())
        content.seek(place)
        content.write(",".join((row | {"mw": "9" * len(row["mw"])}).values()).encode())
    return f"one corrected telemetry hour, whole case again: {orem_cost('run', case, '--out', out)}"


def measure():
    with tempfile.TemporaryDirectory() as folder:
        case, out = Path(folder) / "case", Path(folder) / "out"
        for scale in (0.1, 1):
            orem_cost("example", case, "--scale", scale)
            yield _beside_floor(f"scale {scale}", case, out)
        yield _explained(out, "auction_zones", "price", "year", "zone")
        yield _explained(out, "unit_limits", "registered_mw", "month", "unit", basis="confirmed")
        yield _explained(out, "capacity_payments", "amount", "month", "gtp", "buyer_gtp")
        yield _explained(out, "balancing_results", "obligation", "month", "gtp")
        yield _corrected_hour(case, out)
        python_cost("-c", f"from benchmarks.national import add_months; add_months({str(case)!r})")
        yield _beside_floor("scale 1, hourly tables × 10", case, out, repeats=1)
