from datetime import date
from decimal import Decimal

import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from orem.common.tables import order
from orem.common.tables.blobs import pack, unpack
from orem.common.tables.numbers import COUNT
from orem.common.tables.schema import FILE, ROW, Column, Table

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


def test_a_large_table_with_only_its_last_row_out_of_order_is_packed_in_order_with_its_places():
    table = Table("t", "т", "", key=("n",), columns=(Column("n", COUNT, "н"),))
    count, blobs = 300_000, {}
    frame = pl.DataFrame({"n": [*range(1, count), 0], FILE: "t.csv"}).with_row_index(ROW, 2)
    back = unpack(table, pack(table, frame, blobs), blobs.get, places=True)
    assert back["n"].to_list() == list(range(count))
    assert back.head(2).rows() == [(0, "t.csv", count + 1), (1, "t.csv", 2)]
