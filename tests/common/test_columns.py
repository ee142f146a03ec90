"""Whole columns must come out as their values do one by one."""

from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orem.common.engine.stored import dump_traces, load_traces
from orem.common.money import C2, rounded
from orem.common.tables.blobs import pack, unpack
from orem.common.tables.numbers import COUNT, SHARE, SIGNED_MW
from orem.common.tables.schema import FILE, ROW, Column, Table

TABLE = Table("rows", "Строки", "", key=("n",), columns=(Column("n", COUNT, "Номер"),))


@given(st.decimals(-(10**30), 10**30), st.integers(0, 18))
def test_a_decimal_is_rounded_as_the_same_fraction_is(value, places):
    assert str(rounded(value, places)) == str(rounded(Fraction(value), places))


def test_calculated_numbers_are_rounded_half_away_from_zero():
    values = [Decimal("0.0025"), Decimal("-0.0025"), Decimal("-0.0004"), Decimal("1E+3")]
    column = SIGNED_MW.column_of([*values, Decimal("1.500"), Fraction(2, 3), 7, None])
    expected = ["0.003", "-0.003", "0.000", "1000.000", "1.500", "0.667", "7.000", None]
    assert column.cast(pl.String).to_list() == expected


def test_the_smallest_share_survives_its_exponent():
    assert SHARE.column_of([Decimal("1E-18"), Decimal("5E-19"), 0]).to_list() == [
        Decimal("1E-18"),
        Decimal("1E-18"),
        0,
    ]


@pytest.mark.parametrize("kind", [SIGNED_MW, COUNT])
def test_a_float_is_refused(kind):
    with pytest.raises(TypeError, match="binary float"):
        kind.column_of([1, 1.0])


@pytest.mark.parametrize("bad", ["1;2", "1;", ";", "1.0005", "1e-9", "1\n"])
def test_one_bad_number_among_plain_ones_is_not_converted(bad):
    for texts in (["1.5", None, bad], [bad, "1.5", None]):
        assert SIGNED_MW.parse_column(pl.Series(texts)).drop_nulls().to_list() == [Decimal("1.5")]


@given(st.lists(st.none() | st.integers(1, 2**32 - 1), max_size=8))
def test_each_row_keeps_its_place_in_its_file(rows):
    frame = TABLE.frame({"n": -n} for n in range(len(rows))).with_columns(
        pl.lit("a.csv").alias(FILE), pl.Series(ROW, rows, pl.UInt32)
    )
    blobs = {}
    stored = unpack(TABLE, pack(TABLE, frame, blobs), blobs.__getitem__, places=True)
    assert stored.rows() == frame.rows()[::-1]


def test_a_stored_trace_comes_back_whole():
    edition, cell = C2.editions[0], TABLE.cell("n", n=1)
    blank = edition.node("пусто", None)
    traces = {cell: edition.node("sum", Decimal("1.01"), blank, cell, unrounded=Fraction(201, 200))}
    assert load_traces(dump_traces(traces)) == traces
