"""Invariants of the payment cycle, with amounts whose products pass 64 and 128 bits."""

from collections import Counter
from datetime import date
from fractions import Fraction

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from orem.common.money import from_scaled, round_money
from orem.settlement.tables.payments import ACCOUNT_BALANCES, OBLIGATIONS
from tests.rules.payments.cycle import Books

MARCH = date(2024, 3, 1)
DAYS = [date(2024, 3, day) for day in (14, 15, 21, 28)]
PARTIES, POOLS = list("ABCD"), ["(market 1)", "(market 2)"]
TERMS = {
    "interest_periods": "2024-03,",
    "parameters": """payment_order_dpm,2024-01-01,2
                     payment_order_balancing,2024-01-01,1
                     interest_daily_fraction,2024-01-01,0.007692307692307692""",
}
DAILY = Fraction(16, 100) * Fraction("0.007692307692307692")
# In kopecks. The reader takes up to 10²⁰, and two such make a product of 133 bits.
SIZES = st.one_of(st.integers(0, 500), st.integers(10**10, 10**14), st.integers(10**19, 10**20 - 1))

_party, _pool = st.sampled_from(PARTIES), st.sampled_from(POOLS)
_sides = st.tuples(_party, _party) | st.tuples(_party, _pool) | st.tuples(_pool, _party)
_keys = st.tuples(st.sampled_from(["dpm", "balancing"]), _sides, st.sampled_from(DAYS[::2]))
_sums = st.tuples(SIZES, st.sampled_from([1, 1, 1, -1]), st.booleans())
obligations = st.dictionaries(_keys, _sums, min_size=1, max_size=14).map(
    lambda rows: OBLIGATIONS.frame(
        {"month": MARCH, "kind": kind, "debtor": debtor, "creditor": creditor, "due": due}
        | {"amount": from_scaled(sign * size, 2)}
        | {"vat": from_scaled(sign * (size // 5), 2) if taxed else None}
        for (kind, (debtor, creditor), due), (size, sign, taxed) in rows.items()
    )
)
balances = st.dictionaries(st.tuples(st.sampled_from(DAYS), _party), SIZES, min_size=1).map(
    lambda rows: ACCOUNT_BALANCES.frame(
        {"date": day, "participant": party, "balance": from_scaled(size, 2)}
        for (day, party), size in rows.items()
    )
)


def totals(rows, by, *columns):
    """Summed in Python's fractions, apart from the code under test. Zeros are left out."""
    sums = Counter()
    for row in rows.to_dicts():
        sums[tuple(row[name] for name in by.split())] += sum(Fraction(row[c] or 0) for c in columns)
    return {key: total for key, total in sums.items() if total}


def settled(owed, money):
    return Books().run(obligations=owed, account_balances=money, **TERMS)


@settings(max_examples=20)
@given(obligations, balances)
def test_s14_every_entry_sums_to_zero_and_statements_keep_each_partys_totals(owed, money):
    tables = settled(owed, money).tables
    assert totals(tables["ledger"], "posting month event date kind due", "amount") == {}
    statements = tables["statements"].filter(pl.col("participant").is_in(PARTIES))
    for side, figure in (("debtor", "owed"), ("creditor", "claimed")):
        own = owed.filter(pl.col(side).is_in(PARTIES))
        by, stated = f"{side} kind", "participant kind"
        assert totals(statements, stated, figure) == totals(own, by, "amount", "vat")
        assert totals(statements, stated, f"{figure}_vat") == totals(own, by, "vat")


@settings(max_examples=20)
@given(obligations, balances)
def test_s14_a_payer_spends_its_balance_or_clears_its_debts_and_s15_charges_the_rest(owed, money):
    tables, key = settled(owed, money).tables, "kind debtor creditor due"
    left, late = Counter(totals(tables["debts"], key, "amount", "vat")), Counter()

    def payer(debt):
        _, debtor, creditor, _ = debt
        party = debtor if left[debt] > 0 else creditor
        free = debtor in (creditor, "(market agent)") or party not in PARTIES
        return None if free else party

    for day in (MARCH.replace(day=n) for n in range(1, 32)):
        late.update({debt: left[debt] for debt in left if debt[3] < day and payer(debt)})
        paid = totals(tables["payment_register"].filter(date=day), key, "paid")
        held = totals(money.filter(date=day), "participant", "balance")
        for party in PARTIES:
            due = [debt for debt in left if debt[3] <= day and payer(debt) == party]
            spent = sum(abs(paid.get(debt, 0)) for debt in due)
            assert spent == min(held.get((party,), 0), sum(abs(left[debt]) for debt in due))
        assert all(0 < amount / left[debt] <= 1 for debt, amount in paid.items())
        left.subtract(paid)
    charged = {debt: Fraction(round_money(total * DAILY)) for debt, total in late.items()}
    assert totals(tables["late_interest"], key, "interest") == {
        d: n for d, n in charged.items() if n
    }


@settings(max_examples=8)
@given(obligations, balances, st.integers(0, 99))
def test_s14_neither_the_order_of_rows_nor_paying_day_by_day_changes_anything(owed, money, seed):
    whole = settled(owed, money).tables
    mixed = settled(*(rows.sample(fraction=1, shuffle=True, seed=seed) for rows in (owed, money)))
    daily = Books().run(obligations=owed)
    for day in money.sort("date").partition_by("date", maintain_order=True):
        daily.run(account_balances=day, **TERMS)
    for name in ("debts", "payment_register", "late_interest", "statements"):
        assert mixed.tables[name].equals(whole[name])
        assert daily.tables[name].equals(whole[name])
    assert mixed.tables["ledger"].equals(whole["ledger"])


@settings(max_examples=10)
@given(obligations, obligations, balances)
def test_s14_a_correction_only_adds_entries_and_ends_where_a_fresh_start_does(first, second, money):
    books = settled(first, money)
    posted = books.tables["ledger"]
    ledger = books.run(obligations=second, account_balances=money, **TERMS).tables["ledger"]
    assert ledger.filter(pl.col("posting") <= max(posted["posting"], default=0)).equals(posted)
    assert totals(ledger, "posting month event date kind due", "amount") == {}
    account = "event date kind due participant account"
    fresh = settled(second, money).tables["ledger"]
    assert totals(ledger, account, "amount") == totals(fresh, account, "amount")
    again = books.run(obligations=second, account_balances=money, **TERMS)
    assert again.tables["ledger"].equals(ledger)


@settings(max_examples=8)
@given(obligations, obligations, balances)
def test_s14_every_trace_arrives_at_its_figure_before_and_after_a_correction(first, second, money):
    books = settled(first, money.filter(pl.col("date") < DAYS[2]))
    books.assert_traces_arrive_at_every_amount()
    books.run(obligations=second, account_balances=money.filter(pl.col("date") >= DAYS[2]), **TERMS)
    books.assert_traces_arrive_at_every_amount()
