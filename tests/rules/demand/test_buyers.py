from datetime import date, datetime
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orem.common.errors import InputError
from orem.demand.rules.buyers import BuyerBid, accept, ineligibility
from orem.demand.tables.inputs import PEAKS, REDUCTIONS
from tests.rules.demand.chain import Chain, months, parameters


def bid(mw, hours=4, minute=0, december=None, gtp="q"):
    reductions = (*[mw and D(mw)] * 11, D(december or mw))
    return BuyerBid(gtp, datetime(2021, 2, 10, 12, minute), hours, reductions)


@pytest.mark.parametrize(
    ("change", "eligible"),
    [
        ({}, True),
        ({"trading_from": date(2020, 1, 2)}, False),
        ({"regulated_contracts": True}, False),
        ({"role": "export_import"}, False),
        ({"role": "supplier"}, False),
        ({"peaks_mw": [9, D("4.999")]}, False),
    ],
)
def test_d3_eligibility(change, eligible):
    terms = {"trading_from": date(2020, 1, 1), "regulated_contracts": False}
    terms |= {"role": "consumption", "peaks_mw": [9, 5]}
    assert (ineligibility(2021, **terms | change) is None) is eligible


def test_d3_screening_and_the_weight_of_the_hours():
    assert bid(1).fault() is None
    assert "under 1 MW" in bid("0.999", december=5).fault()
    assert "above December" in bid("5.001", december=5).fault()
    assert "2 or 4" in bid(5, hours=3).fault()
    assert "missing" in bid(None, december=5).fault()
    assert (bid("3.001", hours=2).volume_mw(), bid("3.001").volume_mw()) == (
        D("1.5005"),
        D("3.001"),
    )


def test_d3_a_bid_that_does_not_fit_is_skipped_and_later_ones_are_tried():
    # 1% of 1000 is 10: 6 fits, 6 + 4.001 does not, 6 + 4 does exactly, and then nothing.
    bids = [bid(6), bid("4.001", minute=1), bid(8, hours=2, minute=2), bid(1, minute=3)]
    assert accept(reversed(bids), 1000) == [bids[0], bids[2]]


@given(st.lists(st.integers(1, 9), max_size=12), st.integers(1, 3000))
def test_d3_the_accepted_never_pass_one_percent_and_no_skipped_bid_would_fit(sizes, demand):
    bids = [bid(mw, minute=minute) for minute, mw in enumerate(sizes)]
    taken = accept(bids, demand)
    room = D(demand) / 100 - sum(each.volume_mw() for each in taken)
    assert room >= 0
    assert all(each.volume_mw() > room for each in bids if each not in taken)


def run(year=2026, cover="360.00", **tables):
    case = {
        "auctions": f"year,bids_open,bids_close\n{year},2021-02-09T09:00,2021-02-15T18:00",
        "units": "unit,gem,gtp,plant,participant,zone,kind,installed_mw\nU,G,P,S,O,1,thermal,1",
        "demand": f"year,zone,volume_mw,price_1,price_2\n{year},1,1000,200,100\n"
        f"{year},2,500,300,200",
        "flexible_buyers": f"""
            year,gtp,participant,zone,trading_from,regulated_contracts,{",".join(PEAKS)}
            {year},QA,B,1,2015-01-01,false,{months(50)}
            {year},QB,B,1,2015-01-01,false,{months(50)}
            {year},QC,C,1,2015-01-01,true,{months(50)}""",
        "buyer_bids": f"""
            year,gtp,submitted_at,hours,{",".join(REDUCTIONS)}
            {year},QA,2021-02-09T09:00,4,{months(9)}
            {year},QA,2021-02-10T10:00,2,{months(4, 6)}
            {year},QA,2021-02-15T18:01,4,{months(9)}
            {year},QB,2021-02-11T10:00,4,{months(2)}
            {year},QC,2021-02-11T10:00,4,{months(2)}
            {year},QX,2021-02-11T10:00,,{months(2)}""",
        "collateral": f"year,gtp,participant,unbuilt,cover\n{year},QA,B,false,{cover}",
        "parameters": parameters(buyer_collateral_factor="0.6"),
    }
    return Chain(**{name: text for name, text in (case | tables).items() if text})


def test_d3_d1_the_old_line_is_moved_by_the_accepted_buyers():
    # QA's second bid counts: 6 × 0.5 = 3 MW, and it has the 0.6 × 3 × 200 = 360 that it needs.
    chain = run()
    assert chain.column("buyer_decisions", "status") == [
        *("no_bid", "accepted", "no_bid"),
        *["rejected"] * 3,
    ]
    assert chain.column("buyer_volumes", "volume_mw") == ["2.0000"] * 11 + ["3.0000"]
    assert chain.column("demand_curves", "point_1_mw") == ["997.00000", "500.00000"]
    assert chain.one("demand_curves", "point_2_mw", zone=1) == "1117.00000"


def test_r7_a_buyer_a_kopeck_short_of_cover_is_rejected():
    chain = run(cover="359.99")
    assert "359.99, and 360.00 is required" in chain.column("buyer_decisions", "reason")[1]
    assert chain.one("demand_curves", "point_1_mw", zone=1) == "1000.00000"
    with pytest.raises(InputError, match="buyer_collateral_factor"):
        run(parameters=None)


def test_r7_without_a_notice_all_of_a_buyers_cover_goes_to_its_first_gtp():
    chain = run(
        collateral=None,
        pledges="year,pledge,participant,zone,form,amount,received_on\n"
        "2026,L,B,1,letter_of_credit,9000,2021-01-15",
        cover_shares="year,gtp,participant,zone\n2026,QB,B,1\n2026,QA,B,1",
    )
    assert "accepted" in chain.column("buyer_decisions", "status", gtp="QA")
    assert chain.one("buyer_decisions", "status", gtp="QB") == "rejected"


def test_d3_buyers_take_no_part_in_the_new_edition_unless_the_old_line_is_forced():
    chain = run(2027)
    assert "buyer_decisions" not in chain.frames
    forced = run(2027, editions="rule,edition\nD1,old")
    assert forced.one("demand_curves", "point_1_mw", zone=1) == "997.00000"
