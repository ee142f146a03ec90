from datetime import date
from decimal import Decimal as D
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orem.common.calendar import Calendar
from orem.common.errors import InputError
from orem.common.periods import add_months
from orem.registry.rules.mandatory import History, contract_volume
from orem.registry.rules.supply_terms import split
from orem.registry.rules.timetable import Timetable
from tests.rules.registry.support import NEW, OLD, Derived

FEBRUARY, FORMED = date(2025, 2, 1), date(2025, 1, 25)
MONTHS = [add_months(date(2023, 1, 1), n) for n in range(25)]  # to January 2025


def volume(kind="dpm", year=2028, installed=500, available=500, limit=1, formed=FORMED, **more):
    """Of a 100 MW contract. `available` and `limit` are values, or functions of the month."""

    def record(given):
        values = {month: given(month) if callable(given) else given for month in MONTHS}
        return {month: D(value) for month, value in values.items() if value is not None}

    history = History(more.pop("began", MONTHS[0]), installed, record(limit), record(available))
    return contract_volume(year, kind, 100, month=FEBRUARY, formed=formed, history=history, **more)


def test_r1_before_supply_begins_it_is_the_contracts_capacity():
    assert contract_volume(2028, "dpm", 100, month=FEBRUARY, formed=FORMED).mw == 100


def test_r1_once_begun_it_is_the_least_of_three():
    assert volume(installed=104).mw == 104
    assert volume().mw == 110  # 100 × 1.1
    # (11 × 90 + 91) ÷ 12
    assert volume(available=lambda m: 91 if m.month == 5 else 90).mw == Fraction(1081, 12)


def test_r1_the_twelve_months_end_at_m_minus_2_and_in_the_old_edition_m_minus_3():
    special = {date(2023, 12, 1): 24, date(2024, 12, 1): 48}
    assert volume(year=2027, available=lambda m: special.get(m, 60)).mw == 59  # (660 + 48) ÷ 12
    assert volume(year=2026, available=lambda m: special.get(m, 60)).mw == 57  # (660 + 24) ÷ 12


def test_r1_idle_plant_that_once_worked_gets_95_percent():
    def idle_in_2024(month):
        return int(month.year == 2023)

    assert volume(available=0, limit=idle_in_2024).mw == 95
    assert volume(available=0, limit=0).mw == 0  # it never worked
    assert volume(available=0, limit=idle_in_2024, began=date(2024, 1, 1)).mw == 0
    assert volume(available=0, limit=lambda m: int(m <= date(2024, 1, 1))).mw == 0
    assert volume(year=2026, available=0, limit=idle_in_2024).mw == 0  # December 2023 counts


def test_r1_a_month_without_data_puts_the_contract_in_the_means_place():
    def gap(month):
        return lambda m: None if m == month else 60

    assert volume(available=gap(date(2024, 1, 1))).mw == 100
    assert volume(available=gap(date(2024, 1, 1)), installed=80).mw == 80
    assert volume(available=gap(date(2023, 12, 1))).mw == 60
    # January 2025 is outside the mean, but precedes a register that is formed in February.
    assert volume(available=gap(date(2025, 1, 1))).mw == 60
    assert volume(available=gap(date(2025, 1, 1)), formed=date(2025, 2, 3)).mw == 100


def test_r1_the_ceiling_is_110_percent_only_for_the_older_kinds():
    assert volume("new_nuclear_hydro").mw == 110
    assert volume("new_generation", selected_on=date(2020, 12, 31)).mw == 110
    assert volume("new_generation", selected_on=date(2021, 1, 1)).mw == 100
    assert volume("modernisation").mw == 100


@pytest.mark.parametrize("kind", ["new_generation", "modernisation"])
def test_r1_new_generation_and_modernisation_follow_their_record_only_from_2027(kind):
    assert volume(kind, 2027, available=70, selected_on=date(2018, 1, 1)).mw == 70
    assert volume(kind, 2026, available=70, selected_on=date(2018, 1, 1)).mw == 100


@pytest.mark.parametrize(
    "kind", ["renewable_hydro_waste", "renewable_solar_wind", "reserve", "additional"]
)
def test_r1_other_kinds_keep_the_contracts_capacity(kind):
    assert volume(kind, available=0, installed=1).mw == 100


def contracts(*rows):
    return "\n".join(["gtp,contract,capacity_mw,supply_from,supply_to,actual_from", *rows])


def notices(*rows):
    return "\n".join(["gtp,contract,notice,received_on,date", *rows])


