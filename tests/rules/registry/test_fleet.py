import pytest

from orem.common.errors import InputError
from tests.rules.registry.support import Derived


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


@pytest.mark.parametrize(("day", "gem"), [("2028-12-01", "M9"), ("2028-12-02", "M2")])
def test_r2_a_moved_unit_counts_where_it_stands_in_december(day, gem):
    contract = "gtp,contract,capacity_mw,supply_from,supply_to\nG1,dpm,90,2026-01-01,2035-12-31"
    case = changed(f"{day},U2,move,,M9,", supply_contracts=contract)
    assert case.rows("mandatory", "gem", "volume_mw") == [("M1", "30.000"), (gem, "60.000")]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["2026-01-01,U3,move,,M1,"], "GEM M1 would mix"),
        (["2026-01-01,U3,move,,,G1"], "GTP G1 would mix"),
        (["2026-01-01,U3,rerating,,,"], "needs the new capacity"),
        (["2026-01-01,U3,retirement,,,", "2026-02-01,U3,rerating,5,,"], "after the unit's retire"),
        (["2026-03-01,U3,commissioning,,,", "2026-02-01,U3,rerating,5,,"], "before the unit's"),
    ],
)
def test_a_change_that_cannot_be_is_refused(rows, words):
    with pytest.raises(InputError, match=words):
        changed(*rows)
