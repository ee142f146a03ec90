"""The paths that only large tables take."""

from datetime import date

import polars as pl

from benchmarks.payments import settle
from orem.common.tables.order import key_numbers
from orem.settlement.rules.payments.keys import netted


def shuffled_rows(count, columns, values):
    numbers = [pl.int_range(count).hash(seed) % values for seed in range(columns)]
    return pl.select(
        *(("Я" + n.cast(pl.String)).alias(f"text{seed}") for seed, n in enumerate(numbers[1:])),
        day=(numbers[0].cast(pl.Int32) + date(2024, 1, 1).toordinal() % 1000).cast(pl.Date),
    )


def test_rows_net_as_they_do_by_their_columns():
    keys = shuffled_rows(30_000, columns=3, values=25)
    rows = keys.with_columns(n=(pl.int_range(pl.len()).hash(9) % 3).cast(pl.Int128) - 1)
    plain = rows.group_by(keys.columns, maintain_order=True).sum().filter(pl.col("n") != 0)
    assert netted(rows, "n").equals(plain)


def test_keys_with_more_combinations_than_64_bits_keep_their_order():
    keys = shuffled_rows(5_000, columns=8, values=1000)  # about 10²⁴ combinations
    assert keys[key_numbers(keys, keys.columns).arg_sort()].equals(keys.sort(keys.columns))


def test_s14_twelve_thousand_debts_are_paid_and_only_the_short_payers_bear_interest():
    tables = settle(sellers=100, buyers=120).tables
    statements = tables["statements"]
    assert (
        statements["owed"].sum() == tables["debts"]["amount"].sum() + tables["debts"]["vat"].sum()
    )
    assert statements["paid"].sum() == statements["received"].sum() == statements["owed"].sum()
    assert set(tables["late_interest"]["debtor"]) == {"BUYR0000", "BUYR0100"}
