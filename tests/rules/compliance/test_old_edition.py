"""L7. Plant S has three GTPs of one 100 MW unit each, with a base limit of 10 MW."""

import pytest

from tests.rules.compliance.months import Case, Run, hour

M = "2024-12"
DAY = range(24)


def plant(declared, blocks="", month=M, gtps="ABC", **more):
    case = Case()
    for unit, gtp, limit_mw in zip("ABC", gtps, declared, strict=True):
        case.unit(unit, gtp=gtp, plant="S", **more).limits(month, unit, limit_mw, 10)
    for gtp in dict.fromkeys(gtps):
        case.ask(month, gtp)
    for unit in blocks:
        case.add("block_units", unit=unit)
    return case


def bases(case):
    return " ".join(Run(case).get("unit_limits", "basis").values())


def produce(case, hours, month=M, **outputs):
    for unit, mw in outputs.items():
        case.output(month, unit, mw, hours)
    return case


def with_test(case, first_hour, last_hour):
    return case.add(
        "test_periods", gtp="A", first_hour=hour(M, first_hour), last_hour=hour(M, last_hour)
    )


@pytest.mark.parametrize(
    ("month", "forced", "expected"),
    [
        ("2024-12", None, "declared declared declared"),
        ("2025-01", None, "base declared declared"),
        ("2025-01", ("L2", "old"), "declared declared declared"),
        ("2025-01", ("L7", "old"), "declared declared declared"),
        ("2024-12", ("L2", "new"), "base declared declared"),
    ],
)
def test_l7_the_plants_sum_decided_until_january_2025(month, forced, expected):
    case = plant([5, 15, 10], month=month)
    if forced:
        case.add("editions", rule=forced[0], edition=forced[1])
    assert bases(case) == expected


def test_l7_a_plant_without_blocks_confirms_as_a_whole():
    # The threshold is 300 − 25.
    assert bases(produce(plant([5, 10, 10]), DAY, A=75, B=100, C=100)) == " ".join(
        ["confirmed"] * 3
    )
    assert bases(produce(plant([5, 10, 10]), DAY, A=100, B=100, C=74)) == "base base base"
    assert bases(produce(plant([5, 10, 10]), DAY[1:], A=75, B=100, C=100)) == "base base base"


@pytest.mark.parametrize(
    ("period", "expected"), [(None, "base"), ((10, 17), "confirmed"), ((11, 30), "base")]
)
def test_l7_eight_hours_in_a_row_count_only_within_a_test_period(period, expected):
    case = produce(plant([5, 10, 10]), range(10, 18), A=95, B=90, C=90)
    assert bases(with_test(case, *period) if period else case).split()[0] == expected


@pytest.mark.parametrize(
    ("period", "expected"),
    [(None, "pending 21 -"), ((9, 16), "pending 21 6"), ((100, 107), "pending 21 8")],
)
def test_l7_a_run_is_offered_only_where_a_test_period_allows_it(period, expected):
    case = produce(plant([5, 10, 10]), range(8, 11), A=95, B=90, C=90)
    run = Run(with_test(case, *period) if period else case)
    assert run.get("confirmations", "status", "hours_needed", "run_needed")["A"] == expected


def test_l7_a_block_gtp_confirms_alone_and_the_non_block_gtps_together():
    assert bases(produce(plant([5, 5, 11], "A"), DAY, A=95)) == "confirmed base base"
    # B and C need 200 − 16.
    assert bases(produce(plant([5, 5, 11], "A"), DAY, B=84, C=100)) == "base confirmed confirmed"
    assert bases(plant([5, 10, 11], "ABC")) == "base declared declared"


def test_l7_group_limits_on_blocks_make_the_plant_confirm_as_a_whole():
    assert (
        bases(produce(plant([5, 10, 10], "ABC", linked_group="L"), DAY, A=95)) == "base base base"
    )


def test_l7_the_block_unit_that_lowered_its_limit_may_confirm_for_its_gtp():
    assert bases(produce(plant([5, 10, 10], "ABC", gtps="AAC"), DAY, A=95)) == (
        "confirmed confirmed declared"
    )
    assert bases(produce(plant([5, 9, 10], "ABC", gtps="AAC"), DAY, A=95)) == "base base declared"


def changed(kind, block, **values):
    """Last June's limit was 10 MW, and the unit changes in May."""
    case = Case().unit("A").ask("2024-06", "A").limits("2024-06", "A", -50)
    case.add("unit_changes", date="2024-05-01", unit="A", change=kind, **values)
    case.add("block_units", unit="A", block=block)
    return case.add("unit_limits", month="2023-06", unit="A", registered_mw=10)


@pytest.mark.parametrize(
    ("kind", "block", "installed_mw", "base"),
    [
        ("rerating", False, 120, "30.000"),  # 10 + the 20 added
        ("rerating", True, 120, "13.000"),  # 10 + (120 − 117)
        ("rerating", True, 96, "6.000"),  # 10 − the 4 taken away
        ("commissioning", False, 120, "120.000"),
        ("commissioning", True, 120, "3.000"),
    ],
)
def test_l7_changed_capacity_adjusts_last_years_limit(kind, block, installed_mw, base):
    case = changed(kind, block, installed_mw=installed_mw, max_available_mw=117)
    assert Run(case).registered["2024-06 A"] == f"{base} base"


@pytest.mark.parametrize(("applied_on", "base"), [("2024-07-31", "2.000"), ("2024-08-01", None)])
def test_l7_a_trial_sets_the_seasons_base_if_applied_for_within_60_days(applied_on, base):
    case = changed("rerating", False, installed_mw=120)
    trial = {"trial_mw": 118, "trial_ended": "2024-06-01", "applied_on": applied_on}
    case.add("base_requests", month="2024-06", unit="A", for_month="2024-09", **trial)
    assert Run(case).get("base_schedule", "base_mw").get("2024-09 A") == base


@pytest.mark.parametrize(("hours", "granted"), [(DAY, "true"), (DAY[1:], "false")])
def test_l7_only_a_confirmed_limit_is_carried_and_for_twelve_months(hours, granted):
    case = Case().unit("A").ask("2024-01", "A").limits("2024-01", "A", 12, 10)
    case.limits("2024-02", "A", base=1).output("2024-01", "A", 88, hours)
    for later in ("2024-02", "2025-02"):
        case.add("base_requests", month="2024-01", unit="A", for_month=later)
    assert list(Run(case).get("base_carryovers", "granted").values()) == [granted, "false"]
