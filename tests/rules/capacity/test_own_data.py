"""One participant's data with the market's totals: S1, S5 and S6."""

import random
import re
from decimal import Decimal
from fractions import Fraction

import pytest

from orem.common.caveats import Doubt
from orem.common.money import share
from orem.console.words import Words
from orem.settlement.rules.capacity.sharing import shares_of_part
from tests.rules.capacity import test_auction_payment as auction
from tests.rules.capacity import test_refusals as refusals
from tests.rules.capacity.bills import Bill, refused

REST = "(market rest)"
PEAKS = auction.PEAKS
TOTALS = "month,zone,peak_mw,capacity_amount,capacity_penalty,capacity_advance\n"
AREAS = "month,shared_in,area,peak_mw\n"
OWED = "debtor creditor amount"
BUYER = {
    "peaks": PEAKS + "2028-01,C1,A,1,F,R,1\n2028-01,C2,A,1,F,R,1",
    "market_totals": TOTALS + "2028-01,1,3,100,,",
}


def partial(bill):
    return [each.text for each in bill.caveats if each.doubt is Doubt.PARTIAL]


def test_s6_a_buyer_needs_only_its_peaks_and_the_zones_totals():
    bill = Bill(BUYER)  # each 100 × 1 ÷ 3, and VAT 7.3326
    assert bill.rows("capacity_payments", "amount vat penalty") == ["33.33 7.33 -"] * 2
    assert bill.rows("capacity_obligations", f"{OWED} due") == [f"A {REST} 66.66 2028-02-21"]
    assert bill.notices == []
    assert [(each.doubt, each.table) for each in bill.caveats] == [("outside", "capacity_payments")]
    assert Bill(BUYER, capacity_months="month,zone\n2028-01,1").notices == []


def test_s6_a_buyer_gets_its_share_of_the_zones_penalties_and_advances():
    bill = Bill(BUYER, market_totals=TOTALS + "2028-01,1,3,100,9,30.03")
    assert bill.rows("capacity_obligations", f"{OWED} due") == [
        f"A {REST} 10.00 2028-01-14",  # each GTP's 10.01 is 5.00 and 5.01
        f"A {REST} 10.02 2028-01-28",
        f"A {REST} 46.64 2028-02-21",
        f"{REST} A 6.00 2028-02-21",
    ]


def test_s6_a_seller_needs_no_buyer():
    bill = Bill(auction.case(other=110), peaks=None)
    assert bill.rows("capacity_obligations", OWED) == [f"{REST} S 0.00", f"S {REST} 2475.00"]
    assert bill.notices == []
    stated = Bill(auction.case(), peaks=None, market_totals=TOTALS + "2028-01,1,,,,")
    assert stated.rows("capacity_obligations", OWED) == [f"{REST} S 89100.00"]


def test_s6_tells_when_peaks_lacks_a_zone_that_sells():
    bill = Bill(auction.case(), peaks=PEAKS + "2028-01,C3,B,2,F2,R2,9")
    assert bill.rows("capacity_obligations", OWED) == [f"{REST} S 89100.00"]
    assert bill.noticed("peaks has no buyer in zone 1 in 2028-01")


def test_s6_a_company_that_sells_and_buys_gets_both_sides_whole():
    # It buys 1,000,000 ÷ 7 = 142,857.14, of which 89,100 ÷ 7 = 12,728.57 is from itself.
    own = {
        "peaks": PEAKS + "2028-01,C,S,1,F,R,1",
        "market_totals": TOTALS + "2028-01,1,7,1000000,,",
    }
    bill = Bill(auction.case(), **own)
    assert bill.rows("capacity_obligations", OWED) == [
        f"{REST} S 76371.43",
        f"S {REST} 130128.57",
        "S S 12728.57",
    ]
    assert bill.notices == []


def test_s6_totals_that_equal_the_case_change_nothing():
    stated = Bill(auction.case(), market_totals=TOTALS + "2028-01,1,7,89100,,")
    asked = ("capacity_obligations", f"{OWED} vat")
    assert stated.rows(*asked) == Bill(auction.case()).rows(*asked)


def test_s6_zones_and_months_with_and_without_totals_share_one_case():
    peaks = auction.case()["peaks"] + "\n2028-02,C3,B,2,F2,R2,9"
    bill = Bill(auction.case(), peaks=peaks, market_totals=TOTALS + "2028-01,2,90,500,,")
    assert bill.rows("capacity_obligations", OWED) == [
        "A S 12728.57",
        f"B {REST} 50.00",
        "B S 76371.43",
    ]
    assert any("(2028-02) is not used" in text for text in bill.market.results().notices)


@pytest.mark.parametrize(
    ("tables", "totals", "words"),
    [
        (BUYER, ",100", ["column peak_mw: is needed"]),
        (BUYER, "3,", ["column capacity_amount: is needed"]),
        (BUYER, ",", ["column peak_mw: is needed", "column capacity_amount: is needed"]),
        (BUYER, "1.999,100", ["peak_mw: is less than the case's own part of it, 2.000"]),
        (auction.case(), "70,89099.99", ["capacity_amount: is less than the case's own"]),
        (auction.case() | {"peaks": None}, ",89099.99", ["capacity_amount: is less than"]),
        (auction.case(), "70,", ["column capacity_amount: is needed"]),
    ],
)
def test_s6_names_a_total_that_is_blank_or_too_small(tables, totals, words):
    text = refused(tables, market_totals=f"{TOTALS}2028-01,1,{totals},,")
    assert [each for each in words if each not in text] == []


