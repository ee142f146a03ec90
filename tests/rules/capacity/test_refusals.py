"""S1 to S3. GTP G is must-run at 10 MW a month, and its price is 1,000 unless a test says so."""

from datetime import date
from decimal import Decimal

import pytest

from orem.common.contracts.capacity import RefusalSumCalculated
from tests.rules.capacity.bills import Bill, parameters, refused, steps

UNITS = "unit,gem,gtp,plant,participant,zone,kind,installed_mw,free_flow_zone,region\n"
PRICES = "unit,valid_from,valid_to,adopted_on,price\n"
VOLUMES = "month,gtp,mandatory_mw,must_run_mw,selected_mw,not_selected_mw,noncompliant_mw\n"
PEAKS = "month,gtp,participant,zone,free_flow_zone,region,peak_mw\n"
CHANGES = "date,unit,change,installed_mw\n"


def volumes(year, mw=10, months=range(1, 13), gtp="G"):
    return VOLUMES + "\n".join(f"{year}-{month:02},{gtp},0,{mw},0,0,0" for month in months)


def case(month="2019-10", year=2019, reason="heat", clause_22=False, share=1, held=2015, plant=""):
    return {
        "units": UNITS + "U1,M1,G,P,S,1,thermal,10,F,R\nU2,M2,G,P,S,1,thermal,20,F,R",
        "refusals": "month,gtp,delivery_year,auction_year,reason,clause_22,refused_share,"
        f"plant_installed_mw\n{month},G,{year},{held},{reason},{clause_22},{share},{plant}",
        "auction_volumes": volumes(year),
        "must_run_prices": PRICES + "U1,2010-01-01,2030-12-31,2009-12-01,1000",
        "parameters": parameters(refusal_factor="0.25"),
        "peaks": f"""month,gtp,participant,zone,free_flow_zone,region,peak_mw
            {month},BOTH,A,1,F,R,1
            {month},FLOW,B,1,F,R2,1
            {month},OWN,S,1,F2,R,3
            {month},REST,B,1,F2,R2,5
            {month},ZONE2,B,2,F3,R3,9""",
    }


def total(bill, columns="amount"):
    (row,) = bill.rows("refusal_totals", columns)
    return row


@pytest.mark.parametrize(
    ("month", "share", "expected"),
    [
        ("2018-12", 1, "120.000 30000.00"),  # before the year: 0.25 × 1000 × 12 × 10
        ("2019-01", 1, "110.000 27500.00"),  # February to December
        ("2019-11", 1, "10.000 2500.00"),
        ("2019-12", 1, "0.000 0.00"),
        ("2020-01", 1, "0.000 0.00"),
        ("2019-10", "0.33333", "6.667 1666.65"),  # 250 × 6.6666, not 250 × 6.667
        ("2019-10", "0.000001", "0.000 0.01"),  # 0.005 rounds up
    ],
)
def test_s1_charges_the_refused_share_of_the_months_left(month, share, expected):
    assert total(Bill(case(month, share=share)), "volume_mw amount") == expected


@pytest.mark.parametrize(
    ("month", "reason", "clause_22", "area"),
    [
        ("2018-08", "mobile", False, "zone 1"),
        ("2018-08", "power", False, "free_flow_zone F"),
        ("2018-08", "heat", True, "region R"),
        ("2018-09", "mobile", True, "zone 1"),
        ("2018-09", "power", True, "free_flow_zone F"),
        ("2018-09", "power", False, "region R"),
        ("2018-09", "heat", True, "region R"),
    ],
)
def test_s1_clause_22_decides_the_area_only_from_september_2018(month, reason, clause_22, area):
    assert total(Bill(case(month, 2019, reason, clause_22)), "shared_in area") == area


@pytest.mark.parametrize("buyer", ["C,A,1,F,ELSEWHERE,1", "C,A,1,F,R,0"])
def test_s1_reports_a_sum_whose_area_has_no_buyer_with_a_peak(buyer):
    bill = Bill(case(), peaks=f"{PEAKS}2019-10,{buyer}")
    assert total(bill) == "5000.00"  # 0.25 × 1000 × 2 × 10
    assert bill.rows("refusal_sums", "amount") == []
    assert bill.rows("refusal_obligations", "amount") == ["0.00"]
    assert bill.noticed("5000.00 roubles for the refusal of G for 2019 are not shared")


