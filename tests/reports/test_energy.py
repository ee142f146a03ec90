"""The hourly report, and the analytical reports on balancing and day-ahead energy."""

import pytest

from tests.reports.samples import (
    D,
    analysis,
    balancing_of,
    check,
    faults,
    hourly,
    rows_of,
    told,
    verdicts,
)

PRELIMINARY, SHARE = 19, 20
FOUR = ("GPRIMER1", "PPRIMER1", "PPRIMER2", "PPRIMER3")


def one_hour(gtp, *figures, total):
    """Columns 8 to 19 of a month's only hour that deviates."""
    rows = hourly([gtp])
    for row in rows[5:-1]:
        row[4:19] = [0] * 3
    deviation = figures[0] - figures[2] + figures[4] - figures[6]
    rows[5][4:19] = [100, 100 + deviation, deviation, *figures]
    rows[-1][PRELIMINARY:] = total
    return rows


@pytest.mark.parametrize(("gtp", "ours"), [("PPRIMER1", "7.25"), ("GPRIMER1", "-8.25")])
def test_S7_the_preliminary_cost_keeps_up_and_down_apart_and_deducts_the_contract(gtp, ours):
    # Up costs 10 + 1.004 + 0, down 3 + 0.25; the contract 0.5.
    hour = (8, 10, 2, 3, 1, D("1.004"), 1, D("0.25"), 1, 0, D("0.5"), 0)
    (row,) = rows_of(check(one_hour(gtp, *hour, total=(D(ours), 0))), figure="preliminary")
    assert (row.verdict, row.ours) == ("agrees", D(ours))
    assert f"starts with {gtp[0]}" in row.reason


def test_S7_nothing_is_claimed_of_an_unknown_role_or_a_commission_contract():
    assert verdicts(check(hourly(["FPRIMER1"])), "preliminary") == ["not_checked"]
    rows = one_hour("PPRIMER1", 8, 10, *[0] * 7, 1, 0, 2, total=(8, 0))
    assert verdicts(check(rows), "preliminary") == ["not_checked"]


@pytest.mark.parametrize(
    ("row", "column", "by", "fault"),
    [
        (-1, PRELIMINARY, "0.01", ("preliminary", "0.01")),
        (-1, SHARE, "0.05", ("imbalance_share", "0.05")),
        (6, 8, "5", ("preliminary", "-5")),
        (6, 5, "7", ("deviation", "-7")),
        (6, 6, "7", ("deviation", "7")),
        (6, 11, "7", ("deviation", "-7")),
    ],
)
def test_S7_one_wrong_cell_gives_one_difference(row, column, by, fault):
    rows = hourly()
    rows[row][column] += D(by)
    assert faults(check(rows)) == [(fault[0], D(fault[1]))]


def test_S9_one_gtp_is_not_checked_until_its_territory_has_another():
    own, other = hourly(["PPRIMER1"]), hourly(["PDRUGOY1"], who="DRUGOYAO")
    elsewhere = hourly(["PDRUGOY1"], "0.2", "DRUGOYAO", "Калининград")
    assert verdicts(check(own, other), "imbalance_share") == ["consistent"] * 2
    assert verdicts(check(own, elsewhere), "imbalance_share") == ["not_checked"] * 2


def test_S9_two_against_two_blame_nobody_but_differ_once():
    checked = check(hourly(FOUR[:2]), hourly(FOUR[2:], "0.2"))
    assert verdicts(checked, "imbalance_share") == ["not_checked"] * 4
    assert faults(checked) == [("rate", None)]


@pytest.mark.parametrize(("share", "verdict"), [(0, "agrees"), (-3, "differs")])
def test_S9_no_own_deviation_bears_no_share(share, verdict):
    rows = one_hour("PPRIMER1", 8, 10, *[0] * 10, total=(10, share))
    assert verdicts(check(rows), "imbalance_share") == [verdict]


def test_S8_a_surplus_that_goes_to_few_is_no_difference():
    rows = hourly(FOUR)
    for row, share in zip(rows[-4:], (500, 0, 0, 0), strict=True):
        row[SHARE] = share
    checked = check(rows)
    assert (faults(checked), verdicts(checked, "imbalance_share")) == ([], ["not_checked"] * 4)


def test_a_report_that_lacks_hours_or_totals_agrees_in_nothing():
    rows = hourly(FOUR[:2])
    for cut, cause in [
        (rows[:-50], "GPRIMER1 has 648 of the month's 672 hours"),
        ([*rows[:7], *rows[9:]], "the first that is missing is hour 2 of 2023-02-01"),
        (rows[:-2], "no total row «Итого по ГТП за месяц» for GPRIMER1, PPRIMER1"),
    ]:
        checked = check(cut)
        assert {each.verdict for each in checked.checks} == {"not_checked"}
        assert cause in told(checked)


def test_a_total_of_all_gtps_is_held_against_their_rows():
    rows = hourly(FOUR[:2])
    sums = [rows[-1][column] + rows[-2][column] for column in (PRELIMINARY, SHARE)]
    checked = check([*rows, ["Итого по участнику", *[""] * 18, sums[0], sums[1] + 2]])
    assert verdicts(checked, "sum_preliminary") == ["agrees"]
    assert faults(checked) == [("sum_imbalance_share", 2)]


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize(
    ("field", "figure"),
    [(name, name) for name in ("volume", "preliminary", "correction", "price")]
    + [("amount", "cost")],
)
def test_S10_one_wrong_cell_of_a_balancing_report_gives_one_difference(side, field, figure):
    hours = hourly(FOUR[:2])
    reports = balancing_of(hours)
    reports[side].change(2, **{field: 40})
    assert faults(check(hours, *reports)) == [(figure, 40)]


def test_S10_without_the_hours_only_a_balancing_reports_own_sums_are_checked():
    checked = check(balancing_of(hourly(FOUR[:1]))[0])
    assert {each.figure: each.verdict for each in checked.checks} == {
        "correction": "not_checked",
        "cost": "agrees",
        "preliminary": "not_checked",
        "price": "agrees",
    }


DAY_AHEAD = [(gtp, 1000, "1500.00", "10.00", "2.50") for gtp in FOUR[1:]]


@pytest.mark.parametrize(
    ("field", "fault"),
    [("correction", ("correction", 3)), ("second", ("correction", -3)), ("amount", ("cost", 3))],
)
def test_S10_the_day_ahead_cost_is_its_preliminary_cost_and_its_corrections(field, fault):
    rows = analysis("РСВ", "обязательствам", DAY_AHEAD)
    assert (rows.at(1, "amount"), rows.at(1, "price")) == (D("1512.50"), D("1.5125"))
    assert faults(check(rows.change(1, **{field: 3}))) == [fault]


def test_S10_a_column_that_fits_in_no_row_is_doubted_aloud():
    rows = analysis("РСВ", "обязательствам", DAY_AHEAD)
    checked = check(rows.put(1, price=9).put(2, price=9).put(3, price=9))
    assert verdicts(checked, "price") == ["not_checked"] * 3
    assert "may mean something else" in told(checked)


def test_a_report_on_some_days_is_no_rival_of_the_months():
    part = analysis("РСВ", "обязательствам", [("PPRIMER1", 10, "15", "1", "2")], days=9)
    checked = check(part, analysis("РСВ", "обязательствам", DAY_AHEAD))
    assert verdicts(checked, "cost") == ["agrees"] * 4
