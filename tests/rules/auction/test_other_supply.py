"""One seller's bids against blocks. Demand pays 2,000 at 1,000 MW and 5 less for each MW."""

from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orem.auction.rules.auction import Auction, ZoneDemand
from orem.auction.rules.other_supply import Block
from orem.common.errors import InputError
from tests.rules.auction.test_auction import LINE, gem, row
from tests.rules.auction.test_editions import outcome, run
from tests.rules.demand.chain import cells_in, months

OWN = [("A", "thermal", 1700, months(40, 50))]
TWO_ZONES = {
    "demand": lambda text: text + "\nX,2,500,3000,2400,0,0",  # 10 less for each MW
    "transfer_limits": "year,from_zone,to_zone,limit_mw\nX,1,2,20\nX,2,1,20",
}


def own(blocks, plant=OWN, **tables):
    def without_base(text):
        return "\n".join(line for line in text.split("\n") if "BASE" not in line)

    supply = blocks and f"year,zone,block,volume_mw,price\n{blocks}"
    return run(plant=plant, units=without_base, bids=without_base, other_supply=supply, **tables)


@pytest.mark.parametrize(
    ("asked", "status", "supply", "price"),
    [("1749.99", "selected", "1350.000", "1749.99"), (1750, "not_selected", "1050.000", "1750.00")],
)
def test_a5_a_block_is_taken_whole_while_it_is_below_the_demand_price(asked, status, supply, price):
    chain = own(f"X,1,rest,1000,\nX,1,A,300,{asked}")  # a block may have a GEM's code
    assert chain.one("auction_blocks", "status", block="A") == status
    assert [chain.one("auction_zones", n) for n in ("supply_mw", "price")] == [supply, price]
    cited = cells_in(chain.trace("auction_zones", "supply_mw", year=2028, zone=1))
    assert "rest" in {cell["block"] for cell in cited if cell.table == "other_supply"}
    assert chain.notices == []


def test_a8_blocks_are_in_no_register():
    chain = own("X,1,rest,900,1\nX,1,cheap,100,500")
    for table in ("auction_gems", "auction_register", "antimonopoly_list"):
        assert chain.column(table, "gem") == ["A"]
    assert set(chain.column("auction_volumes", "gtp")) == {"A"}


def test_a4_a_block_wins_a_tie_and_that_is_said():
    chain = own("X,1,rest,1000,\nX,1,tied,100,1700")
    assert outcome(chain, "A")[0] == "not_selected"
    assert ["the block is ranked first" in notice for notice in chain.notices] == [True]


def test_a6_blocks_of_both_zones_drive_the_flow():
    chain = own("X,1,rest,1000,\nX,2,rest,500,", **TWO_ZONES)
    assert chain.column("auction_zones", "import_mw") == ["-20.000", "20.000"]
    assert chain.column("auction_zones", "price") == ["1850.00", "2800.00"]
    # Zone 2's blocks at +10% are 550 MW at 2,500: it still imports, so A earns 490 × 1,850.
    assert chain.one("supply_sensitivity", "income", zone=2, change_percent=10) == "906500.00"
    with pytest.raises(InputError, match="demand: has no row for 2028, zone 2"):
        own("X,2,rest,500,")


@pytest.mark.parametrize(
    ("percent", "figures"),
    [
        (-10, ["900.000", "2250.00", "50.000", "1102500.00"]),  # 11 × 40 + 50 = 490 MW-months
        (0, ["1000.000", "1750.00", "50.000", "857500.00"]),
        (5, ["1050.000", "1700.00", "50.000", "833000.00"]),  # its own bid sets the price
        (7, ["1070.000", "1650.00", "0.000", "0.00"]),
    ],
)
def test_a8_the_price_and_the_income_as_the_rest_of_the_supply_varies(percent, figures):
    chain, names = own("X,1,rest,1000,"), ("other_mw", "price", "selected_mw", "income")
    assert [chain.one("supply_sensitivity", n, change_percent=percent) for n in names] == figures


def test_a7_a_zone_far_short_of_its_demand_names_other_supply():
    assert "give the others' bids in other_supply" in own("").notices[0]
    assert "even with other_supply" in own("X,1,rest,616,").notices[0]  # 666 of 1,000 MW
    assert own("X,1,rest,617,").notices == []
    flow, empty = own("X,1,rest,1000,", **TWO_ZONES).notices
    assert "zone 1 rests on the flow with zone 2" in flow
    assert "zone 2 is far below" in empty
    assert "supply_sensitivity" not in run(plant=OWN).frames


@given(st.lists(st.tuples(st.integers(1, 1500), st.integers(0, 90)), unique_by=lambda o: o[0]))
def test_a5_gems_and_the_same_offers_as_blocks_clear_alike(offers):
    gems = [gem(row(price=price, mw=mw), code=str(price)) for price, mw in offers]
    blocks = [Block(1, str(price), D(mw), D(price)) for price, mw in offers]
    whole = Auction(2028, gems, {1: ZoneDemand(LINE)}, {})
    part = Auction(2028, gems[:1], {1: ZoneDemand(LINE)}, {}, blocks[1:])
    assert part.clearing.zones[1].price == whole.clearing.zones[1].price
    assert [part.block_result(b) for b in blocks[1:]] == [whole.result(b.block) for b in blocks[1:]]
