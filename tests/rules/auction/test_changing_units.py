"""Bids against a fleet that changes. Every unit has 100 MW, and A1 and A2 are of one plant."""

from decimal import Decimal as D

import pytest

from tests.rules.auction.test_clauses import MUST_RUN, one_gem
from tests.rules.auction.test_editions import MANDATORY, monthly, outcome, run
from tests.rules.demand.chain import cells_in, months

PAIR = [("A1", "thermal", "", months(100)), ("A2", "thermal", "", months(90))]


def changed(change, plant=PAIR, **tables):
    changes = f"date,unit,change,installed_mw,gem,gtp\n{change}"
    needs_no_cover = "year,gtp,participant,unbuilt,cover\nX,A1,A,false,0"
    return run(plant=plant, unit_changes=changes, collateral=needs_no_cover, **tables)


def told(chain, text):
    return any(text in notice for notice in chain.notices)


@pytest.mark.parametrize(
    ("change", "volumes"),
    [
        ("2027-06-01,A2,retirement,,,", [100] * 12),
        ("X-04-01,A2,retirement,,,", [100] * 12),  # no month is above December
        ("X-12-01,A2,retirement,,,", [100] * 12),
        ("X-12-02,A2,retirement,,,", [190] * 12),
        ("X-04-01,A2,commissioning,,,", [100] * 3 + [190] * 9),
        ("X-04-02,A2,commissioning,,,", [100] * 4 + [190] * 8),
        ("2029-01-01,A2,commissioning,,,", [100] * 12),
        ("2027-06-01,A2,rerating,60,,", [160] * 12),
        ("X-07-01,A2,rerating,60,,", [160] * 12),
        ("X-07-01,A2,rerating,90,,", [190] * 12),
        ("2020-01-01,A2,rerating,89,,", [190] * 12),  # known to the bidder: a permitted excess
    ],
)
def test_a3_a8_a_unit_counts_as_it_stands_on_the_first_of_each_month(change, volumes):
    chain = changed(change, units=one_gem)
    assert outcome(chain, "A1") == ("selected", f"{volumes[-1]}.000")
    assert monthly(chain, "selected_mw", "A1") == volumes
    assert told(chain, "unit A2") == (volumes != [190] * 12)


def test_a3_a8_hydro_and_must_run_keep_the_months_before_a_retirement():
    plant = [("H", "hydro", "", months(80)), ("R", "thermal", "", months(80))]
    chain = changed(
        "X-04-01,H,retirement,,,\nX-04-01,R,retirement,,,",
        plant,
        must_run=f"{MUST_RUN}X,R,heat,70,X-01-01,X-12-31",
    )
    assert chain.one("auction_zones", "supply_mw") == "1000.000"
    assert monthly(chain, "selected_mw", "H") == [80] * 3 + [0] * 9
    assert monthly(chain, "must_run_mw", "R") == [70] * 3 + [0] * 9
    cited = cells_in(chain.trace("auction_gems", "offered_mw", year=2028, gem="H"))
    assert {cell.table for cell in cited} == {"bids", "unit_changes"}


def test_a3_a_contract_that_outlives_its_units_is_named():
    chain = changed("X-04-01,A2,retirement,,,", mandatory=f"{MANDATORY}X,A2,dpm,7,X-01-01,X-12-31")
    assert monthly(chain, "mandatory_mw", "A2") == [7] * 12
    assert told(chain, "none of its units (A2) is in service (2028-04…2028-12)")


@pytest.mark.parametrize(("bid", "warned"), [("120", False), ("120.001", True)])
def test_a3_a_bid_far_above_installed_capacity_stands_and_is_named(bid, warned):
    chain = run(
        plant=[("A", "thermal", "", months(bid, 100))],
        units=lambda t: t.replace(",100", ",1000", 1),
    )
    assert told(chain, "unit A is bid at 120.001 MW") == warned
    assert outcome(chain, "A")[1] == "100.000"


def test_a4_a_retired_unit_is_no_limit_on_its_gem():
    # Only the first at 1,900 is taken. A1 has no limit once A2 is gone; B's is 5%.
    plant = [(g, "thermal", 1900, months(mw)) for g, mw in (("A1", 100), ("A2", 0), ("B", 95))]
    assert outcome(run(plant=plant, units=one_gem), "A1")[0] == "not_selected"
    retired = changed("X-04-01,A2,retirement,,,", plant, units=one_gem)
    assert [outcome(retired, gem)[0] for gem in ("A1", "B")] == ["selected", "not_selected"]


def test_a2_a_bid_that_lacks_a_new_unit_is_rejected_and_that_is_said():
    plant = [PAIR[0], ("A2", "thermal", "", None)]
    chain = changed("X-04-01,A2,commissioning,,,", plant, units=one_gem)
    assert outcome(chain, "A1")[0] == "rejected"
    assert told(chain, "unit A2 is in GEM A1")


@pytest.mark.parametrize("move", ["A1,A1", ",A1"])
def test_a8_a_moved_units_volume_is_in_its_gtp_of_the_month(move):
    chain = changed(f"X-07-01,A2,move,,{move}")
    assert monthly(chain, "selected_mw", "A1") == [100] * 6 + [190] * 6
    assert monthly(chain, "selected_mw", "A2") == [90] * 6 + [0] * 6
    assert chain.column("auction_units", "gtp", unit="A2") == ["A2"] * 6 + ["A1"] * 6


def test_a8_a_capped_volume_is_shared_whole_and_a_contract_stays_with_its_gem():
    plant = [("A1", "thermal", "", months(100, 10)), PAIR[1]]
    chain = changed("X-07-01,A2,move,,A1,A1", plant)
    # December's 100 MW, shared 100 : 90.
    assert [monthly(chain, "selected_mw", g)[0] for g in ("A1", "A2")] == [D("52.632"), D("47.368")]
    chain = changed("X-07-01,A2,move,,A1,A1", mandatory=f"{MANDATORY}X,A1,dpm,7,X-01-01,X-12-31")
    assert monthly(chain, "mandatory_mw", "A1") == [7] * 12
