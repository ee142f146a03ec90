"""S6. GTP G has 100 MW installed and 90 selected. The price is 1000 × 1.1 × 0.9 = 990."""

import pytest

from tests.rules.capacity.bills import Bill, parameters, refused

FACTORS = {
    "shortfall_1_factor": 1,
    "shortfall_2_factor": "1.5",
    "capacity_indexation": "1.1",
    "season_factor": "0.9",
    "unreadiness_factor": "0.25",
}
VOLUMES = "month,gtp,mandatory_mw,must_run_mw,selected_mw,not_selected_mw,noncompliant_mw\n"
LIMITS = "month,gtp,shortfall_1_mw,shortfall_2_mw\n"
PEAKS = "month,gtp,participant,zone,free_flow_zone,region,peak_mw\n"


def case(supply=100, first=0, second=0, other=0):
    return {
        "capacity_months": "month,zone\n2028-01,1",
        "units": """unit,gem,gtp,plant,participant,zone,kind,installed_mw
            U1,M1,G,P,S,1,thermal,40
            U2,M1,G,P,S,1,thermal,60
            U3,M3,IDLE,P,S,1,thermal,50
            U4,M4,FAR,P2,S,2,thermal,50""",
        "auction_zones": "year,zone,price,supply_mw,import_mw\n2028,1,1000,90,0",
        "auction_volumes": VOLUMES
        + "2028-01,G,0,0,90,0,0\n2028-01,IDLE,0,0,0,50,0\n2028-01,FAR,0,0,50,0,0",
        "gtp_months": f"month,gtp,max_supply_mw\n2028-01,G,{supply}",
        "gtp_limits": f"{LIMITS}2028-01,G,{first},{second}",
        "capacity_reductions": f"month,gtp,other_mw\n2028-01,G,{other}",
        "parameters": parameters(**FACTORS),
        "peaks": PEAKS + "2028-01,C1,A,1,F,R,1\n2028-01,C2,B,1,F,R,6\n2028-01,C3,B,2,F2,R2,9",
    }


def sold(tables, **changes):
    (row,) = Bill(tables, **changes).rows("capacity_sales", "delivered_mw amount penalty")
    return row


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (case(), "90.000 89100.00 0.00"),
        (case(first=4, second=4), "90.000 89100.00 0.00"),  # 100 − 4 − 6 is just enough
        (case(first=4, second="4.001"), "89.999 89098.52 0.00"),  # 89.9985 × 990, not 89.999 ×
        (case(supply=80, other=5), "75.000 74250.00 0.00"),
        (case(supply=120, other=20), "80.000 79200.00 0.00"),  # installed is the lesser
        (case(other=100), "0.000 0.00 0.00"),
        (case(other="100.001"), "0.000 0.00 0.25"),  # 0.25 × 990 × 0.001 = 0.2475
        (case(supply=80, second=60), "0.000 0.00 2475.00"),  # 0.25 × 990 × (90 − 80)
    ],
)
def test_s6_pays_for_what_the_reductions_leave_and_penalises_the_excess(tables, expected):
    assert sold(tables) == expected


def test_s6_the_zones_buyers_pay_by_peak_with_vat():
    bill = Bill(case())  # 89,100 ÷ 7 = 12,728.571; VAT is 22%
    assert bill.rows("capacity_obligations", "kind debtor creditor due amount vat") == [
        "auction_capacity A S 2028-02-21 12728.57 2800.29",
        "auction_capacity B S 2028-02-21 76371.43 16801.71",
    ]
    assert [(fact.zone, fact.delivered_mw, fact.amount) for fact in bill.facts] == [(1, 90, 89100)]
    bankrupt = Bill(case(), bankrupts="month,participant\n2028-01,S")
    assert bankrupt.rows("capacity_payments", "amount vat") == ["12728.57 -", "76371.43 -"]


def test_s6_the_seller_pays_the_penalty_to_the_buyers_without_vat():
    bill = Bill(case(other=110))  # 2,475 ÷ 7 = 353.571
    columns = "debtor creditor amount vat"
    assert bill.rows("capacity_obligations", columns, kind="unreadiness_penalty") == [
        "S A 353.57 -",
        "S B 2121.43 -",
    ]


def test_s6_a_zone_may_have_its_own_season_factor():
    months = "month,zone,season_factor\n2028-01,1,1"
    assert sold(case(), capacity_months=months) == "90.000 99000.00 0.00"


@pytest.mark.parametrize(("day", "delivered"), [("2028-01-01", "40.000"), ("2028-01-02", "90.000")])
def test_s6_counts_the_units_in_service_on_the_first(day, delivered):
    assert sold(case(), unit_changes=f"date,unit,change\n{day},U2,retirement").startswith(delivered)


