"""S5. A gas object of 100 MW in zone 1, whose supply was to start in 2019.

K = 30,000 × 1000 × 1.1 × 0.9 = 29,700,000. n = (0.12 + 0.0675 ÷ 2) ÷ 1.5 = 0.1025, so
R₁ = K × 1.05³ = 34,381,462.5 and r₁ = R₁ × 0.19 ÷ (1.19¹⁵ − 1) = 518,881.811481.
The mean age in year 1 is 5.5 months of 180: the property tax is 0.022 × K × 174.5 ÷ 180 = 633,435.
Price = (R₁ × 0.12 ÷ 0.8 + r₁ + 633,435) ÷ 12 × 0.71 × 1.033 = 385,633.5937709.
"""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from orem.common.errors import InputError
from orem.settlement.rules.capacity import penalties as rule
from orem.suite import catalogue
from tests.rules.capacity.bills import Bill, frame, parameters, refused, steps

PRICE = "385633.5937709"
BREACHES = "month,object,ground,volume_mw,decided_on,confirmed_on,waived\n"
YEARS = "object,year,return_rate,cost_share\n"
RETURNS = YEARS + "D,2016,0.0675,\nD,2017,0.0675,\nD,2018,0.12,\n"
TERMS = {
    "object": "D",
    "zone": 1,
    "fuel": "gas",
    "installed_mw": 100,
    "contract_start": "2019-01-01",
    "capex_per_kw": 30000,
    "capex_factor_1": "1.1",
    "capex_factor_2": 1,
    "own_use_factor": "1.033",
}
TAXES = {"profit_tax_rate": "0.2", "property_tax_rate": "0.022"}
FACTORS = {
    "dpm_late_start_factor": "0.25",
    "dpm_non_delivery_factor": "0.5",
    "dpm_agency_factor": "0.1",
    "dpm_ceiling_factor": "0.4",
}


def terms(**changes):
    row = TERMS | changes
    return f"{','.join(row)}\n{','.join(map(str, row.values()))}"


def breaches(*rows):
    return BREACHES + "\n".join(row + "," * (6 - row.count(",")) for row in rows)


CASE = {
    "dpm_objects": "object,seller,supply_from,modernised\nD,S,2020-06-01,false",
    "dpm_terms": terms(),
    "dpm_years": RETURNS + "D,2019,0.15,0.71\nD,2020,,0.71",
    "dpm_breaches": breaches("2019-03,D,late_start"),
    "parameters": parameters(**TAXES, **FACTORS),
    "peaks": "month,gtp,participant,zone,free_flow_zone,region,peak_mw\n"
    + "\n".join(
        f"2019-{month},{row}"
        for month in ("03", "04", "05")
        for row in ("C1,A,1,F,R,1", "C2,B,1,F,R,2", "C3,B,2,F2,R2,4")
    ),
}
# At 1,000 a MW the ceiling is 0.4 × 1000 × 100 = 40,000.
PRICED = CASE | {"dpm_penalty_prices": "object,price\nD,1000", "dpm_years": None}


def price(**changes):
    (row,) = Bill(CASE, **changes).rows("dpm_penalty_prices", "price")
    return row


def test_s5_the_first_years_price():
    assert price() == PRICE


def test_s5_a_later_year_repays_capital_and_caps_the_return():
    # R₂ = R₁ − r₁ = 33,862,580.688519; r₂ = R₂ × 0.19 ÷ (1.19¹⁴ − 1) = 617,469.355662.
    # (R₂ × 0.14 ÷ 0.8 + r₂ + 653,400 × 162.5 ÷ 180) ÷ 12 × 0.71 × 1.033; 2019's 0.15 is capped.
    assert price(dpm_breaches=breaches("2020-01,D,late_start")) == "435981.1056492"


def test_s5_coal_in_zone_2_with_the_regulators_capital_cost():
    # K = 50,000,000 × 0.95, without the factor 1.1. n = (0.12 + 0.1025 + 0.03375) ÷ 2.5 = 0.1025.
    # R₁ = K × 1.05⁵ = 60,623,374.21875; r₁ = R₁ × 0.16 ÷ (1.16¹⁵ − 1) = 1,173,518.285521.
    # The tax is 0.022 × K × 354.5 ÷ 360 = 1,029,034.722222.
    coal = terms(zone=2, fuel="coal", capex_per_kw=50000, regulator_capex=True)
    years = CASE["dpm_years"].replace("2017,0.0675", "2017,0.1025")
    assert price(dpm_terms=coal, dpm_years=years) == "690405.7212881"


@pytest.mark.parametrize(
    ("fuel", "years", "grown", "tax"),
    [
        ("gas", 2, 1331, 349),
        ("liquid", 2, 1331, 349),
        ("hydro", 2, 1331, "354.5"),
        ("coal", 3, "1610.51", "354.5"),
    ],
)
def test_s5_the_fuel_sets_the_building_time_and_the_life(fuel, years, grown, tax):
    assert rule.building_years(fuel, 2019) == [2018, 2017, 2016][:years]
    assert rule.first_recoverable(1000, Decimal("0.21"), fuel) == Fraction(grown)  # 1.1³, 1.1⁵
    assert rule.property_tax(360, 1, fuel, 1) == Fraction(tax)  # 360 less 11, or less 5.5


