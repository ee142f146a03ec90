import pytest

from orem.suite.example import build_example
from tests.review.in_process import calculate, placed


@pytest.fixture(scope="session")
def example():
    """The example's tables, its results and its calculations' own notices."""
    stated = {t.name: placed(t.name, frame) for t, frame in build_example().tables.items()}
    return stated, *calculate(stated)
