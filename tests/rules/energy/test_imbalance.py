"""S8 and S9."""

from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orem.common.errors import InputError
from orem.common.money import from_scaled
from orem.settlement.calculations.energy.balancing import BALANCING
from orem.settlement.rules.energy.imbalance import Gtp, share_imbalance
from orem.settlement.rules.energy.model import Position
from orem.settlement.rules.energy.preliminary import with_roubles
from tests.rules.energy.support import Run, position, steps

HALF = Decimal("0.5")


def consumer(figures, weight=100, disciplined=10, role="consumption", **more):
    hours = {"active_hours": 10, "disciplined_hours": disciplined}
    return Gtp(role, position(*figures), **hours, disciplined_mwh=Decimal(weight), **more)


def producer(figures, weight=1, role="generation"):
    return Gtp(role, position(*figures), external_mwh=Decimal(weight))


def deviating(figures, weight):
    return Gtp("consumption", position(*figures), own_mwh=Decimal(weight))


def amounts(sharing):
    return {c: f"{p.obligation:.2f} {p.claim:.2f}" for c, p in sharing.positions.items()}


def rounds(sharing):
    return [f"{each.pool} {each.amount} {each.left}" for each in sharing.rounds]


@pytest.mark.parametrize(
    ("disciplined", "active", "qualifies"),
    [(576, 720, True), (575, 720, False), (596, 744, True), (595, 744, False), (0, 0, False)],
)
def test_s8_a_consumer_needs_80_percent_of_its_hours(disciplined, active, qualifies):
    gtp = Gtp("consumption", Position(), active_hours=active, disciplined_hours=disciplined)
    assert gtp.qualifies == qualifies


def test_s8_consumers_weigh_factor_times_plan_and_producers_external_deviation():
    gtps = {
        "A": consumer((1, 1, "600.01", 10), 100, discipline_factor=Decimal("1.5")),
        "B": consumer((1, 0, 500, 0), 100, role="export"),
        "C": consumer((1, 1, 10, 10), disciplined=7),
        "G": producer((0, 1, 0, 90), 3),
        "R": producer((1, 1, 10, 10), 1, "regulated_load"),
    }
    # Surplus 1120.01 − 120 = 1000.01; half, 500.005, rounds to 500.01. A 150 : B 100 gives
    # 300.006 and 200.004, and the odd kopeck is A's. The other 500.00 goes 3 : 1.
    assert amounts(share_imbalance(gtps, HALF)) == {
        "A": "600.01 310.01",
        "B": "300.00 0.00",
        "C": "10.00 10.00",
        "G": "0.00 465.00",
        "R": "10.00 135.00",
    }


@pytest.mark.parametrize("flag", ["pumped_storage", "transit"])
def test_s8_pumped_storage_and_transit_get_nothing_from_either_pool(flag):
    left_out = consumer((1, 1, 110, 10), external_mwh=Decimal(5), **{flag: True})
    sharing = share_imbalance({"A": left_out, "B": consumer((1, 1, 5, 5))}, HALF)
    assert amounts(sharing) == {"A": "110.00 10.00", "B": "5.00 105.00"}


def test_s8_what_a_floor_stops_is_shared_again_among_the_rest():
    gtps = {
        "A": consumer((1, 0, 11, 0)),
        "B": consumer((1, 0, 121, 0)),
        "C": consumer((1, 1, 178, 10)),
    }
    # 300 in thirds: A takes 10. The 90 in halves: B has room for 20. C takes the last 25.
    sharing = share_imbalance(gtps, 1)
    assert rounds(sharing) == [
        "consumers 300.00 90.00",
        "consumers 90.00 25.00",
        "consumers 25.00 0.00",
    ]
    assert amounts(sharing) == {"A": "1.00 0.00", "B": "1.00 0.00", "C": "178.00 180.00"}


def test_s8_what_consumers_cannot_take_joins_the_producers_amount():
    gtps = {"A": consumer((1, 0, 11, 0)), "G": producer((1, 1, 99, 10))}
    # Of 50, A takes 10; so producers share 50 + 40.
    assert rounds(share_imbalance(gtps, HALF)) == ["consumers 50.00 40.00", "producers 90.00 0.00"]


