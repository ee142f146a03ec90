from datetime import date
from xml.etree import ElementTree

import pytest

from orem.common.calendar import Calendar
from tests.support import orem, shared


@pytest.mark.parametrize("year", [*range(2013, 2020), *range(2022, 2027)])
def test_c1_agrees_with_the_published_calendar(year):
    published = ElementTree.parse(shared(f"data/calendar/ru_{year}.xml"))
    marks = {
        f"{year}-{day.get('d').replace('.', '-')}": day.get("t") for day in published.iter("day")
    }
    header, *rows = orem("calendar", year).stdout.splitlines()
    assert (header, len(rows)) == ("date,working,short", 365 + (year % 4 == 0))
    for row in rows:
        mark = marks.get(row[:10])
        working = mark in ("2", "3") or (
            mark is None and date.fromisoformat(row[:10]).weekday() < 5
        )
        assert row == f"{row[:10]},{working},{mark == '2'}".lower()


def test_c1_the_decreed_non_working_days_are_working_days():
    assert Calendar().is_working(date(2020, 4, 15))
    assert Calendar().is_working(date(2021, 5, 5))


def test_c1_working_days_are_counted_over_holidays_and_working_saturdays():
    # Saturday 28 December 2024 was a working day; the next was 9 January.
    assert Calendar().add_working_days(date(2024, 12, 27), 2) == date(2025, 1, 9)
    assert Calendar().on_or_before(date(2025, 1, 3)) == date(2024, 12, 28)


def test_c1_users_can_override_a_date():
    assert Calendar({date(2025, 3, 3): (False, False)}).on_or_after(date(2025, 3, 1)) == date(
        2025, 3, 4
    )


def test_c1_a_year_without_known_transfers_follows_the_labour_code_with_a_notice():
    calendar = Calendar()
    assert calendar.is_working(date(2026, 3, 10))
    assert calendar.notices == []
    assert not calendar.is_working(date(2028, 11, 6))  # Monday after Saturday 4 November
    assert "2028" in calendar.notices[0]
