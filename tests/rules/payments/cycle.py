"""The payment cycle's calculations in one process, case after case, with no broker."""

import csv
from decimal import Decimal

from orem.settlement.calculations.payments.debts import MATCHING
from orem.settlement.calculations.payments.interest import INTEREST
from orem.settlement.calculations.payments.ledger import POSTING, STATING
from orem.settlement.calculations.payments.register import PAYMENTS
from orem.suite import catalogue

CHAIN = (MATCHING, PAYMENTS, INTEREST, POSTING, STATING)
HEADINGS = {
    "obligations": "month,kind,debtor,creditor,due,amount,vat",
    "account_balances": "date,participant,balance",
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
    """What the settlement service remembers between cases."""

    def __init__(self):
        self.tables, self.notices, self._remembered, self._inputs = {}, [], {}, {}

    def run(self, **case):
        tables = {n: frame(n, rows) if isinstance(rows, str) else rows for n, rows in case.items()}
        before, self.notices = dict(self._remembered), []
        for calculation in CHAIN:
            if any(table.name in tables for table in calculation.lead):
                inputs = calculation.read(
                    lambda t: tables.get(t.name), lambda t: before.get(t.name)
                )
                outcome = calculation.outcome(inputs)
                self.notices += outcome.notices
                for table, rows in outcome.tables.items():
                    rows = table.conform(rows).sort(table.key)
                    tables[table.name] = self._remembered[table.name] = rows
                    self._inputs[table] = (calculation, inputs)
        self.tables = tables
        return self

    def rows(self, name, columns, **match):
        """Some columns of a result, each row as one line with a dash for a blank."""
        found = self.tables[name].filter(True, **match).select(columns.split()).rows()
        return [" ".join("-" if cell is None else str(cell) for cell in row) for row in found]

    def assert_traces_arrive_at_every_amount(self):
        for table, (calculation, inputs) in self._inputs.items():
            explain = calculation.explainer(inputs)
            amounts = [name for name, dtype in table.schema.items() if dtype.is_decimal()]
            for row in self.tables.get(table.name, table.frame()).to_dicts():
                for column in amounts:
                    value = explain(table.cell(column, **{n: row[n] for n in table.key})).value
                    assert (value and Decimal(value)) == row[column], (table.name, column, row)
