from decimal import Decimal as D
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orem.common.columnar import divide_rounded, scaled, share_rows, unscaled
from orem.common.money import from_scaled, round_money, rounded, share


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (D("0.125"), "0.13"),
        (D("-0.125"), "-0.13"),
        (D("0.12499"), "0.12"),
        (D("-0.004"), "0.00"),
        (Fraction(2, 3), "0.67"),
    ],
)
def test_c2_rounds_half_away_from_zero(value, expected):
    assert str(round_money(value)) == expected


def test_c2_refuses_a_binary_float():
    with pytest.raises(TypeError):
        round_money(0.1)


@given(st.integers(-(10**30), 10**30), st.integers(1, 10**6))
def test_c2_is_the_same_for_a_column(kopecks, divisor):
    frame = pl.DataFrame({"a": [from_scaled(kopecks, 2)]}, schema={"a": pl.Decimal(38, 2)})
    result = frame.select(unscaled(divide_rounded(scaled("a"), divisor), 2)).item()
    assert result == rounded(Fraction(kopecks, 100 * divisor), 2)


def test_c3_leftover_kopecks_go_to_the_largest_remainders_then_by_code():
    # 100 kopecks by 1:2:4 are 14.29, 28.57 and 57.14; by thirds they tie.
    assert share(1, {"a": 1, "b": 2, "c": 4}) == {"a": D("0.14"), "b": D("0.29"), "c": D("0.57")}
    assert share(1, {"c": 1, "b": 1, "a": 1}) == {"a": D("0.34"), "b": D("0.33"), "c": D("0.33")}


def test_c3_never_drops_a_total_that_has_no_weights():
    with pytest.raises(ValueError, match="no weight"):
        share(1, {"a": 0})


@given(
    st.integers(-(10**20), 10**20),
    st.dictionaries(
        st.text("abc", max_size=3), st.integers(0, 3) | st.integers(0, 10**15), min_size=1
    ),
)
def test_c3_shares_sum_to_the_total_in_any_order_and_for_a_column(kopecks, weights):
    weights["z"] = 1
    shares = share(from_scaled(kopecks, 2), weights)
    assert sum(map(Fraction, shares.values())) == Fraction(kopecks, 100)
    assert share(from_scaled(kopecks, 2), dict(reversed(weights.items()))) == shares
    frame = pl.DataFrame({"code": list(weights), "weight": list(weights.values())})
    frame = frame.with_columns(group=1, total=pl.lit(kopecks, pl.Int128))
    bulk = share_rows(
        frame, total="total", weight="weight", over=["group"], code="code", into="part"
    )
    assert dict(bulk.select("code", unscaled(pl.col("part"), 2)).rows()) == shares
