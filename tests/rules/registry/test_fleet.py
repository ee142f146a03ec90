from datetime import date

import pytest

from orem.common.errors import InputError
from orem.common.fleet import Fleet
from tests.rules.registry.support import OLD, Derived


def changed(*rows, **tables):
    changes = "\n".join(["date,unit,change,installed_mw,gem,gtp", *rows])
    return Derived(unit_changes=changes, **tables)


@pytest.mark.parametrize(
    ("change", "listed"),
    [
        ("2028-01-01,U3,retirement", False),
        ("2028-01-02,U3,retirement", True),
        ("2028-12-31,U3,commissioning", True),
        ("2029-01-01,U3,commissioning", False),
    ],
)
def test_r3_a_years_register_holds_the_units_that_serve_in_it(change, listed):
    case = changed(f"{change},,,")
    assert ("M3" in case.rows("admitted", "gem")) is listed
    assert ("U3" in case.rows("unit_compliance", "unit")) is listed


HISTORY = "month,gtp,supply_limit_mw,available_mw\n" + "\n".join(
    f"2024-{month:02},G1,300,90" for month in range(1, 13)
)
AS_LISTED, ALL_TO_M1 = {"M1": 30, "M2": 60}, {"M1": 90}


@pytest.mark.parametrize(
    ("start", "change", "shares"),
    [
        # The register is formed on 25 January 2025. 90 MW go to 100 and 200 MW.
        ("dpm,90,2020", "2025-01-25,U2,retirement,,,", ALL_TO_M1),
        ("dpm,90,2020", "2025-01-26,U2,retirement,,,", AS_LISTED),
        ("dpm,90,2028", "2025-01-26,U2,retirement,,,", AS_LISTED),
        ("dpm,90,2020", "2025-01-25,U2,rerating,50,,", {"M1": 60, "M2": 30}),
        ("dpm,90,2020", "2025-01-26,U2,rerating,50,,", AS_LISTED),
        ("dpm,90,2020", "2025-01-25,U2,move,,M1,", ALL_TO_M1),
        ("dpm,90,2020", "2025-01-26,U2,move,,M1,", AS_LISTED),
        ("dpm,90,2020", "2025-01-25,U2,move,,,G9", ALL_TO_M1),
        ("dpm,90,2020", "2025-01-26,U2,move,,,G9", AS_LISTED),
        ("dpm,90,2020", "2025-01-26,U3,move,,,G1", AS_LISTED),
        ("dpm,90,2020", "2025-01-25,U2,commissioning,,,", AS_LISTED),
        ("dpm,90,2020", "2025-01-26,U2,commissioning,,,", ALL_TO_M1),
        ("dpm,90,2028", "2025-01-26,U2,commissioning,,,", AS_LISTED),
        ("dpm,90,2020", "2028-12-01,U2,move,,M9,", {"M1": 30, "M9": 60}),
        ("dpm,90,2020", "2028-12-02,U2,move,,M9,", AS_LISTED),
        ("modernisation,90,2027", "2027-01-01,U2,retirement,,,", ALL_TO_M1),
        ("modernisation,90,2027", "2027-01-02,U2,retirement,,,", AS_LISTED),
    ],
)
def test_r2_the_split_is_by_the_fleet_when_the_register_is_formed(start, change, shares):
    contract = f"gtp,contract,capacity_mw,supply_from,supply_to\nG1,{start}-01-01,2035-12-31"
    case = changed(change, supply_contracts=contract, availability_history=HISTORY)
    assert dict(case.frames["mandatory"]["gem", "volume_mw"].rows()) == shares


def test_r2_a_contract_follows_its_gem_to_a_new_gtp_and_holds_it_only_once():
    contract = "gtp,contract,capacity_mw,supply_from,supply_to\nG3,dpm,50,2026-01-01,2035-12-31"
    case = changed("2027-01-01,U3,move,,,G9", supply_contracts=contract)
    assert case.rows("mandatory", "gem", "volume_mw") == [("M3", "50.000")]
    twice = contract + "\nG9,dpm,50,2027-01-01,2035-12-31"
    with pytest.raises(InputError, match="GEM M3 has such a contract in GTP G3 too"):
        changed("2027-01-01,U3,move,,,G9", supply_contracts=twice)


