from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal as D
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orem.auction.rules.auction import Auction, ZoneDemand
from orem.auction.rules.clearing import Zone, clear
from orem.auction.rules.intake import Window, counting_time
from orem.auction.rules.model import Gem, Supply, UnitBid
from orem.auction.rules.ranking import Offer, offer_of, rank
from orem.auction.rules.screening import Status, screen
from orem.auction.rules.supply import offered_mw
from orem.auction.rules.volumes import month_volumes
from orem.common.demand_line import DemandLine

NOON = datetime(2025, 2, 10, 12)
LINE = DemandLine(100, 1000, 200, 500)  # 1,500 − 5 × MW


def row(unit="u", price=None, mw=100, december=None, consent=True, hours=0):
    available = (*[D(mw)] * 11, D(mw if december is None else december))
    return UnitBid(unit, NOON, price and D(price), consent, D(1000), D(hours), available)


def gem(*rows, code="g", **terms):
    return Gem(code, "gtp", 1, {r.unit: D(100) for r in rows} or {"u": D(100)}, bid=rows, **terms)


def supply(kind="dpm", mw=70, start=date(2020, 1, 1), end=date(2035, 12, 31)):
    return Supply(kind, D(mw), start, end)


def offer(code, price, mw=10):
    return Offer(code, D(price), D(mw), Fraction(0), Fraction(0), NOON)


def test_a1_the_last_bid_inside_the_window_counts_and_its_ends_are_inside():
    opens, closes, tick = NOON, NOON + timedelta(days=7), timedelta(seconds=1)
    window = Window(opens, closes)
    assert counting_time(window, [opens - tick, closes + tick]) is None
    assert counting_time(window, [opens, closes + tick]) == opens
    assert counting_time(window, [closes, opens]) == closes


@pytest.mark.parametrize(
    ("price", "consent", "terms", "status", "screened"),
    [
        (500, False, {"price_cap": D(500)}, None, 500),
        ("500.01", True, {"price_cap": D(500)}, None, 500),
        ("500.01", False, {"price_cap": D(500)}, "rejected", "500.01"),
        (1, False, {"price_taker_only": True}, None, 1),
        ("1.01", True, {"price_taker_only": True, "price_cap": D(500)}, None, 1),
        ("1.01", False, {"price_taker_only": True}, "rejected", "1.01"),
        (None, True, {"must_run_refused": True}, "rejected", 1),
        (None, True, {"admitted": False}, "rejected", 1),
        (900, False, {"price_taker_only": True, "contracts": (supply(),)}, "mandatory", 1),
        (900, False, {"price_taker_only": True, "must_run": supply("heat")}, "must_run", 1),
    ],
)
def test_a2_screening(price, consent, terms, status, screened):
    result = screen(gem(row(price=price, consent=consent), **terms), 2028)
    assert (result.status, result.price) == (status, D(screened))


def test_a2_a_missing_unit_or_parameter_is_rejected_and_no_row_is_no_bid():
    assert screen(replace(gem(row("u"), row("v")), bid=(row("u"),)), 2028).status == "rejected"
    assert screen(gem(replace(row(), hours_run=None)), 2028).status == "rejected"
    assert screen(gem(), 2028).status == "no_bid"


def test_a3_noncompliant_units_reduce_only_a_bidders_volume():
    plant = gem(row("u", december=60), row("old", december=30), noncompliant=frozenset({"old"}))
    assert offered_mw(plant, 2028) == 60
    assert offered_mw(replace(plant, contracts=(supply(mw=150),)), 2028) == 150
    assert offered_mw(replace(plant, must_run=supply("heat", 91)), 2028) == 90
    assert offered_mw(replace(plant, must_run=supply("heat", 89)), 2028) == 89
    assert offered_mw(gem(must_run=supply("heat")), 2028) == 0


@pytest.mark.parametrize(("cap", "counted"), [(171, 175), (169, 174)])
def test_a3_hydro_counts_up_to_the_cap_and_solar_only_as_firm(cap, counted):
    gems = [
        gem(row(), code="bid", hydro=True),
        gem(code="contract", hydro=True, contracts=(supply("new_nuclear_hydro", 70),)),
        gem(code="solar", contracts=(supply("renewable_solar_wind", 500),)),
    ]
    auction = Auction(2028, gems, {1: ZoneDemand(LINE, D(cap), D(5))}, {})
    assert auction.clearing.zones[1].supply_mw == counted  # min(100 + 70, cap) + 5