FUTURE = contracts("G1,dpm,100,2026-01-01,2035-12-31,")
BEGUN = contracts("G3,dpm,50,2020-01-01,2035-12-31,")
HISTORY = "month,gtp,supply_limit_mw,available_mw\n" + "\n".join(
    f"2024-{month:02},G3,50,40" for month in range(1, 13)
)


def test_r1_solar_and_wind_enter_only_in_the_new_edition():
    solar = contracts("G4,renewable_solar_wind,20,2020-01-01,2035-12-31,")
    assert Derived(supply_contracts=solar).rows("mandatory", "gem") == ["M4"]
    old = Derived(auctions=OLD, supply_contracts=solar)
    assert old.rows("mandatory", "gem") == []
    assert "do not enter" in old.one("mandatory_decisions", "reason")


@pytest.mark.parametrize(
    ("actual", "expected"), [("2025-01-25", "40.000"), ("2025-01-26", "50.000")]
)
def test_r1_supply_must_have_begun_when_the_register_is_formed(actual, expected):
    case = Derived(supply_contracts=BEGUN + actual, availability_history=HISTORY)
    assert case.one("mandatory", "volume_mw") == expected


@pytest.mark.parametrize(("day", "expected"), [("2025-01-25", "30.000"), ("2025-01-26", "40.000")])
def test_r1_installed_capacity_is_as_it_stands_then(day, expected):
    changes = f"date,unit,change,installed_mw\n{day},U3,rerating,30"
    case = Derived(supply_contracts=BEGUN, availability_history=HISTORY, unit_changes=changes)
    assert case.one("mandatory", "volume_mw") == expected


def test_r1_plant_that_is_not_built_has_not_begun_whatever_the_contracts_date():
    changes = "date,unit,change\n2026-05-01,U3,commissioning"
    assert (
        Derived(supply_contracts=BEGUN, unit_changes=changes).one("mandatory", "volume_mw")
        == "50.000"
    )
    with pytest.raises(InputError, match="no unit in service on 2025-01-25"):
        Derived(supply_contracts=BEGUN + "2020-01-01", unit_changes=changes)


def test_r1_missing_history_is_an_error_and_a_gap_a_notice():
    with pytest.raises(InputError, match="availability_history is missing"):
        Derived(supply_contracts=BEGUN)
    case = Derived(
        supply_contracts=BEGUN, availability_history=HISTORY.replace("07,G3,50,40", "07,G3,50,")
    )
    assert case.one("mandatory", "volume_mw") == "50.000"
    assert case.told("G3 has no available capacity for 2024-07")


@pytest.mark.parametrize(
    ("received", "versions"),
    [
        ("2025-01-25", [("1", "2025-01-25", "41.000")]),  # (11 × 40 + 52) ÷ 12
        ("2025-02-06", [("1", "2025-01-25", "40.000"), ("2", "2025-02-07", "41.000")]),
        ("2025-02-07", [("1", "2025-01-25", "40.000")]),
    ],
)
def test_r1_availability_may_be_corrected_until_6_working_days_before_close(received, versions):
    case = Derived(
        supply_contracts=BEGUN,
        availability_history=HISTORY,
        availability_corrections=f"month,gtp,received_on,available_mw\n2024-03,G3,{received},52",
    )
    assert case.rows("mandatory_decisions", "version", "due", "volume_mw") == versions
    assert case.one("mandatory", "volume_mw") == versions[-1][2]
    late = "too late" in case.one("mandatory_decisions", "reason", in_force=True)
    assert late is (received == "2025-02-07")


def test_r2_a_gtps_volume_is_shared_by_installed_capacity():
    # 100 × 100 ÷ 300 and 100 × 200 ÷ 300; the last 0.001 goes to the larger remainder.
    rows = Derived(supply_contracts=FUTURE).rows("mandatory", "gem", "volume_mw")
    assert rows == [("M1", "33.333"), ("M2", "66.667")]


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.integers(0, 10**7), st.lists(st.integers(1, 10**6), min_size=1, max_size=6))
def test_r2_shares_sum_to_the_gtps_volume(thousandths, sizes):
    shares = split(Fraction(thousandths, 1000), {f"M{n}": size for n, size in enumerate(sizes)})
    assert sum(shares.values()) * 1000 == thousandths


@pytest.mark.parametrize(
    ("start", "end", "listed"),
    [
        ("2028-03-01", "2035-12-31", ["2028-03-01"]),
        ("2028-03-02", "2035-12-31", ["2028-04-01"]),
        ("2028-12-01", "2035-12-31", ["2028-12-01"]),
        ("2028-12-02", "2035-12-31", []),
        ("2026-01-01", "2028-01-01", ["2026-01-01"]),
        ("2026-01-01", "2027-12-31", []),
        ("2028-03-02", "2028-03-31", []),
    ],
)
def test_r2_a_start_moves_to_the_first_and_supply_must_touch_the_year(start, end, listed):
    case = Derived(supply_contracts=contracts(f"G3,dpm,50,{start},{end},"))
    assert case.rows("mandatory", "supply_from") == listed
    assert case.one("mandatory_decisions", "included") == ("true" if listed else "false")


