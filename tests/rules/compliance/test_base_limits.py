"""L5, within one case and a month at a time."""

import pytest
from polars.testing import assert_frame_equal

from orem.common.errors import InputError
from orem.common.periods import last_day
from orem.compliance.calculations.limits import LIMITS
from orem.compliance.rules.base_limits import season
from tests.rules.compliance.months import Case, Run, first

JAN, FEB, NEXT_JAN = "2028-01", "2028-02", "2029-01"


def month(name, declared, base=None, confirmed=False, **unit):
    case = Case().unit("A", **unit).ask(name, "A").limits(name, "A", declared, base)
    return case.output(name, "A", 200, range(8) if confirmed else ())


def schedule(run):
    return run.get("base_schedule", "base_mw", "source")


def change(case, day, kind, **values):
    return case.add("unit_changes", date=day, unit="A", change=kind, **values)


def request(case, *for_months):
    for later in for_months:
        case.add("base_requests", month=JAN, unit="A", for_month=later)
    return case


def test_l5_seasons_differ_by_zone():
    seasons = {
        z: "".join(season(first(f"2028-{m:02}"), z)[0] for m in range(1, 13)) for z in (1, 2)
    }
    assert seasons == {1: "wwwosssssoww", 2: "wwwwosssowww"}


def test_l5_a_registered_limit_is_the_base_twelve_months_on():
    run = Run(month(NEXT_JAN, 6), Run(month(JAN, 7, 10, confirmed=True)))
    assert run.registered == {"A": "7.000 base"}
    with pytest.raises(InputError, match="the base limit is missing"):
        Run(month("2029-02", 6), run)


def test_l5_last_years_limits_may_be_given_and_are_remembered():
    case = Case(month(JAN, 6)).add("unit_limits", month="2027-01", unit="A", registered_mw=8)
    run = Run(case.add("unit_limits", month="2027-02", unit="A", registered_mw=9))
    assert run.registered["2028-01 A"] == "8.000 base"
    assert Run(month(FEB, 6), run).registered == {"A": "9.000 base"}


def test_l5_a_given_base_stands_in_for_last_years_limit_until_it_is_withdrawn():
    run = Run(month(NEXT_JAN, 6, 9), Run(month(JAN, 12, 10)))
    assert run.registered == {"A": "9.000 base"}
    assert "L5 would make it another" in run.notices
    assert Run(month(NEXT_JAN, 6), run).registered == {"A": "12.000 base"}


def test_l5_a_base_that_is_given_ahead_is_kept():
    run = Run(month(JAN, 12, 10).limits(FEB, "A", base=11))
    assert Run(month(FEB, 6), run).registered == {"A": "11.000 base"}


@pytest.mark.parametrize(
    ("kind", "values", "base"),
    [
        ("rerating", {"installed_mw": 120, "max_available_mw": 113}, "7.000"),
        ("rerating", {"installed_mw": 90, "max_available_mw": 91}, "0.000"),
        ("retirement", {}, "0.000"),
    ],
)
def test_l5_a_change_resets_the_base_through_december_of_next_year(kind, values, base):
    found = schedule(Run(change(month(JAN, 12, 10), "2028-01-02", kind, **values)))
    months = [f"{year}-{m:02} A" for year in (2028, 2029) for m in range(1, 13)]
    assert found == dict.fromkeys(months, f"{base} change") | {"2028-01 A": "10.000 given"}


def test_l5_a_change_counted_in_january_follows_december_and_so_ends_that_year():
    run = Run(change(month(JAN, 1), "2028-01-01", "commissioning", max_available_mw=96))
    assert run.registered == {"A": "4.000 base"}  # 100 − 96
    assert list(schedule(run).items())[-2:] == [
        ("2028-12 A", "4.000 change"),
        ("2029-01 A", "4.000 registered"),
    ]


@pytest.mark.parametrize(
    ("day", "last"),
    [("2027-12-01", "2028-12"), ("2028-01-01", "2028-12"), ("2028-02-01", "2029-12")],
)
def test_l5_a_retirement_zeroes_the_base_through_the_year_after_the_month_befores(day, last):
    case = change(month(JAN, 12, 10).unit("B", gtp="A", plant="A"), day, "retirement")
    found = schedule(Run(case.limits(JAN, "B", 1, 1)))
    assert max(key for key, base in found.items() if base == "0.000 change") == f"{last} A"


