"""S12."""

from datetime import date
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orem.common.calculation import Inputs
from orem.common.errors import InputError
from orem.settlement.calculations.energy.losses import LOSSES
from orem.settlement.rules.energy.losses import S12, loss_volumes
from tests.rules.energy.support import Run
from tests.support import CASES

CASE = {file.stem: file.read_text("utf-8") for file in (CASES / "grid-losses").glob("*.csv")}


def run(table=None, old="", new=""):
    assert not table or old in CASE[table]
    return Run(LOSSES, **CASE | ({table: CASE[table].replace(old, new)} if table else {}))


def test_s12_a_price_zones_tariff_takes_last_months_cost_and_the_repairs_of_m_minus_2():
    # A: 40 × 10/40 + 90 × 20/30 = 70 MWh; (30 000 + 70 000) × 1.1203 × 1.02 = 114 270.60.
    rows = run().rows("loss_tariffs", "cost", "volume_mwh", "tariff", region="A")
    assert rows == ["114270.60 70.000 1632.44"]


def test_s12_a_non_price_zone_has_hourly_costs_and_no_loss_ratio():
    # 500 + (4000 − 200) × 1.1 + (5000 + 300) × 1 = 9980, over 4 + 5 MWh.
    assert run().rows("loss_tariffs", "cost", "tariff", region="K") == ["9980.00 1108.89"]


def test_s12_a_tariff_is_undefined_at_zero_volume_and_is_not_published():
    done = run()
    assert done.rows("loss_tariffs", "volume_mwh", "tariff", region="C") == ["0.000 -"]
    assert "S12: C has no loss volume in 2025-09, so its tariff is undefined" in done.notices
    (fact,) = LOSSES.facts(Inputs(lambda table: done.frames.get(table.name)))
    assert list(fact.tariffs) == ["A", "B", "K"]


def test_s12_an_hour_without_normative_losses_gives_nobody_anything_and_says_so():
    done = run("normative_losses", "K,2025-09-01T00:00,komi,0,3", "K,2025-09-01T00:00,komi,0,0")
    assert done.rows("loss_tariffs", "volume_mwh", region="K") == ["5.000"]
    assert any("zone komi lost 4.000 MWh in hours with no normative" in n for n in done.notices)


@pytest.mark.parametrize(
    ("table", "old", "new", "problem"),
    [
        ("repair_factors", "2025-07,1,1.02\n", "", "repair_factors, month=2025-07 zone=1"),
        ("loss_costs", "2025-08,A,30000,70000", "2025-08,A,30000,", "column energy_cost"),
        ("actual_losses", "1,2025-09-01T01:00,90\n", "", "zone 1 has no row for 2025-09-01T01:00"),
        ("normative_losses", "B,2025-09-01T00:00,1,10,20\n", "", "region B has no row"),
        ("non_price_loss_costs", "K,2025-09-01T01", "K,2025-09-01T02", "region K has no row"),
        ("normative_losses", "B,2025-09-01T00:00,1", "B,2025-09-01T00:00,2", "differs between"),
    ],
)
def test_s12_names_what_is_missing(table, old, new, problem):
    with pytest.raises(InputError, match=problem):
        run(table, old, new)


def test_s12_was_clause_8_8_until_october_2018():
    assert S12.on(date(2018, 9, 30)).clause == "Regulation 16, 8.8.3"
    assert S12.on(date(2018, 10, 1)).clause == "Regulation 16, 8.7.3"


@given(st.lists(st.tuples(*[st.integers(0, 10**6)] * 3), min_size=1))
def test_s12_regions_share_exactly_the_actual_losses(hours):
    actual, first, second = zip(*hours, strict=True)
    volumes = loss_volumes(actual, {"A": first, "B": second})
    assert volumes["A"] == sum(Fraction(mwh * a, a + b) for mwh, a, b in hours if a + b)
    assert sum(volumes.values()) == sum(mwh for mwh, a, b in hours if a + b)
