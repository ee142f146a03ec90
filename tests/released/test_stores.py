"""Stores and audit bundles that the released code wrote open whole, and are corrected."""

import re
import shutil
import tomllib
import zipfile
from decimal import Decimal

import pytest

from orem.common.calculation import Calculation
from orem.common.errors import InputError
from orem.suite import catalogue
from orem.suite.analysis.changes import SetCells
from orem.suite.analysis.diff import diff
from orem.suite.analysis.local import run_whatif
from orem.suite.analysis.revisions import results_named, revisions
from orem.suite.explain import Explainer, walk
from orem.suite.operations.export import export_results
from orem.suite.registers.bundle import verify_bundle, write_bundle
from orem.suite.registers.verifying import FiguresDiffer
from orem.suite.results import Results
from orem.suite.run import run_case
from orem.suite.workspace import stored_views
from tests.released.stores import JANUARY, MONTHS
from tests.scenarios.test_expectations import figure
from tests.support import assert_explainable, explain, read_rows, sources_in, write_case

FEBRUARY = JANUARY.with_name("2-feb")
LEDGER, ZONES = catalogue.table("ledger"), catalogue.table("auction_zones")


def revised(summary):
    return {name for name, report in summary.reports.items() if report.status == "calculated"}


def keeps(rows, out):
    now = read_rows(out / "ledger.csv")
    return rows and all(row in now for row in rows)


def verified(out):
    with stored_views(out) as views:
        write_bundle(views, out / "new.zip")
    return verify_bundle(out / "new.zip")


def test_the_fixtures_hold_no_path_of_the_machine_that_wrote_them(released):
    for file in (each for each in released.rglob("*") if each.is_file()):
        content = file.read_bytes()
        if file.suffix == ".zip":
            with zipfile.ZipFile(file) as archive:
                content = b"".join(map(archive.read, archive.namelist()))
        assert not re.search(rb"/(tmp|home|root|work|Users)/", content), file


def test_a_released_folder_has_its_files_revisions_and_what_ifs(old, tmp_path):
    out = old("example")
    with stored_views(out) as views:
        assert views["registry"].scenarios() == ["dearer", "official"]
        assert [each.changed_inputs for each in revisions(views)][1:] == [["demand"]]
        official, dearer = Results(views), Results(views, "dearer")
        for before, after in ((results_named(views, "1"), official), (official, dearer)):
            assert "demand_curves" in {each.table.name for each in diff(before, after).results}
        tree = Explainer(dearer).explain("auction_zones", "price", {"year": "2028", "zone": "1"}, 1)
        assert Decimal(tree["value"]) == dearer.frame(ZONES).filter(year=2028, zone=1)["price"][0]
        # The release rounded this instalment otherwise.
        key = {"object": "DPM000", "buyer_gtp": "CON0005", "due": "2028-01-14"}
        tree = Explainer(official).explain("dpm_payments", "amount", key, 0)
        assert tree["value"] == "1097504.55" and tree["decided"].endswith("arrive at 1097504.54")
        export_results(official, tmp_path / "export")
    for file in out.glob("*.csv"):
        was, now = read_rows(file), read_rows(tmp_path / "export" / file.name)
        assert len(was) == len(now), file.name
        assert all(a.items() <= b.items() for a, b in zip(was, now, strict=True)), file.name


@pytest.mark.parametrize("name", ["revised-limit-not-billed", "ceiling-stale", "paid-twice"])
def test_what_earlier_cases_left_is_explained_before_and_after_the_books_are_opened(old, name):
    out = old(name)
    assert_explainable(out, 2)
    tree = explain(out, "ledger", "amount", **first_key(out))
    assert sources_in(tree) and all(step["name"] for step in walk(tree))
    run_case(last_case(name), out)
    assert_explainable(out, 2)
    assert explain(out, "ledger", "amount", **first_key(out))["value"] == tree["value"]


def first_key(out):
    return {name: read_rows(out / "ledger.csv")[0][name] for name in LEDGER.key}


