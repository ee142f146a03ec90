"""L1 and L2. February 2028 has 696 hours."""

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orem.common.errors import InputError
from orem.compliance.calculations.availability import AVAILABILITY
from orem.compliance.calculations.metering import Metering
from orem.compliance.rules.registration import Evidence
from tests.rules.compliance.months import Case, Run, first, hour

M = "2028-02"
APART = range(0, 696, 2)


def lowered(declared=5, base=10):
    """The threshold is 100 − 5 = 95 MW."""
    return Case().unit("A").ask(M, "A").limits(M, "A", declared, base)


def linked(declared_a, declared_b):
    case = (
        Case().ask(M, "G", 200, 180).limits(M, "A", declared_a, 10).limits(M, "B", declared_b, 10)
    )
    return case.unit("A", gtp="G", plant="S", linked_group="L").unit(
        "B", gtp="G", plant="S", linked_group="L"
    )


@pytest.mark.parametrize(
    ("declared", "expected"),
    [("10.001", "10.001 declared"), ("10", "10.000 declared"), ("9.999", "10.000 base")],
)
def test_l2_a_limit_not_below_the_base_needs_no_confirmation(declared, expected):
    assert Run(lowered(declared)).registered == {"A": expected}


@pytest.mark.parametrize(
    ("mw", "hours", "expected"),
    [
        ("95", APART[:24], "5.000 confirmed"),
        ("95", APART[:23], "10.000 base"),
        ("94.999", APART, "10.000 base"),
        ("95", range(20, 28), "5.000 confirmed"),  # across midnight
        ("120", range(20, 27), "10.000 base"),
        ("95", [*range(4), *range(5, 9)], "10.000 base"),  # a gap breaks the run
        ("95", range(689, 697), "10.000 base"),  # the eighth hour is March's
    ],
)
def test_l2_24_hours_or_8_in_a_row_confirm(mw, hours, expected):
    assert Run(lowered().output(M, "A", mw, hours)).registered == {"A": expected}


def test_l2_invalid_and_missing_hours_add_nothing_and_are_counted():
    case = lowered().output(M, "A", 95, [0, 1, 2, 4, 5, 6, 7, 695]).output(M, "A", None, [9])
    run = Run(case.output(M, "A", 95, [3], valid=False))
    assert run.registered == {"A": "10.000 base"}
    # 696 − 8 valid − 1 invalid; a blank reading is a gap.
    assert run.get("unit_months", "missing_hours", "invalid_hours") == {"A": "687 1"}
    assert "687 missing and 1 invalid hours" in run.notices


def test_l2_the_trace_names_the_confirming_hours_or_how_near_it_came():
    near = Run(lowered().output(M, "A", 95, [*range(7), *APART[10:26]]))
    assert near.trace("unit_limits", "basis", month=M, unit="A").decided.endswith(
        "not confirmed: 23 hours; longest run 7"
    )
    node = Run(lowered().output(M, "A", 95, range(20, 30))).trace(
        "unit_months", "hours_reached", month=M, unit="A"
    )
    assert node.decided.endswith("in a row 2028-02-01T20:00 to 2028-02-02T03:00")
    assert [cell["hour"] for cell in node.inputs[1:]] == [hour(M, n) for n in range(20, 28)]
    never = Run(lowered().output(M, "A", 80, [1]).output(M, "A", 90, [2]))
    words = never.trace("unit_months", "hours_reached", month=M, unit="A").decided
    assert words.endswith("the highest output was 90.000 MW, at 2028-02-01T02:00")


def test_l2_a_linked_group_is_judged_as_a_sum():
    # 4 + 16 is not below 10 + 10, though A's own limit is.
    assert Run(linked(4, 16)).registered == {"A": "4.000 declared", "B": "16.000 declared"}
    # 4 + 15 is, so B too falls back to its base.
    assert Run(linked(4, 15)).registered == {"A": "10.000 base", "B": "10.000 base"}
    # The threshold is 96 + 85 = 181, which 101 + 80 reaches.
    case = linked(4, 15).output(M, "A", 101, range(8)).output(M, "B", 80, range(8))
    assert Run(case).registered == {"A": "4.000 confirmed", "B": "15.000 confirmed"}


def test_l2_one_units_invalid_reading_leaves_the_others_in_the_hours_sum():
    case = linked(4, 15).output(M, "A", 181, range(8)).output(M, "B", 80, range(8), valid=False)
    assert Run(case).registered["B"] == "15.000 confirmed"


def test_l2_a_group_reaches_into_a_gtp_that_is_not_asked_for_but_not_into_another_plant():
    case = Case().ask(M, "A").limits(M, "A", 4, 10).limits(M, "B", 16, 10)
    case.unit("A", plant="S", linked_group="L").unit("B", plant="S", linked_group="L")
    run = Run(case.unit("C", linked_group="L"))
    assert run.registered == {"A": "4.000 declared", "B": "16.000 declared"}
    assert list(run.shortfalls) == ["A"]
    assert "leaves out some GTPs of these plants" in run.notices