def test_s8_what_producers_cannot_take_returns_to_consumers():
    gtps = {"A": consumer((1, 1, 99, 10)), "G": producer((1, 0, 11, 0))}
    sharing = share_imbalance(gtps, HALF)
    assert rounds(sharing) == [
        "consumers 50.00 0.00",
        "producers 50.00 40.00",
        "consumers 40.00 0.00",
    ]
    assert amounts(sharing) == {"A": "99.00 100.00", "G": "1.00 0.00"}


def test_s8_a_gtp_with_no_volume_or_under_a_rouble_takes_nothing():
    gtps = {
        "A": consumer((0, 0, 0, 0)),
        "B": consumer((1, 0, "0.40", 0)),
        "C": consumer((1, 0, 60, 0), disciplined=0),
    }
    sharing = share_imbalance(gtps, HALF)
    assert amounts(sharing) == {"A": "0.00 0.00", "B": "0.40 0.00", "C": "60.00 0.00"}
    assert sharing.remainder == Decimal("60.40")


def test_s9_a_share_is_split_by_the_volumes_bought_and_sold():
    gtps = {"A": deviating((1, 2, 10, 500), 1), "B": deviating((1, 1, "199.99", 10), 2)}
    # Deficit 510 − 209.99 = 300.01: A 100.00, B 200.01. A's third is 33.33; B's half, 100.005,
    # rounds to 100.01, and its claim has room for 9 of the other 100. A shares the 91: 30.33.
    sharing = share_imbalance(gtps)
    assert rounds(sharing) == ["everyone 300.01 91.00", "everyone 91.00 0.00"]
    assert amounts(sharing) == {"A": "73.66 372.66", "B": "300.00 1.00"}


def test_s9_a_deficit_that_nobody_can_bear_is_a_negative_remainder():
    sharing = share_imbalance({"A": deviating((0, 1, 0, 30), 1), "G": producer((0, 1, 0, 70))})
    assert amounts(sharing) == {"A": "0.00 1.00", "G": "0.00 70.00"}
    assert sharing.remainder == -71


def run(*preliminary, share="0.5"):
    roles = {"A": "consumption", "B": "consumption", "C": "consumption", "G": "generation"}
    return Run(
        BALANCING,
        balancing_gtps="gtp,participant,zone,role\n"
        + "\n".join(f"{row[0]},P{row[0]},1,{roles[row[0]]}" for row in preliminary),
        balancing_preliminary="month,gtp,bought_mwh,sold_mwh,obligation,claim,own_mwh,external_mwh,"
        "active_hours,disciplined_hours,disciplined_mwh\n"
        + "\n".join(f"2025-09,{row}" for row in preliminary),
        parameters=f"name,valid_from,value\nsurplus_consumer_share,2025-09-01,{share}"
        if share
        else "name,valid_from,value",
    )


def test_s8_the_trace_shows_each_round_and_how_near_a_consumer_came():
    done = run(
        "A,1,0,11,0,1,0,720,720,5",
        "B,1,1,99,10,1,0,720,576,5",
        "C,1,0,50,0,1,0,720,575,5",
        "G,1,0,11,0,0,1,720,0,0",
    )
    # Surplus 161. A takes 10 of 40.25, B the other 30.25; G takes 10 of 80.50, B the other 70.50.
    trace = done.trace("balancing_results", "claim", month="2025-09", gtp="B")
    assert [(s.name, s.value) for s in steps(trace) if "change" in s.name] == [
        ("round 1: change in the claim", "40.25"),
        ("round 2: change in the claim", "30.25"),
        ("round 4: change in the claim", "70.50"),
    ]
    assert done.decisions("balancing_results", "obligation", month="2025-09", gtp="C") == [
        "it is in 0 of the zone's 4 rounds",
        "575 of 720 hours (79.86%) are disciplined and 576 are needed: it falls 1 short",
    ]
    back = done.trace("balancing_rounds", "amount", month="2025-09", zone=1, round=4)
    assert (back.standing, done.notices) == ("outside", [])