@pytest.mark.parametrize(
    ("peaks", "sign"),
    [
        ("C1,A,1,F,R,40\n2028-01,C2,A,1,F,R,50", "only one buyer"),
        ("C1,A,1,F,R,10\n2028-01,C2,B,1,F,R,19.999", "far below"),  # 90 MW are sold
        ("C1,A,1,F,R,10\n2028-01,C2,B,1,F,R,20", None),
        ("C1,A,1,F,R,900\n2028-01,C2,B,1,F,R,900", None),
        ("C1,A,1,F,R,900\n2028-01,C2,B,1,F,R,900.001", "far above"),
    ],
)
def test_s6_warns_of_a_zone_that_looks_partial(peaks, sign):
    told = partial(Bill(auction.case(), peaks=f"{PEAKS}2028-01,{peaks}"))
    assert [sign in text and "market_totals" in text for text in told] == [True] * bool(sign)


REFUSAL = "month,gtp,delivery_year,shared_in,area,volume_mw,amount\n2019-10,G,2019,{},20,5000"
REFUSED = {
    "peaks": PEAKS + "2019-10,C,A,1,F,R,1",
    "market_totals": TOTALS + "2019-10,1,1000,,,",
    "area_peaks": AREAS + "2019-10,region,R,30\n2019-10,free_flow_zone,F,200",
}


@pytest.mark.parametrize(
    ("area", "amount"), [("zone,1", "5.00"), ("free_flow_zone,F", "25.00"), ("region,R", "166.67")]
)
def test_s1_a_buyer_that_knows_the_sum_gets_its_share_by_the_areas_peak(area, amount):
    bill = Bill(REFUSED, refusal_totals=REFUSAL.format(area))
    assert bill.rows("refusal_obligations", OWED) == [f"{REST} A {amount}"]
    assert partial(bill) == []


def test_s1_never_takes_the_zones_peak_for_a_regions():
    given = REFUSAL.format("region,R")
    text = refused(REFUSED, refusal_totals=given, area_peaks=None)
    assert "area_peaks" in text and "has no row for region R in 2019-10" in text
    small = AREAS + "2019-10,region,R,0.999"
    assert "is less than" in refused(REFUSED, refusal_totals=given, area_peaks=small)
    (told,) = partial(Bill({"peaks": REFUSED["peaks"], "refusal_totals": given}))
    assert "market_totals and area_peaks" in told


def test_s1_a_seller_owes_the_rest_of_the_market_all_but_its_own_share():
    alone = Bill(refusals.case(), peaks=None)
    assert alone.rows("refusal_obligations", OWED) == [f"S {REST} 5000.00"]
    both = Bill(refusals.case(), **REFUSED | {"peaks": PEAKS + "2019-10,C,S,1,F,R,1"})
    assert both.rows("refusal_sums", "buyer amount in_register") == [
        f"{REST} 4833.33 true",
        "S 166.67 false",
    ]
    elsewhere = REFUSED | {"peaks": PEAKS + "2019-10,C,S,1,F,R2,1", "area_peaks": None}
    assert Bill(refusals.case(), **elsewhere).rows("refusal_sums", "amount") == ["5000.00"]


def test_s5_a_penalty_is_shared_with_the_rest_of_the_market():
    def owed(seller, **tables):
        penalty = "month,object,ground,seller,zone,amount,due\n"
        penalty += f"2019-10,D,late_start,{seller},1,5000,2019-12-23"
        return Bill(tables, dpm_penalties=penalty).rows("dpm_penalty_obligations", OWED)

    assert owed("", **REFUSED) == [f"{REST} A 5.00"]
    assert owed("S", **REFUSED) == [f"S {REST} 4995.00", "S A 5.00"]
    assert owed("S") == [f"S {REST} 5000.00"]


def test_s6_what_is_told_of_a_partial_zone_has_its_russian():
    told = [
        *Bill(auction.case()).notices,
        *Bill(auction.case(), peaks=PEAKS + "2028-01,C3,B,2,F2,R2,9").notices,
        *Bill(REFUSED, refusal_totals=REFUSAL.format("region,R")).notices,
        *Bill({"peaks": REFUSED["peaks"], "refusal_totals": REFUSAL.format("region,R")}).notices,
    ]
    assert len(told) == 4
    assert [text for text in map(Words("ru").phrase, told) if re.search(" (the|in) ", text)] == []


def test_s6_shares_of_a_part_sum_to_the_total_and_are_within_a_kopeck_of_c3():
    draw = random.Random(13)
    for _ in range(500):
        peaks = [draw.randint(1, 50) for _ in range(draw.randint(2, 8))]
        total = Decimal(draw.choice((draw.randint(0, 9), draw.randint(0, 10**12)))) / 100
        shares = shares_of_part(total, peaks[:-1], sum(peaks))
        whole = share(total, dict(enumerate(peaks)))
        assert sum(shares) == total and min(shares) >= 0
        assert all(abs(own - whole[n]) <= Fraction(1, 100) for n, own in enumerate(shares[:-1]))
