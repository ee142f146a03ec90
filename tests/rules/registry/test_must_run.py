import pytest

from orem.common.errors import InputError
from tests.rules.registry.support import OLD, Derived, message, point


def grants(*rows):
    return "\n".join(["year,gem,received_on,reason,volume_mw,supply_from,supply_to,revoked", *rows])


GRANT = grants("2028,M3,2025-01-15,heat,,,,")


def test_r5_an_order_counts_until_30_days_before_close():
    entry = Derived(must_run_grants=GRANT).one("must_run", "volume_mw", "supply_from", "supply_to")
    assert entry == ("50.000", "2028-01-01", "2028-12-31")
    late = Derived(must_run_grants=GRANT.replace("01-15", "01-16"))
    assert late.rows("must_run", "gem") == []
    assert "after 2025-01-15" in late.one("must_run_decisions", "reason")


def test_r5_the_last_timely_order_replaces_the_earlier():
    orders = grants(
        "2028,M3,2024-10-01,heat,50,,,",
        "2028,M3,2024-12-01,power,30,2028-02-10,2028-11-30,",
        "2028,M3,2025-02-01,,,,,true",
    )
    case = Derived(must_run_grants=orders)
    assert case.one("must_run", "reason", "volume_mw", "supply_from") == (
        "power",
        "30.000",
        "2028-03-01",
    )
    assert case.rows("must_run_decisions", "included") == ["false", "true", "false"]
    assert case.one("admitted", "admitted", gem="M3") == "true"
    assert Derived(must_run_grants=orders.replace("02-01", "01-01")).rows("must_run", "gem") == []


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("trading_from", "2025-01-01", "was received by"),
        ("trading_from", "2025-01-02", "no right to trade"),
        ("must_run_refused", "true", "refused"),
        ("renewables_all_year", "true", "renewables"),
    ],
)
def test_r5_the_register_says_why_a_gem_is_in_or_out(column, value, words):
    case = Derived(must_run_grants=GRANT, gem_conditions=f"year,gem,{column}\n2028,M3,{value}")
    assert words in case.one("must_run_decisions", "reason")
    assert case.rows("must_run", "gem") == ["M3"] * (value == "2025-01-01")


def test_r5_an_order_for_a_year_without_an_auction_is_refused():
    with pytest.raises(InputError, match="has no row in auctions"):
        Derived(must_run_grants=GRANT.replace("2028", "2029"))


TURBINES = """
    unit,gem,gtp,plant,participant,zone,kind,installed_mw,steam_mpa,turbine_year,load_factor
    U1,M1,G1,S1,P1,1,thermal,10,9,1950,
    U2,M1,G1,S1,P1,1,thermal,10,13,1990,
"""


def metered(*days, points="point,unit\nP1,U1", **tables):
    """Each day is its date, then the half-hours of point P1 or a whole body."""
    files = {
        f"80020/{day}.xml": message(rest[0] if len(rest) == 1 else point(*rest), day)
        for day, *rest in days
    }
    return Derived(files, **{"units": TURBINES, "meter_points": points} | tables)


def factor(case):
    return case.one("load_factors", "load_factor", "hours", unit="U1")


def test_r5_the_load_factor_leaves_out_hours_that_are_not_commercial():
    # Hours 0 and 3 count: (1000 + 2000 + 500 + 500) kWh ÷ (10 MW × 2 h) = 0.2.
    case = metered(("20240301", 1000, 2000, 4000, "4000!", "", 4000, 500, 500, 4000))
    assert factor(case) == ("0.2", "2")
    assert case.told("2 of its 8784 hours")


def test_r5_the_year_is_z_minus_1_and_in_the_old_edition_z_minus_4():
    days = {"20181231": 1, "20190101": 2, "20191231": 4, "20231231": 8, "20240101": 16}
    readings = [
        (day, kwh * 100, 0) for day, kwh in (days | {"20241231": 32, "20250101": 64}).items()
    ]
    assert factor(metered(*readings)) == ("0.24", "2")  # 2024: 4800 ÷ 20000
    assert factor(metered(*readings, auctions=OLD)) == ("0.03", "2")  # 2019: 600 ÷ 20000