@pytest.mark.parametrize("zone", [1, 2])
def test_s5_fifteen_years_repay_the_capital_exactly(zone):
    repaid = [rule.annuity(rule.recoverable_in(1000, i, zone), i, zone) for i in range(1, 16)]
    assert sum(repaid) == 1000
    assert repaid[1] / repaid[0] == Fraction("1.19" if zone == 1 else "1.16")


def test_s5_the_first_year():
    assert rule.first_year(2019, date(2020, 1, 1)) == 2019
    assert rule.first_year(2019, date(2018, 12, 31)) == 2018
    assert rule.first_year(2019, date(2018, 12, 31), first_selected=2011) == 2011
    assert price(dpm_terms=terms(contract_start="2021-01-01")) == PRICE
    assert price(dpm_terms=terms(contract_start="2012-01-01", first_selected_year=2019)) == PRICE


def test_s5_year_15_is_the_last():
    years = YEARS + "D,2003,0.1,\nD,2004,0.1,\nD,2018,0.1,\nD,2019,,1"
    bill = Bill(CASE, dpm_terms=terms(contract_start="2005-01-01"), dpm_years=years)
    assert bill.rows("dpm_penalty_prices", "year_number") == ["15"]
    assert "is in year 16" in refused(CASE, dpm_terms=terms(contract_start="2004-12-31"))


@pytest.mark.parametrize(("capex", "expected"), [("0.7", "10.0000000"), ("0.9", "11.5690078")])
def test_s5_the_price_is_at_least_10(capex, expected):
    assert price(dpm_terms=terms(capex_per_kw=capex)) == expected  # PRICE × capex ÷ 30,000


@pytest.mark.parametrize(("mw", "share"), [("100", "0.71"), ("100.001", "0.75")])
def test_s5_hydro_with_no_cost_share_takes_that_of_gas_plant_of_its_size(mw, share):
    standard = "zone,fuel,above_mw,cost_share\n1,gas,0,0.71\n1,gas,100,0.75\n2,gas,0,1\n1,coal,0,1"
    hydro = terms(fuel="hydro", installed_mw=mw)
    bill = Bill(CASE, dpm_terms=hydro, dpm_years=RETURNS, standard_cost_shares=standard)
    trace = bill.trace("dpm_penalty_prices", "price")
    assert [step.value for step in steps(trace) if step.name == "cost share"] == [share]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"dpm_years": RETURNS}, ["cost_share for 2019"]),
        ({"dpm_years": None}, ["return_rate for 2017", "return_rate for 2018"]),
        ({"parameters": None}, ["profit_tax_rate", "property_tax_rate"]),
        ({"dpm_terms": None}, ["table dpm_terms is missing"]),
        ({"dpm_terms": terms(object="OTHER")}, ["has no row in dpm_terms"]),
        ({"dpm_breaches": breaches("2019-03,D,agency,101,2019-04-10")}, ["above the installed"]),
        (
            {
                "dpm_breaches": breaches("2019-03,D,agency,1,2019-04-10"),
                "parameters": parameters(**TAXES),
            },
            ["dpm_agency_factor", "dpm_ceiling_factor"],
        ),
    ],
)
def test_s5_names_what_it_lacks(changes, words):
    text = refused(CASE, **changes)
    assert [each for each in words if each not in text] == []


def month(*rows, base=PRICED, after=None, **changes):
    """A case with only the months of its breaches."""
    peaks = (f"{name},C1,A,1,F,R,1" for name in sorted({row[:7] for row in rows}))
    own = "\n".join([CASE["peaks"].splitlines()[0], *peaks])
    return Bill(base, after, dpm_breaches=breaches(*rows), peaks=own, **changes)


def prices(bill):
    return bill.rows("dpm_penalty_prices", "price fixed_for")


def amounts(bill):
    return [str(amount) for amount in bill.market.table("dpm_penalties")["amount"]]


def late(number, decided=None):
    return f"2019-0{number},D,late_start,,2019-0{decided or number + 1}-10"


def test_s5_the_first_breach_in_the_books_fixes_the_price_in_any_order():
    march, later = "2019-03,D,late_start", "2020-01,D,agency"
    first, expected = month(march, base=CASE), [f"{PRICE} 2019-03"]
    assert prices(month(march, later, base=CASE)) == expected
    assert prices(month(later, base=CASE, after=first, dpm_years=None)) == expected
    assert prices(month(march, base=CASE, after=month(later, base=CASE))) == expected


def test_s5_only_its_own_month_or_a_given_price_changes_the_price():
    first, doubled = month(late(3), base=CASE), terms(capex_per_kw=60000)
    april = month(late(4), base=CASE, after=first, dpm_terms=doubled)
    assert prices(april) == [f"{PRICE} 2019-03"]
    assert april.noticed(f"stays {PRICE}, as first set, though this case's figures give 771267.")
    corrected = month(late(3), base=CASE, after=april, dpm_terms=doubled)
    assert prices(corrected) == ["771267.1875418 2019-03"]
    assert amounts(corrected) == ["19281679.69", "11569007.81"]  # 25 and 40 − 25 times the price
    assert amounts(month(late(4), after=corrected)) == ["25000.00", "15000.00"]


