"""S10 and S11."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orem.common.errors import InputError
from orem.settlement.calculations.energy.direct import DIRECT
from orem.settlement.calculations.energy.dispatch import DISPATCH
from orem.settlement.calculations.energy.obligations import ENERGY_OBLIGATIONS
from orem.settlement.calculations.energy.register import REGISTER
from orem.settlement.calculations.energy.totals import TOTALS
from orem.settlement.rules.energy.direct import direct_sales
from orem.settlement.rules.energy.model import FIGURES
from tests.rules.energy.support import Run, position

HEAD = "month,gtp,participant,territory,bought_mwh,sold_mwh,obligation,claim\n"
RESULTS = "month,gtp,bought_mwh,sold_mwh,obligation,claim\n"
CONTRACT = ("seller", "buyer", "volume_kwh", "amount")


def run(*rows, bankrupts="S", month="2025-09", **tables):
    return Run(
        TOTALS,
        *(() if "direct_contracts" in tables else (DIRECT,)),
        REGISTER,
        ENERGY_OBLIGATIONS,
        day_ahead=HEAD + "\n".join(f"{month},G{n},{row}" for n, row in enumerate(rows)),
        bankrupts="month,participant\n" + "\n".join(f"2025-09,{code}" for code in bankrupts),
        **tables,
    )


def test_s10_the_price_zones_are_one_territory_and_the_markets_stay_apart():
    done = run(
        "A,1,1,2,10,20",
        "A,2,3,4,30,40",
        "A,komi,5,0,50,0",
        balancing_gtps="gtp,participant,zone,role\nX,A,1,generation\nY,A,2,consumption",
        balancing_results=RESULTS + "2025-09,X,1,0,7,0\n2025-09,Y,2,1,8,9",
        non_price_balancing=HEAD + "2025-09,Z,A,arkhangelsk,0,6,0,60",
    )
    assert done.rows("energy_totals", "market", "territory", *FIGURES) == [
        "balancing arkhangelsk 0.000 6.000 0.00 60.00",
        "balancing price_zones 3.000 1.000 15.00 9.00",
        "day_ahead komi 5.000 0.000 50.00 0.00",
        "day_ahead price_zones 4.000 6.000 40.00 60.00",
    ]


def test_s10_a_bankrupt_sells_to_the_other_buyers_of_its_territory():
    done = run("S,1,9,10,900,1000", "A,1,10,0,3000,0", "B,2,20,0,3000,0", "K,komi,50,0,5000,0")
    # 10 MWh by 10 : 20, and 1000 roubles by 3000 : 3000.
    assert done.rows("direct_contracts", *CONTRACT, "price_per_kwh", "vat") == [
        "S A 3333 500.00 0.15001500150 -",
        "S B 6667 500.00 0.07499625019 -",
    ]
    # The agent is owed the rest with 20% VAT, by the bankrupt too; its own VAT is blank.
    columns = ("kind", "debtor", "creditor", "amount", "vat")
    owed = done.rows("day_ahead_obligations", *columns)
    assert "day_ahead A (market price_zones) 2500.00 500.00" in owed
    assert "day_ahead S (market price_zones) 900.00 180.00" in owed
    assert "day_ahead (market price_zones) S 0.00 -" in owed
    assert "day_ahead_direct A S 500.00 -" in owed


def test_s10_a_seller_is_bankrupt_only_in_the_months_of_the_register():
    done = run("S,1,0,10,0,1000", "A,1,10,0,1000,0", month="2026-01")
    assert done.rows("direct_contracts", *CONTRACT) == []
    sale = done.rows(
        "energy_register", "amount", "vat", "total", "due", participant="S", side="sale"
    )
    # 22% from 2026. 21 February is a Saturday, and the 23rd a holiday.
    assert sale == ["1000.00 220.00 1220.00 2026-02-24"]


def test_s10_no_buyer_takes_more_than_it_bought():
    done = run("S,1,0,10,0,100", "T,1,4,10,40,100", "A,1,12,0,120,0", bankrupts="ST")
    # S sells 10 by 4 : 12. T cannot buy from itself, and A has 4.5 MWh and 45 roubles left.
    assert done.rows("direct_contracts", *CONTRACT) == [
        "S A 7500 75.00",
        "S T 2500 25.00",
        "T A 4500 45.00",
    ]
    assert "cannot take 5.500 MWh and 55.00 roubles of the sales of T" in done.notices[0]
    rest = done.rows("energy_register", "volume_kwh", "amount", "vat", participant="T", side="sale")
    assert rest == ["5500 55.00 -"]


def test_s10_a_cost_without_a_volume_has_no_price():
    done = run("S,1,0,0,0,10", "A,1,1,0,50,0")
    assert done.rows("direct_contracts", *CONTRACT, "price_per_kwh") == ["S A 0 10.00 -"]


def test_s10_given_contracts_come_off_a_buyers_own_total_and_must_fit_it():
    contract = (
        "month,market,territory,due,seller,buyer,volume_kwh,amount\n"
        "2025-09,day_ahead,price_zones,2025-10-21,S,A,400,"
    )
    done = run("A,1,1,0,50,0", direct_contracts=contract + "20")
    assert done.rows("energy_register", "volume_kwh", "amount", side="purchase") == ["600 30.00"]
    assert done.notices == ["S10: energy_totals lacks parties to direct contracts: S"]
    with pytest.raises(InputError, match="of A pass its total purchases"):
        run("A,1,1,0,50,0", direct_contracts=contract + "50.01")


def test_s10_balancing_results_need_their_gtps_and_count_once():
    results = RESULTS + "2025-09,X,1,0,7,0"
    with pytest.raises(InputError, match="table balancing_gtps is missing"):
        Run(TOTALS, balancing_results=results)
    with pytest.raises(InputError, match="also settled in a price zone"):
        Run(
            TOTALS,
            balancing_results=results,
            balancing_gtps="gtp,participant,zone,role\nX,A,1,generation",
            non_price_balancing=HEAD + "2025-09,X,A,komi,1,0,7,0",
        )


@given(
    st.dictionaries(st.sampled_from("ABCDEF"), st.builds(position, *[st.integers(0, 999)] * 4)),
    st.sets(st.sampled_from("ABCDEF")),
)
def test_s10_contracts_and_the_rest_sum_to_the_sales_and_fit_the_purchases(totals, bankrupts):
    sales = direct_sales(totals, bankrupts)
    for place, sold, bought in ((0, "sold_mwh", "bought_mwh"), (1, "claim", "obligation")):
        for seller, pair in sales.items():
            sale = pair[place]
            assert sum(map(sale.to, totals)) + sale.left == getattr(totals[seller], sold)
            assert sale.to(seller) == 0
        for buyer, total in totals.items():
            taken = sum((pair[place].to(buyer) for pair in sales.values()), Decimal())
            assert 0 <= taken <= getattr(total, bought)


def dispatch(*rows):
    return Run(
        DISPATCH,
        cross_border="month,gtp,participant,direction,zone,regulated_mwh,planned_mwh,own_mwh,"
        "external_mwh,bilateral_mwh,transit_mwh\n" + "\n".join(f"2025-09,{row}" for row in rows),
        balancing_gtps="gtp,participant,zone,role\nE,P,1,export\nI,P,1,import",
        day_ahead=HEAD + "2025-09,E,P,1,100,7,1,1\n2025-09,I,P,1,9,200,1,1",
        balancing_results=RESULTS + "2025-09,E,10,3,1,1\n2025-09,I,4,20,1,1",
    )


def test_s11_export_counts_what_was_bought_and_import_what_was_sold():
    done = dispatch(
        "E,P,export,1,1000,,,,,0.5",  # 1000 + 100 + 10 + 0.5
        "I,P,import,1,2000,,,,,",  # 2000 + 200 + 20
        "N,P,export,non_price,,50,-3,1,6,",  # 50 − 3 + 1 + 6
    )
    assert done.rows("dispatch_volumes", "gtp", "volume_mwh", "participant_mwh") == [
        "E 1110.500 1164.500",
        "I 2220.000 2220.000",
        "N 54.000 1164.500",
    ]


@pytest.mark.parametrize(
    ("row", "volume", "column"),
    [
        ("E,P,export,1,,1000,,,,", "110.000", "planned_mwh"),  # 100 + 10 from the two markets
        ("E,P,export,1,,,-500,,,", "110.000", "own_mwh"),
        ("E,P,export,1,,,,5,,", "110.000", "external_mwh"),
        ("I,P,import,1,,,,,5,", "220.000", "bilateral_mwh"),
    ],
)
def test_s11_a_non_price_term_does_not_count_in_a_price_zone(row, volume, column):
    done = dispatch(row)
    assert done.rows("dispatch_volumes", "volume_mwh") == [volume]
    assert f"S11: {column} of cross_border is not counted for {row[0]}" in done.notices[-1]


def test_s11_kaliningrads_transit_and_the_day_ahead_volume_count_only_where_they_arise():
    done = Run(
        DISPATCH,
        cross_border="month,gtp,participant,direction,zone,planned_mwh,transit_mwh\n"
        "2025-09,K,P,import,non_price,30,4\n2025-09,S,P,export,2,,4",
        day_ahead=HEAD + "2025-09,K,P,kaliningrad,0,30,0,1\n2025-09,S,P,2,7,0,1,0",
        balancing_results=RESULTS + "2025-09,S,1,0,1,0",
    )
    assert done.rows("dispatch_volumes", "gtp", "volume_mwh") == ["K 34.000", "S 8.000"]
    assert [text.partition(": ")[2].partition(":")[0] for text in done.notices] == [
        "transit_mwh of cross_border is not counted for S",
        "day_ahead is not counted for K",
    ]


def test_s11_an_unlisted_export_gtp_gets_a_notice():
    assert dispatch("I,P,import,1,,,,,,").notices == [
        "S11: cross_border has no row in 2025-09 for E"
    ]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("N,P,export,2,,,,,,", "day_ahead needs its row"),
        ("E,P,import,1,,,,,,", "differs from the GTP's role"),
        ("E,P,export,non_price,,,,,,", "differs from the GTP's zone"),
        ("N,P,export,non_price,,1,-2,,,", "negative volume"),
    ],
)
def test_s11_refuses_what_it_would_have_to_guess(row, problem):
    with pytest.raises(InputError, match=problem):
        dispatch(row)
