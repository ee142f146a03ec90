"""Each kind of notice, on a sound case with one fault put in."""

from datetime import date, datetime
from decimal import Decimal

import polars as pl
import pytest

from orem.suite import catalogue
from orem.suite.cases import load_case
from orem.suite.review import declarations, notices_on
from orem.suite.review.case import Reviewed
from orem.suite.review.matches import Match
from orem.suite.review.stored import stored_review
from tests.in_memory import Market
from tests.review.in_process import placed, reviewed
from tests.review.words import assert_russian
from tests.support import CASES, write_case

UNITS = """unit,gem,gtp,plant,participant,zone,kind,installed_mw,region,free_flow_zone
    U1,M1,G1,P1,S,1,thermal,100,R,F
    U2,M2,G2,P2,T,1,thermal,100,R,F"""
DAY_AHEAD = """month,gtp,participant,territory,bought_mwh,sold_mwh,obligation,claim
    2025-01,C1,A,price_zones,100,0,100000,0
    2025-01,G1,BUST,price_zones,0,100,0,100000"""
REFUSAL = {
    "units": UNITS,
    "refusals": """month,gtp,delivery_year,auction_year,reason,clause_22
        2025-03,G1,2025,2019,mobile,false""",
    "auction_volumes": "month,gtp,mandatory_mw,must_run_mw,selected_mw,not_selected_mw,"
    "noncompliant_mw\n" + "\n".join(f"2025-{month:02},G1,0,100,0,0,0" for month in range(1, 13)),
    "must_run_prices": """unit,valid_from,valid_to,adopted_on,price
        U1,2024-01-01,2024-12-31,2023-12-01,190000
        U1,2025-01-01,2025-12-31,2024-12-01,200000""",
    "peaks": "month,gtp,participant,zone,free_flow_zone,region,peak_mw\n2025-03,CA,A,1,F,R,1",
    "parameters": "name,valid_from,value\nrefusal_factor,2018-01-01,0.25",
}


@pytest.fixture
def told(tmp_path):
    def notices(base=None, **tables):
        found = reviewed(load_case(write_case(tmp_path / "case", base, **tables)).frames)
        assert_russian(found)
        return found

    return notices


@pytest.fixture
def edited(example):
    """The notices on one table of the example, once `change` is applied to it."""
    stated, made, _ = example

    def notices(name, change):
        changed = stated | {name: placed(name, change(stated[name]))}
        found = notices_on(name, Reviewed.of_frames(changed, made))
        assert_russian(found)
        return found

    return notices


def put(column, value, rows):
    """Sets a column in the first `rows` rows."""

    def change(frame):
        new = pl.when(pl.int_range(pl.len()) < rows).then(value).otherwise(column)
        return frame.with_columns(new.cast(frame.schema[column]).alias(column))

    return change


def test_the_year_of_holding_is_told_from_the_delivery_year(told):
    assert told("auction-by-hand", gem_conditions="year,gem,price_cap\n2025,A,100000") == [
        "gem_conditions.csv, row 2 (2025) is not used, as the case has no auction for that year; "
        "2025 is the year in which the auction for 2028 is held"
    ]


def test_a_row_a_month_off_names_the_month_of_the_refusal(told):
    relocations = ",".join(catalogue.table("relocations").schema) + "\n2025-04,G1,2025-04-01,,,,"
    assert told(**REFUSAL, relocations=relocations) == [
        "relocations.csv, row 2 (2025-04, G1) is not used, as it matches no refusal; "
        "the nearest that would be used is 2025-03, G1"
    ]


def test_an_earlier_price_is_history_only_beside_one_in_force(told):
    expired = REFUSAL["must_run_prices"].replace("2025-12-31", "2025-03-30")
    demand = "year,zone,volume_mw,price_1,price_2\n2025,1,1000,200000,140000"
    cpi = "year,percent\n" + "\n".join(f"{year},104" for year in range(2015, 2026))
    (notice,) = told(**REFUSAL | {"must_run_prices": expired}, demand=demand, cpi=cpi)
    assert notice.startswith("must_run_prices.csv, 2 rows, at 2, 3 (")
    assert "in force at the end of no month" in notice


def test_a_code_that_no_other_table_has_gets_the_nearest(told):
    decision = "participant,decided_on,last_month\nBSUT,2025-01-15,2025-12"
    assert told(day_ahead=DAY_AHEAD, court_decisions=decision) == [
        "court_decisions.csv, row 2 (BSUT) is not used, as no other table has that participant; "
        "did you mean 'BUST'?"
    ]


def test_a_given_result_is_matched_like_an_input(told):
    (notice,) = told(day_ahead=DAY_AHEAD, bankrupts="month,participant\n2025-02,BUST")
    assert notice.endswith(
        "settles nothing in that month; the nearest that would be used is 2025-01"
    )


