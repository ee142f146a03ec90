"""L3, L4 and L6. February 2028 has 29 days."""

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orem.common.errors import InputError
from orem.compliance.rules.shortfalls import Gtp, Method
from tests.rules.compliance.months import Case, Run, hour

M = "2028-02"


def plant(kind, max_supply_mw=98, **more):
    return Case().unit("A", kind=kind, **more).ask(M, "A", max_supply_mw, 90)


def days(case, numbers, **values):
    for day in numbers:
        case.add("hydro_days", date=f"{M}-{day:02}", gtp="A", **values)
    return case


def test_l3_each_days_eight_highest_valid_hours_count():
    case = plant("waste").output(M, "A", 60, range(24, 696))
    case.output(M, "A", 99, [0], valid=False).output(M, "A", 80, range(1, 8))
    # Day 1 has 7 valid hours: (7 × 80 + 28 × 8 × 60) ÷ 232 = 60.3448…; 98 − that = 37.655.
    # Available 98 − 37.655; Δ² = 90 − 60.345; Δ¹ = 98 − 90.
    run = Run(case)
    assert run.shortfalls == {"A": "37.655 60.345 8.000 29.655"}
    assert run.get("gtp_terms", "missing_hours", "invalid_hours") == {"A": "16 1"}
    assert run.registered == {}


def test_l3_units_are_summed_by_the_hour_and_the_limit_may_be_negative():
    case = plant("waste").unit("B", 10, gtp="A", kind="waste")
    case.output(M, "A", 90).output(M, "B", 10, [h for h in range(696) if h % 24 < 8])
    assert Run(case).shortfalls == {"A": "-2.000 100.000 0.000 0.000"}  # 98 − (90 + 10)


@pytest.mark.parametrize("kind", ["hydro", "pumped_storage"])
@pytest.mark.parametrize(
    ("poor_day", "expected"),
    [
        (69, "0.034 97.966 0.034 0.000"),  # (29 − 28 × 1) ÷ 29 = 0.0344…
        (70, "0.000 98.000 0.000 0.000"),
        (71, "0.000 98.000 0.000 0.000"),  # −1 is floored
    ],
)
def test_l4_the_floor_is_on_the_months_sum(kind, poor_day, expected):
    case = days(days(plant(kind), [1], regulating_mw=poor_day), range(2, 30), regulating_mw=99)
    assert Run(case).shortfalls == {"A": expected}


def test_l4_run_of_river_takes_the_lesser_capacity_and_gives_back_repairs():
    case = days(plant("run_of_river", 120), [1], design_mw=80, network_mw=70, repair_mw=5)
    days(days(case, [2], design_mw=80, network_mw=90), range(3, 30), design_mw=100)
    for number in range(24, 29):
        case.add("hydro_repairs", gtp="A", hour=hour(M, number), repair_mw=10)
    # (100 − 70 − 5) + (100 − 80 − 50 ÷ 24) = 42.9166…; ÷ 29 = 1.47988…
    run = Run(case)
    assert run.shortfalls == {"A": "1.480 98.520 1.480 0.000"}
    assert "no network limit" in run.notices
    with pytest.raises(InputError, match="give only one"):
        Run(case.add("hydro_repairs", gtp="A", hour=hour(M, 0), repair_mw=1))


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (plant("hydro"), "table hydro_days is missing"),
        (days(plant("hydro"), range(1, 29), regulating_mw=1), "date=2028-02-29 gtp=A.*1 lack it"),
        (days(plant("run_of_river"), range(1, 30), regulating_mw=1), "design_mw.*29 lack it"),
        (plant("waste").without("telemetry"), "table telemetry is missing"),
    ],
)
def test_l4_a_missing_day_is_refused(case, message):
    with pytest.raises(InputError, match=message):
        Run(case)


def test_l4_in_a_month_under_way_hydro_waits_and_the_rest_is_shown():
    case = days(plant("hydro"), range(1, 11), regulating_mw=90).unit("B").ask(M, "B")
    run = Run(case.limits(M, "B", 5, 10).output(M, "B", 50, range(250)))
    assert list(run.shortfalls) == ["B"]
    assert "these have no limit yet: A" in run.notices


@pytest.mark.parametrize(
    ("max_supply_mw", "auction_mw", "expected"),
    [
        (98, "90", "8.000 0.000"),  # available: 100 − 10
        (98, "90.001", "7.999 0.001"),
        (98, "99", "0.000 8.000"),  # capped by the supply limit
        (105, "103", "0.000 10.000"),  # and by installed capacity
        (89, "95", "0.000 0.000"),
    ],
)
def test_l6_the_second_shortfall_is_what_the_auction_was_promised(
    max_supply_mw, auction_mw, expected
):
    case = Case().unit("A").ask(M, "A", max_supply_mw, auction_mw).limits(M, "A", 10, 10)
    assert Run(case).shortfalls == {"A": f"10.000 90.000 {expected}"}


