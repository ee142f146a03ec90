"""S8–S10 on a part of a zone."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orem.common.errors import InputError
from orem.common.trace import Cell
from orem.settlement.calculations.energy.balancing import BALANCING
from orem.settlement.calculations.energy.direct import DIRECT
from orem.settlement.calculations.energy.obligations import ENERGY_OBLIGATIONS
from orem.settlement.calculations.energy.register import REGISTER
from orem.settlement.calculations.energy.totals import TOTALS
from orem.settlement.rules.energy.imbalance import Gtp, imbalance_of, share_imbalance
from orem.settlement.rules.energy.own_share import WEIGHT_OF, ZoneTotals, share_of_totals
from tests.rules.energy.support import Run, position, steps

GTPS = {
    "C": "OWN,1,consumption",
    "G": "OWN,1,generation",
    "D": "OTHER,1,consumption",
    "X": "ONE,2,consumption",
    "Y": "TWO,2,generation",
    "N": "OWN,non_price,consumption",
}
# Bought, sold, obligation, claim; own and external; active and disciplined hours, and their plan.
BUYER = "2025-09,C,10,0,1000,0,10,0,720,720,500"
WILD_BUYER = "2025-09,C,10,0,1000,0,10,0,720,0,0"
SELLER = "2025-09,G,1,3,100,300,1,3,720,0,0"
CHAIN = (TOTALS, DIRECT, REGISTER, ENERGY_OBLIGATIONS)


def run(*rows, totals=(), share=None, then=(), **tables):
    codes = sorted({row.split(",")[1] for row in rows})
    if totals:
        head = "month,zone,imbalance,own_mwh,external_mwh,disciplined_mwh"
        tables["market_totals"] = "\n".join([head, *totals])
    if share:
        tables["parameters"] = f"name,valid_from,value\nsurplus_consumer_share,2025-01-01,{share}"
    return Run(
        BALANCING,
        *then,
        balancing_gtps="\n".join(["gtp,participant,zone,role", *(f"{c},{GTPS[c]}" for c in codes)]),
        balancing_preliminary="month,gtp,bought_mwh,sold_mwh,obligation,claim,own_mwh,external_mwh,"
        "active_hours,disciplined_hours,disciplined_mwh\n" + "\n".join(rows),
        **tables,
    )


def amounts(done):
    return done.rows("balancing_results", "gtp", "obligation", "claim")


def marked(done, doubt, table="balancing_results"):
    return [dict(each.key) for each in done.caveats if (each.doubt, each.table) == (doubt, table)]


def test_s9_a_share_is_the_deficit_times_own_deviation_over_the_zones():
    done = run(BUYER, SELLER, totals=["2025-09,1,-1000,300,,"])
    # C: 1000 × 10 ÷ 300 = 33.33. G: 3.33, of which a quarter, 0.83, is bought and 2.50 sold.
    assert amounts(done) == ["C 1033.33 0.00", "G 100.83 297.50"]
    zone = done.rows("balancing_zones", "imbalance", "case_share", "remainder")
    assert zone == ["-1000.00 -36.66 0.00"]
    assert (done.notices, done.caveats) == ([], [])


def test_s8_each_pool_takes_its_part_by_its_own_total():
    done = run(BUYER, SELLER, totals=["2025-09,1,1000.01,,70,4000"], share="0.5")
    # Consumers 500.01 × 500 ÷ 4000 = 62.50. Producers 500 × 3 ÷ 70 = 21.43.
    assert amounts(done) == ["C 937.50 0.00", "G 100.00 321.43"]
    assert done.rows("balancing_rounds", "pool", "amount", "weight") == [
        "consumers 500.01 4000.000000",
        "producers 500.00 70.000000",
    ]
    assert marked(done, "outside") == [{"month": "2025-09"}]


def test_s8_a_pool_with_no_weight_in_the_zone_leaves_all_to_the_other():
    assert amounts(run(SELLER, totals=["2025-09,1,1000,,30,0"])) == ["G 100.00 400.00"]


@pytest.mark.parametrize(
    ("row", "totals", "expected"),
    [
        (BUYER, "1998,,,500", "C 1.00 0.00"),  # 999 fits exactly
        (BUYER, "1998.02,,,500", "C 1.00 0.00"),
        ("2025-09,G,0,3,0,300,1,0,720,0,0", "-2990,10,,", "G 0.00 1.00"),
        ("2025-09,G,0,3,0,300,1,0,720,0,0", "-2990.10,10,,", "G 0.00 1.00"),
    ],
)
def test_s8_s9_what_a_floor_stops_goes_to_the_rest_of_the_market(row, totals, expected):
    done, stopped = run(row, totals=[f"2025-09,1,{totals}"], share="0.5"), "." in totals
    assert amounts(done) == [expected]
    assert done.rows("balancing_rounds", "left") == ["0.01" if stopped else "0.00"]
    assert any("the rest of the market takes" in text for text in done.notices) == stopped


@pytest.mark.parametrize(
    ("row", "totals", "share"),
    [
        (WILD_BUYER, "1000,,,", None),  # it fails the 80% test
        (BUYER, "0,,,", None),
        (BUYER, "1000,,,", "0"),
        ("2025-09,C,10,0,1000,0,0,10,720,0,0", ",,,", None),  # no weight in any pool
    ],
)
def test_s8_s9_nothing_is_asked_for_that_no_share_needs(row, totals, share):
    done = run(row, totals=[f"2025-09,1,{totals}"], share=share)
    assert (amounts(done), done.notices) == (["C 1000.00 0.00"], [])


@pytest.mark.parametrize(
    ("totals", "wanted"),
    [
        (",11,3,500", ["column imbalance: is blank"]),
        ("-5,,3,500", ["column own_mwh: is blank, and the share of C in the deficit"]),
        ("-5,10.999,,", ["column own_mwh: is less than the 11.000 MWh"]),
        ("5,,,", ["surplus_consumer_share", "disciplined_mwh: is blank", "external_mwh: is blank"]),
        ("5,,2,500", ["surplus_consumer_share", "external_mwh: is less than the 3.000"]),
    ],
)
def test_s8_s9_one_refusal_names_each_total_that_is_blank_or_too_small(totals, wanted):
    with pytest.raises(InputError) as refusal:
        run(BUYER, SELLER, totals=[f"2025-09,1,{totals}"])
    told = [str(problem) for problem in refusal.value.problems]
    assert all(words in text for words, text in zip(wanted, told, strict=True))


def test_s9_a_total_may_equal_the_cases_own_weight():
    assert amounts(run(BUYER, totals=["2025-09,1,-5,10,,"])) == ["C 1005.00 0.00"]


def test_s9_each_zone_and_month_goes_by_its_own_row():
    whole = ("2025-09,X,1,0,80,0,1,0,720,0,0", "2025-09,Y,0,1,0,100,1,0,720,0,0")
    october = SELLER.replace("-09", "-10")
    done = run(BUYER, october, *whole, totals=["2025-09,1,-1000,100,,"])
    assert amounts(done)[:3] == ["C 1100.00 0.00", "X 90.00 0.00", "Y 0.00 90.00"]
    assert marked(done, "partial") == [{"month": "2025-10"}]
    assert marked(done, "partial", "balancing_zones") == [{"month": "2025-10", "zone": "1"}]


@pytest.mark.parametrize(
    ("rows", "totals", "why"),
    [
        ((BUYER, SELLER), (), "one participant"),
        ((BUYER, BUYER.replace("C", "D")), (), "one side of the market"),
        ((SELLER, BUYER.replace("C", "D")), ["2025-08,1,-1,1,,"], "another month has its totals"),
        ((SELLER, BUYER.replace("C", "D")), (), None),
    ],
)
def test_s8_a_case_that_looks_like_part_of_a_zone_says_so(rows, totals, why):
    done = run(*rows, totals=totals, share="0.5")
    told = [text for text in done.notices if "market_totals" in text]
    assert [why in text for text in told] == ([True] if why else [])
    assert bool(marked(done, "partial")) == bool(why)


def test_s8_a_part_that_lacks_the_parameter_is_told_of_the_totals_too():
    with pytest.raises(InputError, match=r"(?s)surplus_consumer_share.*market_totals"):
        run(BUYER)


def test_s9_a_caveat_marks_only_the_gtps_that_it_touches():
    outside = BUYER.replace("C", "N")
    done = run(BUYER, outside, totals=["2025-09,1,-1,100,,", "2025-09,non_price,-50,100,,"])
    assert amounts(done) == ["C 1000.10 0.00", "N 1005.00 0.00"]
    assert marked(done, "outside") == [{"month": "2025-09", "gtp": "N"}]


def test_s9_the_trace_reaches_the_totals():
    done = run(BUYER, totals=["2025-09,1,-1000,300,,"])
    key = {"month": "2025-09", "zone": 1}
    traces = (
        done.trace("balancing_results", "obligation", month="2025-09", gtp="C"),
        done.trace("balancing_rounds", "weight", **key, round=1),
        done.trace("balancing_rounds", "amount", **key, round=1),
        done.trace("balancing_zones", "imbalance", **key),
    )
    cited = [
        {f"{c.table}.{c.column}" for s in steps(each) for c in s.inputs if isinstance(c, Cell)}
        for each in traces
    ]
    assert {"balancing_rounds.weight", "balancing_rounds.amount"} <= cited[0]
    assert cited[1:] == [
        {"market_totals.own_mwh"},
        {"balancing_zones.imbalance"},
        {"market_totals.imbalance"},
    ]


def test_s10_the_other_side_is_the_rest_of_the_market_and_no_direct_contract_is_made():
    other = BUYER.replace("C", "D")
    bankrupts = "month,participant\n2025-09,OWN"
    done = run(SELLER, other, totals=["2025-09,1,0,,,"], then=CHAIN, bankrupts=bankrupts)
    assert done.rows("direct_contracts", "amount") == []
    assert done.rows("balancing_obligations", "debtor", "creditor", "amount", "vat") == [
        "(market rest) OTHER 0.00 0.00",
        "(market rest) OWN 300.00 -",
        "OTHER (market rest) 1000.00 200.00",
        "OWN (market rest) 100.00 20.00",
    ]
    assert "direct contracts are not made" in done.notices[0]


def test_s10_totals_of_a_non_price_zone_leave_the_price_zones_whole():
    rows = (SELLER, BUYER.replace("C", "D"), BUYER.replace("C", "N"))
    done = run(*rows, totals=["2025-09,non_price,0,,,"], share="0.5", then=CHAIN)
    assert done.rows("balancing_obligations", "creditor", debtor="OWN") == [
        "(market price_zones)",
        "(market rest)",
    ]
    assert done.rows("energy_totals", "territory", participant="OWN") == [
        "non_price",
        "price_zones",
    ]


# Each has sold for far more than any share, so no floor is reached.
FAR_FROM_FLOORS = st.builds(
    Gtp,
    role=st.sampled_from(["generation", "consumption", "regulated_load"]),
    position=st.builds(
        position,
        st.integers(0, 9),
        st.just(1),
        st.integers(10**6, 10**6 + 999),
        st.just(10**6 + 500),
    ),
    own_mwh=st.integers(1, 99).map(Decimal),
    external_mwh=st.integers(1, 99).map(Decimal),
    active_hours=st.just(10),
    disciplined_hours=st.integers(7, 10),
    disciplined_mwh=st.integers(1, 999).map(Decimal),
)


@given(st.lists(FAR_FROM_FLOORS, min_size=2, max_size=8), st.integers(0, 100))
def test_s8_s9_a_share_from_totals_is_within_a_kopeck_of_the_whole_zones(listed, percent):
    gtps, share = dict(zip("ABCDEFGH", listed, strict=False)), Decimal(percent) / 100
    weights = {
        name: Decimal(int(sum(gtp.weight(pool) for gtp in listed)))
        for pool, name in WEIGHT_OF.items()
    }
    whole = share_imbalance(gtps, share)
    own = share_of_totals({"A": gtps["A"]}, ZoneTotals(imbalance_of(gtps), **weights), share)
    turns = max(1, sum("A" in each.shares for each in whole.rounds))
    assert abs(own.positions["A"].net - whole.positions["A"].net) <= Decimal("0.01") * turns