def test_one_code_in_two_alphabets_is_named(told):
    (notice,) = told(day_ahead=DAY_AHEAD + "\n2025-01,C2,А,price_zones,0,0,0,0")
    assert notice.startswith("day_ahead.csv, row 4 (А) looks wrong, as participant is spelled")
    assert notice.endswith("Cyrillic and Latin letters are mixed up")


def test_a_table_that_no_asked_calculation_reads_is_named(told):
    assert told(day_ahead=DAY_AHEAD, cpi="year,percent\n2024,109.5") == [
        "cpi.csv is not used, as no calculation that the case asks for reads it (rows: 1); "
        "it is read when the case has refusals"
    ]


def test_a_month_that_one_code_lacks_is_a_gap(told):
    assert told(day_ahead=DAY_AHEAD + "\n2025-02,C1,A,price_zones,0,0,0,0") == [
        "day_ahead.csv has gaps, 1 in all: there is no row for (G1, 2025-02), "
        "though there are rows for other codes"
    ]


def test_hours_missing_inside_a_series_are_a_gap(edited):
    (notice,) = edited("meter_readings", lambda rows: pl.concat([rows[:5], rows[15:]]))
    assert "has gaps, 10 in all" in notice
    assert "2024-12-01T05:00" in notice


@pytest.mark.parametrize(("hours", "count"), [(2, 0), (3, 1)])
def test_zeros_are_named_from_three_hours_in_a_row(edited, hours, count):
    notices = edited("actual_losses", put("losses_mwh", 0, hours))
    assert ["losses_mwh is 0 for 3 hours in a row" in text for text in notices] == [True] * count


def test_one_unit_may_stand_idle_but_not_the_whole_fleet(edited):
    assert edited("telemetry", put("mw", 0, 100)) == []
    day = pl.col("hour").dt.date() == date(2028, 1, 5)
    idle = pl.when(day).then(Decimal("0.000")).otherwise("mw").alias("mw")
    (notice,) = edited("telemetry", lambda rows: rows.with_columns(idle, valid=True))
    assert "mw is 0 for 24 hours in a row" in notice


@pytest.mark.parametrize(("mw", "count"), [("150", 0), ("150.001", 1)])
def test_output_may_pass_installed_capacity_by_half(edited, example, mw, count):
    installed = example[0]["units"]["installed_mw"][0]
    value = (installed * Decimal(mw) / 100).quantize(Decimal("0.001"), "ROUND_UP")
    assert len(edited("telemetry", put("mw", value, 1))) == count


def test_a_rerating_raises_the_bound_from_its_year(example):
    stated, made, _ = example
    unit = stated["units"].row(0, named=True)
    reading = {"unit": unit["unit"], "hour": datetime(2028, 1, 1), "mw": unit["installed_mw"] * 2}
    telemetry = placed("telemetry", catalogue.table("telemetry").frame([reading]))
    for day, count in ((date(2028, 1, 1), 0), (date(2029, 1, 1), 1)):
        change = {"date": day, "change": "rerating", "installed_mw": reading["mw"]}
        changes = catalogue.table("unit_changes").frame([change | {"unit": unit["unit"]}])
        case = stated | {"telemetry": telemetry, "unit_changes": placed("unit_changes", changes)}
        assert len(notices_on("telemetry", Reviewed.of_frames(case, made))) == count


@pytest.mark.parametrize(
    ("table", "column"),
    [
        *(("telemetry", "mw"), ("gtp_months", "max_supply_mw"), ("base_limits", "limit_mw")),
        *(("hydro_days", "regulating_mw"), ("availability_history", "available_mw")),
        *(("supply_contracts", "capacity_mw"), ("earlier_volumes", "december_mw")),
        *(("meter_readings", "kwh"), ("deviations", "planned_mwh"), ("deviations", "own_cost")),
        *(("actual_losses", "losses_mwh"), ("normative_losses", "high_voltage_mwh")),
        *(("zone_hours", "load_mw"), ("zone_hours", "wind_mw"), ("section_limits", "limit_mw")),
        *(("water_winters", "output_mwh"), ("winter_outages", "available_mw")),
        *(("response_services", "actual_mw"), ("dpm_volumes", "actual_mw"), ("cpi", "percent")),
        *(("dpm_prices", "price"), ("must_run_prices", "price"), ("demand", "price_1")),
        *(("units", "installed_mw"), ("units", "steam_mpa"), ("repair_factors", "factor")),
        *(("day_ahead", "obligation"), ("obligations", "vat"), ("capacity_reductions", "other_mw")),
    ],
)
def test_a_value_a_thousand_times_too_large_is_named(edited, example, table, column):
    place = example[0][table].select((pl.col(column) > 0).arg_true()).item(0, 0)
    slipped = pl.when(pl.int_range(pl.len()) == place).then(1000).otherwise(1) * pl.col(column)
    notices = edited(table, lambda rows: rows.with_columns(slipped.alias(column)))
    assert any(f" {place + 2}" in text and f"wrong, as {column} " in text for text in notices)


