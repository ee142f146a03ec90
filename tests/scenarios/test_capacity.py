"""Capacity bills through all the services and their stores."""

import shutil
from decimal import Decimal

import pytest

from orem.suite.explain import walk
from orem.suite.run import run_case
from tests.in_memory import Market
from tests.support import (
    CASES,
    assert_explainable,
    edit,
    explain,
    read_rows,
    rules_in,
    sources_in,
    write_case,
)

SELECTED = {"TAKER": 600, "A": 60, "B": 50, "C": 50}
SHARE = {"month": "2028-01", "gtp": "GTP-A", "buyer_gtp": "C1"}


def limits(of_a):
    rows = (f"2028-01,{code}-1,{of_a if code == 'A' else 0}" for code in SELECTED)
    return "month,unit,limit_mw\n" + "\n".join(rows)


def test_s6_one_changed_telemetry_hour_changes_a_bill_that_leads_back_to_it(tmp_path):
    # A has 60 MW, all selected at 190,000 × 1.1 = 209,000. It declares a limit of 1 MW against a
    # base of 5, and confirms it with 8 hours at 59 MW. C1 has a third of the zone's peak.
    case = write_case(
        tmp_path / "case",
        "auction-by-hand",
        gtp_months="month,gtp,max_supply_mw\n"
        + "\n".join(f"2028-01,GTP-{code},{mw}" for code, mw in SELECTED.items()),
        declared_limits=limits(1),
        base_limits=limits(5),
        telemetry="unit,hour,mw\n" + "\n".join(f"A-1,2028-01-10T1{h}:00,59" for h in range(8)),
        capacity_months="month,zone\n2028-01,1",
        peaks="""month,gtp,participant,zone,free_flow_zone,region,peak_mw
            2028-01,C1,BUYER-1,1,F,R,1
            2028-01,C2,BUYER-2,1,F,R,2""",
        parameters="""name,valid_from,value
            shortfall_1_factor,2028-01-01,1
            shortfall_2_factor,2028-01-01,1.5
            capacity_indexation,2028-01-01,1.1
            season_factor,2028-01-01,1""",
    )
    out = tmp_path / "out"
    run_case(case, out)
    tree = explain(out, "capacity_payments", "amount", **SHARE)
    assert tree["value"] == "4075500.00"  # (60 − 1.5 × 1) × 209,000 ÷ 3
    assert {"S6", "L6", "L2", "A8", "A7"} <= rules_in(tree)
    assert {("bids", 4), ("telemetry", 5), ("peaks", 2)} <= sources_in(tree)

    edit(case / "telemetry.csv", "T13:00,59", "T13:00,58.999")
    run_case(case, out)
    # The base is registered: (60 − 1.5 × 5) × 209,000 ÷ 3, which is 418,000 less.
    assert explain(out, "capacity_payments", "amount", **SHARE)["value"] == "3657500.00"
    ledger = read_rows(out / "ledger.csv")
    (correction,) = (r for r in ledger if (r["participant"], r["posting"]) == ("BUYER-1", "2"))
    assert Decimal(correction["amount"]) == Decimal(418_000) * Decimal("1.22")
    assert sum(Decimal(row["amount"]) for row in ledger) == 0


def test_s5_a_later_months_penalty_leads_back_to_the_first_months_terms(tmp_path):
    case, market = write_case(tmp_path / "case", "capacity-bill"), Market()
    market.run(case)
    april = write_case(
        tmp_path / "april",
        dpm_breaches="month,object,ground,decided_on\n2019-04,D,late_start,2019-05-15",
    )
    for name in ("dpm_objects", "dpm_terms"):
        shutil.copy(case / f"{name}.csv", april)
    edit(april / "dpm_terms.csv", "30000", "60000")
    market.run(april)
    tree = market.explain("dpm_penalties", "amount", month="2019-04")
    assert tree["value"] == "0.00"  # March took all of the ceiling
    assert {s["value"] for s in walk(tree) if "capex_per_kw" in s["name"]} == {"30000"}
    assert market.table("dpm_penalty_prices")["price"].to_list() == [Decimal("385633.5937709")]


@pytest.mark.parametrize(
    ("base", "given", "beside"),
    [
        ("capacity-bill", "capacity_sales dpm_penalties", "peaks bankrupts"),
        ("must-run-refusal", "refusal_totals", "peaks"),
        ("dpm", "dpm_payments", ""),
    ],
)
def test_given_results_reach_the_same_ledger(base, given, beside, tmp_path):
    first, second = Market(), Market()
    first.run(CASES / base)
    for name in given.split():
        first.table(name).write_csv(tmp_path / f"{name}.csv")
    for name in beside.split():
        shutil.copy(CASES / base / f"{name}.csv", tmp_path)
    second.run(tmp_path)
    assert second.table("ledger").equals(first.table("ledger"))


def test_s1_a_refusal_with_no_buyers_is_reported_and_not_shared(tmp_path):
    case, market = write_case(tmp_path / "case", "must-run-refusal"), Market()
    edit(case / "peaks.csv", ",R2,", ",R9,")
    notices = market.run(case).notices
    unshared = set(market.table("refusal_totals").filter(area="R2")["gtp"])
    assert unshared.isdisjoint(market.table("refusal_sums")["gtp"])
    told = [text for text in notices if "not shared or posted" in text and "region R2" in text]
    assert unshared and all(any(gtp in text for text in told) for gtp in unshared)


def test_a_buyers_own_data_reaches_statements_with_each_caveat_on_its_own_bill(tmp_path):
    case = write_case(
        tmp_path / "case",
        peaks="month,gtp,participant,zone,free_flow_zone,region,peak_mw\n2026-01,C,A,1,F,R,50",
        market_totals="month,zone,peak_mw,capacity_amount,capacity_advance\n"
        "2026-01,1,100000,26000000000,6000000000",
        area_peaks="month,shared_in,area,peak_mw\n2026-01,region,R,5000",
        refusal_totals="month,gtp,delivery_year,shared_in,area,amount\n2026-01,G,2026,region,R,900",
        dpm_penalties="month,object,ground,zone,amount,due\n2026-01,D,late_start,1,4000,2026-03-23",
    )
    out, notices = tmp_path / "out", []
    summary = run_case(case, out, notices)
    assert notices == []
    assert [(r["kind"], r["debtor"], r["amount"]) for r in read_rows(out / "debts.csv")] == [
        ("auction_capacity", "A", "1500000.00"),
        ("auction_capacity", "A", "1500000.00"),
        ("auction_capacity", "A", "10000000.00"),
        ("dpm_penalty", "(market rest)", "2.00"),
        ("refusal_sum", "(market rest)", "9.00"),
    ]
    assert "A owes 13000000.00 without VAT: auction capacity, 2026-01" in summary.headlines
    assert "S6" in explain(out, "debts", "amount", due="2026-01-14")["caveats"][0]["text"]
    assert "caveats" not in explain(out, "debts", "amount", kind="refusal_sum")
    assert_explainable(out)