def test_r3_solar_plant_that_changes_gtp_stays_out_in_the_old_edition():
    solar = "gtp,contract,capacity_mw,supply_from,supply_to\n"
    solar += "G4,renewable_solar_wind,20,2020-01-01,2035-12-31"
    case = changed("2025-01-01,U4,move,,,G9", supply_contracts=solar, auctions=OLD)
    assert case.one("admitted", "admitted", gem="M4") == "false"


def test_r7_a_pledge_for_a_new_gtp_must_be_its_owners():
    pledge = "year,pledge,participant,gtp,form,amount,received_on\n"
    pledge += "2028,L1,{},G9,letter_of_credit,5,2025-01-10"
    case = changed("2027-01-01,U3,move,,,G9", pledges=pledge.format("P3"))
    assert case.one("collateral", "participant", gtp="G9") == "P3"
    with pytest.raises(InputError, match="belongs to another participant"):
        changed("2027-01-01,U3,move,,,G9", pledges=pledge.format("P1"))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["2026-01-01,U3,move,,M1,G3"], "GEM M1 would mix"),
        (["2026-01-01,U3,move,,,G4"], "U3 cannot move to GTP G4, which is in another zone"),
        (["2026-01-01,U3,rerating,,,"], "needs the new capacity"),
        (["2026-01-01,U3,retirement,,,", "2026-02-01,U3,rerating,5,,"], "after the unit's retire"),
        (["2026-03-01,U3,commissioning,,,", "2026-02-01,U3,rerating,5,,"], "before the unit's"),
    ],
)
def test_a_change_that_cannot_be_is_refused(rows, words):
    with pytest.raises(InputError, match=words):
        changed(*rows)


def fleet(*rows):
    changes = "\n".join(["date,unit,change,gem,gtp,participant", *rows])
    return Fleet.of_frames(Derived(unit_changes=changes, auctions=None).frames)


def place(row):
    return " ".join(row[name] for name in ("gem", "gtp", "plant", "participant"))


@pytest.mark.parametrize(
    ("move", "after", "owner_from"),
    [
        ("M1,,", "M1 G1 S1 P1", "units"),
        (",G1,", "M3 G1 S3 P1", "units"),
        ("M9,G9,", "M9 G9 S3 P3", "units"),
        (",G9,P9", "M3 G9 S3 P9", "unit_changes"),
    ],
)
def test_a_moved_unit_takes_its_gems_plant_and_its_gtps_owner(move, after, owner_from):
    moved = fleet(f"2026-03-10,U3,move,{move}")
    assert place(moved.on(date(2026, 3, 9))["U3"]) == "M3 G3 S3 P3"
    assert place(moved.on(date(2026, 3, 10))["U3"]) == after
    assert moved.cell("U3", "participant", date(2026, 3, 10)).table == owner_from
    _, gtp, _, owner = after.split()
    assert {("G3", "P3", 1), (gtp, owner, 1)} <= set(moved.owners().rows())


def test_a_gtp_keeps_its_owner_while_it_is_empty():
    moved = fleet("2026-01-01,U3,move,,G9,", "2026-02-01,U1,move,,G3,")
    assert place(moved.unit("U1", date(2026, 2, 1))) == "M1 G3 S1 P3"
    with pytest.raises(InputError, match="GTP G3 belongs to P3"):
        fleet("2026-01-01,U1,move,,G3,P1").owners()


def test_a_gem_may_move_after_one_of_its_units_has_retired():
    moved = fleet(
        "2027-01-01,U2,move,M1,,", "2028-03-01,U2,retirement,,,", "2028-06-01,U1,move,,G3,"
    )
    assert {place(moved.of_year(2028)[unit]) for unit in ("U1", "U2")} == {"M1 G3 S1 P3"}