def test_s1_shares_the_old_editions_power_part_though_the_heat_part_has_no_buyer():
    # 0.25 × 1000 × 120 = 30,000, of which 10 MW of 30 is kept for power.
    bill = Bill(
        case("2018-08"),
        must_run_orders="unit,reason\nU1,power\nU2,heat",
        peaks=f"{PEAKS}2018-08,C,A,1,F,R,0\n2018-08,D,B,1,F,R2,1",
    )
    assert bill.rows("refusal_sums", "buyer_gtp amount") == ["C 0.00", "D 10000.00"]
    assert bill.noticed("20000.00 roubles for the refusal of G")


def test_s1_the_sellers_own_share_is_calculated_but_not_owed():
    bill = Bill(case(reason="mobile"))  # 5,000 by peaks of 1, 1, 3 and 5
    assert bill.rows("refusal_sums", "buyer_gtp amount in_register") == [
        "BOTH 500.00 true",
        "FLOW 500.00 true",
        "OWN 1500.00 false",
        "REST 2500.00 true",
    ]
    assert bill.rows("refusal_obligations", "kind debtor creditor due amount vat") == [
        "refusal_sum S A 2019-11-21 500.00 -",
        "refusal_sum S B 2019-11-21 3000.00 -",
    ]
    (fact,) = bill.facts
    assert isinstance(fact, RefusalSumCalculated)
    assert (fact.participant, fact.amount) == ("S", Decimal(5000))


@pytest.mark.parametrize(
    "reasons",
    [
        {"must_run_orders": "unit,reason\nU1,power\nU2,heat"},
        {
            "must_run": """year,gem,reason,volume_mw,supply_from,supply_to
                2019,M1,power,5,2019-01-01,2019-12-31
                2019,M2,heat,5,2019-01-01,2019-12-31"""
        },
    ],
)
def test_s1_the_old_edition_splits_power_from_heat_by_installed_capacity(reasons):
    # 30,000 × 10/30 to the free-flow zone (peaks 1, 1) and × 20/30 to the region (1, 3).
    old = Bill(case("2018-08"), **reasons)
    assert old.rows("refusal_sums", "buyer_gtp amount") == [
        "BOTH 10000.00",
        "FLOW 5000.00",
        "OWN 15000.00",
    ]
    trace = old.trace("refusal_totals", "amount", shared_in="region")
    assert "0.6666666666666667" in [step.value for step in steps(trace)]
    assert total(Bill(case("2018-09"), **reasons), "shared_in amount") == "region 30000.00"


@pytest.mark.parametrize(
    ("month", "dates"),
    [
        ("2018-08", "2018-09-18 2018-09-21"),
        ("2018-09", "2018-11-23 2018-11-28"),
        ("2018-10", "2018-11-19 2018-11-21"),  # the 18th is a Sunday
    ],
)
def test_s1_september_2018_is_registered_and_paid_in_november(month, dates):
    bill = Bill(case(month))
    assert total(bill, "register_due due") == dates
    assert bill.rows("refusal_obligations", "due") == [dates[-10:]]


def test_s1_takes_the_factor_of_the_month_of_refusal():
    dated = "name,valid_from,value\nrefusal_factor,2019-10-01,0.1\nrefusal_factor,2019-11-01,9"
    assert total(Bill(case(), parameters=dated)) == "2000.00"  # 0.1 × 1000 × 20
    assert "refusal_factor" in refused(case("2019-09"), parameters=dated)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"parameters": None}, "parameter refusal_factor"),
        ({"auction_volumes": None}, "table auction_volumes is missing"),
        ({"auction_volumes": volumes(2020)}, "auction_volumes has no rows for 2019"),
        ({"units": UNITS + "U1,M1,G,P,S,1,thermal,10,F,"}, "column region: is needed"),
        ({"units": case()["units"] + "2"}, "column region: differs between the units of G"),
        (
            {"unit_changes": CHANGES + "2019-10-01,U1,retirement,\n2019-10-01,U2,retirement,"},
            "has no unit in service on 2019-10-01",
        ),
        ({"parameters": parameters(refusal_factor=10**15)}, "over 18 digits"),
    ],
)
def test_s1_names_what_it_lacks(changes, words):
    assert words in refused(case(), **changes)