def test_s6_a_selected_gtp_that_is_not_yet_built_delivers_nothing():
    changes = "date,unit,change\n2028-06-01,U1,commissioning\n2028-06-01,U2,commissioning"
    bill = Bill(case(), unit_changes=changes, gtp_limits=LIMITS)
    assert bill.rows("capacity_sales", "seller amount") == ["S 0.00"]
    assert bill.noticed("G has no unit in service")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"parameters": None}, list(FACTORS)[2:4]),
        ({"parameters": None, "gtp_limits": LIMITS}, list(FACTORS)[:4]),
        ({"gtp_limits": LIMITS}, ["gtp_limits: has no row for G in 2028-01"]),
        ({"gtp_months": None, "auction_zones": None}, ["gtp_months is", "auction_zones is"]),
        ({"capacity_months": "month,zone\n2028-01,2"}, ["has no row in auction_zones"]),
        ({"capacity_months": "month,zone\n2028-02,1"}, ["has no row in auction_volumes"]),
        ({"peaks": PEAKS + "2028-01,C1,A,1,F,R,0"}, ["no buyer with a peak in zone 1"]),
        ({"capacity_peaks": "month,zone,peak_mw\n2028-01,1,8"}, ["not the sum of the zone's"]),
    ],
)
def test_s6_names_what_it_lacks(changes, words):
    text = refused(case(), **changes)
    assert [each for each in words if each not in text] == []


def test_s6_needs_the_unreadiness_factor_only_for_a_penalty():
    others = parameters(**dict(list(FACTORS.items())[:4]))
    assert sold(case(other=100), parameters=others) == "0.000 0.00 0.00"
    assert "unreadiness_factor" in refused(case(other=101), parameters=others)


def test_s6_needs_a_shortfalls_factor_only_for_that_shortfall():
    others = parameters(capacity_indexation="1.1", season_factor="0.9", shortfall_1_factor=1)
    assert sold(case(first=20), parameters=others) == "80.000 79200.00 0.00"
    assert "shortfall_2_factor" in refused(case(second=1), parameters=others)


@pytest.mark.parametrize(
    ("other", "own_use", "expected"),
    [
        (0, 5, "85.000 84150.00 0.00"),
        (20, 5, "75.000 74250.00 0.00"),
        (98, 5, "0.000 0.00 0.00"),  # 98 + 5 is over 100, but own use is no unreadiness
        (110, 5, "0.000 0.00 2475.00"),
    ],
)
def test_s6_own_use_lowers_what_is_delivered_and_is_no_unreadiness(other, own_use, expected):
    reductions = f"month,gtp,other_mw,own_use_mw\n2028-01,G,{other},{own_use}"
    assert sold(case(), capacity_reductions=reductions) == expected


ADVANCED = {
    "capacity_advances": "month,gtp,advance_mw\n2028-01,G,90",
    "parameters": parameters(**FACTORS, advance_share="0.3"),
}


def test_s6_is_paid_in_two_advances_and_a_true_up():
    # 0.3 × 90 × 990 = 26,730; A has a seventh, 3,818.57, and owes 12,728.57 in all.
    bill = Bill(case(), **ADVANCED)
    assert bill.rows("capacity_sales", "advance") == ["26730.00"]
    assert bill.rows("capacity_obligations", "due amount vat", debtor="A") == [
        "2028-01-14 1909.28 420.04",
        "2028-01-28 1909.29 420.04",
        "2028-02-21 8910.00 1960.20",
    ]
    refunded = Bill(case(other=100), **ADVANCED)
    assert refunded.rows("capacity_instalments", "kind amount", buyer="A")[-1] == "true_up -3818.57"


def test_s6_advances_need_both_the_share_and_the_volumes():
    assert "advance_share" in refused(case(), capacity_advances=ADVANCED["capacity_advances"])
    bill = Bill(case(), parameters=ADVANCED["parameters"])
    assert bill.rows("capacity_obligations", "due") == ["2028-02-21"] * 2


def test_s6_is_not_asked_for_by_limits_or_peaks():
    assert Bill(case(), capacity_months=None, parameters=None).explainers == {}


def test_s6_given_sales_are_shared_like_calculated_ones():
    sales = """month,gtp,seller,zone,selected_mw,reductions_mw,delivered_mw,price,amount,penalty
        2028-01,G,S,1,90,0,90,990,89100,0"""
    given = Bill({"capacity_sales": sales, "peaks": case()["peaks"]})
    asked = ("capacity_obligations", "debtor amount vat")
    assert given.rows(*asked) == Bill(case()).rows(*asked)
