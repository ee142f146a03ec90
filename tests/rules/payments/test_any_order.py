"""Months, days and interest come, change and go at random, and end as one fresh run does."""

import random
from collections import Counter
from datetime import date, timedelta
from fractions import Fraction

import pytest

from orem.common.periods import last_day
from tests.rules.payments.cycle import Books
from tests.rules.payments.test_properties import totals

MONTHS = [date(2024, number, 1) for number in (2, 3, 4)]
DAYS = [date(2024, m, d) for m, d in ((2, 14), (2, 21), (3, 14), (3, 21), (4, 15), (5, 21))]
PERIODS = [*MONTHS, date(2024, 5, 1)]
TERMS = """interest_daily_fraction,2024-01-01,0.0625
           payment_order_dpm,2024-01-01,1
           payment_order_other,2024-01-01,2"""  # at 16%, a day costs 1%
ANCHOR = "2024-01,dpm,Y,Z,2024-12-20,1,"  # so that there are always some debts
ACCOUNT = "month event date kind due participant account"


def some_debts(chance, month):
    dues = [day for day in DAYS if day > month][:3]
    keys = {
        (chance.choice(["dpm", "other"]), chance.choice("AB"), chance.choice("ST"), due)
        for due in chance.choices(dues, k=4)
    }
    amounts = (100, 200, 300, -100)
    return "\n".join(
        f"{month:%Y-%m},{kind},{debtor},{creditor},{due},{chance.choice(amounts)},"
        for kind, debtor, creditor, due in sorted(keys)
    )


def late_roubles(tables, periods):
    """Summed over the days, by month of supply and payer. It shares no code with the rule."""
    key, late = "month debtor creditor kind due", Counter()
    owed = totals(tables["debts"], key, "amount")
    for period in periods:
        for day in (period + timedelta(n) for n in range(last_day(period).day)):
            register = tables["payment_register"]
            paid, net = totals(register.filter(register["date"] < day), key, "paid"), Counter()
            for debt in {*owed, *paid}:
                for payer, sign in ((debt[1], 1), (debt[2], -1)):
                    left = max(sign * owed.get(debt, 0), 0) - max(sign * paid.get(debt, 0), 0)
                    net[debt[0], payer] += left if debt[4] < day else min(left, 0)
            late.update(+net)
    return late


@pytest.mark.parametrize("seed", range(4))
def test_s14_any_history_ends_as_a_fresh_run_on_the_same_debts_and_payments(seed):
    chance, debts, days, periods = random.Random(seed), {}, set(), set()
    books = Books().add(obligations=ANCHOR, parameters=TERMS)
    for _ in range(14):
        posted, paid = books.tables["ledger"], books.tables["payment_register"]
        step, month, day = chance.random(), chance.choice(MONTHS), chance.choice(DAYS)
        if step < 0.05 and month in debts:
            del debts[month]
            books.withdraw(f"{month:%Y-%m}")
        elif step < 0.45:
            debts[month] = some_debts(chance, month)
            books.run(obligations=debts[month])
        elif step < 0.55 and day in days:
            days.remove(day)
            books.withdraw(str(day))
        else:
            days.add(day)
            periods.add(period := chance.choice(PERIODS))
            money = (f"{day},{party},{chance.choice([0, 150, 900])}" for party in "ABST")
            books.add(account_balances="\n".join(money), interest_periods=f"{period:%Y-%m},")
        standing = day if step >= 0.45 else date.max
        now = books.tables["payment_register"]
        assert now.filter(now["date"] < standing).equals(paid.filter(paid["date"] < standing))
        assert set(posted.rows()) <= set(books.tables["ledger"].rows())
    fresh = Books().run(
        obligations="\n".join([ANCHOR, *debts.values()]),
        payment_register=books.tables["payment_register"],
        interest_periods="\n".join(f"{period:%Y-%m}," for period in periods),
        parameters=TERMS,
    )
    for name in ("debts", "late_interest", "statements"):
        assert books.tables[name].equals(fresh.tables[name]), name
    ledgers = (totals(each.tables["ledger"], ACCOUNT, "amount") for each in (books, fresh))
    assert next(ledgers) == next(ledgers)
    charged, rows = Counter(), books.tables["late_interest"].to_dicts()
    for row in rows:
        payer = row["debtor" if row["interest"] > 0 else "creditor"]
        charged[row["month"], payer] += abs(Fraction(row["interest"]))
    expected = late_roubles(books.tables, periods)
    for account in {*charged, *expected}:  # each row is rounded
        assert abs(charged[account] - Fraction(expected[account], 100)) <= Fraction(len(rows), 200)
