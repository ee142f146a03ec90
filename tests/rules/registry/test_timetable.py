from datetime import date

import pytest

from orem.common.calendar import Calendar
from orem.registry.rules.timetable import Timetable
from tests.rules.registry.support import Derived

CLOSE = date(2025, 2, 14)  # a Friday


def dues(year, close=CLOSE):
    timetable = Timetable(year, close.replace(day=1), close, Calendar())
    return {step: timetable.due(step) for step in timetable.deadlines}


@pytest.mark.parametrize(
    ("step", "old", "new"),
    [
        ("notice", 25, 10),
        ("technical_data", 25, 20),
        ("kazakhstan_deviation", 60, 45),
        ("availability", 50, 30),
        ("mandatory_register", 45, 20),
        ("admitted_register", 45, 30),
        ("must_run_register", 30, 30),
        ("old_turbines", 45, 30),
        ("turbine_documents", 30, 30),
        ("results_published", -5, -5),
        ("results_register", -10, -10),
    ],
)
def test_r8_calendar_days_before_close_in_each_edition(step, old, new):
    assert [(CLOSE - dues(year)[step]).days for year in (2026, 2027)] == [old, new]


def test_r8_only_the_old_edition_has_the_buyers_and_the_export_steps():
    assert dues(2025).keys() - dues(2028).keys() == {
        *("buyers_register", "buyers_corrected", "cover_shares"),
        *("export_statistics", "antimonopoly_list"),
    }


def test_r8_working_days_pass_over_holidays():
    # Before 15 January 2025: the 14th, 13th, 10th, 9th, then working Saturday 28 December.
    steps = dues(2028, date(2025, 1, 15))
    assert steps["mandatory_corrected"] == date(2024, 12, 28)
    assert steps["availability_corrected"] == date(2024, 12, 27)
    assert steps["contract_notices"] == date(2024, 12, 26)
    assert steps["collateral"] == date(2024, 12, 23)
    assert steps["notice_reissued"] == date(2025, 1, 9)


def test_r8_the_auction_for_2027_has_its_named_dates():
    steps = dues(2027, date(2024, 8, 1))
    assert steps["trading_right"] == steps["load_factor_declaration"] == date(2024, 7, 1)
    assert steps["guarantor_limits"] == date(2024, 6, 15)
    assert steps["unbuilt_register"] == date(2024, 7, 5)  # 27 days before
    assert steps["credit_agreements"] == date(2024, 7, 15)


def test_r8_the_auction_for_2026_has_its_own():
    steps = dues(2026, date(2021, 2, 15))
    assert steps["guarantor_limits"] == date(2020, 9, 15)
    assert steps["credit_agreements"] == date(2021, 1, 25)  # 15 working days before


@pytest.mark.parametrize(
    ("opens", "closes", "words"),
    [(10, 14, []), (11, 14, ["shorter than 5"]), (10, 15, []), (10, 16, ["after 2025-02-15"])],
)
def test_r8_a_short_or_late_window_is_a_fault(opens, closes, words):
    faults = Timetable(2028, date(2025, 2, opens), date(2025, 2, closes), Calendar()).faults()
    assert all(part in fault for part, fault in zip(words, faults, strict=True))


def test_r8_the_users_calendar_moves_a_deadline_and_no_units_are_needed():
    case = Derived(units=None, calendar="date,working\n2025-02-10,false")
    row = case.one("auction_deadlines", "due", "sender", "receiver", step="contract_notices")
    assert row == ("2025-02-04", "settlement centre", "commercial operator")