@pytest.mark.parametrize(
    ("row", "remainder", "notice"),
    [
        ("C,1,0,50,0,1,0,720,0,0", "50.00", "S8: in 2025-09, zone 1 does not balance"),
        ("C,0,1,0,50,1,0,720,0,0", "-1.00", "S9: in 2025-09, zone 1 does not balance"),
    ],
)
def test_s8_and_s9_report_a_remainder(row, remainder, notice):
    done = run(row)
    assert done.rows("balancing_zones", "remainder") == [remainder]
    assert [text.partition(": no GTP")[0] for text in done.notices[1:]] == [notice]


def test_s8_with_no_producer_the_trace_says_that_their_part_went_to_consumers():
    done = run("B,1,1,110,10,1,0,720,720,5", share="0.3")
    second = done.trace("balancing_rounds", "amount", month="2025-09", zone=1, round=2)
    assert (second.value, second.decided) == ("70.00", "the producers could not take it")


def test_s8_only_a_surplus_needs_the_parameter():
    assert run("C,1,1,5,5,1,0,1,0,0", share=None).rows("balancing_zones", "imbalance") == ["0.00"]
    assert run("C,1,1,5,7,1,0,1,0,0", share=None).rows("balancing_results", "claim") == ["6.00"]
    with pytest.raises(InputError, match=r"surplus_consumer_share .* has no value for 2025-09-01"):
        run("C,1,1,7,5,1,0,1,0,0", share=None)
    with pytest.raises(InputError, match="must be at most 1"):
        run("C,1,1,7,5,1,0,1,0,0", share="55")


def sizes(places):
    units = st.one_of(st.just(0), st.integers(0, 300), st.integers(0, 10**11))
    return units.map(lambda each: from_scaled(each, places))


GTPS = st.builds(
    Gtp,
    role=st.sampled_from(["generation", "import", "regulated_load", "consumption", "export"]),
    position=st.builds(Position, sizes(3), sizes(3), sizes(2), sizes(2)).map(with_roubles),
    own_mwh=sizes(3),
    external_mwh=sizes(3),
    active_hours=st.just(10),
    disciplined_hours=st.integers(7, 10),
    disciplined_mwh=sizes(3),
    discipline_factor=st.sampled_from([Decimal(1), Decimal("1.3")]),
)
ZONES = st.lists(GTPS, max_size=9).map(lambda gtps: {f"G{n}": g for n, g in enumerate(gtps)})
SHARES = st.integers(0, 100).map(lambda percent: from_scaled(percent, 2))


@given(ZONES, SHARES)
def test_s8_s9_a_zone_with_one_sure_taker_balances_to_the_kopeck(gtps, share):
    # It sold, so it can take any surplus; its claim is above any deficit, so it can bear any.
    taker = replace(producer((1, 1, 10**12, 10**12)), own_mwh=Decimal("0.001"))
    sharing = share_imbalance(gtps | {"T": taker}, share)
    final = sharing.positions.values()
    assert sum(each.obligation for each in final) == sum(each.claim for each in final)
    assert all(
        each.claim % Decimal("0.01") == each.obligation % Decimal("0.01") == 0 for each in final
    )
    assert sharing.remainder == 0


@given(ZONES, SHARES)
def test_s8_s9_resharing_ends_keeps_the_floors_and_drops_nothing(gtps, share):
    sharing = share_imbalance(gtps, share)
    # Each round closes a GTP, or ends one of the three turns.
    assert len(sharing.rounds) <= len(gtps) + 3
    placed = sum(sum(each.placed.values()) for each in sharing.rounds)
    assert placed + abs(sharing.remainder) == abs(sharing.imbalance)
    assert sum(each.net for each in sharing.positions.values()) == sharing.remainder
    full = set()
    for each in sharing.rounds:
        assert not full & set(each.shares)
        full.update(each.full)
    if sharing.remainder:
        pools = ("consumers", "producers") if sharing.imbalance > 0 else ("everyone",)
        assert full == {code for code, gtp in gtps.items() if any(map(gtp.weight, pools))}
    for history in sharing.history.values():
        for before, after in pairwise(history):
            assert after.obligation >= min(before.obligation, 1)
            assert after.claim >= min(before.claim, 1)
            assert (before.net - after.net) * sharing.imbalance >= 0


@given(ZONES, SHARES)
def test_s8_s9_the_order_of_gtps_does_not_matter(gtps, share):
    backwards = dict(reversed(gtps.items()))
    assert share_imbalance(backwards, share).positions == share_imbalance(gtps, share).positions
