"""Raw data that no figure needs must neither change an auction nor refuse it."""

import pytest

from orem.auction import tables as auction_tables
from orem.common.errors import InputError
from orem.common.tables.schema import Table
from orem.demand.tables import inputs as demand_tables
from tests.rules.demand.chain import Chain

EMPTY = {
    table.name: table.frame()
    for module in (demand_tables, auction_tables)
    for table in vars(module).values()
    if isinstance(table, Table)
    and not table.result
    and table.name not in ("bids", "closed_windows")
}
DEMAND = """year,zone,volume_mw,price_1,price_2,demand_response_mw,hydro_cap_mw,renewables_mw
    2028,1,1000,200000,140000,{},,
    2028,2,500,300000,210000,0,{},"""


@pytest.mark.parametrize("raw", [{}, EMPTY], ids=["absent", "empty"])
def test_a_blank_is_refused_only_where_the_auction_needs_it(raw):
    chain = Chain("auction-by-hand", demand=DEMAND.format(20, 350), **raw)
    assert chain.column("auction_zones", "price") == ["190000.00", "270000.00"]
    with pytest.raises(InputError, match=r"column demand_response_mw: is blank.*response_services"):
        Chain("auction-by-hand", demand=DEMAND.format("", 350), **raw)
    with pytest.raises(InputError, match=r"hydro.cap"):
        Chain("auction-by-hand", demand=DEMAND.format(20, ""), **raw)
    assert (
        "demand_curves"
        in Chain("auction-by-hand", demand=DEMAND.format("", ""), bids=None, **raw).frames
    )
