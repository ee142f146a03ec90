"""The registry's derivations through all the services."""

import shutil

import pytest

from orem.suite.example import write_example
from orem.suite.explain import walk
from orem.suite.run import run_case
from tests.support import explain, read_rows, rules_in, sources_in

RAW = {
    "mandatory": (
        *("supply_contracts.csv", "contract_notices.csv"),
        *("availability_history.csv", "availability_corrections.csv"),
    ),
    "must_run": ("must_run_grants.csv",),
    "load_factors": ("80020.zip", "meter_points.csv", "load_factor_declarations.csv"),
    "collateral": ("pledges.csv",),
}
WORKINGS = {
    *("mandatory_decisions", "admitted_corrections", "must_run_decisions"),
    *("meter_days", "pledge_decisions"),
}


@pytest.fixture(scope="module")
def derived(tmp_path_factory):
    folder = tmp_path_factory.mktemp("registry")
    write_example(folder / "case")
    run_case(folder / "case", folder / "out")
    return folder


def tables_in(out):
    return {file.stem: file.read_bytes() for file in out.glob("*.csv")}


def test_the_example_gives_no_register_and_derives_each(derived):
    for name in RAW:
        assert not (derived / "case" / f"{name}.csv").exists()
        assert read_rows(derived / "out" / f"{name}.csv")


@pytest.mark.parametrize("keep_raw", [False, True], ids=["instead", "as well"])
def test_given_registers_yield_the_same_results_as_derived_ones(derived, tmp_path, keep_raw):
    case = shutil.copytree(derived / "case", tmp_path / "case")
    for name, files in RAW.items():
        shutil.copy(derived / "out" / f"{name}.csv", case)
        for file in () if keep_raw else files:
            (case / file).unlink(missing_ok=True)
    run_case(case, tmp_path / "out")
    before, after = tables_in(derived / "out"), tables_in(tmp_path / "out")
    assert before.keys() - after.keys() <= WORKINGS
    assert [name for name in after if after[name] != before[name]] == []


def test_r1_a_mandatory_volume_is_explained_down_to_its_history(derived):
    tree = explain(derived / "out", "auction_gems", "offered_mw", gem="M00000")
    assert {"R1", "R2"} <= rules_in(tree)
    tables = [table for table, _ in sources_in(tree)]
    assert (tables.count("availability_history"), tables.count("availability_corrections")) == (
        11,
        1,
    )


def test_r6_a_verdict_is_explained_down_to_the_lines_of_80020_files(derived):
    tree = explain(derived / "out", "unit_compliance", "noncompliant", unit="U00047")
    readings = [s["source"] for s in walk(tree) if s.get("source", {}).get("column") == "kwh"]
    assert tree["value"] == "true"
    assert len(readings) == 744 - 3 * 5  # three runs of five hours are not commercial
    assert readings[0]["file"].startswith("80020.zip/80020_")


def test_r7_a_bid_for_unbuilt_plant_stands_only_with_its_cover(derived):
    gems = {row["gem"]: row["status"] for row in read_rows(derived / "out" / "auction_gems.csv")}
    assert gems["M00110"] in ("selected", "not_selected")
    assert gems["M00180"] == "rejected"


def test_the_report_shows_who_is_out_and_why(derived):
    page = (derived / "out" / "report.html").read_text(encoding="utf-8")
    assert "a withdrawal received on 2025-02-03 ends it before 2028" in page
    assert "received after 2025-01-15" in page
