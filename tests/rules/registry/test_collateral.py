from decimal import Decimal as D

import pytest

from orem.common.collateral import covers_itself, required_cover
from orem.common.errors import InputError
from tests.rules.registry.support import NEW, OLD, Derived

# P1 has 300 MW, so at 10 roubles a MW it may guarantee 3,000. G3 and G4 are not built yet.
RATE = "name,valid_from,value\nguarantor_rate,2000-01-01,10"
UNBUILT = "date,unit,change\n2025-06-01,U3,commissioning\n2025-06-01,U4,commissioning"


def pledged(*rows, **tables):
    head = "year,pledge,participant,gtp,zone,form,guarantor,amount,received_on"
    usual = {"pledges": "\n".join([head, *rows]), "parameters": RATE, "unit_changes": UNBUILT}
    return Derived(**usual | tables)


def guarantee(amount=100, code="A", gtp="G3", by="P1", day="2025-01-31"):
    return f"2028,{code},P{gtp[1]},{gtp},,guarantee,{by},{amount},{day}"


def test_r7_cover_is_factor_times_volume_times_price():
    assert required_cover(D("0.6"), D("50.5"), 200_000) == 6_060_000


def test_r7_a_supplier_covers_itself_from_the_multiple_up():
    assert covers_itself(150, 50, 3)
    assert not covers_itself(D("149.999"), 50, 3)


@pytest.mark.parametrize(("built", "unbuilt"), [("2025-02-14", "false"), ("2025-02-15", "true")])
def test_r7_plant_commissioned_after_close_is_unbuilt(built, unbuilt):
    case = Derived(unit_changes=f"date,unit,change\n{built},U3,commissioning")
    assert case.one("collateral", "unbuilt", gtp="G3") == unbuilt


@pytest.mark.parametrize(("day", "cover"), [("2025-01-31", "700.00"), ("2025-02-01", "0.00")])
def test_r7_cover_is_due_10_working_days_before_close(day, cover):
    case = pledged(f"2028,L,P3,G3,,letter_of_credit,,600,{day}", guarantee(day=day))
    assert case.one("collateral", "cover", gtp="G3") == cover


@pytest.mark.parametrize(("second", "accepted"), [("1000", "true"), ("1000.01", "false")])
def test_r7_a_guarantor_has_its_limit_less_what_it_guarantees(second, accepted):
    case = pledged(guarantee(2000, "B", day="2025-01-10"), guarantee(second, "A", "G4"))
    assert case.rows("pledge_decisions", "accepted") == [accepted, "true"]


def test_r7_a_gtp_has_one_guarantor():
    changes = "date,unit,change\n2025-06-01,U3,commissioning"
    case = pledged(guarantee(), guarantee(code="B", by="P4"), unit_changes=changes)
    assert (
        case.one("pledge_decisions", "reason", pledge="B") == "another guarantor covers it already"
    )


@pytest.mark.parametrize(
    ("pledge", "tables", "words"),
    [
        (guarantee(by="P3"), {}, "third party"),
        (guarantee(by="P4"), {}, "no generation"),
        (guarantee(gtp="G1", by="P3"), {}, "no unbuilt plant"),
        (guarantee(), {"supplier_conditions": "year,participant,winding_up\n2028,P1,1"}, "liquid"),
    ],
)
def test_r7_an_ineligible_guarantee_says_why(pledge, tables, words):
    accepted, reason = pledged(pledge, **tables).one("pledge_decisions", "accepted", "reason")
    assert accepted == "false"
    assert words in reason


@pytest.mark.parametrize(("since", "accepted"), [("2024-12-01", "true"), ("2024-12-02", "false")])
def test_r7_the_limit_counts_plant_that_may_trade_on_the_first_of_m_minus_2(since, accepted):
    conditions = f"year,gem,trading_from\n2028,M2,{since}"
    case = pledged(guarantee(1001), gem_conditions=conditions)  # without M2 the limit is 1,000
    assert case.one("pledge_decisions", "accepted") == accepted


def test_r7_the_rate_is_named_when_a_guarantee_needs_it():
    with pytest.raises(InputError, match="guarantor_rate"):
        pledged(guarantee(), parameters=None)


def buyer(first, second, received, year=2026, auctions=OLD):
    shares = f"year,gtp,participant,zone,amount,received_on\n{year},CB,B,1,{second},{received}"
    return pledged(
        f"{year},L,B,,1,letter_of_credit,,1000,2021-02-01",
        auctions=auctions,
        cover_shares=f"{shares}\n{year},CA,B,1,{first},{received}",
    )


@pytest.mark.parametrize(
    ("notice", "cover"),
    [
        ((300, 700, "2021-02-11"), ["300.00", "700.00"]),
        ((300, 700, "2021-02-12"), ["1000.00", "0.00"]),
        ((300, "700.01", "2021-02-11"), ["1000.00", "0.00"]),
        (("", "", ""), ["1000.00", "0.00"]),
    ],
)
def test_r7_a_buyers_cover_falls_to_its_first_gtp_without_a_sound_notice(notice, cover):
    assert buyer(*notice).rows("collateral", "cover", participant="B") == cover


def test_r7_buyers_take_no_part_in_the_new_edition():
    case = buyer(300, 700, "2021-02-11", 2028, NEW)
    assert case.rows("collateral", "gtp", participant="B") == []
    assert case.one("pledge_decisions", "accepted") == "false"
