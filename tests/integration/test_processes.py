"""`orem run` as a process, and as an installed package."""

import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest

from orem.suite.workspace import locked
from tests.support import CASES, OREM, ROOT, assert_matches, orem

CASE = CASES / "auction-by-hand"


def working_in(folder):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if (process / "cwd").readlink().is_relative_to(folder):
                found.append(process.name)
    return found


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("death", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_killed_run_leaves_no_process_and_completes_when_run_again(death, tmp_path):
    with subprocess.Popen([*OREM, "run", CASE, "--out", tmp_path]) as run:
        eventually(lambda: len(working_in(tmp_path)) == 2)  # the watchdog and the server
        run.send_signal(death)
    assert run.returncode != 0
    eventually(lambda: not working_in(tmp_path))
    assert orem("run", CASE, "--out", tmp_path).returncode == 0
    assert_matches(CASE / "expected", tmp_path)
    assert working_in(tmp_path) == []


def has_reports(store):
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"file:{store}?mode=ro", uri=True)) as db:
        return db.execute("SELECT count(*) FROM reports").fetchone()[0]


def test_a_run_killed_between_its_calculations_completes_when_run_again(tmp_path):
    with subprocess.Popen([*OREM, "run", CASE, "--out", tmp_path]) as run:
        eventually(lambda: has_reports(tmp_path / ".store-staged" / "registry.sqlite"))
        run.kill()
    assert (run.returncode, list(tmp_path.glob("*.csv"))) == (-signal.SIGKILL, [])
    assert orem("run", CASE, "--out", tmp_path).returncode == 0
    assert_matches(CASE / "expected", tmp_path)


def test_two_runs_cannot_share_a_folder(tmp_path):
    with locked(tmp_path):
        done = orem("run", CASE, "--out", tmp_path)
    assert (done.returncode, "another orem process" in done.stderr) == (1, True)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_package_works_when_installed_outside_the_checkout(source, tmp_path):
    def run(*command):
        subprocess.run(list(map(str, command)), check=True, cwd=tmp_path)

    pip = (sys.executable, "-m", "pip", "--quiet")
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", ROOT)
        package = next(tmp_path.glob("*.whl"))
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("not a git checkout")
    run(*pip, "install", "--no-deps", "--target", "site", package)
    # With -S the checkout's editable install is not seen; only the dependencies are borrowed.
    paths = [str(tmp_path / "site"), *(p for p in sys.path if p.endswith("site-packages"))]
    start = f"import sys; sys.path += {paths}; from orem.cli.main import main; main()"
    run(sys.executable, "-I", "-S", "-c", start, "run", CASE, "--out", "out")
    assert_matches(CASE / "expected", tmp_path / "out")
