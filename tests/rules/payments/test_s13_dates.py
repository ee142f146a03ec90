from datetime import date, time

import pytest

from orem.common.calendar import Calendar
from orem.common.rulebook import forced_editions
from orem.settlement.rules.payments.dates import (
    advance_dates,
    board_penalty_date,
    cancelled_sessions,
    cut_off,
    final_date,
    refusal_sum_date,
)
from orem.settlement.rules.payments.timetable import timetable

DAYS = Calendar()
on = date.fromisoformat


def listed(month, calendar=DAYS, **more):
    return {each.item: each for each in timetable(on(f"{month}-01"), calendar, **more)}


def test_s13_a_working_day_stays_and_a_day_off_moves_to_the_next():
    # March 2024: the 14th and 28th are Thursdays. 21 April is a Sunday.
    assert [due.day for due in advance_dates(on("2024-03-01"), DAYS)] == [
        on("2024-03-14"),
        on("2024-03-28"),
    ]
    moved = final_date(on("2024-03-01"), DAYS)
    assert (moved.day, moved.node().standing) == (on("2024-04-22"), "reconstructed")
    assert final_date(on("2024-04-01"), DAYS).node().standing == "stated"


def test_s13_a_date_moves_over_holidays_and_stays_on_a_working_saturday():
    # Sunday 28 April 2024 is followed by days off through 1 May. Saturday 28 December was worked.
    assert advance_dates(on("2024-04-01"), DAYS)[1].day == on("2024-05-02")
    assert advance_dates(on("2024-12-01"), DAYS)[1].day == on("2024-12-28")


def test_s13_the_users_calendar_moves_a_date_and_is_cited():
    due = final_date(on("2024-04-01"), Calendar({on("2024-05-21"): (False, False)}))
    assert due.day == on("2024-05-22")
    assert [cell["date"] for cell in due.node().inputs] == ["2024-05-21"]


@pytest.mark.parametrize(
    ("month", "registered", "paid"),
    [
        ("2018-08", "2018-09-18", "2018-09-21"),
        ("2018-09", "2018-11-23", "2018-11-28"),
        ("2018-10", "2018-11-19", "2018-11-21"),  # 18 November is a Sunday
    ],
)
def test_s13_only_september_2018_has_late_refusal_sums(month, registered, paid):
    items = listed(month)
    assert items["refusal_register"].date == items["refusal_notices"].date == on(registered)
    assert (
        items["refusal_payment"].date == refusal_sum_date(on(f"{month}-01"), DAYS).day == on(paid)
    )


def test_s13_the_exception_leaves_penalties_and_the_old_edition_alone():
    assert listed("2018-09")["penalty_payment"].date == on("2018-10-22")
    with forced_editions({"S13": "old"}):
        assert refusal_sum_date(on("2018-09-01"), DAYS).day == on("2018-10-22")


@pytest.mark.parametrize(
    ("day", "clock"),
    [
        ("2024-05-21", time(17)),
        ("2024-05-14", time(16, 30)),
        ("2024-03-25", time(16, 30)),
        ("2024-05-28", time(16, 30)),
        ("2024-05-22", time(16)),
        ("2024-03-07", time(15)),  # the eve of 8 March
        ("2024-04-22", time(17)),  # stands for Sunday the 21st
        ("2024-05-02", time(16, 30)),  # stands for 28 April
        ("2021-02-24", time(17)),  # stands for Sunday the 21st, after two more days off
        ("2016-02-24", time(17)),
        ("2021-02-20", time(15)),  # a working Saturday in place of the holiday's eve
    ],
)
def test_s13_cut_offs(day, clock):
    assert cut_off(on(day), DAYS)[0] == clock


def test_s13_a_payment_date_on_a_holidays_eve_keeps_its_own_cut_off():
    # Sunday 21 February 2027 moves to Monday the 22nd, the eve of the 23rd.
    days = Calendar({on("2027-02-22"): (True, True)})
    assert cut_off(on("2027-02-22"), days)[0] == time(17)


