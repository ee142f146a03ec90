"""Revisions, refusals, given results and explanations, on the auction that is worked by hand."""

import json
import re

import pytest

from orem.common.engine.file_view import FileView
from orem.common.errors import InputError
from orem.suite.explain import Explainer, walk
from orem.suite.result_files import ResultFiles
from orem.suite.results import Results
from orem.suite.run import run_case
from orem.suite.traced import quick_views
from tests.support import (
    CASES,
    edit,
    explain,
    orem,
    read_rows,
    results_in,
    rules_in,
    sources_in,
    write_case,
)

BY_HAND = "auction-by-hand"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    run_case(CASES / BY_HAND, folder)
    return folder


def revised(summary):
    return {name: r.revision for name, r in summary.reports.items() if r.status == "calculated"}


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_only_a_changed_input_makes_a_revision(tmp_path):
    case, out = write_case(tmp_path / "case", BY_HAND), tmp_path / "out"
    run_case(case, out)
    assert revised(run_case(case, out)) == {}

    header, *rows = (case / "bids.csv").read_text().splitlines()
    (case / "bids.csv").write_text("\n".join([header, *reversed(rows)]))
    assert revised(run_case(case, out)) == {}
    assert ("bids", 5) in sources_in(explain(out, "auction_gems", "price", gem="C"))  # was row 6

    edit(case / "bids.csv", "190000", "191000")
    summary = run_case(case, out)
    assert revised(summary)["clearing"] == 2
    assert "admission" not in revised(summary)
    assert summary.reports["clearing"].changed_inputs == ("bids",)
    assert summary.reports["clearing"].changes["auction_zones"].changed == 1
    assert read_rows(out / "auction_zones.csv")[0]["price"] == "191000.00"


def test_files_written_early_give_way_to_the_final_results(out, tmp_path):
    case, files = write_case(tmp_path / "case", BY_HAND), tmp_path / "files"
    edit(case / "bids.csv", "190000", "191000")
    run_case(case, tmp_path / "later")
    files.mkdir()
    folder = ResultFiles(files)
    with quick_views(out) as earlier, quick_views(tmp_path / "later") as later:
        folder.add_tables(Results(earlier))
        assert read_rows(files / "auction_zones.csv")[0]["price"] == "190000.00"
        assert (files / "collateral.csv").exists()
        reports = {n: r for n, r in Results(later).reports.items() if n != "collateral"}
        names = folder.finish(Results(later, reports=reports))
    assert read_rows(files / "auction_zones.csv")[0]["price"] == "191000.00"
    assert "collateral.csv" not in names
    assert sorted(file.name for file in files.iterdir()) == sorted(names)


