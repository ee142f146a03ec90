"""The old edition, collateral, modernisation, repeats and lists, from tables to traces.

Zone 1's demand price is 2,000 at 1,000 MW and falls 5 per MW.
"""

from datetime import datetime
from decimal import Decimal as D

import pytest

from orem.auction.rules.hydro import WaterRegime, raised_to_mean
from orem.auction.tables import AVAILABLE
from orem.common.errors import InputError
from tests.rules.demand.chain import Chain, months, parameters

MANDATORY = "year,gem,contract,volume_mw,supply_from,supply_to\n"


def run(year=2028, plant=(), **tables):
    """`plant` holds (GEM, kind, price, availability) of one unit each, beside 1,000 MW at 1 rouble.

    A GEM's first letter names its plant and owner. X in a table stands for the year.
    """
    plant = [("BASE", "thermal", "", months(1000)), *plant]
    case = {
        "auctions": "year,bids_open,bids_close\nX,2024-02-06T09:00,2024-02-14T18:00",
        "units": "unit,gem,gtp,plant,participant,zone,kind,installed_mw\n"
        + "\n".join(
            f"{g},{g},{g},{g[0]},{g[0]},1,{kind},{1000 if g == 'BASE' else 100}"
            for g, kind, *_ in plant
        ),
        "demand": "year,zone,volume_mw,price_1,price_2,demand_response_mw,hydro_cap_mw\n"
        "X,1,1000,2000,1400,0,9999\n2024,1,1000,1500,1000,,",
        "bids": f"year,unit,submitted_at,price,consent,service_life_h,hours_run,"
        f"{','.join(AVAILABLE)}\n"
        + "\n".join(f"X,{g},2024-02-10T12:00,{p},true,1000,1,{mw}" for g, _, p, mw in plant if mw),
    }
    for name, change in tables.items():
        case[name] = change(case[name]) if callable(change) else change
    return Chain(**{name: text.replace("X", str(year)) for name, text in case.items() if text})


def outcome(chain, gem):
    return tuple(chain.one("auction_gems", name, gem=gem) for name in ("status", "offered_mw"))


def monthly(chain, column, gtp):
    return [D(mw) for mw in chain.column("auction_volumes", column, gtp=gtp)]


@pytest.mark.parametrize(("year", "edition"), [(2026, "old"), (2027, "new")])
def test_a1_a4_a5_a6_a7_a8_d1_both_editions_clear_alike_and_name_themselves(year, edition):
    # A is taken at 2,000, which leaves 1,750 for C's 1,800.
    chain = run(year, [("A", "thermal", 1700, months(50)), ("C", "thermal", 1800, months(50))])
    assert chain.one("auction_zones", "price") == "1750.00"
    assert [outcome(chain, gem)[0] for gem in "AC"] == ["selected", "not_selected"]
    price = chain.trace("auction_zones", "price", year=year, zone=1)
    key = {"year": year, "plant": "A", "submitted_at": datetime(2024, 2, 10, 12)}
    nodes = (price, *price.inputs, chain.trace("bid_receipts", "counts", **key))
    assert {node.edition for node in nodes} == {edition}


def test_a2_a3_zone_1_hydro_may_ask_a_price_only_in_the_old_edition():
    dear = [("H", "hydro", 2500, months(80))]
    assert outcome(run(2026, dear), "H")[0] == "not_selected"
    assert outcome(run(2027, dear), "H")[0] == "selected"  # at 1 rouble, by its consent


def test_a3_the_old_edition_passes_over_a_given_cap():
    tight = {"plant": [("H", "hydro", "", months(80))], "demand": lambda t: t.replace("9999", "30")}
    old = run(2026, **tight)
    assert old.one("auction_zones", "supply_mw") == "1080.000"
    assert any("hydro_cap_mw for 2026 is passed over" in notice for notice in old.notices)
    assert run(2027, **tight).one("auction_zones", "supply_mw") == "1030.000"


def test_a2_an_importer_may_bid_only_in_the_old_edition():
    importer = {
        "plant": [("I", "thermal", 900, months(20))],
        "gem_features": "year,gem,importer\nX,I,true",
        "bids": lambda text: text.replace("900,true,1000,1", "900,true,,"),
    }
    assert outcome(run(2026, **importer), "I")[0] == "selected"
    assert run(2027, **importer).one("auction_gems", "reason", gem="I") == "an importer may not bid"