@pytest.mark.parametrize(
    ("count", "received", "cancelled"),
    [
        (200, "2024-05-27", False),
        (201, "2024-05-27", True),  # 28 to 31 May are the four working days
        (201, "2024-05-28", False),
    ],
)
def test_s13_over_200_timely_demands_cancel_the_bank_run(count, received, cancelled):
    # They name Saturday 15 June, so it is Monday's session that is cancelled.
    demands = [(on("2024-06-15"), on(received))] * count
    assert list(cancelled_sessions(demands, DAYS)) == [on("2024-06-17")] * cancelled
    assert ("no_bank_run" in listed("2024-06", demands=demands)) == cancelled


@pytest.mark.parametrize(
    ("confirmed", "paid"),
    [
        ("2024-03-19", "2024-03-21"),  # two working days before the 21st
        ("2024-03-20", "2024-03-28"),
        ("2024-03-27", "2024-04-15"),  # 14 April is a Sunday
        (None, "2024-03-28"),  # March's 15th working day is the 22nd, as the 8th is a holiday
    ],
)
def test_s13_a_boards_penalty_is_paid_on_the_first_date_with_two_days_notice(confirmed, paid):
    assert board_penalty_date(on("2024-02-20"), DAYS, confirmed and on(confirmed)).day == on(paid)


def test_s13_a_months_registers():
    items = listed("2024-05")
    expected = {
        "dpm_contracts": "2024-05-03",
        "contract_notice": "2024-05-08",  # the working days 2, 3, 6, 7 and 8 May
        "dpm_advances": "2024-05-13",  # 10 May was a day off
        "non_price_advance_invoices": "2024-05-13",
        "nuclear_hydro_contracts": "2024-05-20",
        "state_report_month_end": "2024-05-31",
        "bankrupts_register": "2024-06-03",
        "regulated_register": "2024-06-14",
        "dpm_final": "2024-06-17",  # the 16th is a Sunday
        "invoices": "2024-06-18",
        "dpm_penalties": "2024-06-24",  # 5 + 4 + 5 working days end on the 21st
        "disciplinary_fines": "2024-06-28",
        "state_report_final": "2024-06-28",  # the last working day, so not moved into July
    }
    assert {item: str(items[item].date) for item in expected} == expected
    assert listed("2024-06")["retailers_reports"].date == on("2024-07-01")


def test_s13_a_deadline_names_its_clause_by_edition_and_the_forms_of_its_appendix():
    assert [listed(month)["dpm_final"].clause for month in ("2018-08", "2018-10")] == [
        "20.13",
        "20.11",
    ]
    forms = [
        ("YES", "Регламент № 16, п. 20.11, приложение 77.1"),
        ("OTHER_APPENDIX", "Регламент № 16, приложение 77"),
        ("OTHER_REGULATION", "Регламент № 13, приложение 77.1"),
    ]
    assert listed("2024-05", forms=forms)["dpm_final"].forms == "YES"


def test_s13_the_surcharge_report_is_due_on_the_3rd_working_day_of_the_second_month():
    # It is as of 30 April 2024. 1 May is a holiday: the working days are the 2nd, 3rd and 6th.
    assert listed("2024-03")["surcharge_claims"].date == on("2024-05-06")


def test_s13_the_boards_extract_is_due_3_working_days_after_each_decision():
    def extracts(month, *decisions):
        found = timetable(on(f"{month}-01"), DAYS, decisions=[*map(on, decisions)])
        return [(str(each.date), each.receiver) for each in found if each.decided_on]

    both = "commercial operator and settlement centre"
    assert extracts("2024-03") == []
    # After Friday 17 May, and Saturday the 18th: the 20th, 21st, 22nd. After 11 June the 12th is a
    # holiday: the 13th, 14th, 17th.
    assert extracts("2024-03", "2024-05-17", "2024-05-18", "2024-06-11") == [
        ("2024-05-22", both),
        ("2024-06-17", both),
    ]
    # The old 20.9 gave the centre's copy 5 days: from Monday 23 July, the 26th and the 30th.
    assert extracts("2018-06", "2018-07-23") == [
        ("2018-07-26", "commercial operator"),
        ("2018-07-30", "settlement centre"),
    ]
