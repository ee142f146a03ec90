"""The columnar arithmetic agrees with exact fractions, also where products pass 64 bits."""

from datetime import date

import polars as pl
from hypothesis import example, given, settings
from hypothesis import strategies as st

from orem.common.money import exact, from_scaled, round_money, share
from orem.settlement.calculations.capacity.obligations import OBLIGATIONS
from orem.settlement.calculations.capacity.payments import SHARING
from orem.settlement.rules.capacity import sharing
from orem.settlement.rules.capacity.dpm import cost, halves, instalments
from orem.settlement.tables.capacity import (
    CAPACITY_OBLIGATIONS,
    CAPACITY_PAYMENTS,
    CAPACITY_SALES,
    PEAKS,
)

QUICK = settings(max_examples=60, deadline=None, derandomize=True, database=None)
PLACE = {"month": date(2028, 1, 1), "zone": 1, "free_flow_zone": "F", "region": "R"}


def numbers(places, most):
    """Small ones, which tie, and any up to the most that the tables accept."""
    units = st.integers(0, 9) | st.integers(0, most * 10**places)
    return units.map(lambda each: from_scaled(each, places))


MONEY, MW, PRICE = numbers(2, 10**18 - 1), numbers(3, 10**7), numbers(7, 10**12)


def market(sums, peaks):
    blank = dict.fromkeys(CAPACITY_SALES.schema, 0) | PLACE
    sales = CAPACITY_SALES.frame(
        blank | {"gtp": f"G{n}", "seller": f"P{n % 2}", "amount": amount, "penalty": penalty}
        for n, (amount, penalty) in enumerate(sums)
    )
    buyers = (
        PLACE | {"gtp": f"C{n}", "participant": f"P{n % 3}", "peak_mw": mw}
        for n, mw in enumerate(peaks)
    )
    return {CAPACITY_SALES: sales, PEAKS: PEAKS.frame(buyers)}


def whole(values):
    return sum(map(exact, values))


@QUICK
@given(
    st.lists(st.tuples(MONEY, MONEY), min_size=1, max_size=4),
    st.lists(MW, min_size=1, max_size=12).filter(any),
)
@example([(from_scaled(10**20 - 1, 2), 1)], [10**7, 10**7, from_scaled(10**10 - 1, 3)])
def test_s6_shares_and_obligations_sum_to_the_sellers_totals(sums, peaks):
    tables = market(sums, peaks)
    payments = SHARING.outcome(SHARING.read(tables.get)).tables[CAPACITY_PAYMENTS]
    weights = {f"C{n}": mw for n, mw in enumerate(peaks)}
    for n, totals in enumerate(sums):
        for column, total in zip(("amount", "penalty"), totals, strict=True):
            shares = dict(payments.filter(gtp=f"G{n}").select("buyer_gtp", column).rows())
            assert shares == share(total, weights)
            assert whole(shares.values()) == total
    inputs = OBLIGATIONS.read((tables | {CAPACITY_PAYMENTS: payments}).get)
    owed = OBLIGATIONS.outcome(inputs).tables[CAPACITY_OBLIGATIONS]
    assert whole(owed["amount"]) == sum(map(whole, sums))
    assert whole(owed["vat"].drop_nulls()) == whole(payments["vat"])


def test_s6_shares_do_not_depend_on_the_size_of_a_batch(monkeypatch):
    tables = market([(n % 70, n % 3) for n in range(250)], [1, 2, 4])
    at_once = SHARING.outcome(SHARING.read(tables.get)).tables[CAPACITY_PAYMENTS]
    monkeypatch.setattr(sharing, "_BATCH_ROWS", 10)
    assert SHARING.outcome(SHARING.read(tables.get)).tables[CAPACITY_PAYMENTS].equals(at_once)
    sums = at_once.group_by("gtp", maintain_order=True).agg(pl.sum("amount", "penalty"))
    assert sums.equals(tables[CAPACITY_SALES].select(sums.columns))


@QUICK
@given(MW, MW, PRICE, st.none() | PRICE)
@example(10**7, from_scaled(10**10 - 1, 3), from_scaled(10**19 - 1, 7), 10**12)
def test_s4_the_payments_sum_to_the_actual_cost(advance_mw, actual_mw, price, advance_price):
    places = {"advance_mw": 3, "actual_mw": 3, "price": 7, "advance_price": 7}
    rows = pl.DataFrame(
        [(advance_mw, actual_mw, price, advance_price)],
        schema={name: pl.Decimal(38, n) for name, n in places.items()},
        orient="row",
    )
    first, second, true_up = instalments(rows).select("first_half", "second_half", "true_up").row(0)
    if advance_price is None:
        assert (first, second) == (None, None)
    else:
        assert (first, second) == halves(round_money(cost(advance_mw, advance_price)))
    assert whole([first or 0, second or 0, true_up]) == round_money(cost(actual_mw, price))