# In 2022 the plant bid one unit only, and 2020 is six years back: the means are 70.333 and 40.
EARLIER = """year,unit,december_mw
    2020,H1,99\n2020,H2,99\n2021,H1,70\n2021,H2,40\n2022,H1,99\n2022,H2,0
    2024,H1,70\n2024,H2,40\n2025,H1,71\n2025,H2,40"""


@pytest.mark.parametrize(
    ("year", "bid", "offered"),
    [
        (2026, "60.333", ["60.333", "50.000"]),
        (2026, "60.332", ["70.333", "40.000"]),
        (2027, "60.332", ["60.332", "50.000"]),
    ],
)
def test_a3_old_hydro_is_held_to_its_plants_five_year_mean(year, bid, offered):
    plant = [("H1", "hydro", "", months(90, bid)), ("H2", "hydro", "", months(50))]
    chain = run(year, plant, earlier_volumes=EARLIER)
    assert [outcome(chain, gem)[1] for gem in ("H1", "H2")] == offered
    assert monthly(chain, "selected_mw", "H1") == [90] * 11 + [D(offered[0])]


def test_a3_the_mean_does_not_bind_a_plant_whose_units_were_other_in_december_of_z_minus_1():
    plant = [("H1", "hydro", "", months(10)), ("H2", "hydro", "", months(10))]
    for built, offered in (("2022-12-01", "70.333"), ("2022-12-02", "10.000")):
        changes = f"date,unit,change\n{built},H2,commissioning"
        chain = run(2026, plant, earlier_volumes=EARLIER, unit_changes=changes)
        assert outcome(chain, "H1")[1] == offered
    assert raised_to_mean({"g": D(0)}, {}) == {}


@pytest.mark.parametrize(
    ("terms", "run_of_river", "volume_mw"),
    [
        ({}, False, "88.29"),  # (24 × 100 − 16 × 50) ÷ 8 = 200 m³/s; 9.81 × 0.9 × 50 × 200 kW
        ({}, True, "44.145"),
        ({"max_flow_m3s": D(150)}, False, "66.2175"),
        ({"max_mw": D(88)}, False, "88"),
        ({"characteristic_mw": D(91)}, False, "91"),
    ],
)
def test_a3_the_water_formulas(terms, run_of_river, volume_mw):
    regime = WaterRegime(D("0.9"), D(50), D(100), D(50), **{"max_mw": D(200)} | terms)
    assert regime.volume_mw(run_of_river) == D(volume_mw)


def test_a3_old_hydro_takes_its_water_volume_and_then_at_least_its_mean():
    plant = [("H1", "hydro", "", months(100)), ("H2", "hydro", "", months(100))]
    water = (
        "year,plant,efficiency,head_m,mean_flow_m3s,least_flow_m3s,max_mw\nX,H,0.9,50,100,50,200"
    )
    assert outcome(run(2026, plant, water_regimes=water), "H1")[1] == "44.145"
    assert (
        outcome(run(2026, plant, water_regimes=water, earlier_volumes=EARLIER), "H1")[1] == "70.333"
    )
    assert outcome(run(2027, plant, water_regimes=water), "H1")[1] == "100.000"
    one_bids = run(2026, [plant[0], ("H2", "hydro", "", None)], water_regimes=water)
    assert outcome(one_bids, "H1")[1] == "44.145"
    assert any("no five-year mean" in notice for notice in one_bids.notices)


MODERNISING = {
    "plant": [("M", "thermal", "", months(70, 30))],
    "gem_conditions": "year,gem,under_modernisation\nX,M,true",
}


@pytest.mark.parametrize(
    ("year", "last_year", "offered", "may"),
    [(2027, 60, 60, 60), (2027, 29, 30, 30), (2026, 60, 60, 30)],
)
def test_a3_a8_under_modernisation_the_greater_of_the_bid_and_last_year(
    year, last_year, offered, may
):
    earlier = f"year,unit,december_mw\n{year - 1},M,{last_year}\n{year - 2},M,99"
    chain = run(year, **MODERNISING, earlier_volumes=earlier)
    assert D(chain.one("auction_zones", "supply_mw")) == 1000 + offered
    assert monthly(chain, "selected_mw", "M") == [may] * 11 + [30]


