"""Bills when units move. G1 has U1 and U2 of 50 MW, G2 has U3 of 100 MW, and the price is 1."""

import random
from decimal import Decimal

import pytest

from tests.rules.capacity import test_refusals as refusals
from tests.rules.capacity.bills import Bill, parameters, refused

VOLUMES = refusals.VOLUMES
BIDS = "month,unit,gtp,available_mw,noncompliant\n"


def case(*changes, selected=(100, 100), gtps=("G1", "G2", "NEW")):
    return {
        "capacity_months": "month,zone\n2025-03,1",
        "units": """unit,gem,gtp,plant,participant,zone,kind,installed_mw
            U1,M1,G1,P,S,1,thermal,50
            U2,M2,G1,P,S,1,thermal,50
            U3,M3,G2,P,T,1,thermal,100""",
        "unit_changes": "date,unit,change,gtp,installed_mw\n" + "\n".join(changes),
        "auction_zones": "year,zone,price,supply_mw,import_mw\n2025,1,1,200,0",
        "auction_volumes": VOLUMES
        + "\n".join(f"2025-03,G{n},0,0,{mw},0,0" for n, mw in enumerate(selected, 1)),
        "gtp_months": "month,gtp,max_supply_mw\n" + "\n".join(f"2025-03,{g},999" for g in gtps),
        "gtp_limits": "month,gtp,shortfall_1_mw,shortfall_2_mw\n"
        + "\n".join(f"2025-03,{gtp},0,0" for gtp in gtps),
        "parameters": parameters(capacity_indexation=1, season_factor=1),
    }


def sold(tables, **changes):
    return Bill(tables, **changes).rows("capacity_sales", "gtp seller amount")


MOVE = "2025-03-01,U2,move,G2,"


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (case(MOVE), ["G1 S 50.00", "G2 T 150.00"]),
        (case(MOVE, selected=(50, 150)), ["G1 S 50.00", "G2 T 150.00"]),  # already re-summed
        (case(MOVE, selected=(60, 70)), ["G1 S 30.00", "G2 T 100.00"]),
        (case("2020-03-01,U2,move,G2,", selected=(40, 70)), ["G1 S 40.00", "G2 T 70.00"]),
        (case("2025-03-02,U2,move,G2,"), ["G1 S 100.00", "G2 T 100.00"]),
        # A register that already counts a later move.
        (case("2025-09-01,U2,move,G2,", selected=(50, 150)), ["G1 S 100.00", "G2 T 100.00"]),
        (case("2025-01-01,U2,move,NEW,"), ["G1 S 50.00", "G2 T 100.00", "NEW S 50.00"]),
        (case("2025-01-01,U3,move,G1,", gtps=["G1"]), ["G1 S 200.00"]),
        (case(MOVE, "2025-02-01,U1,retirement,,"), ["G1 S 0.00", "G2 T 150.00"]),
    ],
)
def test_s6_the_selected_volume_follows_a_unit(tables, expected):
    assert sold(tables) == expected


def test_s6_says_where_it_takes_the_auction_to_have_counted_a_unit():
    assert Bill(case(MOVE)).noticed("unit U2 moves between GTPs; auction_volumes of 2025 is taken")


def test_s6_a_units_part_is_by_its_bid_within_its_gems_volume():
    bids = BIDS + "2025-03,U1,G1,45,false\n2025-03,U2,G1,15,false\n2025-03,U3,G2,100,false"
    tables = case(MOVE, selected=(45, 100)) | {"auction_units": bids}
    bill = Bill(tables, gem_volumes="month,gem,selected_mw\n2025-03,M1,45\n2025-03,M3,100")
    assert bill.rows("capacity_sales", "amount") == ["45.00", "100.00"]  # M2 was not selected
    assert not bill.noticed("U2")
    assert sold(tables) == ["G1 S 33.75", "G2 T 111.25"]  # 45 × 15 ÷ 60 moves


