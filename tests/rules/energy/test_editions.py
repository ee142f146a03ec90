"""S7–S11 in the last month of their old edition and the first of the new.

The amendment renamed the volumes and kept the arithmetic, so both give the same figures.
"""

import pytest

from orem.settlement.calculations.energy.balancing import BALANCING
from orem.settlement.calculations.energy.direct import DIRECT
from orem.settlement.calculations.energy.dispatch import DISPATCH
from orem.settlement.calculations.energy.preliminary import PRELIMINARY
from orem.settlement.calculations.energy.register import REGISTER
from orem.settlement.calculations.energy.totals import TOTALS
from tests.rules.energy.support import Run

EDITIONS = {"old": ("2017-07", "2017-07-31T23:00"), "new": ("2017-08", "2017-08-01T00:00")}


def settled(edition, claim):
    month, hour = EDITIONS[edition]
    return Run(
        *(PRELIMINARY, BALANCING, TOTALS, DIRECT, REGISTER, DISPATCH),
        balancing_gtps="gtp,participant,zone,role\nE,BUYER,1,export\nG,SELLER,1,generation",
        deviations="gtp,hour,planned_mwh,own_mwh,external_mwh,own_cost,external_cost\n"
        f"E,{hour},1000,3,0,1000,0\nG,{hour},500,-1,2,0,{claim}",
        parameters="name,valid_from,value\nsurplus_consumer_share,2017-01-01,0.6",
        bankrupts=f"month,participant\n{month},SELLER",
        day_ahead="month,gtp,participant,territory,bought_mwh,sold_mwh,obligation,claim\n"
        f"{month},E,BUYER,1,1000,0,5000,0",
        cross_border=f"month,gtp,participant,direction,zone,regulated_mwh\n{month},E,BUYER,export,1,40",
    )


@pytest.fixture(scope="module", params=EDITIONS)
def edition(request):
    return request.param


@pytest.fixture(scope="module")
def surplus(edition):
    return settled(edition, 900)


def cited(done, table, column, edition, **key):
    trace = done.trace(table, column, month=EDITIONS[edition][0], **key)
    return trace.rule, trace.edition, trace.value


def test_s7_a_free_purchase_costs_a_rouble_in_both_editions(surplus, edition):
    found = cited(surplus, "balancing_preliminary", "claim", edition, gtp="G")
    assert found == ("S7", edition, "901.00")


def test_s8_a_surplus_is_split_in_both_editions(surplus, edition):
    # 1000 + 1 − 901 = 100: 60 lowers the buyer's obligation and 40 raises the seller's claim.
    assert surplus.rows("balancing_results", "obligation", "claim") == [
        "940.00 0.00",
        "1.00 941.00",
    ]
    assert cited(surplus, "balancing_results", "claim", edition, gtp="G")[:2] == ("S8", edition)


def test_s9_a_deficit_is_shared_in_both_editions(edition):
    # 1000 + 1 − 1121 = −120, by 3 : 1. Of G's 30, a third is bought and two thirds are sold.
    done = settled(edition, 1120)
    assert done.rows("balancing_results", "obligation", "claim") == [
        "1090.00 0.00",
        "11.00 1101.00",
    ]
    assert cited(done, "balancing_results", "claim", edition, gtp="G")[:2] == ("S9", edition)


def test_s10_a_bankrupt_sells_directly_in_both_editions(surplus, edition):
    key = {"market": "balancing", "territory": "price_zones", "seller": "SELLER", "buyer": "BUYER"}
    assert cited(surplus, "direct_contracts", "amount", edition, **key) == (
        "S10",
        edition,
        "940.00",
    )
    # VAT was 18%. 21 August and 21 September 2017 were working days.
    due = {"old": "2017-08-21", "new": "2017-09-21"}[edition]
    bought = surplus.rows("energy_register", "vat", "due", market="day_ahead", side="purchase")
    assert bought == [f"900.00 {due}"]


def test_s11_the_terms_are_added_in_both_editions(surplus, edition):
    found = cited(surplus, "dispatch_volumes", "volume_mwh", edition, gtp="E")
    assert found == ("S11", edition, "1043.000")  # 40 + 1000 + 3
