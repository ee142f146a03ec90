"""`python -m benchmarks [NAME...]` runs the named benchmarks, or all."""

import os
import platform
import subprocess
import sys
from importlib import import_module

NAMES = (
    "national",
    "months",
    "auction",
    "solvers",
    "bids",
    "registry",
    "demand",
    "compliance",
    "capacity",
    "energy",
    "payments",
)
_ALONE = "--alone"


def report(name):
    module = import_module(f"benchmarks.{name}")
    print(f"\n{name}: {module.__doc__}", flush=True)
    for line in module.measure():
        print(f"  {line}", flush=True)


def main(names):
    if unknown := set(names) - set(NAMES):
        sys.exit(f"there is no benchmark {min(unknown)!r}; choose from {', '.join(NAMES)}")
    print(f"{os.cpu_count()} cores, {platform.platform()}, Python {platform.python_version()}")
    sys.stdout.flush()
    for name in names or NAMES:
        # Each in a process of its own: a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, "-m", "benchmarks", _ALONE, name], check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == [_ALONE]:
        report(sys.argv[2])
    else:
        main(sys.argv[1:])