def test_a3_must_run_under_modernisation_and_a_missing_last_year():
    must_run = "year,gem,reason,volume_mw,supply_from,supply_to\nX,M,heat,20,X-01-01,X-12-31"
    for last_year, offered in ((19, "20.000"), (25, "25.000")):
        earlier = f"year,unit,december_mw\n2027,M,{last_year}"
        chain = run(**MODERNISING, must_run=must_run, earlier_volumes=earlier)
        assert outcome(chain, "M") == ("must_run", offered)
    with pytest.raises(InputError, match="earlier_volumes: has no row for 2027, unit M"):
        run(**MODERNISING)


def rebuilt(contract, price, start="X-04-15"):
    return run(
        plant=[("OLD", "thermal", price, months(90, 10)), ("NEW", "thermal", "", None)],
        mandatory=f"{MANDATORY}X,NEW,{contract},50,{start},2040-12-31",
        gem_features="year,gem,successor\nX,OLD,NEW",
    )


@pytest.mark.parametrize(("price", "status"), [("", "selected"), ("1.01", "not_selected")])
def test_a3_a8_a_gem_leaves_when_modernisation_supply_starts_and_must_take_the_price(price, status):
    chain = rebuilt("modernisation", price)
    assert outcome(chain, "OLD") == (status, "0.000")
    assert chain.one("auction_zones", "supply_mw") == "1050.000"
    assert monthly(chain, f"{status}_mw", "OLD") == [90] * 4 + [0] * 8
    assert monthly(chain, "mandatory_mw", "NEW") == [0] * 4 + [50] * 8


def test_a3_a_gem_replaced_from_january_is_not_selected_and_one_replaced_next_year_competes():
    assert outcome(rebuilt("modernisation", "", "X-01-01"), "OLD") == ("not_selected", "0.000")
    assert outcome(rebuilt("modernisation", 900, "X-12-02"), "OLD") == ("selected", "10.000")


def test_a8_a_gem_rebuilt_under_its_own_contract_counts_before_it_with_a_price_taking_bid():
    chain = run(
        plant=[("M", "thermal", "", months(90))],
        mandatory=f"{MANDATORY}X,M,modernisation,50,X-07-01,2040-12-31",
    )
    assert outcome(chain, "M") == ("mandatory", "50.000")
    assert monthly(chain, "selected_mw", "M") == [90] * 6 + [0] * 6
    assert "M" in chain.column("auction_register", "gem")


def test_a8_unselected_plant_modernised_under_dpm_is_capped_at_december_plus_the_mandatory():
    assert monthly(rebuilt("dpm", 5000), "not_selected_mw", "OLD") == [10 + 50] * 4 + [10] * 8
    assert monthly(rebuilt("dpm", ""), "selected_mw", "OLD") == [10] * 12
    with pytest.raises(InputError, match="column successor"):
        rebuilt("reserve", "")


def unbuilt(cover, multiple, year=2028, **tables):
    return run(
        year,
        [("U1", "thermal", "", months(20)), ("U2", "thermal", "", months(50))],
        collateral=f"year,gtp,participant,unbuilt,cover\nX,U1,U,true,{cover}",
        parameters=multiple and parameters(collateral_factor="0.6", self_cover_multiple=multiple),
        **tables,
    )


@pytest.mark.parametrize("year", [2026, 2027])
@pytest.mark.parametrize(
    ("cover", "multiple", "status"),
    [("18000", "2.501", "selected"), ("17999.99", "2.501", "rejected"), ("0", "2.5", "selected")],
)
def test_r7_a2_unbuilt_plant_needs_cover_unless_its_supplier_covers_itself(
    cover, multiple, status, year
):
    # 0.6 × 20 MW × 1,500, the price of 2024, when the auction is held. 50 MW works: 2.5 × 20.
    assert outcome(unbuilt(cover, multiple, year), "U1")[0] == status


def test_r7_names_the_parameter_or_the_price_that_it_lacks():
    with pytest.raises(InputError, match="self_cover_multiple"):
        unbuilt(0, None)
    with pytest.raises(
        InputError, match="no row for 2024, zone 1; its price_1 sets the collateral"
    ):
        unbuilt(0, 3, demand=lambda text: text.rsplit("\n", 1)[0])