@pytest.mark.parametrize("kind", ["dpm", "modernisation"])
@pytest.mark.parametrize(
    ("received", "last_day", "admitted"),
    [
        ("2025-02-05", "2027-12-31", "true"),
        ("2025-02-06", "2027-12-31", "false"),
        ("2025-02-05", "2035-12-31", "false"),
    ],
)
def test_r2_a_timely_withdrawal_before_the_year_moves_it_to_the_admitted(
    kind, received, last_day, admitted
):
    case = Derived(
        supply_contracts=FUTURE.replace("dpm", kind),
        contract_notices=notices(f"G1,{kind},withdrawal,{received},{last_day}"),
    )
    moved = admitted == "true"
    assert case.one("admitted", "admitted", gem="M1") == admitted
    assert case.rows("mandatory", "gem") == ([] if moved else ["M1", "M2"])
    assert case.rows("mandatory_decisions", "included", gem="M1") == ["true", "false"][: 1 + moved]
    assert case.rows("admitted_corrections", "version", gem="M1") == ["2"] * moved
    assert "withdrawal" in case.one("mandatory_decisions", "reason", gem="M1", in_force=True)


@pytest.mark.parametrize(
    ("kind", "auctions", "received", "last_day", "ends", "admitted"),
    [
        ("dpm", NEW, "2025-02-05", "2028-11-30", "2028-11-30", "true"),
        ("modernisation", NEW, "2025-02-05", "2028-11-30", "2028-11-30", "true"),
        ("dpm", NEW, "2025-02-05", "2028-12-01", "2028-12-01", "false"),
        ("dpm", NEW, "2025-02-06", "2028-11-30", "2035-12-31", "false"),
        ("dpm", NEW, "2025-02-05", "2036-01-01", "2035-12-31", "false"),
        ("dpm", OLD, "2021-02-04", "2026-03-31", "2026-03-31", "true"),
        ("modernisation", OLD, "2021-02-05", "2026-03-31", "2035-12-31", "false"),
    ],
)
def test_r2_a_timely_withdrawal_within_the_year_ends_supply_on_its_date(
    kind, auctions, received, last_day, ends, admitted
):
    case = Derived(
        auctions=auctions,
        supply_contracts=FUTURE.replace("dpm", kind),
        contract_notices=notices(f"G1,{kind},withdrawal,{received},{last_day}"),
    )
    assert case.one("mandatory", "supply_to", gem="M1") == ends
    assert case.one("admitted", "admitted", gem="M1") == admitted


def test_r1_a_limit_that_is_set_for_the_registers_own_month_shows_that_the_plant_worked():
    def only_january(month):
        return int(month == date(2025, 1, 1))

    assert volume(available=0, limit=only_january).mw == 95
    assert volume(available=0, limit=only_january, formed=date(2024, 12, 31)).mw == 0


@pytest.mark.parametrize(
    ("year", "close", "month", "cutoff"),
    [
        (2027, "2024-08-01", "2024-07-01", "2024-07-01"),
        (2027, "2024-12-31", "2024-07-01", "2024-07-01"),
        (2027, "2025-01-01", "2025-01-01", "2024-12-01"),
        (2027, "2026-09-15", "2026-09-01", "2026-08-01"),
        (2026, "2024-10-15", "2024-10-01", "2024-09-01"),  # the old edition names no such date
    ],
)
def test_r3_july_2024_is_only_for_the_auction_held_in_2024(year, close, month, cutoff):
    close = date.fromisoformat(close)
    timetable = Timetable(year, close, close, Calendar())
    assert (f"{timetable.month}", f"{timetable.due('trading_right')}") == (month, cutoff)
    declared = month if month == cutoff else month[:-1] + "5"
    assert f"{timetable.due('load_factor_declaration')}" == declared


def test_r1_a_corrective_auction_takes_the_months_before_its_own():
    # M is September 2026, so the mean is of August 2025 to July 2026.
    months = (add_months(date(2025, 8, 1), n) for n in range(12))
    tables = {
        "auctions": "year,bids_open,bids_close\n2027,2026-09-07T09:00,2026-09-15T18:00",
        "supply_contracts": BEGUN,
        "availability_history": HISTORY + "".join(f"\n{m:%Y-%m},G3,50,33" for m in months),
    }
    case = Derived(**tables, earlier_selections="month,gem,selected_mw\n2027-12,M1,100")
    assert case.one("mandatory", "volume_mw") == "33.000"
    assert not case.told("the last day allowed")
    assert Derived(**tables).told("the last day allowed")


