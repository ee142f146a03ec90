"""`orem run` as a process, and as an installed package."""

import asyncio
import filecmp
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest

from orem.suite.local import local_suite
from orem.suite.run import run_case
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


def children(process):
    return list(
        map(int, Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split())
    )


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"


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
        (worker,) = children(run)
        run.send_signal(death)
    assert run.returncode != 0
    eventually(lambda: not working_in(tmp_path) and not is_running(worker))
    assert orem("run", CASE, "--out", tmp_path).returncode == 0
    assert_matches(CASE / "expected", tmp_path)
    assert working_in(tmp_path) == []


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_run_whose_services_are_killed_says_so_and_keeps_the_earlier_results(tmp_path):
    assert orem("run", CASE, "--out", tmp_path).returncode == 0
    command = [*OREM, "run", CASES / "auction-ties", "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        eventually(lambda: working_in(tmp_path))
        os.kill(*children(run), signal.SIGKILL)
        assert "the services' process was killed" in run.stderr.read()
    assert run.returncode == 1
    eventually(lambda: not working_in(tmp_path))
    assert_matches(CASE / "expected", tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="needs process groups")
def test_ctrl_c_in_a_terminal_stops_a_run_quietly_and_stores_nothing(tmp_path):
    command = [*OREM, "run", CASE, "--out", tmp_path / "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as run:
        eventually(lambda: working_in(tmp_path))
        assert os.getpgid(*children(run)) != run.pid  # or polars would be interrupted there
        os.killpg(run.pid, signal.SIGINT)
        said = [line for line in run.stderr.read().splitlines() if line and line[0] != "["]
    assert (run.returncode, said, list(tmp_path.iterdir())) == (1, ["Stopped."], [])
    assert working_in(tmp_path) == []


def test_a_cancellation_that_meets_the_suites_stop_leaves_no_service_at_work(tmp_path):
    async def serve():
        async with local_suite(tmp_path):
            asyncio.current_task().cancel()  # as the signal that uvicorn passes on does

    async def left_at_work():
        with pytest.raises(asyncio.CancelledError):
            await asyncio.create_task(serve())
        names = (task.get_coro().__qualname__ for task in asyncio.all_tasks())
        return [name for name in names if name.startswith("Runtime.")]

    assert asyncio.run(left_at_work()) == []


def test_a_fault_in_the_services_process_reaches_the_user(tmp_path, monkeypatch):
    monkeypatch.setenv("OREM_NATS_SERVER", str(tmp_path / "absent"))
    done = orem("run", CASE, "--out", tmp_path / "out")
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])
    assert "ServerError: OREM_NATS_SERVER names" in done.stderr


def test_a_refusal_is_all_that_a_refused_run_says(tmp_path):
    case = shutil.copytree(CASE, tmp_path / "case")
    (case / "demand.csv").unlink()
    done = orem("run", case, "--out", tmp_path / "out")
    said = [line for line in done.stderr.splitlines() if not line.startswith("[")]
    assert (done.returncode, said[0][:8], (tmp_path / "out").exists()) == (2, "Refused,", False)
    assert all("demand" in line for line in said[1:])


def test_the_command_and_the_function_write_the_same_files(tmp_path):
    assert orem("run", CASE, "--out", tmp_path / "process").returncode == 0
    files = run_case(CASE, tmp_path / "thread").files
    assert filecmp.cmpfiles(tmp_path / "process", tmp_path / "thread", files, False)[0] == files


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