def test_s1_says_when_a_month_has_no_auction_volumes():
    bill = Bill(case(), auction_volumes=volumes(2019, months=range(1, 12)))
    assert total(bill) == "2500.00"
    assert bill.noticed("no rows for 2019-12")


def test_s1_says_when_only_the_refusing_gtp_lacks_months():
    others = volumes(2019, gtp="OTHER").removeprefix(VOLUMES)
    bill = Bill(case(), auction_volumes=f"{volumes(2019, months=range(1, 11))}\n{others}")
    assert bill.noticed("auction_volumes has no rows for 2019-11, 2019-12 for G")


def test_s1_says_when_peaks_lacks_the_month():
    bill = Bill(case(), peaks=case("2019-09")["peaks"])
    assert bill.rows("refusal_obligations", "creditor amount") == ["(market rest) 5000.00"]
    assert bill.noticed("peaks has no buyer in region R in 2019-10")


def test_s1_given_sums_reach_the_ledger_if_the_seller_is_known():
    sums = "month,gtp,delivery_year,buyer_gtp,buyer,amount,in_register\n2019-10,G,2019,C,A,7,true"
    bill = Bill({"refusal_sums": sums, "units": case()["units"]})
    assert bill.rows("refusal_obligations", "debtor creditor amount") == ["S A 7.00"]
    alone = Bill({"refusal_sums": sums})
    assert alone.rows("refusal_obligations", "amount") == []
    assert alone.noticed("not posted to the ledger")


@pytest.mark.parametrize(
    ("other", "price"),
    [
        ("2019-10-31,2019-10-31,2019-10-31", "2000"),
        ("2019-01-01,2019-10-30,2018-12-01", "1000"),  # ends before the last day
        ("2019-11-01,2019-12-31,2018-12-01", "1000"),  # starts after it
        ("2019-01-01,2019-12-31,2009-11-30", "1000"),  # adopted earlier
        ("2019-01-01,2019-12-31,2019-11-01", "1000"),  # adopted after it
        ("2019-01-01,2019-12-31,2009-12-01", "2000"),  # adopted together, starts later
    ],
)
def test_s2_takes_the_price_in_force_on_the_last_day(other, price):
    bill = Bill(case(), must_run_prices=f"{case()['must_run_prices']}\nU1,{other},2000")
    assert total(bill, "price") == f"{price}.00000000000"
    assert bill.noticed("not yet in force") == other.endswith("2019-11-01")


@pytest.mark.parametrize(
    ("changes", "price"),
    [
        ({}, "1666.66666666667"),  # (1000 × 10 + 2000 × 20) ÷ 30
        ({"must_run_orders": "unit,order_mw\nU1,60"}, "1250.00000000000"),  # 100,000 ÷ 80
        ({"unit_changes": CHANGES + "2019-10-01,U1,rerating,20"}, "1500.00000000000"),
        ({"unit_changes": CHANGES + "2019-10-02,U1,rerating,20"}, "1666.66666666667"),
    ],
)
def test_s2_weighs_by_the_orders_capacity_else_by_that_installed_on_the_first(changes, price):
    prices = f"{case()['must_run_prices']}\nU2,2010-01-01,2030-12-31,2009-12-01,2000"
    assert total(Bill(case(), must_run_prices=prices, **changes), "price") == price


UNPRICED = {
    "must_run_prices": None,
    "demand": "year,zone,volume_mw,price_1,price_2\n2019,1,9,150000,1\n2019,2,9,210000,1",
    "cpi": "year,percent\n2016,199\n2017,102.51\n2018,104.27\n2019,199",
}


