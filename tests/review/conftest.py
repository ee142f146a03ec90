import pytest

from orem.suite.example import build_example
from tests.in_memory import Market
from tests.review.in_process import made_in, placed


@pytest.fixture(scope="session")
def example():
    """The example's tables, its results and the market that holds them."""
    stated = {t.name: placed(t.name, frame) for t, frame in build_example().tables.items()}
    market = Market()
    return stated, made_in(market.run(stated)), market