def test_r2_the_last_timely_new_start_counts():
    days = {"2024-06-01": "2028-02-01", "2025-02-05": "2028-05-10", "2025-02-06": "2029-01-01"}
    moves = notices(*(f"G1,dpm,new_start,{received},{start}" for received, start in days.items()))
    case = Derived(supply_contracts=FUTURE, contract_notices=moves)
    assert case.rows("mandatory_decisions", "supply_from", gem="M1") == ["2028-02-01", "2028-06-01"]


def test_r2_delisting_counts_until_the_day_of_close_and_only_in_the_old_edition():
    def dues(received, **tables):
        delisting = notices(f"G1,dpm,delisting,{received},")
        case = Derived(supply_contracts=FUTURE, contract_notices=delisting, **tables)
        return case.rows("mandatory_decisions", "due", "included", gem="M1")

    assert dues("2021-02-15", auctions=OLD) == [("2021-01-01", "true"), ("2021-02-15", "false")]
    assert dues("2021-02-16", auctions=OLD) == [("2021-01-01", "true")]
    assert dues("2021-02-15") == [("2025-01-25", "true")]


def test_r2_contracts_may_follow_one_another_and_may_not_overlap():
    both = contracts("G3,dpm,50,2026-01-01,2028-06-15,", "G3,modernisation,45,{},2040-01-01,")
    case = Derived(supply_contracts=both.format("2028-06-16"))
    assert case.rows("mandatory", "supply_from") == ["2026-01-01", "2028-07-01"]
    with pytest.raises(InputError, match="overlaps this GTP's dpm contract"):
        Derived(supply_contracts=both.format("2028-06-01"))


def test_r2_a_contract_of_retired_plant_is_left_out_with_a_notice():
    case = Derived(
        supply_contracts=BEGUN, unit_changes="date,unit,change\n2027-01-01,U3,retirement"
    )
    assert case.rows("mandatory", "gem") == []
    assert case.told("G3 has a contract but no unit in 2028")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("G3,dpm,withdrawal,2025-01-01,2027-01-01", "no such contract"),
        ("G1,dpm,withdrawal,2025-01-01,", "needs a date"),
        ("G1,reserve,withdrawal,2025-01-01,2027-01-01", "only DPM or modernisation"),
    ],
)
def test_r2_a_notice_that_fits_no_contract_is_refused(row, words):
    with pytest.raises(InputError, match=f"contract_notices.csv, row 2.*{words}"):
        Derived(supply_contracts=FUTURE, contract_notices=notices(row))


@pytest.mark.parametrize("auctions", [{}, {"auctions": OLD}], ids=["new", "old"])
def test_r3_plant_under_a_renewables_contract_all_year_is_never_admitted(auctions):
    year = 2026 if auctions else 2028
    for end, admitted in ((f"{year}-12-31", "false"), (f"{year}-11-30", "true")):
        solar = contracts(f"G4,renewable_solar_wind,20,2020-01-01,{end},")
        case = Derived(supply_contracts=solar, **auctions)
        assert case.one("admitted", "admitted", gem="M4") == admitted


def test_r1_each_year_has_its_own_register_and_one_of_them_may_be_given():
    both = NEW + "\n2029,2026-02-05T09:00,2026-02-13T18:00"
    tables = {"auctions": both, "supply_contracts": BEGUN, "availability_history": HISTORY}
    # There is no history for 2025, so for 2029 the contract's capacity stands in.
    volumes = Derived(**tables).rows("mandatory", "year", "volume_mw")
    assert volumes == [("2028", "40.000"), ("2029", "50.000")]
    given = "year,gem,contract,volume_mw,supply_from,supply_to\n2029,M3,dpm,7,2020-01-01,2035-12-31"
    case = Derived(**tables, mandatory=given)
    assert case.rows("mandatory_decisions", "year") == ["2028"]
    assert case.told("mandatory is given for 2029")


def test_tables_without_rows_give_registers_without_rows():
    case = Derived(
        supply_contracts=contracts(),
        contract_notices=notices(),
        must_run_grants="year,gem,received_on,reason",
        meter_points="point,unit",
        meter_readings="point,channel,hour,kwh",
    )
    for table in ("mandatory", "must_run", "load_factors", "meter_days"):
        assert case.frames[table].is_empty()
    assert case.rows("admitted", "admitted") == ["true"] * 4