def test_l2_a_unit_that_declares_no_capacity_reaches_it_without_readings():
    assert Run(lowered(100, 101)).get("confirmations", "status", "hours_reached") == {
        "A": "confirmed 696"
    }


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.none() | st.integers(-1, 3), st.booleans()), max_size=50),
    st.integers(-1, 3),
)
def test_l2_reading_in_bulk_agrees_with_the_rule(readings, threshold):
    case = Case()
    for number, (mw, valid) in enumerate(readings):
        case.output(M, "A", mw, [number], valid)
    metering = Metering(case.frames()["telemetry"], first(M), ["A"])
    outputs = [mw if valid else None for mw, valid in readings] + [None] * (696 - len(readings))
    assert metering.runs({("A",): Decimal(threshold)})["A",] == Evidence.of(outputs, threshold).runs


@pytest.mark.parametrize(
    ("reached", "last", "expected"),
    [
        ([0, 2, 97, 98, 99], 99, "pending 19 5 596"),  # 24 − 5; 8 − 3; 696 − 100
        ([0, 2, 96, 97, 98], 99, "pending 19 8 596"),  # the run is broken
        ([688, 689, 690], 690, "pending 21 5 5"),
        ([689, 690], 690, "missed 22 6 5"),
        (APART[:19], 690, "pending 5 8 5"),
        (APART[:18], 690, "missed 6 8 5"),
        (range(8), 99, "confirmed - - 596"),
    ],
)
def test_l2_before_the_month_ends_a_unit_is_told_what_it_needs(reached, last, expected):
    case = lowered().output(M, "A", 95, reached).output(M, "A", 50, {last} - set(reached))
    run = Run(case)
    columns = ("status", "hours_needed", "run_needed", "hours_left")
    assert run.get("confirmations", *columns) == {"A": expected}
    assert f"stops after {last + 1} of its 696 hours" in run.notices


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (lowered().without("declared_limits"), "table declared_limits is missing"),
        (lowered().unit("B", gtp="A"), "unit=B, column limit_mw: no limit is declared"),
        (lowered(base=None), "base_limits, month=2028-02 unit=A.*limit of 2027-02"),
        (lowered().without("telemetry"), "table telemetry is missing"),
        (lowered().without("units"), "table units is missing"),
        (lowered().unit("B", gtp="A", kind="waste"), "unit=B, column kind"),
    ],
)
def test_l2_a_missing_input_is_named(case, message):
    with pytest.raises(InputError, match=message):
        Run(case)


def test_l2_telemetry_is_not_needed_when_nothing_is_to_be_confirmed():
    assert Run(lowered(10).without("telemetry")).registered == {"A": "10.000 declared"}


def hourly(case, limit_mw, hours):
    for number in hours:
        case.add("hourly_limits", unit="A", hour=hour(M, number), limit_mw=limit_mw)
    return case


def test_l1_hourly_limits_are_averaged_over_the_month():
    # (100 × 20 + 596 × 12) ÷ 696 = 9152 ÷ 696 = 13.14942…
    run = Run(hourly(lowered(12), 20, range(100)))
    assert run.get("unit_months", "declared_mw", "available_mw") == {"A": "13.149 86.851"}
    assert "differs from declared_limits" in run.notices
    # (348 × 30 − 348 × 2) ÷ 696
    whole = hourly(hourly(lowered(None), 30, range(348)), -2, range(348, 696))
    assert Run(whole).registered == {"A": "14.000 declared"}
    with pytest.raises(InputError, match="only 695 of its 696 hours"):
        Run(hourly(lowered(None), 30, range(695)))


def test_l1_available_capacity_is_summed_by_the_hour_from_unit_to_plant():
    case = Case().unit("A", gtp="G", plant="S").unit("B", 50, gtp="G", plant="S")
    case.unit("C", 30, plant="S").unit("D").limits(M, "A", 10).limits(M, "B", 5)
    hourly(case, -2, [1])
    assert "plant_hours leaves out" in Run(case, calculation=AVAILABILITY).notices
    run = Run(case.limits(M, "C", 1), calculation=AVAILABILITY)
    for table, code, usual, second in (
        ("unit_hours", "A", "10.000 90.000", "-2.000 102.000"),
        ("gtp_hours", "G", "15.000 135.000", "3.000 147.000"),  # + 5 and 45
        ("plant_hours", "S", "16.000 164.000", "4.000 176.000"),  # + 1 and 29
    ):
        expected = {f"{hour(M, n)} {code}": second if n == 1 else usual for n in range(696)}
        assert run.get(table, "limit_mw", "available_mw") == expected


def test_l1_a_plants_totals_are_its_gtps_sums():
    case = Case().unit("A", plant="S").unit("B", 50, plant="S").ask(M, "A").ask(M, "B", 50, 40)
    run = Run(case.limits(M, "A", 5, 10).limits(M, "B", -1, -2))
    columns = ("gtps", "installed_mw", "declared_mw", "base_mw", "limit_mw", "available_mw")
    # A falls back to 10 and B keeps −1.
    assert run.get("plant_limits", *columns) == {"S": "2 150.000 4.000 8.000 9.000 141.000"}