def expected(name):
    return tomllib.loads((MONTHS / name / "expect.toml").read_text(encoding="utf-8"))


def last_case(name):
    return MONTHS / name / expected(name)["runs"][-1]


@pytest.mark.parametrize("name", sorted(path.name for path in MONTHS.iterdir()))
def test_the_next_run_posts_the_difference_and_says_so(old, name, tmp_path):
    out, case, notices = old(name), shutil.copytree(last_case(name), tmp_path / "case"), []
    if name == "stray-hour":  # which is refused today
        lines = (case / "deviations.csv").read_text().splitlines(keepends=True)
        (case / "deviations.csv").write_text(
            "".join(each for each in lines if "2025-01" not in each)
        )
    posted = read_rows(out / "ledger.csv") if (out / "ledger.csv").exists() else []
    right = {}
    run_case(case, out, notices)
    for each in expected(name)["figures"]:
        question, value = each.rsplit(" = ", 1)
        right[question] = Decimal(value)
    assert {question: figure(out, question) for question in right} == right
    if posted:
        assert keeps(posted, out)
        assert any(re.match(r"S14: posting \d corrects", notice) for notice in notices)
        assert "ledger" in verified(out).opening


def test_an_unchanged_case_makes_no_revision_and_neither_does_an_earlier_month(old):
    assert revised(run_case(JANUARY, old("january"))) == set()
    # Only the payment that was made twice is corrected; January's debts are not revised.
    summary = run_case(last_case("paid-twice"), old("paid-twice"))
    assert revised(summary) == {"payment_register", "ledger", "statements"}


@pytest.mark.parametrize("name", ["limits", "capacity_sales"])
def test_a_month_that_todays_rules_refuse_keeps_its_ledger_and_stops_no_other(
    old, monkeypatch, name
):
    outcome = Calculation.outcome

    def stricter(calculation, inputs):
        if (calculation.name, inputs.period) == (name, "2025-01"):
            raise InputError("is not allowed")
        return outcome(calculation, inputs)

    monkeypatch.setattr(Calculation, "outcome", stricter)
    out, notices = old("january"), []
    posted = read_rows(out / "ledger.csv")
    run_case(FEBRUARY, out, notices)
    assert f"{name} has no result for 2025-01 as it now stands: is not allowed" in notices
    assert [row for row in read_rows(out / "ledger.csv") if row["month"] == "2025-01"] == posted
    assert figure(out, "debts.amount month=2025-02") == 80 * 200_000
    verified(out)


def test_a_what_if_on_a_released_folder_differs_only_by_its_change(old):
    out = old("january")
    run_whatif(out, "cheaper", [SetCells("auction_zones", "price", "100000")])
    with stored_views(out) as views:
        debts = (Results(views, n).frame(catalogue.table("debts")) for n in ("official", "cheaper"))
        assert [rows["amount"].sum() for rows in debts] == [80 * 200_000, 80 * 100_000]
        assert len(revisions(views)) == 1


def test_released_payments_stand_when_a_later_month_comes(old, tmp_path):
    out = old("rematch-interest")
    paid = read_rows(out / "payment_register.csv")
    owed = "month,kind,debtor,creditor,due,amount,vat\n2025-04,dpm,A,S,2025-04-28,10,2"
    run_case(write_case(tmp_path / "april", obligations=owed), out)
    assert read_rows(out / "payment_register.csv") == paid


def test_a_released_bundle_names_each_corrected_figure(released):
    with pytest.raises(FiguresDiffer) as raised:
        verify_bundle(released / "paid-twice" / "audit.zip")
    assert (
        "statements, month=2025-01 participant=A kind=dpm, column paid: differs from the re-run: "
        "2520.00 in the bundle, 1320.00 now"
    ) in str(raised.value)
    tables = {each.table for each in raised.value.differences}
    assert tables == {"payment_register", "ledger", "statements"}


def test_a_released_bundle_with_no_corrected_figure_verifies(old):
    out = old("january")
    assert "ledger" in verify_bundle(out / "audit.zip").results
    assert verified(out).format == 1
