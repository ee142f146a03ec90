"""Timing a function, or a whole command with its peak memory."""

import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

SAMPLE_S = 0.1


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gb: float

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.peak_gb:.2f} GB"


def median_seconds(work, repeats=7):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def resident_kb(pid):
    """A process and its descendants together, or 0 once it has gone."""
    with suppress(OSError):
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return pages * os.sysconf("SC_PAGESIZE") // 1024 + sum(map(resident_kb, children))
    return 0


def python_cost(*arguments):
    """From command to exit. The peak is that of all its processes together, sampled."""
    samples, ended = [0], threading.Event()

    def sample():
        while not ended.wait(SAMPLE_S):
            samples.append(resident_kb(process.pid))

    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors) as process,
    ):
        threading.Thread(target=sample, daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        ended.set()
        if status:
            errors.seek(0)
            raise RuntimeError(f"{arguments} failed:\n{errors.read()}")
    return Cost(time.perf_counter() - start, max(usage.ru_maxrss, *samples) / 2**20)


def orem_cost(*arguments):
    return python_cost("-m", "orem.cli", *arguments)


def median_cost(work, repeats=3):
    return sorted((work() for _ in range(repeats)), key=lambda cost: cost.seconds)[repeats // 2]


def run_cost(case, repeats=3):
    """The median cost of `orem run`, each time into a new folder."""

    def fresh_run():
        with tempfile.TemporaryDirectory() as out:
            return orem_cost("run", case, "--out", out)

    return median_cost(fresh_run, repeats)
