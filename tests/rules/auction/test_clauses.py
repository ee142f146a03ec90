"""Refused bids, plant that counts whole, and the registers. The market is `test_editions`'."""

import pytest

from tests.rules.auction.test_editions import MANDATORY, MODERNISING, monthly, outcome, run
from tests.rules.demand.chain import months

MUST_RUN = "year,gem,reason,volume_mw,supply_from,supply_to\n"
PAIR = [("A1", "thermal", "", months(10)), ("A2", "thermal", "", months(20))]


def later(*rows):
    """A second bid of plant A, from (unit, hours run)."""
    lines = "".join(
        f"\nX,{u},2024-02-11T12:00,,true,1000,{hours},{months(50)}" for u, hours in rows
    )
    return lambda text: text + lines


def one_gem(text):
    return text.replace("A2,A2,A2", "A2,A1,A1")


def noncompliant(unit):
    return f"year,unit,noncompliant\nX,{unit},true"


@pytest.mark.parametrize("year", [2026, 2027])
@pytest.mark.parametrize(
    ("rows", "offered", "accepted"),
    [
        ((("A1", 1), ("A2", 1)), "100.000", "true"),
        ((("A1", 1), ("A2", "")), "30.000", "false"),
        ((("A1", 1),), "30.000", "false"),
    ],
)
def test_a1_a_later_bid_replaces_the_earlier_only_if_it_is_whole(rows, offered, accepted, year):
    chain = run(year, PAIR, units=one_gem, bids=later(*rows))
    assert outcome(chain, "A1") == ("selected", offered)
    assert chain.column("bid_receipts", "accepted", plant="A") == ["true", accepted]
    assert any(notice.startswith("A1") for notice in chain.notices) == (accepted == "false")


def test_a1_a_later_bid_may_leave_out_a_whole_gem():
    chain = run(plant=PAIR, bids=later(("A1", 1)))
    assert [outcome(chain, gem)[0] for gem in ("A1", "A2")] == ["selected", "no_bid"]


def test_a1_a2_with_no_whole_bid_a_blank_rejects_the_plant_and_a_missing_unit_its_gem():
    unbid = [(gem, kind, "", None) for gem, kind, *_ in (*PAIR, ("A3", "thermal"))]
    chain = run(plant=unbid, bids=later(("A1", 1), ("A2", "")))
    assert chain.column("auction_gems", "status")[:3] == ["rejected", "rejected", "no_bid"]
    assert monthly(chain, "not_selected_mw", "A1") == [50] * 12
    chain = run(plant=unbid, units=one_gem, bids=later(("A1", 1), ("A3", 1)))
    assert chain.column("auction_gems", "status")[:2] == ["rejected", "selected"]


@pytest.mark.parametrize("year", [2026, 2027])
@pytest.mark.parametrize(("kind", "counted"), [("hydro", 80), ("run_of_river", 80), ("thermal", 0)])
def test_a3_a8_noncompliant_hydro_is_offered_and_selected_whole(kind, counted, year):
    chain = run(year, [("H", kind, "", months(80))], unit_compliance=noncompliant("H"))
    assert outcome(chain, "H") == ("selected", f"{counted}.000")
    assert monthly(chain, "selected_mw", "H") == [counted] * 12
    assert monthly(chain, "noncompliant_mw", "H") == [80] * 12


def test_a3_a8_plant_under_modernisation_is_selected_unreduced():
    earlier = "year,unit,december_mw\n2027,M,60"
    chain = run(**MODERNISING, earlier_volumes=earlier, unit_compliance=noncompliant("M"))
    assert monthly(chain, "selected_mw", "M") == [60] * 11 + [30]