@pytest.mark.parametrize(
    ("breach", "expected"),
    [
        ("late_start,,2019-04-10", "25000.00 25000.00"),  # 0.25 × 1000 × all 100 MW
        ("non_delivery,80,2019-04-10", "40000.00 40000.00"),  # just the ceiling
        ("non_delivery,80.001,2019-04-10", "40000.50 40000.00"),
        ("agency,,2019-04-10", "10000.00 10000.00"),
        ("late_start", "- 0.00"),
        ("late_start,,2019-04-10,,true", "- 0.00"),
    ],
)
def test_s5_a_penalty_is_charged_on_the_boards_decision(breach, expected):
    bill = Bill(PRICED, dpm_breaches=breaches(f"2019-03,D,{breach}"))
    assert bill.rows("dpm_penalties", "calculated amount") == [expected]
    owed = sum(map(Decimal, bill.rows("dpm_penalty_obligations", "amount")))
    assert bill.rows("dpm_penalty_obligations", "month")  # even a zero restates the month
    assert owed == Decimal(expected.split()[1]) == bill.facts[0].amount


def test_s5_the_zones_buyers_get_the_penalty_without_vat():
    # Confirmed on Wednesday the 17th; the 21st is a Sunday.
    bill = Bill(PRICED, dpm_breaches=breaches("2019-03,D,agency,,2019-04-10,2019-04-17"))
    assert bill.rows("dpm_penalty_obligations", "kind debtor creditor due amount vat") == [
        "agency_penalty S A 2019-04-22 3333.33 -",
        "agency_penalty S B 2019-04-22 6666.67 -",
    ]


def test_s5_the_ceiling_is_used_in_the_order_of_decisions_in_one_case_or_several():
    rows, expected = [late(3, decided=7), late(4), late(5)], ["0.00", "25000.00", "15000.00"]
    assert amounts(month(*rows)) == expected
    bill = None
    for row in (rows[2], rows[0], rows[1], rows[1]):  # a rerun does not count against itself
        bill = month(row, after=bill)
    assert amounts(bill) == expected == bill.rows("dpm_penalty_totals", "amount")


def test_s5_a_waived_penalty_frees_the_ceiling_for_a_later_month():
    bill = month(late(3) + ",,true", after=month(late(4), after=month(late(3))))
    assert bill.rows("dpm_penalty_obligations", "month amount") == [
        "2019-03 0.00",
        "2019-04 25000.00",
    ]


@pytest.mark.parametrize(("total", "left"), [("E,1000", "15000.00"), ("D,30000", "10000.00")])
def test_s5_a_given_total_stands_only_for_its_own_object_and_month(total, left):
    march = month(late(3), dpm_penalty_totals=f"month,object,amount\n2019-03,{total}")
    assert amounts(month(late(4), after=march)) == ["25000.00", left]


def test_s5_each_breach_takes_the_terms_of_its_own_month():
    april = month(late(4), after=month(late(3)), dpm_terms=terms(installed_mw=200))
    assert amounts(april) == ["25000.00", "50000.00"]  # within 0.4 × 1000 × 200


def test_s5_a_month_that_is_left_incomplete_holds_up_only_what_rests_on_it():
    other = {
        "dpm_objects": CASE["dpm_objects"].replace("D,", "E,"),
        "dpm_terms": terms(object="E"),
        "dpm_penalty_prices": "object,price\nE,1000",
    }
    bill = month(late(3))
    too_much = frame(catalogue.table("dpm_breaches"), breaches("2019-03,D,agency,101,2019-04-10"))
    with pytest.raises(InputError, match="above the installed"):
        bill.market.run({"dpm_breaches": too_much}, mode="add")
    april = month(late(4).replace("D", "E"), after=bill, explain=False, **other)
    assert amounts(april) == ["25000.00", "25000.00"]  # March stands as it last was
    assert april.noticed("dpm_penalties has no result for 2019-03")
    with pytest.raises(InputError, match="above the installed"):
        month(late(5), after=april)


def test_s5_penalties_charged_elsewhere_can_be_given():
    earlier = "month,object,amount\n2019-01,D,39000"
    bill = Bill(PRICED, dpm_breaches=breaches(late(3)), dpm_penalty_totals=earlier)
    assert bill.rows("dpm_penalties", "amount") == ["1000.00"]


@pytest.mark.parametrize(("month", "clause"), [("2018-09", "20.10"), ("2018-10", "20.8")])
def test_s5_the_clause_is_renumbered_in_october_2018(month, clause):
    years = YEARS + "D,2016,0.0675,\nD,2017,0.12,\nD,2018,,0.71"
    bill = Bill(CASE, dpm_breaches=breaches(f"{month},D,late_start"), dpm_years=years)
    trace = bill.trace("dpm_penalty_prices", "price")
    assert (trace.value, trace.clause) == (PRICE, f"Regulation 16, {clause}")