def test_l5_a_month_after_a_change_sets_its_own_next_year_and_need_not_repeat_it():
    case = change(month(FEB, 9), "2028-02-01", "rerating", installed_mw=120, max_available_mw=113)
    run = Run(month("2028-03", 1, installed_mw=120), Run(case))
    assert run.registered == {"A": "7.000 base"}
    assert schedule(run)["2029-02 A"] == "9.000 registered"
    assert schedule(run)["2029-04 A"] == "7.000 change"
    with pytest.raises(InputError, match=r"2028-03.*the base limit is missing"):
        Run(month(FEB, 9, 9), run)  # takes the change back


def test_l5_a_change_alters_a_given_base_only_if_it_comes_within_the_months_run():
    values = {"installed_mw": 120, "max_available_mw": 113}
    within = Run(change(month(FEB, 1, 10), "2028-02-01", "rerating", **values))
    assert within.registered == {"A": "7.000 base"}
    assert "has altered" in within.notices
    before = Run(change(month(FEB, 1, 10), "2028-01-01", "rerating", **values))
    assert before.registered == {"A": "10.000 base"}


def test_l5_a_change_needs_the_maximum_available_unless_the_base_is_given():
    with pytest.raises(InputError, match=r"unit_changes.*max_available_mw.*is needed"):
        Run(change(month(JAN, 1), "2028-01-01", "commissioning"))
    run = Run(change(month(JAN, 1, 10), "2028-01-01", "commissioning"))
    assert run.registered == {"A": "10.000 base"}
    assert "keeps its given base" in run.notices


def test_l5_a_retired_unit_leaves_its_gtp():
    run = Run(change(Case().unit("A").ask(JAN, "A"), "2028-01-01", "retirement"))
    assert run.shortfalls == {"A": "0.000 0.000 0.000 0.000"}
    assert "no unit in service" in run.notices


@pytest.mark.parametrize(
    ("declared", "confirmed", "expected"),
    [
        (5, True, "5.000 request"),
        (5, False, "11.000 given"),  # 10 is registered: lower, and not confirmed
        ("10.999", False, "11.000 given"),
        ("10.999", True, "10.999 request"),  # registered as declared, and reached as well
        (11, False, "11.000 request"),
        (12, False, "12.000 request"),
    ],
)
def test_l5_a_request_lowers_a_base_only_if_confirmed(declared, confirmed, expected):
    case = request(month(JAN, declared, 10, confirmed), FEB).limits(FEB, "A", base=11)
    run = Run(case)
    assert schedule(run)["2028-02 A"] == expected
    assert run.get("base_carryovers", "granted") == {
        "A 2028-02": str("request" in expected).lower()
    }
    assert Run(month(FEB, 0), run).registered == {"A": f"{expected.split()[0]} base"}


@pytest.mark.parametrize(("zone", "april"), [(1, "false"), (2, "true")])
def test_l5_a_request_reaches_its_season_through_december_of_next_year(zone, april):
    months = ("2027-12", JAN, "2028-04", "2028-07", "2029-12", "2030-01")
    run = Run(request(month(JAN, 5, 10, confirmed=True, zone=zone), *months))
    granted = ["false", "false", april, "false", "true", "false"]
    assert list(run.get("base_carryovers", "granted").values()) == granted


def test_l5_a_correction_revises_what_depends_on_it_and_a_rerun_changes_nothing():
    run = Run(request(month(JAN, 5, 10, confirmed=True), FEB).limits(FEB, "A", base=11))
    for case in (month(FEB, 4), month("2028-03", 4, 9), month("2029-02", 3)):
        run = Run(case, run)
    assert run.registered == {"A": "5.000 base"}
    correction = request(month(JAN, 5, 10), FEB).limits(FEB, "A", base=11)
    corrected = Run(correction, run)
    assert corrected.registered == {
        "2028-01 A": "10.000 base",
        "2028-02 A": "11.000 base",
        "2029-02 A": "11.000 base",
    }
    assert corrected.shortfalls["2029-02 A"] == "11.000 89.000 10.000 1.000"
    assert Run(correction, corrected, explain=False).worked_out == []
    assert list(Run(month("2028-04", 4, 4), corrected).registered) == ["A"]


def test_l5_a_correction_runs_again_only_the_months_that_rest_on_it():
    def whole(name, declared, base=None, mw=0):
        return month(name, declared, base).output(
            name, "A", mw, [24 * last_day(first(name)).day - 1]
        )

    run = Run(request(whole(JAN, 12, 10), "2028-03"), explain=False)
    for name in (FEB, "2028-03", "2028-04", NEXT_JAN, "2029-02"):
        run = Run(whole(name, 4, 9 if name < NEXT_JAN else None), run, explain=False)
        # The request is granted or not by March's given base.
        assert run.worked_out == ([JAN, name] if name == "2028-03" else [name])
        assert run.results.reports["limits"].periods == (name,)
    assert Run(request(whole(JAN, 13, 10), "2028-03"), run).worked_out == [JAN, "2028-03", NEXT_JAN]


