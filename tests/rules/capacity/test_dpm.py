"""S4. One buyer takes 1 MW in advance and 2 MW in fact, at 100.01, unless a test says so."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from tests.rules.capacity.bills import Bill, parameters, refused

VOLUMES = "month,object,buyer_gtp,buyer,advance_mw,actual_mw\n"
PRICES = "month,object,price\n"
ADVANCED = ["advance 50.00", "advance 50.01", "true_up 100.01"]
UNADVANCED = ["true_up 200.02"]


def case(month="2019-10", start="2010-01-01", modernised=False, contract="", mw="1,2"):
    return {
        "dpm_objects": "object,seller,supply_from,modernised,contract\n"
        f"D,S,{start},{modernised},{contract}",
        "dpm_prices": f"{PRICES}{month},D,100.01",
        "dpm_volumes": f"{VOLUMES}{month},D,C,B,{mw}",
    }


def paid(tables, columns="kind amount", **changes):
    return Bill(tables, **changes).rows("dpm_payments", columns)


def test_s4_the_second_half_takes_the_odd_kopeck_and_a_day_off_moves_a_date():
    # VAT at 20% is on each payment: 10.00, 10.002 and 20.002.
    assert paid(case("2019-09"), "due amount vat") == [
        "2019-09-16 50.00 10.00",
        "2019-09-30 50.01 10.00",
        "2019-10-21 100.01 20.00",
    ]


def test_s4_advances_the_supplied_share_or_else_all_with_a_notice():
    bill = Bill(case(), parameters=parameters(advance_share="0.35"))  # 35.0035
    assert bill.rows("dpm_payments", "amount") == ["17.50", "17.50", "165.02"]
    assert bill.notices == []
    assert Bill(case()).noticed("parameter advance_share has no value for 2019-10")
    assert Bill(case(mw="0,1")).notices == []
    assert "at most 1" in refused(case(), parameters=parameters(advance_share=30))


def test_s4_a_long_share_of_the_largest_cost_is_exact():
    # 10⁷ MW × 10¹² × 0.001234567890123457, in halves.
    tables = case(mw="10000000,0") | {"dpm_prices": f"{PRICES}2019-10,D,{10**12}"}
    share = parameters(advance_share="0.001234567890123457")
    assert paid(tables, "amount", parameters=share)[0] == "6172839450617285.00"


def test_s4_a_refund_is_a_negative_true_up_that_the_buyer_owes():
    bill = Bill(case(mw="1,0.5"))  # 50.005 rounds to 50.01, less 100.01
    assert bill.rows("dpm_obligations", "debtor creditor amount vat")[-1] == "B S -50.00 -10.00"
    assert [(fact.advances, fact.true_ups) for fact in bill.facts] == [(Decimal("100.01"), -50)]


def test_s4_rounds_the_price_to_seven_places_first():
    # 1,000,000 MW × 0.0000002; unrounded it would be 0.15.
    prices = f"{PRICES}2019-10,D,0.00000015"
    assert paid(case(mw="0,1000000"), "amount", dpm_prices=prices) == ["0.00", "0.00", "0.20"]


@pytest.mark.parametrize(
    ("start", "modernised", "expected"),
    [
        ("2019-11-01", False, UNADVANCED),
        ("2019-10-31", False, ADVANCED),
        ("2019-10-01", True, UNADVANCED),
        ("2019-09-01", True, UNADVANCED),
        ("2019-08-31", True, ADVANCED),
    ],
)
def test_s4_no_advance_before_supply_or_in_two_months_after_modernisation(
    start, modernised, expected
):
    bill = Bill(case(start=start, modernised=modernised))
    assert bill.rows("dpm_payments", "kind amount") == expected
    assert bill.noticed("before its supply begins") == (start == "2019-11-01")


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (case("2011-01"), UNADVANCED),
        (case("2011-02"), ADVANCED),
        (case("2017-04"), ["advance 40.00", "advance 40.00", "true_up 120.02"]),  # March's 80
        (case("2017-04", start="2017-04-01"), UNADVANCED),
        (case("2017-05"), ADVANCED),
        (case("2017-04", contract="renewable"), ADVANCED),
        (case("2017-04") | {"editions": "rule,edition\nS4,new"}, ADVANCED),
    ],
)
def test_s4_the_old_edition_has_two_odd_months(tables, expected):
    assert paid(tables, dpm_prices=tables["dpm_prices"] + "\n2017-03,D,80") == expected


@pytest.mark.parametrize(("month", "edition"), [("2018-09", "old"), ("2018-10", "new")])
def test_s4_changes_edition_in_october_2018(month, edition):
    assert Bill(case(month)).trace("dpm_payments", "amount", kind="true_up").edition == edition


def test_s4_a_bankrupt_sellers_vat_is_blank_only_in_its_month():
    bill = Bill(case(), bankrupts="month,participant\n2019-10,S")
    assert bill.rows("dpm_payments", "vat") == bill.rows("dpm_obligations", "vat") == ["-"] * 3
    assert "-" not in paid(case(), "vat", bankrupts="month,participant\n2019-09,S\n2019-10,B")


@pytest.mark.parametrize("contract", ["new_nuclear_hydro", "renewable", "waste", "must_run"])
def test_s4_serves_the_like_contracts_under_their_own_kind(contract):
    owed = Bill(case(contract=contract)).rows("dpm_obligations", "kind amount")
    assert owed == [f"{contract} {amount}" for amount in ("50.00", "50.01", "100.01")]


def test_s4_needs_a_price_wherever_there_is_a_volume():
    assert "no price of this object for 2019-10" in refused(case(), dpm_prices=PRICES)
    assert "no price of this object for 2017-03" in refused(case("2017-04"))
    assert paid(case(start="2020-01-01", mw="1,0"), dpm_prices=PRICES) == ["true_up 0.00"]
    text = refused(case(), dpm_prices=None, dpm_objects=None)
    assert "table dpm_objects is missing" in text
    assert "table dpm_prices is missing" in text


@pytest.mark.parametrize(
    ("month", "start", "expected"),
    [
        # Saturday 28 March and 21 April both move to 12 May: 50.01 + 100.01, VAT 30.004.
        (
            "2020-03",
            "2010-01-01",
            ["2020-03-16 advance 50.00 10.00", "2020-05-12 true_up 150.02 30.00"],
        ),
        ("2020-03", "2020-03-01", ["2020-05-12 true_up 200.02 40.00"]),
        # Both advances: 50.00 + 50.01.
        (
            "2020-04",
            "2010-01-01",
            ["2020-05-12 advance 100.01 20.00", "2020-05-21 true_up 100.01 20.00"],
        ),
    ],
)
def test_s4_adds_up_payments_that_a_calendar_moves_to_one_date(month, start, expected):
    decreed = (date(2020, 3, 30) + timedelta(days) for days in range(40))  # to 8 May
    days_off = "date,working\n" + "\n".join(f"{day},false" for day in decreed)
    bill = Bill(case(month, start, modernised=True), calendar=days_off)
    assert bill.rows("dpm_payments", "due kind amount vat") == expected
    assert bill.noticed("to one date, 2020-05-12")


def test_s4_an_empty_table_gives_empty_results():
    assert Bill(case(), dpm_volumes=VOLUMES).rows("dpm_obligations", "amount") == []


def test_s4_given_payments_stand_in_for_their_month_and_need_no_price():
    given = "month,object,buyer_gtp,due,kind,amount,vat\n2019-10,D,C,2019-11-21,true_up,5,1"
    bill = Bill(case(), dpm_payments=given, dpm_prices=None)
    assert bill.rows("dpm_obligations", "debtor creditor amount vat") == ["B S 5.00 1.00"]