@pytest.mark.parametrize(
    ("table", "row", "cause"),
    [
        ("flexible_buyers", {}, "under the old edition"),
        ("cover_shares", {}, "under the old edition"),
        ("water_regimes", {"plant": "S0002"}, "under the old edition"),
        ("repeat_suppliers", {}, "no result is annulled"),
        ("annulments", {"year": 2029}, "no auction is cleared"),
        ("supplier_conditions", {"participant": "BUYR0001"}, "has no units"),
        ("earlier_selections", {"month": date(2025, 12, 1)}, "2025 is the year in which"),
        ("turbine_replacements", {"received_on": date(2025, 3, 1)}, "too late"),
        ("gtp_production", {}, "test А.2"),
        ("editions", {"rule": "A33", "edition": "old"}, "did you mean 'A3'?"),
        ("hydro_repairs", {}, "no such run-of-river GTP"),
        ("block_units", {}, "under the old edition"),
        ("test_periods", {}, "under the old edition"),
        ("base_requests", {"month": date(2028, 2, 1)}, "registers no limit"),
        ("relocations", {}, "matches no refusal"),
        ("must_run_orders", {}, "has no refusal"),
        ("capacity_advances", {"month": date(2028, 2, 1)}, "sells no auction capacity"),
        ("market_totals", {"month": date(2028, 2, 1)}, "would be used is 2028-01"),
        ("area_peaks", {"shared_in": "region", "area": "R"}, "no refusal sum is shared"),
        ("non_price_loss_costs", {"region": "R100"}, "outside the price zones"),
        ("assignment_demands", {"date": date(2029, 1, 1)}, "no payments or deadlines"),
        ("auction_volumes", {"month": date(2027, 1, 1)}, "nothing in that year"),
        ("gtp_limits", {"month": date(2028, 2, 1)}, "does not have that month"),
    ],
)
def test_a_stray_row_is_named_in_a_table_that_the_example_lacks(example, table, row, cause):
    stated, made, _ = example
    hour = datetime(2028, 1, 1)
    usual = stated["units"].row(0, named=True) | {"year": 2028, "month": hour.date()}
    usual |= dict.fromkeys(("hour", "first_hour", "last_hour"), hour)
    usual |= {"for_month": date(2028, 12, 1)}
    blank = dict.fromkeys(catalogue.table(table).schema)
    rows = placed(table, catalogue.table(table).frame([blank | usual | row]))
    (notice,) = notices_on(table, Reviewed.of_frames(stated | {table: rows}, made))
    assert notice.startswith(f"{table}.csv, row 2 (")
    assert cause in notice
    assert_russian([notice])


def test_telemetry_of_a_retired_unit_is_named(example):
    stated, made, _ = example
    unit = stated["units"].filter(kind="hydro")["unit"][0]
    retired = {"date": date(2028, 1, 1), "unit": unit, "change": "retirement"}
    changes = placed("unit_changes", catalogue.table("unit_changes").frame([retired]))
    case = Reviewed.of_frames(stated | {"unit_changes": changes}, made)
    (notice,) = notices_on("telemetry", case)
    assert f"(2028-01, {unit}) are not used" in notice


def test_a_notice_stays_short_however_many_rows_it_counts(edited, example):
    (notice,) = edited("telemetry", lambda r: r.with_columns(pl.col("hour").dt.offset_by("1y")))
    assert notice.startswith(f"telemetry.csv, {example[0]['telemetry'].height} rows, at 2, 3, 4, …")
    assert len(notice) < 200


def test_nothing_is_called_stray_for_want_of_a_refused_result(example):
    stated, made, _ = example
    case = Reviewed.of_frames(stated, {n: f for n, f in made.items() if n != "capacity_sales"})
    assert len(notices_on("capacity_reductions", case)) == 1
    case.uncalculated, case.named = {"capacity_sales"}, {}
    assert notices_on("capacity_reductions", case) == []


def test_a_second_month_may_keep_the_first_ones_rows():
    first, market, month = load_case(CASES / "limits").frames, Market(), pl.col("month")
    market.run(first)
    thermal = first["units"].filter(kind="thermal")["gtp"].implode()
    asked = first["gtp_months"].filter(pl.col("gtp").is_in(thermal))
    declared, later = first["declared_limits"], month.dt.offset_by("1y")
    raised = declared.with_columns(later, pl.col("limit_mw") + 20)
    second = {
        "base_limits": first["base_limits"],
        "gtp_months": asked.with_columns(later),
        "declared_limits": placed("declared_limits", pl.concat([declared, raised])),
    }
    assert stored_review(market.run(second)) == []


def test_every_cause_has_its_russian():
    matches = (d for each in declarations().values() for d in each if isinstance(d, Match))
    assert_russian(f"t.csv, row 2 (G1) is not used, as {match.cause}" for match in matches)
