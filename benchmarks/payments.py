"""debts, nine daily registers, interest, the ledger and statements, for every buyer-seller pair"""

import sys
from datetime import date

import polars as pl

from benchmarks.timing import python_cost
from orem.common.calendar import Calendar
from orem.common.columnar import unscaled
from orem.settlement.tables.payments import ACCOUNT_BALANCES, OBLIGATIONS
from tests.rules.payments.cycle import Books

MONTH, DUE = date(2024, 3, 1), date(2024, 3, 14)


def _codes(name, prefix, count):
    return pl.select((prefix + pl.int_range(count).cast(pl.String).str.zfill(4)).alias(name))


def settle(sellers, buyers):
    """Every buyer owes every seller, and one buyer in a hundred is short of money."""
    debtors = _codes("debtor", "BUYR", buyers)
    kopecks = (pl.int_range(pl.len()).hash(1) % 10**8).cast(pl.Int64)
    owed = debtors.join(_codes("creditor", "PART", sellers), how="cross").with_columns(
        month=MONTH,
        kind=pl.lit("auction_capacity"),
        due=DUE,
        amount=unscaled(kopecks, 2),
        vat=unscaled(kopecks // 5, 2),
    )
    days = pl.DataFrame({"date": [Calendar().add_working_days(DUE, n) for n in range(9)]})
    money = debtors.select(
        participant="debtor",
        balance=pl.when(pl.int_range(pl.len()) % 100 == 0).then(10**7).otherwise(10**10),
    ).join(days, how="cross")
    return Books().run(
        obligations=OBLIGATIONS.conform(owed),
        account_balances=ACCOUNT_BALANCES.conform(money),
        interest_periods="2024-03,",
        parameters="interest_daily_fraction,2024-01-01,0.005",
    )


def measure():
    for sellers, buyers in ((200, 400), (1_000, 2_000)):
        cost = python_cost("-m", "benchmarks.payments", sellers, buyers)
        yield f"{sellers:,} sellers × {buyers:,} buyers: {cost}"


if __name__ == "__main__":
    settle(*map(int, sys.argv[1:]))