TWO_DAYS = [("20240301", 1000, 0), ("20240302", 5000, 0)]


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({}, "0.3"),  # 6000 ÷ 20000
        ({"gem_conditions": "year,gem,trading_from\n2028,M1,2024-03-02"}, "0.5"),
        ({"points": "point,unit,certified_from\nP1,U1,2024-03-02"}, "0.5"),
        ({"points": "point,unit,certified_to\nP1,U1,2024-03-01"}, "0.1"),
        ({"unit_changes": "date,unit,change\n2024-03-02,U1,commissioning"}, "0.5"),
        # 6000 ÷ (10000 + 20000)
        ({"unit_changes": "date,unit,change,installed_mw\n2024-03-02,U1,rerating,20"}, "0.2"),
    ],
)
def test_r5_rights_certificates_and_changes_count_from_their_day(tables, expected):
    assert factor(metered(*TWO_DAYS, **tables))[0] == expected


def test_r5_a_unit_with_two_points_needs_both_in_an_hour():
    body = point(1000, 0, 9000, 0) + point(2000, 0, "0!", 0, code="P2") + point(7, 7, channel="01")
    case = metered(("20240301", body), points="point,unit\nP1,U1\nP2,U1")
    assert factor(case) == ("0.3", "1")


def test_r5_before_2019_an_hour_must_balance_within_2_kwh_a_unit():
    auctions = "year,bids_open,bids_close\n2025,2020-02-03T09:00,2020-02-14T18:00"  # Z−4 is 2018
    body = point(1000, 0, 2000, 0, 3000, 0, 4000, 0) + point(
        10, 0, 10, 0, 10, 0, "0!", 0, code="P2"
    )
    production = "gtp,hour,kwh\n" + "\n".join(
        f"G1,2018-03-01T0{hour}:00,{kwh}" for hour, kwh in enumerate((1014, 2015, 3006, 4000))
    )
    points = "point,unit,certified_from\nP1,U1,2019-01-01\nP2,U2,"
    case = metered(("20180301", body), points=points, auctions=auctions, gtp_production=production)
    assert factor(case) == ("0.2", "2")  # 4, 5 and 4 kWh apart: (1000 + 3000) ÷ 20000
    with pytest.raises(InputError, match="gtp_production is missing"):
        metered(("20180301", body), points=points, auctions=auctions)
    with pytest.raises(InputError, match="a point for every unit of GTP G1"):
        metered(("20180301", body), auctions=auctions, gtp_production=production)


@pytest.mark.parametrize(("received", "expected"), [("2025-02-05", "0.07"), ("2025-02-06", "0.3")])
def test_r5_a_declaration_counts_until_the_fifth_of_m(received, expected):
    declared = f"year,unit,load_factor,received_on\n2028,U1,0.07,{received}"
    assert factor(metered(*TWO_DAYS, load_factor_declarations=declared))[0] == expected


def test_r5_no_counted_hour_gives_no_load_factor_and_says_so():
    case = metered(("20240301", "0!", "0!"))
    assert factor(case) == (None, "0")
    assert case.told("U1 has no load factor")
    assert case.one("unit_compliance", "noncompliant", unit="U1") == "false"
    with pytest.raises(InputError, match="meter_readings is missing"):
        metered()


@pytest.mark.parametrize(("kwh", "noncompliant"), [("800", "true"), ("800.001", "false")])
def test_r6_takes_the_metered_load_factor(kwh, noncompliant):
    case = metered(("20240301", kwh, 0))
    assert case.one("unit_compliance", "noncompliant", unit="U1") == noncompliant


@pytest.mark.parametrize(
    ("kwh", "told"), [("800", False), ("801", True), ("7027200", True), ("7027201", False)]
)
def test_r5_says_when_the_denominator_decides_the_verdict(kwh, told):
    # 8% of 10 MW is 800 kWh in the one counted hour, and 7,027,200 kWh in the year's 8,784.
    assert metered(("20240301", kwh, 0)).told("as the denominator") is told


def test_r6_a_load_factor_in_units_stands_for_the_metered_one():
    case = metered(("20240301", 0, 0), units=TURBINES.replace("1950,", "1950,0.5"))
    assert case.one("unit_compliance", "noncompliant", unit="U1") == "false"
    assert case.told("takes its load factor from units")


@pytest.mark.parametrize(("day", "noncompliant"), [("2025-01-15", "false"), ("2025-01-16", "true")])
def test_r6_a_replaced_turbine_needs_its_documents_30_days_before_close(day, noncompliant):
    replaced = f"unit,received_on,turbine_year\nU1,{day},2020"
    case = metered(("20240301", 0, 0), turbine_replacements=replaced)
    assert case.one("unit_compliance", "noncompliant", unit="U1") == noncompliant
