"""`python -m benchmarks.floor CASE OUT`: polars alone reads a case and writes its results.

Prints the seconds taken. They include importing polars, but not loading the results. Numbers are
floats and dates stay text, and nothing is checked.
"""

import sys
import tempfile
import time
from pathlib import Path


def floor_seconds(case, out):
    start = time.perf_counter()
    import polars as pl

    for file in case.glob("*.csv"):
        pl.read_csv(file, ignore_errors=True)
    seconds = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as folder:
        for file in out.glob("*.csv"):
            result = pl.read_csv(file, ignore_errors=True)
            start = time.perf_counter()
            result.write_csv(Path(folder) / file.name)
            seconds += time.perf_counter() - start
    return seconds


if __name__ == "__main__":
    print(floor_seconds(*map(Path, sys.argv[1:])))