def test_a4_ratios_are_over_all_units():
    made = offer_of(
        gem(row("u", december=90, hours=100), row("v", december=60, hours=500)), D(5), D(90)
    )
    assert (made.limit_share, made.wear) == (Fraction(50, 200), Fraction(3, 10))


def test_a4_ties_go_by_limits_then_wear_then_time_then_code():
    worst = Offer("b", D(5), D(1), Fraction(1, 2), Fraction(1, 2), NOON)
    order = [
        replace(worst, gem="f", price=D(4), limit_share=Fraction(1)),
        replace(worst, gem="e", limit_share=Fraction(1, 3), wear=Fraction(1)),
        replace(worst, gem="d", wear=Fraction(1, 3), submitted_at=NOON + timedelta(1)),
        replace(worst, gem="c", submitted_at=NOON - timedelta(1)),
        replace(worst, gem="a"),
        worst,
    ]
    assert rank(reversed(order)) == order


@pytest.mark.parametrize(
    ("price", "selected", "zone_price"), [("999.99", 1, "999.99"), (1000, 0, 1000)]
)
def test_a5_a7_a_bid_below_the_demand_price_before_it_is_taken_whole(price, selected, zone_price):
    result = Zone(LINE, D(100), [offer("a", price, 50)]).result()
    assert (result.selected, result.price) == (selected, Fraction(zone_price))


def test_a7_demand_sets_the_price_above_the_last_bid_and_never_below_one_rouble():
    assert Zone(LINE, D(100), [offer("a", 600)]).result().price == 950
    assert Zone(LINE, D(400), []).result().price == 1


@pytest.mark.parametrize(
    ("limit", "flow", "binds"), [(100, "25.001", False), (25, "25", True), (0, "0", True)]
)
def test_a6_the_flow_is_the_least_step_at_which_prices_meet(limit, flow, binds):
    # Equal lines and supplies 50.001 MW apart meet at 25.0005 MW, so the step is 25.001.
    zones = {1: Zone(LINE, D(100), []), 2: Zone(LINE, D("150.001"), [])}
    cleared = clear(zones, {(2, 1): D(limit), (1, 2): D(999)})
    assert (cleared.zones[1].import_mw, cleared.zones[2].import_mw) == (D(flow), -D(flow))
    assert cleared.limit_binds is binds


OFFERS = st.lists(st.tuples(st.integers(2, 12), st.integers(0, 9)), max_size=6)


@given(OFFERS, OFFERS, st.integers(0, 40), st.randoms())
def test_a5_a6_agree_with_a_step_by_step_search_in_any_order(first, second, limit, random):
    line = DemandLine(0, 12, D("0.040"), 0)
    offers = {
        zone: [offer(f"g{n}", price, D(mw) / 1000) for n, (price, mw) in enumerate(listed)]
        for zone, listed in ((1, first), (2, second))
    }

    def price(zone, net_import):
        volume, highest = net_import, 1
        for each in sorted(offers[zone], key=lambda o: (o.price, o.gem)):
            if each.price >= line.price_at(volume):
                break
            volume, highest = volume + each.volume_mw, each.price
        return max(highest, line.price_at(volume))

    source, sink = sorted((1, 2), key=lambda zone: price(zone, 0))
    flow = D(0)
    while flow < D(limit) / 1000 and price(source, -flow) < price(sink, flow):
        flow += D("0.001")
    zones = {z: Zone(line, D(0), random.sample(each, len(each))) for z, each in offers.items()}
    cleared = clear(zones, dict.fromkeys([(1, 2), (2, 1)], D(limit) / 1000)).zones
    assert cleared[sink].import_mw == flow
    assert (cleared[source].price, cleared[sink].price) == (price(source, -flow), price(sink, flow))


def test_a8_only_hydro_may_exceed_its_december_volume():
    plant, may = gem(row(mw=100, december=80)), date(2028, 5, 1)
    assert month_volumes(plant, Status.SELECTED, may)["selected_mw"] == 80
    assert month_volumes(plant, Status.REJECTED, may)["not_selected_mw"] == 80
    assert month_volumes(replace(plant, hydro=True), Status.SELECTED, may)["selected_mw"] == 100


def test_a8_a_contract_applies_in_its_own_months_and_the_bid_in_the_others():
    plant = gem(row(), contracts=(supply(start=date(2028, 3, 2), end=date(2028, 6, 30)),))
    months = [month_volumes(plant, Status.SELECTED, date(2028, month, 1)) for month in (3, 4, 6, 7)]
    assert [volumes.get("mandatory_mw") for volumes in months] == [None, 70, 70, None]
    assert [volumes.get("selected_mw") for volumes in months] == [100, None, None, 100]
