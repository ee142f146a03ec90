from datetime import date
from decimal import Decimal as D

import pytest

from orem.registry.rules.admission import admit, price_taker_only
from orem.registry.rules.noncompliance import R6, judge_unit
from tests.rules.registry.support import Derived

CLOSE = date(2025, 2, 14)


def test_r3_the_right_to_trade_is_needed_on_the_first_of_the_month_before():
    assert admit(2028, CLOSE, trading_from=date(2025, 1, 1)).holds
    assert not admit(2028, CLOSE, trading_from=date(2025, 1, 2)).holds


def test_r3_for_2027_the_day_is_1_july_2024():
    assert admit(2027, date(2024, 11, 15), trading_from=date(2024, 7, 1)).holds
    assert not admit(2027, date(2024, 11, 15), trading_from=date(2024, 7, 2)).holds


@pytest.mark.parametrize(
    ("end", "admitted"), [(date(2028, 11, 30), True), (date(2028, 12, 1), False)]
)
def test_r3_mandatory_and_must_run_supply_must_end_by_30_november(end, admitted):
    assert admit(2028, CLOSE, mandatory_until=[end]).holds is admitted
    assert admit(2028, CLOSE, must_run_until=end).holds is admitted


@pytest.mark.parametrize("case", ["hydro", "antimonopoly", "under_modernisation"])
def test_r4_each_case_alone_makes_a_price_taker(case):
    assert price_taker_only(2028, **{case: True}).holds
    assert not price_taker_only(2028).holds


def test_r4_listed_plant_is_free_once_180_months_end_before_the_year():
    assert price_taker_only(2034, listed_plant_from=date(2019, 1, 1)).holds
    assert not price_taker_only(2034, listed_plant_from=date(2018, 12, 31)).holds


OLD_TURBINE = {
    "steam_mpa": D(9),
    "turbine_year": 1972,
    "load_factor": D("0.08"),
}  # 2028 − 55 = 1973


@pytest.mark.parametrize(
    "better", [{"steam_mpa": D("9.01")}, {"turbine_year": 1973}, {"load_factor": D("0.0801")}]
)
def test_r6_needs_all_three_conditions(better):
    assert judge_unit(2028, **OLD_TURBINE).noncompliant
    assert not judge_unit(2028, **OLD_TURBINE | better).noncompliant


def test_r6_approved_retirement_is_enough():
    assert judge_unit(2028, retirement_approved=True).noncompliant


def test_r6_says_when_a_blank_could_have_decided():
    assert judge_unit(2028, **OLD_TURBINE | {"load_factor": None}).undecided
    assert not judge_unit(2028, steam_mpa=D(13)).undecided


def test_r3_the_old_edition_counts_from_its_own_month():
    assert admit(2026, date(2021, 2, 15), trading_from=date(2021, 1, 1)).holds
    assert not admit(2026, date(2021, 2, 15), trading_from=date(2021, 1, 2)).holds


def test_r4_the_old_edition_binds_only_zone_2_hydro_and_those_who_declined_dpm():
    def holds(**case):
        return [price_taker_only(year, **case).holds for year in (2026, 2027)]

    assert holds(hydro=True, zone=1) == [False, True]
    assert holds(hydro=True, zone=2) == [True, True]
    assert holds(declined_dpm=True) == [True, False]


@pytest.mark.parametrize(
    ("table", "column", "kind"), [("mandatory", "contract", "dpm"), ("must_run", "reason", "heat")]
)
def test_r3_a_given_entry_that_supplies_no_month_of_the_year_bars_nobody(table, column, kind):
    entries = f"""
        year,gem,{column},volume_mw,supply_from,supply_to
        2028,M1,{kind},90,2028-12-01,2040-12-31
        2028,M2,{kind},90,2028-12-02,2040-12-31
    """  # M2's start moves to January 2029
    case = Derived(**{table: entries})
    assert case.rows("admitted", "gem", admitted=False) == ["M1"]
    assert case.told(f"GEM M2 in {table} supplies no month of 2028")


def test_r4_a_missing_petition_binds_all_of_a_suppliers_gems():
    case = Derived(supplier_conditions="year,participant,petition_missing\n2028,P1,true")
    assert case.rows("admitted", "gem", price_taker_only=True) == ["M1", "M2"]


def test_r6_retirement_alone_is_stated_in_the_old_edition_and_our_reading_in_the_new():
    for year, standing in ((2026, "stated"), (2027, "reconstructed")):
        verdict = judge_unit(year, retirement_approved=True)
        assert verdict.noncompliant
        assert R6.for_year(year).node("", True, part=verdict.part).standing == standing