@pytest.mark.parametrize(("until", "offered"), [("X-12-31", "40.000"), ("X-11-30", "90.000")])
def test_a3_old_hydro_is_not_raised_to_its_mean_while_it_is_must_run(until, offered):
    chain = run(
        2026,
        [("H", "hydro", "", months(40))],
        must_run=f"{MUST_RUN}X,H,power,100,X-01-01,{until}",
        earlier_volumes="year,unit,december_mw\n2025,H,90",
    )
    assert outcome(chain, "H")[1] == offered


def test_a3_a8_a_must_run_forerunner_leaves_when_modernisation_supply_starts():
    chain = run(
        plant=[("OLD", "thermal", "", months(90)), ("NEW", "thermal", "", None)],
        mandatory=f"{MANDATORY}X,NEW,modernisation,50,X-07-01,2040-12-31",
        must_run=f"{MUST_RUN}X,OLD,heat,80,X-03-01,X-12-31",
        gem_features="year,gem,successor\nX,OLD,NEW",
    )
    assert chain.one("auction_zones", "supply_mw") == "1050.000"
    assert monthly(chain, "must_run_mw", "OLD") == [0] * 2 + [80] * 4 + [0] * 6
    assert monthly(chain, "selected_mw", "OLD") == [90] * 2 + [0] * 10


@pytest.mark.parametrize("year", [2026, 2027])
@pytest.mark.parametrize("bid", [months(70, 30), months(70, 0), months(0)])
def test_a9_a_corrective_auction_with_nothing_new_repeats_the_first(bid, year):
    case = MODERNISING | {
        "plant": [("M", "thermal", "", bid), ("H", "hydro", "", months(90, 20))],
        "earlier_volumes": f"year,unit,december_mw\n{year - 1},M,60\n{year - 1},H,25",
        "unit_compliance": noncompliant("H"),
    }
    first = run(year, **case)
    earlier = first.frames["gem_volumes"].write_csv(date_format="%Y-%m")
    again = run(year, **case, earlier_selections=earlier)
    assert again.frames["auction_zones"].equals(first.frames["auction_zones"])
    volumes = [each.frames["auction_volumes"].drop("selected_price") for each in (first, again)]
    assert volumes[0].equals(volumes[1])


def test_a9_a_gtps_price_is_the_mean_of_its_auctions_and_a_missing_one_is_said():
    def corrective(price):
        return run(
            plant=PAIR,
            units=lambda text: text.replace("A2,A2,A2", "A2,A2,A1"),
            earlier_selections=f"month,gem,selected_mw,price\nX-12,A1,10,{price}",
        )

    # 10 MW at 1,550 and 20 MW at this auction's 1,850.
    assert corrective(1550).column("auction_volumes", "selected_price", gtp="A1")[-1] == "1750"
    assert corrective(1550).notices == []
    assert "are paid at this auction's price" in corrective("").notices[0]


def test_a9_an_earlier_auction_in_the_mandatory_register_is_paid_as_selected():
    chain = run(plant=PAIR, mandatory=f"{MANDATORY}X,A1,earlier_auction,7,X-01-01,X-12-31")
    assert monthly(chain, "selected_mw", "A1") == [7] * 12


@pytest.mark.parametrize(("table", "heading"), [("mandatory", MANDATORY), ("must_run", MUST_RUN)])
@pytest.mark.parametrize(
    ("until", "own_row", "told"),
    [("2028-01-01", False, True), ("2027-12-31", False, False), ("2028-01-01", True, False)],
)
def test_a3_an_entry_of_another_year_that_covers_this_one_is_named(
    table, heading, until, own_row, told
):
    entry = f"A1,{'dpm' if table == 'mandatory' else 'heat'},7,2020-01-01,{until}"
    rows = {table: f"{heading}2027,{entry}" + f"\nX,{entry}" * own_row}
    earlier = "\n2027,2024-01-06T09:00,2024-01-14T18:00"
    chain = run(plant=PAIR, auctions=lambda text: text + earlier, **rows)
    assert any(f"GEM A1 for 2027 in {table}" in notice for notice in chain.notices) == told