@pytest.mark.parametrize(
    ("held", "price"),
    [
        (2019, "150000"),
        (2018, "150000"),
        (2017, "156405"),  # × 1.0427
        (2016, "160335"),  # 1.0251 × 1.0427 = 1.06887177, so × 1.0689
    ],
)
def test_s2_with_no_regulated_price_indexes_the_point_1_price(held, price):
    assert total(Bill(case(held=held), **UNPRICED), "price") == f"{price}.00000000000"


def test_s2_names_each_missing_index_and_price():
    text = refused(case(held=2013) | UNPRICED, demand=None)
    for words in ("demand: has no row for year 2019, zone 1", "year 2014", "year 2015"):
        assert words in text


RELOCATED = {
    "retirement_on": date(2019, 11, 1),
    "trading_ends_on": date(2019, 11, 1),
    "order_filed_on": date(2019, 11, 1),
    "letter_filed_on": date(2019, 11, 1),
    "must_run_lifted_on": date(2019, 11, 1),
}


def relocation(**changes):
    dates = ",".join(map(str, (RELOCATED | changes).values()))
    return f"month,gtp,{','.join(RELOCATED)}\n2019-10,G,{dates}"


def test_s3_relocation_exempts_only_mobile_plant_and_needs_no_price():
    bill = Bill(case(reason="mobile"), relocations=relocation(), must_run_prices=None)
    assert total(bill, "exemption amount") == "relocation 0.00"
    assert total(Bill(case(), relocations=relocation()), "exemption amount") == "- 5000.00"


@pytest.mark.parametrize(
    "changes",
    [
        *({name: late} for name in list(RELOCATED)[1:] for late in ("2019-11-02", "")),
        {"retirement_on": "2019-10-31"},
        {"retirement_on": "2019-12-01", "must_run_lifted_on": "2019-11-02"},
    ],
)
def test_s3_relocation_needs_all_five_conditions(changes):
    assert total(Bill(case(reason="mobile"), relocations=relocation(**changes))) == "5000.00"


@pytest.mark.parametrize("counted", [volumes(2019, mw=0), volumes(2019, gtp="OTHER")])
def test_s3_capacity_that_the_auction_did_not_count_is_exempt(counted):
    bill = Bill(case(), auction_volumes=counted)
    assert total(bill, "exemption amount") == "not_counted 0.00"
    assert bill.rows("refusal_obligations", "amount") == ["0.00"]  # which withdraws a posting


@pytest.mark.parametrize(
    ("month", "threshold", "plant", "expected"),
    [
        ("2018-10", "30.001", "", "- 30000.00"),
        ("2018-11", "30.001", "", "small_plant 0.00"),
        ("2018-11", "30", "", "- 30000.00"),
        ("2018-11", "30", "29.999", "small_plant 0.00"),
    ],
)
def test_s3_a_small_plant_is_exempt_from_november_2018(month, threshold, plant, expected):
    supplied = parameters(refusal_factor="0.25", small_plant_threshold_mw=threshold)
    bill = Bill(case(month, plant=plant), parameters=supplied)
    assert total(bill, "exemption amount") == expected


@pytest.mark.parametrize(
    ("built", "exemption"), [("2015-12-01", "-"), ("2015-12-02", "small_plant")]
)
def test_s3_counts_the_whole_plant_on_the_first_of_the_month_that_bids_closed(built, exemption):
    tables = case() | {
        "units": case()["units"] + "\nU3,M3,OTHER,P,S,1,thermal,5,F,R",
        "unit_changes": CHANGES + f"{built},U3,commissioning,",
        "parameters": parameters(refusal_factor="0.25", small_plant_threshold_mw=35),
    }
    auctions = "year,bids_open,bids_close\n2019,2015-11-25T09:00,2015-12-15T18:00"
    assert total(Bill(tables, auctions=auctions), "exemption") == exemption
    assert "the plant changed in 2015" in refused(tables)


def test_s3_does_not_invent_the_threshold():
    assert Bill(case()).noticed("no plant is tested for the small-plant exemption")
    assert "parameter small_plant_threshold_mw" in refused(case(plant=3))
