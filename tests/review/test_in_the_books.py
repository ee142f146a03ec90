"""Only the last entry's rows are named, and they are judged against the whole books."""

from orem.common.books.periods import Grain, grain_of
from orem.suite.books.entering import addition
from orem.suite.example import build_example
from orem.suite.review.stored import stored_review
from tests.review.in_process import placed
from tests.surfaces.conftest import desk, quarter  # noqa: F401
from tests.surfaces.months import telemetry

LIMITS = "month,unit,limit_mw\n"


def test_later_months_and_added_tables_gain_no_notice(quarter):  # noqa: F811
    bare = dict.fromkeys(("units", "parameters", "auction_zones"))
    assert stored_review(quarter.results()) == []
    assert stored_review(quarter.month(2, **bare)) == []
    assert stored_review(quarter.add(telemetry=telemetry(1, 96))) == []
    assert stored_review(quarter.add(declared_limits=LIMITS + "2025-02,U,6")) == []
    assert (
        stored_review(quarter.add(account_balances="date,participant,balance\n2025-04-21,A,1"))
        == []
    )


def test_a_row_for_a_month_that_nothing_asks_for_is_named_once(quarter):  # noqa: F811
    (notice,) = stored_review(quarter.add(declared_limits=LIMITS + "2025-05,U,6"))
    assert notice.startswith("declared_limits.csv, row 2 (2025-05) is not used")
    assert stored_review(quarter.month(3)) == []


def test_a_table_that_is_added_to_empty_books_is_named(desk):  # noqa: F811
    (notice,) = stored_review(desk.add(declared_limits=LIMITS + "2025-05,U,6"))
    assert "it is read when the case has gtp_months" in notice


def test_no_other_month_s_hours_are_read(quarter):  # noqa: F811
    results = quarter.add(declared_limits=LIMITS + "2025-03,U,7")
    for each in results.books.of("telemetry")[:2]:
        del quarter.blobs[each.ref.digest]
    assert stored_review(results) == []


def test_each_of_the_example_s_tables_can_be_added_again_with_no_notice(desk):  # noqa: F811
    frames = {t.name: placed(t.name, rows) for t, rows in build_example().tables.items()}
    periods = desk.run(frames).books.periods
    holders = [p for p in periods if grain_of(p) in (Grain.YEAR, Grain.MONTH)]
    told = {
        name: stored_review(desk.enter(*addition({name: rows}, holders)))
        for name, rows in frames.items()
    }
    assert {name: notices for name, notices in told.items() if notices} == {}