def repeat(price, supplier="true,", year=2028, annulled="X,1"):
    return run(
        year,
        [("F", "thermal", price, months(200)), ("G", "thermal", 1900, months(10))],
        annulments=f"year,zone\n{annulled}",
        repeat_suppliers=f"year,participant,flagged,consent\nX,F,{supplier}",
    )


@pytest.mark.parametrize("year", [2026, 2027])
@pytest.mark.parametrize(
    ("price", "supplier", "status", "screened"),
    [
        (1400, "true,false", "selected", "1400.00"),
        ("1400.01", "true,", "selected", "1400.00"),
        ("1400.01", "true,false", "rejected", "1400.01"),
        ("1400.01", "false,false", "selected", "1400.01"),
    ],
)
def test_a9_a_flagged_supplier_is_capped_at_price_2_with_its_consent(
    price, supplier, status, screened, year
):
    chain = repeat(price, supplier, year)
    assert [chain.one("auction_gems", n, gem="F") for n in ("status", "price")] == [
        status,
        screened,
    ]


def test_a9_no_annulment_no_cap():
    assert repeat(1950, annulled="").one("auction_zones", "price") == "1950.00"


def test_a8_a9_the_antimonopoly_list_keeps_the_first_auction_and_adds_the_repeats_losers():
    # First G, then F at 1,940 (below 1,950), are taken. Capped, F goes first and leaves G out.
    chain = repeat(1940)
    listed = chain.frames["antimonopoly_list"].select("round", "gem", "price", "status")
    assert listed.rows() == [
        ("first", "BASE", 1, "selected"),
        ("first", "F", 1940, "selected"),
        ("first", "G", 1900, "selected"),
        ("repeat", "G", 1900, "not_selected"),
    ]
    assert chain.one("auction_zones", "price") == "1400.00"


def test_a8_the_public_register_lists_the_selected_and_no_price():
    chain = run(plant=[("A", "thermal", 1700, months(40, 50)), ("C", "thermal", 1800, months(50))])
    assert chain.frames["auction_register"].rows() == [(2028, "A", "A", 1), (2028, "BASE", "B", 1)]
    assert chain.column("zone_volumes", "selected_mw") == ["1040.000"] * 11 + ["1050.000"]


def test_a9_in_a_corrective_auction_earlier_selections_count_and_keep_their_price():
    plant = [("A", "thermal", 1700, months(40, 50)), ("C", "thermal", 1800, months(50))]
    earlier = run(plant=plant).frames["gem_volumes"].write_csv(date_format="%Y-%m")
    # Demand is now 1,050 MW, which the earlier selections meet at 2,000: C sets the price.
    plant[0] = ("A", "thermal", 9000, months(5))
    chain = run(
        plant=plant, earlier_selections=earlier, demand=lambda t: t.replace("X,1,1000", "X,1,1050")
    )
    assert outcome(chain, "A") == ("mandatory", "50.000")
    assert monthly(chain, "selected_mw", "A") == [40] * 11 + [50]
    assert monthly(chain, "mandatory_mw", "A") == [0] * 12
    prices = [set(chain.column("auction_volumes", "selected_price", gtp=gtp)) for gtp in "AC"]
    assert prices == [{"1750"}, {None}]
    # A second corrective auction takes all that it needs from this one.
    assert [set(chain.column("gem_volumes", "price", gem=gem)) for gem in "AC"] == [
        {"1750.00"},
        {"1800.00"},
    ]
    assert chain.one("auction_zones", "price") == "1800.00"
    assert chain.one("auction_notice", "mandatory_mw") == "1050.000"


def test_a2_the_auction_takes_the_units_as_they_stand_in_december():
    plant = [("A1", "thermal", 900, months(10)), ("A2", "thermal", 900, months(20))]
    moved = {"unit_changes": "date,unit,change,gem,gtp\n2026-01-01,A2,move,A1,A1"}
    assert outcome(run(plant=plant, **moved), "A1") == ("selected", "30.000")
    with pytest.raises(InputError, match="differs between the rows of one GEM's bid"):
        run(plant=[plant[0], ("A2", "thermal", 901, months(20))], **moved)
    retired = run(plant=plant, unit_changes="date,unit,change\n2026-01-01,A2,retirement")
    assert retired.column("auction_gems", "gem") == ["A1", "BASE"]
    assert any("unit A2 is not in service in 2028" in notice for notice in retired.notices)
