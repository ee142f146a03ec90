from datetime import date
from decimal import Decimal as D

import pytest

from orem.common.errors import InputError
from orem.demand.rules.response import counted_quarters, zone_shares
from tests.rules.demand.chain import Chain, parameters

WINDOWS = {
    2026: "2021-02-09T09:00,2021-02-15T18:00",
    2027: "2024-07-25T09:00,2024-08-01T18:00",
    2028: "2025-02-06T09:00,2025-02-14T18:00",
}


def run(year, *, without=(), given="", **tables):
    # Actual ÷ planned is (9 + 3) ÷ 16 in 2023, (6 + 2) ÷ 16 in 2024, and 0 in the other years.
    actual = {2020: (0, 0), 2022: (0, 0), 2023: (9, 3), 2024: (6, 2), 2025: (0, 0)}
    rows = [
        f"{y}-{m:02},{zone},A,{declared},8,{mw[zone - 1]}"
        for y, mw in actual.items()
        for m in range(1, 13)
        for zone, declared in ((1, 20), (2, 10))
        if f"{y}-{m:02}" not in without and y not in without
    ]
    case = {
        "auctions": f"year,bids_open,bids_close\n{year},{WINDOWS[year]}",
        "units": "unit,gem,gtp,plant,participant,zone,kind,installed_mw\nU,G,P,S,O,1,thermal,1",
        "demand": "year,zone,volume_mw,price_1,price_2,demand_response_mw\n"
        f"{year},1,10000,200,100,{given}\n{year},2,5000,300,200,",
        "response_services": "month,zone,aggregate,declared_mw,planned_mw,actual_mw\n"
        + "\n".join(rows),
    }
    return Chain(**case | tables)


def test_d2_2027_takes_2097_mw_and_the_quarters_of_2023():
    # 2097 × 12/16 = 1572.75, shared 2 : 1.
    chain = run(2027)
    assert chain.column("expected_response", "response_mw") == ["1048.500", "524.250"]
    assert chain.column("demand_curves", "point_1_mw") == ["8951.50000", "4475.75000"]
    assert chain.column("auction_notice", "response_mw") == ["1048.500", "524.250"]


def test_d2_later_years_take_the_supplied_forecast_and_eight_full_quarters():
    # 2023 and 2024: 1000 × (12 + 8)/32 = 625 = 416.667 + 208.333.
    # January 2025 is in no full quarter.
    chain = run(2028, parameters=parameters(demand_response_forecast_mw=1000))
    assert chain.column("expected_response", "response_mw") == ["416.667", "208.333"]
    with pytest.raises(InputError, match="demand_response_forecast_mw"):
        run(2028)


def test_d2_the_old_edition_has_no_demand_response():
    chain = run(2026)
    assert "expected_response" not in chain.frames
    assert chain.column("demand_curves", "point_1_mw") == [None, None]


def test_d2_a_given_figure_stands_and_the_other_zone_keeps_its_share():
    assert run(2027, given=0).column("demand_curves", "point_1_mw") == ["10000.00000", "4475.75000"]


def test_d2_a_quarter_is_full_on_the_day_after_it_ends():
    served = [date(2024, month, 1) for month in range(1, 13)]
    assert counted_quarters(2028, date(2024, 12, 31), served)[-1] == date(2024, 7, 1)
    assert counted_quarters(2028, date(2025, 1, 1), served)[-1] == date(2024, 10, 1)


def test_d2_a_quarter_without_service_is_passed_over_but_a_gap_within_one_is_refused():
    forecast = parameters(demand_response_forecast_mw=960)
    chain = run(2028, without=("2023-01", "2023-02", "2023-03"), parameters=forecast)
    # The last quarter of 2022 comes in: 960 × (3 × 0 + 9 × 12 + 12 × 8) ÷ (24 × 16) = 510.
    assert chain.column("expected_response", "response_mw") == ["340.000", "170.000"]
    assert any("go back to 2022-10" in notice for notice in chain.notices)
    with pytest.raises(InputError, match="no row for month 2023-02"):
        run(2028, without=("2023-02",), parameters=forecast)
    with pytest.raises(InputError, match="has 4 full quarters"):
        run(2028, without=(2020, 2022, 2023), parameters=forecast)


def services(quarters):
    """Planned and actual MW in each month, by quarter from July 2022."""
    months = (f"{2022 + (n + 6) // 12}-{(n + 6) % 12 + 1:02}" for n in range(3 * len(quarters)))
    rows = (f"{month},1,A,100,{quarters[n // 3]}" for n, month in enumerate(months))
    return "month,zone,aggregate,declared_mw,planned_mw,actual_mw\n" + "\n".join(rows)


@pytest.mark.parametrize(
    ("idle", "response", "notices"),
    [("0,0", "70.000", 0), ("100,0", "60.000", 2)],  # (2 × 40 + 6 × 80) ÷ 8; 6 × 80 ÷ 8
)
def test_d2_a_quarter_of_zeros_had_no_service_but_an_unmet_plan_counts(idle, response, notices):
    quarters = ["100,40"] * 2 + ["100,80"] * 4 + [idle] * 2 + ["100,80"] * 2
    forecast = parameters(demand_response_forecast_mw=100)
    chain = run(2028, response_services=services(quarters), parameters=forecast)
    assert chain.one("expected_response", "response_mw", zone=1) == response
    assert len({notice for notice in chain.notices if notice.startswith("D2")}) == notices


def test_d2_a_corrective_auction_for_2027_takes_the_usual_terms():
    later = f"year,bids_open,bids_close\n2027,{WINDOWS[2028]}"
    chain = run(2027, auctions=later, parameters=parameters(demand_response_forecast_mw=1000))
    assert chain.column("expected_response", "response_mw") == ["416.667", "208.333"]


def test_d2_the_zones_shares_sum_to_the_whole():
    assert zone_shares(D("0.001"), {1: 5, 2: 5}) == {1: D("0.001"), 2: 0}
