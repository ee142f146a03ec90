"""The payment cycle through the services: corrections, given payments and the example."""

from decimal import Decimal

import pytest

from orem.suite.example import write_example
from orem.suite.explain import Explainer, walk
from orem.suite.run import run_case
from tests.support import (
    assert_explainable,
    edit,
    explain,
    read_rows,
    results_in,
    sources_in,
    write_case,
)


def lines(rows, columns):
    return [" ".join(row[name] for name in columns.split()) for row in rows]


@pytest.fixture(scope="module")
def corrected(tmp_path_factory):
    """After March is settled, A's advance of 1,000 + 200 is found to be 900 + 180."""
    folder = tmp_path_factory.mktemp("corrected")
    case, out = write_case(folder / "case", "payment-cycle"), folder / "out"
    run_case(case, out)
    posted = read_rows(out / "ledger.csv")
    edit(case / "obligations.csv", "1000,200", "900,180")
    (case / "account_balances.csv").unlink()  # so the payments that were made stand
    return case, out, posted, run_case(case, out).reports


def test_s14_a_correction_is_a_new_revision_of_difference_entries(corrected):
    _, out, _, reports = corrected
    assert (reports["ledger"].revision, reports["statements"].revision) == (2, 2)
    added = [row for row in read_rows(out / "ledger.csv") if row["posting"] == "2"]
    # 120 less is owed, and so 120 less was late: × 0.0008 × 17 days is 1.63, × 22 days is 2.11.
    # From 23 April the 120 is overpaid, and counts against A's balancing debt to S: 1.02 → 0.26.
    assert lines(added, "event date participant amount vat correction") == [
        "charge 2024-03-14 A 120.00 20.00 true",
        "charge 2024-03-14 S -120.00 -20.00 true",
        "interest 2024-03-31 A 1.63  true",
        "interest 2024-03-31 S -1.63  true",
        "interest 2024-04-30 A 0.76  true",
        "interest 2024-04-30 S -0.76  true",
        "interest 2024-04-30 A 2.11  true",
        "interest 2024-04-30 S -2.11  true",
    ]
    statement = [r for r in read_rows(out / "statements.csv") if r["participant"] == "A"][-1]
    assert lines([statement], "kind owed paid outstanding interest_owed") == [
        "dpm 1080.00 1200.00 -120.00 11.86"
    ]


def test_s14_nothing_posted_is_edited_and_the_first_revision_is_kept(corrected):
    _, out, posted, reports = corrected
    assert [row for row in read_rows(out / "ledger.csv") if row["posting"] == "1"] == posted
    changes = reports["ledger"].changes["ledger"]
    assert (changes.added, changes.changed, changes.removed) == (8, 0, 0)
    with results_in(out) as results:
        history = results.views["settlement"].history("official", "ledger")
    assert [report.outputs["ledger"].rows for report in history] == [len(posted), len(posted) + 8]


def test_s14_a_corrected_statement_is_explained_by_both_revisions(corrected):
    out = corrected[1]
    tree = explain(out, "statements", "owed", month="2024-03", participant="A", kind="dpm")
    assert [step["value"] for step in tree["inputs"]] == ["-1200.00", "120.00"]
    assert ("obligations", 2) in sources_in(tree)
    assert_explainable(out)


def test_s14_the_same_case_again_posts_nothing(corrected):
    case, out, _, _ = corrected
    ledger = (out / "ledger.csv").read_bytes()
    assert run_case(case, out).reports["ledger"].status == "unchanged"
    assert (out / "ledger.csv").read_bytes() == ledger


def test_s15_actual_payments_may_be_given_in_place_of_balances(tmp_path):
    paid = """date,month,kind,debtor,creditor,due,paid
              2024-03-19,2024-03,dpm,A,S,2024-03-14,1200"""
    case = write_case(tmp_path / "c", "payment-cycle", account_balances=None, payment_register=paid)
    run_case(case, tmp_path / "out")
    rows = [
        row for row in read_rows(tmp_path / "out" / "late_interest.csv") if row["debtor"] == "A"
    ]
    # 1,200 × 0.0008 × 5 days, and nothing in April.
    assert lines([r for r in rows if r["kind"] == "dpm"], "period interest") == ["2024-03 4.80"]


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    write_example(folder / "case")
    return folder / "out", run_case(folder / "case", folder / "out")


def test_the_example_ends_in_statements_with_one_late_payer_and_a_bankrupt_seller(example):
    out, summary = example
    statements = read_rows(out / "statements.csv")
    late = {row["participant"] for row in statements if Decimal(row["interest_owed"])}
    assert late == {"BUYR0000"}
    (bankrupt,) = {row["participant"] for row in read_rows(out / "bankrupts.csv")}
    sales = [r for r in statements if r["participant"] == bankrupt and Decimal(r["claimed"])]
    assert {row["claimed_vat"] for row in sales} == {""}
    assert sum(Decimal(row["amount"]) for row in read_rows(out / "ledger.csv")) == 0
    assert any(line.startswith("Statements 2028-01") for line in summary.headlines)
    assert "Daily payment register" in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("budget", [0, None], ids=["shortened", "whole"])
def test_a_buyers_statement_is_explained_down_to_bids_and_telemetry(example, budget):
    key = {"participant": "BUYR0001", "kind": "auction_capacity"}
    with results_in(example[0]) as results:
        tree = Explainer(results, budget=budget).explain("statements", "owed", key)
    assert {"bids", "telemetry", "peaks"} <= {table for table, _ in sources_in(tree)}
    assert any(step.get("more") for step in walk(tree)) == (budget is not None)