@settings(deadline=None, derandomize=True)
@given(st.sampled_from(Method), *[st.integers(0, 50).map(Decimal)] * 4)
def test_l6_the_shortfalls_add_up_to_what_is_missing(method, installed, supply, limit, auction):
    gtp = Gtp(method, installed, supply)
    shortfalls = gtp.shortfalls_mw(limit - 5, auction)
    assert min(shortfalls) >= 0
    assert sum(shortfalls) == max(0, min(installed, supply) - gtp.available_mw(limit - 5))


@pytest.mark.parametrize(("month", "expected"), [("2024-12", "95.000"), ("2025-01", "135.000")])
def test_l6_the_auction_volume_is_summed_by_unit_again_only_in_the_new_edition(month, expected):
    case = Case().unit("A").unit("B", 50).unit("C", 10, gtp="A").ask(month, "A", 160, None)
    case.add("unit_changes", date="2024-06-01", unit="B", change="move", gtp="A")
    for unit, mw in (("A", 95), ("B", 40)):  # C was not bid
        case.add(
            "auction_units", month=month, unit=unit, gtp=unit, available_mw=mw, noncompliant=False
        )
    for unit in "ABC":
        case.limits(month, unit, 0, 0)
    assert Run(case).get("gtp_terms", "auction_mw") == {"A": expected}


def test_l6_a_blank_auction_volume_needs_an_auction():
    with pytest.raises(
        InputError, match=r"auction_mw.*is blank, and no auction is cleared for 2028"
    ):
        Run(Case().unit("A").ask(M, "A", 100, None).limits(M, "A", 0, 0))


def with_auction_volumes():
    volumes = {"mandatory_mw": 10, "must_run_mw": 20, "selected_mw": 50, "not_selected_mw": 8}
    case = Case().unit("A").ask(M, "A", 100, None).limits(M, "A", 15, 15)
    return case.add("auction_volumes", month=M, gtp="A", noncompliant_mw=4, **volumes)


def test_l6_the_auctions_results_stand_in_for_unknown_bids_with_a_notice():
    run = Run(with_auction_volumes())
    # 10 + 20 + 50 + 8 + 4 = 92; available 100 − 15 = 85; Δ² = 92 − 85, Δ¹ = 100 − 85 − 7
    assert run.shortfalls == {"A": "15.000 85.000 8.000 7.000"}
    assert "the auction volume is the sum of auction_volumes" in run.notices
    assert run.trace("gtp_terms", "auction_mw", month=M, gtp="A").standing == "reconstructed"


def test_l6_a_known_bid_counts_over_the_auctions_results():
    case = with_auction_volumes()
    case.add("auction_units", month=M, unit="A", gtp="A", available_mw=96, noncompliant=False)
    run = Run(case)
    assert run.shortfalls == {"A": "15.000 85.000 4.000 11.000"}  # Δ² = 96 − 85
    assert "auction_volumes" not in run.notices


def test_l6_a_gtp_that_the_auctions_results_lack_is_not_taken_as_zero():
    case = with_auction_volumes().unit("B").ask(M, "B", 100, None).limits(M, "B", 0, 0)
    with pytest.raises(InputError, match="is blank, and auction_volumes has no row for it"):
        Run(case)


def test_l6_there_is_no_shortfall_outside_the_price_zones():
    case = Case().limits(M, "A", 10, 10).limits(M, "B", 10)
    for unit, kind in (("A", "thermal"), ("B", "thermal"), ("C", "thermal"), ("D", "hydro")):
        case.unit(unit, zone="non_price", kind=kind).ask(M, unit, 100, None)
    blank = dict.fromkeys("BCD", "- - 0.000 0.000")
    assert Run(case).shortfalls == {"A": "10.000 90.000 0.000 0.000"} | blank


def test_l6_given_limits_stand_in_for_their_inputs():
    case = Case().unit("A").ask(M, "A", 98, 95).without("telemetry")
    units = Case(case).add("unit_limits", month=M, unit="A", registered_mw=10)
    assert Run(units).shortfalls == {"A": "10.000 90.000 3.000 5.000"}
    with pytest.raises(InputError, match="unit_limits, month=2028-02 unit=B"):
        Run(units.unit("B", gtp="A"))
    case.add("gtp_limits", month=M, gtp="A", shortfall_1_mw=1, shortfall_2_mw=2)
    assert Run(case.without("units")).notices == ""
