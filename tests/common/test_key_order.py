from datetime import date
from decimal import Decimal

import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from orem.common.tables import order

KEY = ["month", "code", "mw", "zone"]
ROWS = st.lists(
    st.tuples(
        st.sampled_from([date(2028, 1, 1), date(2027, 12, 1)]),
        st.sampled_from(["A", "a", "A1", "Я", "10", "9"]),
        st.sampled_from([Decimal("-1.5"), Decimal("2.0")]),
        st.integers(0, 2),
    ),
    min_size=1,
    max_size=12,
)


@given(ROWS)
def test_the_fast_order_is_pythons(rows):
    frame = pl.DataFrame(rows, schema=KEY, orient="row")
    small, order._SMALL = order._SMALL, 0
    try:
        assert order.in_key_order(frame, KEY).rows() == sorted(rows)
    finally:
        order._SMALL = small
    assert order.is_ascending(frame, KEY) == (rows == sorted(set(rows)))
