"""The payment cycle's calculations in one process, case after case, with no broker."""

import csv

from orem.common.books.periods import ALWAYS
from orem.suite import catalogue
from orem.suite.explain import Explainer
from tests.in_memory import Market

CYCLE = ("debts", "payment_register", "late_interest", "ledger", "statements")
HEADINGS = {
    "obligations": "month,kind,debtor,creditor,due,amount,vat",
    "account_balances": "date,participant,balance",
    "payment_register": "date,month,kind,debtor,creditor,due,paid",
    "debts": "month,kind,debtor,creditor,due,source,amount,vat",
    "ledger": "month,posting,event,date,kind,due,participant,account,amount,vat,correction",
    "interest_periods": "period,through",
    "key_rates": "valid_from,percent,known_through",
    "parameters": "name,valid_from,value",
    "assignment_demands": "date,demand,received_on",
    "bankrupts": "month,participant",
}


def frame(name, text):
    """A table from lines of CSV without the heading."""
    table = catalogue.table(name)
    rows = csv.DictReader([HEADINGS[name], *(line.strip() for line in text.strip().splitlines())])
    return table.frame(
        {
            column: table.column(column).kind.parse(cell) if cell else None
            for column, cell in row.items()
        }
        for row in rows
    )


class Books:
    """After each step, `tables` has the cycle's results in every period."""

    def __init__(self):
        self.market, self.tables, self.notices = Market(), {}, []

    def run(self, **case):
        return self._enter(case)

    def add(self, **tables):
        return self._enter(tables, mode="add")

    def withdraw(self, period=None, table=None):
        return self._enter({}, mode="add", withdraw=[{"period": period, "table": table}])

    def _enter(self, case, **terms):
        frames = {n: frame(n, rows) if isinstance(rows, str) else rows for n, rows in case.items()}
        results = self.market.run(frames, **terms).within(ALWAYS)
        self.notices = [notice for name in CYCLE for notice in results.reports[name].notices]
        outputs = (table for name in CYCLE for table in catalogue.calculations()[name].outputs)
        self._results, self._outputs = results, [table for table in outputs if results.has(table)]
        self.tables = {name: catalogue.table(name).frame() for name in CYCLE}
        self.tables |= {table.name: results.frame(table) for table in self._outputs}
        return self

    def rows(self, name, columns, **match):
        """Some columns of a result, each row as one line with a dash for a blank."""
        found = self.tables[name].filter(True, **match).select(columns.split()).rows()
        return [" ".join("-" if cell is None else str(cell) for cell in row) for row in found]

    def assert_traces_arrive_at_every_amount(self):
        """The explainer raises where a trace ends at another figure than the stored one."""
        explainer = Explainer(self._results, refer_back=True)
        for table in self._outputs:
            amounts = [name for name, dtype in table.schema.items() if dtype.is_decimal()]
            for row in self.tables[table.name].to_dicts():
                key = {name: table.column(name).kind.show(row[name]) for name in table.key}
                for column in amounts:
                    explainer.explain(table.name, column, key, depth=1)
