import shutil

import pytest

from orem.suite.example import write_example
from tests.console.running import console_at
from tests.support import CASES, orem


@pytest.fixture(scope="session")
def example_run(tmp_path_factory):
    """The example in `case`, and in `out` what `orem run` made of it. Tests work on copies."""
    folder = tmp_path_factory.mktemp("example")
    write_example(folder / "case")
    assert orem("run", folder / "case", "--out", folder / "out").returncode == 0
    return folder


@pytest.fixture(scope="session")
def example(example_run):
    """`orem up` on the example. Tests leave the official case alone."""
    with console_at(shutil.copytree(example_run / "out", example_run / "served")) as console:
        console.case = example_run / "case"
        yield console


@pytest.fixture(scope="session")
def small_console(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    with console_at(folder, OREM_CONSOLE_UPLOAD_MB="2", OREM_CONSOLE_UNPACKED_MB="8") as console:
        yield console


@pytest.fixture
def small(small_console):
    """`orem up` with the case auction-by-hand, which a test may replace."""
    if small_console.case != CASES / "auction-by-hand":
        assert small_console.upload(CASES / "auction-by-hand")["stage"] == "done"
    return small_console


@pytest.fixture
def console(tmp_path):
    """An empty `orem up`, for a test whose case must inherit nothing."""
    with console_at(tmp_path / "data") as console:
        yield console
