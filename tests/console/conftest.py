import pytest

from orem.suite.example import write_example
from tests.console.running import console_at
from tests.support import CASES, orem


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """`orem up` on what `orem run` made of the example. Tests leave the official case alone."""
    folder = tmp_path_factory.mktemp("example")
    write_example(folder / "case")
    assert orem("run", folder / "case", "--out", folder / "out").returncode == 0
    with console_at(folder / "out") as console:
        console.case = folder / "case"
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