def test_a_refusal_lists_every_problem_and_stores_nothing(tmp_path):
    case = write_case(tmp_path / "case", BY_HAND)
    edit(case / "bids.csv", "150000", "15O000")
    edit(case / "bids.csv", "E-1", "Е-1")  # a Cyrillic letter
    edit(case / "demand.csv", "2028,2,", "2028,1,")
    done = orem("run", case, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "bids.csv, row 4, column price, value '15O000': is not a number" in done.stderr
    assert (
        "row 9, column unit, value 'Е-1': is not defined in units; did you mean 'E-1'"
        in done.stderr
    )
    assert "demand.csv, row 3, column zone, value '1': repeats the key of row 2" in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("table", ["demand", "transfer_limits", "units", "auctions"])
def test_a_missing_table_is_named(table, tmp_path):
    with pytest.raises(InputError, match=rf"\b{table}\b"):
        run_case(write_case(tmp_path / "case", BY_HAND, **{table: None}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_refusal_in_mid_run_leaves_the_earlier_run_as_it_was(tmp_path):
    case, out = write_case(tmp_path / "case", BY_HAND), tmp_path / "out"
    run_case(case, out)
    before = files_of(out)
    edit(case / "demand.csv", ",350,", ",,")
    with pytest.raises(InputError, match=r"demand\.csv, row 3, column hydro_cap_mw"):
        run_case(case, out)
    assert files_of(out) == before


def test_a_given_result_stands_in_for_its_calculation(tmp_path):
    given = "year,unit,noncompliant\n2028,A-1,да"
    run_case(write_case(tmp_path / "case", BY_HAND, unit_compliance=given), tmp_path / "out")
    tree = explain(tmp_path / "out", "auction_gems", "offered_mw", gem="A")
    assert tree["value"] == "0.000"
    assert [s["source"]["row"] for s in tree["inputs"] if s["source"].get("given")] == [2]


def test_a_price_is_explained_across_services_down_to_the_rows(out):
    done = orem("explain", "--out", out, "auction_zones", "price", "year=2028", "zone=1", "--json")
    tree = json.loads(done.stdout)
    assert (tree["value"], tree["rule"], tree["standing"]) == ("190000.00", "A7", "stated")
    assert {"A7", "A6", "A5", "D1", "R3"} <= rules_in(tree)
    assert {("bids", 6), ("demand", 2), ("transfer_limits", 2), ("mandatory", 2)} <= sources_in(
        tree
    )
    for step in walk(tree):
        assert "source" in step or all(
            step[k] for k in ("clause", "edition", "standing", "formula")
        )
    text = orem("explain", "--out", out, "auction_zones", "price", "zone=1").stdout
    assert "the bid of GEM C sets the price" in text
    assert "[demand.csv, row 2]" in text


def test_a_gem_is_told_why_it_was_not_selected(out):
    # 350 of hydro + 150 of D + 20 imported = 520 MW, where demand is 300,000 − 20 × 1,500.
    tree = explain(out, "auction_gems", "status", gem="E")
    assert tree["decided"] == "its price is not below the demand price before it, 270000.00"


def test_every_gem_of_the_edge_case_has_a_reason_and_a_trace(tmp_path):
    run_case(CASES / "auction-edges", tmp_path)
    with results_in(tmp_path) as results:
        explainer = Explainer(results)
        for row in read_rows(tmp_path / "auction_gems.csv"):
            tree = explainer.explain("auction_gems", "status", {"gem": row["gem"]}, depth=1)
            assert (tree["value"], bool(tree["decided"]), bool(row["reason"])) == (
                row["status"],
                True,
                True,
            )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("auction_zone", "price"), "did you mean 'auction_zones'"),
        (("auction_zones", "price", "year=2028"), "2 rows of auction_zones match"),
        (("auction_zones", "price", "zone=3"), "must be one of 1, 2"),
    ],
)
def test_explain_refuses_what_names_no_one_figure(out, arguments, message):
    done = orem("explain", "--out", out, *arguments)
    assert (done.returncode, message in done.stderr) == (2, True)


def test_the_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    case = write_case(tmp_path / "case", BY_HAND)
    edit(case / "units.csv", "C-1,C,GTP-C,PLANT-C", "C-1,=C,GTP-C,<script>x</script>")
    run_case(case, tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert page.count("<svg") >= 2
    assert "&lt;script&gt;x" in page
    assert "A5 Selection" in page
    assert not re.search(r"<script|https?://", page)
    assert "2028,'=C,1,selected" in (tmp_path / "out" / "auction_gems.csv").read_text()


def test_the_quick_views_of_explain_agree_with_the_full_ones(tmp_path):
    assert orem("run", CASES / "auction-by-hand", "--out", tmp_path).returncode == 0
    with quick_views(tmp_path) as quick, results_in(tmp_path) as full:
        results = Results(quick)
        assert all(isinstance(view, FileView) for view in quick.values())
        assert (results.reports, results.case) == (full.reports, full.case)
        asked = ("auction_zones", "price", {"zone": "1"})
        assert Explainer(results).explain(*asked) == Explainer(full).explain(*asked)
        history = ("official", "clearing")
        assert quick["auction"].history(*history) == full.views["auction"].history(*history)