def test_l5_a_new_months_changes_leave_the_old_months_alone():
    run = Run(month(FEB, 12, 10), Run(month(JAN, 12, 10), explain=False), explain=False)
    case = change(month("2028-04", 12, 10), "2028-04-01", "rerating", installed_mw=120)
    case.unit("B").add("unit_changes", date="2028-04-09", unit="B", change="commissioning")
    assert Run(case, run, explain=False).worked_out == ["2028-04"]


def test_l5_months_in_any_order_end_as_one_case():
    sizes = {"installed_mw": 120, "max_available_mw": 113}
    cases = [
        change(request(month(JAN, 5, 10, confirmed=True), FEB), "2028-03-10", "rerating", **sizes),
        month(FEB, 4, 11),
        month("2028-06", 1, 11),
    ]
    run, whole = None, Run(Case(*cases))
    for case in reversed(cases):
        run = Run(case, run, explain=False)
    assert list(whole.registered.values()) == ["5.000 confirmed", "5.000 base", "7.000 base"]
    for table in LIMITS.outputs:
        assert_frame_equal(run.market.table(table.name), whole.market.table(table.name))


def test_l5_a_withdrawn_change_or_request_leaves_no_row():
    case = change(request(month(JAN, 12, 10), FEB), "2028-01-20", "retirement")
    run = Run(month(JAN, 12, 10), Run(case, explain=False))
    assert schedule(run) == {"2028-01 A": "10.000 given", "2029-01 A": "12.000 registered"}
    assert not {"base_changes", "base_carryovers"} & run.tables.keys()


def test_l5_a_later_register_may_omit_a_retired_unit_whose_bases_were_given_ahead():
    case = month(JAN, 12, 10).unit("B", gtp="A", plant="A").limits(JAN, "B", 1, 1)
    case.add("unit_changes", date="2028-01-20", unit="B", change="retirement")
    run = Run(month(FEB, 6), Run(case.limits(FEB, "A", base=9).limits(FEB, "B", base=1)))
    assert run.registered == {"A": "9.000 base"}


@pytest.mark.parametrize("day", ["2024-01-20", "2024-02-20"])
def test_l7_a_rerating_adds_to_the_base_though_a_later_register_shows_it(day):
    case = month("2024-01", 12, 10).limits("2024-03", "A", base=10).add("block_units", unit="A")
    change(case, day, "rerating", installed_mw=120, max_available_mw=113)
    run = Run(month("2024-03", 1, installed_mw=120), Run(case, explain=False))
    assert run.registered == {"A": "17.000 base"}


@pytest.mark.parametrize(("listed_mw", "told"), [(100, False), (120, False), (130, True)])
def test_l1_tells_when_a_rerating_overrules_a_later_register(listed_mw, told):
    case = change(
        month(JAN, 12, 10), "2028-01-20", "rerating", installed_mw=120, max_available_mw=1
    )
    run = Run(month(FEB, 119, installed_mw=listed_mw), Run(case, explain=False), explain=False)
    assert ("the last re-rating in unit_changes stands: A" in run.notices) == told


def test_l5_a_settlement_case_may_give_a_months_limits_without_its_data():
    case = Case().unit("A").ask(FEB, "A").without("telemetry")
    case.add("gtp_limits", month=FEB, gtp="A", shortfall_1_mw=0, shortfall_2_mw=0)
    run = Run(case, Run(month(JAN, 12, 10), explain=False))
    assert Run(month(NEXT_JAN, 1), run).registered == {"A": "12.000 base"}


@pytest.mark.parametrize("table", LIMITS.outputs, ids=lambda table: table.name)
def test_l5_any_result_may_be_given_with_the_same_limits_following(table):
    case = Case(request(month(JAN, 5, 10, confirmed=True), FEB), month(FEB, 4, 11))
    change(case, "2028-03-01", "rerating", installed_mw=120, max_available_mw=113)
    run = Run(case, explain=False)
    for row in run.tables[table.name].to_dicts():
        shown = {c: v if v is None else table.column(c).kind.show(v) for c, v in row.items()}
        case.add(table.name, **shown)
    again = Run(case)
    for name in ("unit_limits", "gtp_limits", "plant_limits", "base_schedule"):
        assert_frame_equal(again.tables[name], run.tables[name])


def test_l5_another_folders_memory_may_be_given_as_a_start():
    case = month(NEXT_JAN, 1)
    case.add("limit_history", month=JAN, unit="A", registered_mw=7)
    assert Run(case).registered == {"A": "7.000 base"}
