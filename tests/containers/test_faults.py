"""The short set: each kind of fault once. `make faults` runs the full one."""

import pytest

from orem.common.contracts.base import SERVICES
from tests.containers.ordeal import endure


@pytest.mark.timeout(1500, func_only=True)
def test_each_kind_of_fault_leaves_the_results_as_they_would_have_been(tmp_path):
    injected, figures = endure(tmp_path, rounds=1, limit_s=1200, say=print)
    assert {f"{name} killed in mid-calculation" for name in SERVICES} <= set(injected)
    assert (len(injected), injected["volumes lost"]) == (16, 1)
    assert figures["bids receipted, all present"] > 30
    assert figures["tables equal byte for byte"] > 20
