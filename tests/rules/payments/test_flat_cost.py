"""A new month must not read or store old months' debts, payments or postings again."""

from datetime import date

import pytest

from orem.common.books.periods import ALWAYS, span_of
from orem.common.calendar import Calendar
from orem.common.periods import add_months
from orem.suite import catalogue
from tests.rules.payments.cycle import Books, frame

BULK = ("debts", "payment_register", "late_interest", "ledger")


class Watched(dict):
    def __init__(self, blobs):
        super().__init__(blobs)
        self.read = set()

    def __getitem__(self, digest):
        self.read.add(digest)
        return super().__getitem__(digest)


def case(month, debtors):
    """A pays on time, B pays a rouble a day, and C never pays."""
    dues = [Calendar().on_or_after(month.replace(day=day)) for day in (14, 21)]
    final = Calendar().on_or_after(add_months(month, 1).replace(day=21))
    owed = (f"{month:%Y-%m},dpm,{d},S,{due},1000," for d in debtors for due in (dues[0], final))
    tables = {
        "obligations": "\n".join(owed),
        "account_balances": "\n".join(f"{day},A,9000\n{day},B,1" for day in dues),
        "interest_periods": f"{month:%Y-%m},",
        "parameters": "interest_daily_fraction,2024-01-01,0.005",
    }
    return {name: frame(name, text) for name, text in tables.items()}


def bulk_slices(market):
    results = market.results().within(ALWAYS)
    return {name: results.slices(catalogue.table(name)) for name in BULK}


# A month that gains interest has its statements made again, from its own part of the ledger.
@pytest.mark.parametrize(("debtors", "unread"), [("A", BULK), ("ABC", BULK[:3])])
def test_s14_a_new_month_reads_only_the_last_two_and_stores_only_its_own_rows(debtors, unread):
    market, months = Books().market, [date(2024, number, 1) for number in range(1, 7)]
    for month in months[:-1]:
        market.run(case(month, debtors))
    before = bulk_slices(market)
    market.blobs = Watched(market.blobs)
    market.run(case(months[-1], debtors))
    read = set(market.blobs.read)
    after = bulk_slices(market)
    for name in BULK:
        assert set(before[name]) < set(after[name])
    for name in unread:
        periods = {span_of(e.period)[0] for e in before[name] if e.rows and e.ref.digest in read}
        assert min(periods, default=date.max) >= months[-3], name