def test_s6_a_new_gtp_needs_its_own_limits():
    text = refused(case("2025-01-01,U2,move,NEW,", gtps=("G1", "G2")))
    assert "gtp_months: has no row for NEW" in text and "gtp_limits: has no row for NEW" in text


@pytest.mark.parametrize("change", ["retirement,,", "rerating,,40"])
def test_s6_tells_of_a_change_within_the_month(change):
    for day, told in (("03-01", False), ("03-02", True), ("03-31", True), ("04-01", False)):
        assert Bill(case(f"2025-{day},U2,{change}")).noticed("change within 2025-03") == told


def test_s6_moves_neither_make_nor_lose_selected_volume():
    draw = random.Random(14)
    for _ in range(15):
        moves = (
            f"2025-{draw.randint(1, 6):02}-01,{unit},move,{draw.choice(('G1', 'G2', 'NEW'))},"
            for unit in draw.sample(("U1", "U2", "U3"), draw.randint(1, 3))
        )
        selected = [Decimal(draw.randint(1, 100_000)) / 1000 for _ in range(2)]
        rows = Bill(case(*moves, selected=selected)).rows("capacity_sales", "delivered_mw")
        assert sum(map(Decimal, rows)) == sum(selected)


def test_s6_tells_of_a_gtp_that_auction_volumes_lacks_in_one_month():
    bill = Bill(case(), auction_volumes=VOLUMES + "2025-03,G1,0,0,9,0,0\n2025-02,G2,0,0,9,0,0")
    assert bill.noticed("lacks a row of 2025-03 for these GTPs, so that volume is not paid for: G2")


def test_s1_the_must_run_volume_follows_a_unit():
    # U2 has 20 of G's 30 MW and leaves, so a third of 30 MW × 2 months is refused at 250.
    tables = refusals.case() | {"auction_volumes": refusals.volumes(2019, mw=30)}
    bill = Bill(tables, unit_changes="date,unit,change,gtp\n2019-06-01,U2,move,H")
    assert bill.rows("refusal_totals", "volume_mw amount") == ["20.000 5000.00"]


def test_s1_a_gtp_that_is_renamed_after_its_refusal_is_not_exempt():
    moves = "date,unit,change,gtp\n2019-11-01,U1,move,H\n2019-11-01,U2,move,H"
    bill = Bill(
        refusals.case(), unit_changes=moves, auction_volumes=refusals.volumes(2019, gtp="H")
    )
    assert bill.rows("refusal_totals", "exemption amount") == ["- 5000.00"]


def test_s6_a_volume_that_the_auction_has_in_its_gtp_of_the_month_stays_there():
    bids = "2025-03,U1,G1,50,false\n2025-03,U2,G1,50,false\n2025-03,U3,G2,60,false\n"
    tables = case("2025-09-01,U2,move,G2,", selected=(100, 60))
    tables["auction_units"] = f"{BIDS}{bids}2025-12,U2,G2,50,false"
    assert sold(tables) == ["G1 S 100.00", "G2 T 60.00"]


def test_a9_s6_an_earlier_selection_is_paid_at_its_own_price():
    volumes = "month,gtp,mandatory_mw,must_run_mw,selected_mw,not_selected_mw,noncompliant_mw,"
    volumes += "selected_price\n2025-03,G1,0,0,100,0,0,2.5\n2025-03,G2,0,0,100,0,0,"
    assert sold(case(), auction_volumes=volumes) == ["G1 S 250.00", "G2 T 100.00"]
    assert "differs from that of G2" in refused(case(MOVE), auction_volumes=volumes)


def test_s6_given_volumes_may_follow_a_move_month_by_month():
    volumes = case()["auction_volumes"] + "\n2025-09,G1,0,0,50,0,0\n2025-09,G2,0,0,150,0,0"
    bill = Bill(case("2025-09-01,U2,move,G2,"), auction_volumes=volumes)
    assert bill.rows("capacity_sales", "amount") == ["100.00", "100.00"]
    assert not bill.noticed("U2")
