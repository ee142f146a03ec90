"""Each folder in `cases` is a synthetic case with its `expected` results."""

import pytest

from orem.suite.run import run_case
from tests.support import CASES, assert_explainable, assert_matches, orem, shared


@pytest.mark.parametrize("case", sorted(CASES.iterdir()), ids=lambda case: case.name)
def test_a_case_gives_its_expected_results_and_can_explain_them(case, tmp_path):
    run_case(case, tmp_path)
    assert_matches(case / "expected", tmp_path)
    assert_explainable(tmp_path)


def test_the_real_fleet_clears_to_the_kopeck(tmp_path):
    case = shared("cases/auction-fleet")
    assert orem("run", case, "--out", tmp_path).returncode == 0
    assert_matches(case / "expected", tmp_path)


def test_the_example_is_seeded_runs_and_can_be_explained(tmp_path):
    for name in ("a", "b"):
        assert orem("example", tmp_path / name).returncode == 0
    for file in (tmp_path / "a").iterdir():
        assert file.read_bytes() == (tmp_path / "b" / file.name).read_bytes()
    run_case(tmp_path / "a", tmp_path / "out")
    assert_explainable(tmp_path / "out")
