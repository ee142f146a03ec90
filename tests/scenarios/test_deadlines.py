"""`orem deadlines`, and the schedule behind it."""

import csv
from datetime import UTC, date, datetime

import icalendar
import pytest

from orem.common.contracts.shared import CALENDAR
from orem.suite.deadlines import schedule, tables_in_case
from tests.support import CASES, orem, write_case

MARCH = date(2024, 3, 1)


def printed(*arguments):
    done = orem("deadlines", *arguments, "--format", "csv")
    assert done.returncode == 0, done.stderr
    return {(row["period"], row["item"]): row for row in csv.DictReader(done.stdout.splitlines())}


def entries(content):
    return {str(e["uid"]): e for e in icalendar.Calendar.from_ical(content).walk("VEVENT")}


def test_a_month_and_an_auction_are_listed_with_no_case(tmp_path):
    file = tmp_path / "dates.ics"
    rows = printed("2024-03", "--auction", 2028, "--bids-close", "2025-02-14", "--ics", file)
    final = rows["2024-03", "final_payment"]
    assert (final["date"], final["cut_off"]) == ("2024-04-22", "17:00")  # the 21st is a Sunday
    assert rows["2028", "notice"]["date"] == "2025-02-04"  # 10 days before close
    assert len(entries(file.read_bytes())) == len(rows)


def test_a_case_gives_the_months_and_the_calendar_and_a_year_means_its_months(tmp_path):
    case = write_case(tmp_path / "c", "payment-cycle", calendar="date,working\n2024-03-14,false")
    assert printed("--case", case)["2024-03", "first_advance"]["date"] == "2024-03-15"
    assert len({period for period, _ in printed("2025", "--case", case)}) == 12


def test_a_case_without_dates_adds_nothing(tmp_path):
    assert tables_in_case(write_case(tmp_path, cpi="year,percent\n2017,102.52")) == {}


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["2028-13"], "'2028-13'"),
        (["--bids-close", "2025-02-14"], "need --auction"),
        (["--auction", "2020"], "give --bids-close"),
        (["--auction", "2028", "--bids-open", "2025-03-01"], "is after the close"),
    ],
)
def test_bad_arguments_are_refused(arguments, told):
    done = orem("deadlines", *arguments)
    assert (done.returncode, told in done.stderr, done.stdout) == (2, True, "")


def test_a_cases_auction_is_listed():
    found = schedule(tables=tables_in_case(CASES / "auction-by-hand"))
    assert {event.rule for event in found.events} == {"R8"}


def test_a_payment_is_an_event_at_its_cut_off_and_a_register_takes_the_day():
    found = entries(schedule([MARCH]).ics())
    # 16:30 in Moscow is 13:30 UTC.
    assert found["2024-03-first_advance@orem"].start == datetime(2024, 3, 14, 13, 30, tzinfo=UTC)
    register = found["2024-03-dpm_final@orem"]
    assert (register.start, register.end) == (date(2024, 4, 16), date(2024, 4, 17))


def test_an_event_that_moves_keeps_its_uid():
    off = CALENDAR.frame([{"date": date(2024, 3, 14), "working": False}])
    before, after = (entries(schedule([MARCH], t).ics()) for t in ({}, {"calendar": off}))
    assert before.keys() == after.keys()
    assert after["2024-03-first_advance@orem"].start.day == 15


def test_a_year_without_known_transfers_gets_a_notice():
    assert "not known for 2040" in schedule([date(2040, 5, 1)]).notices[0]
    assert schedule([MARCH]).notices == []
