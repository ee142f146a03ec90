"""Each participant's statement for a month of supply, from the ledger and the last statements."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

import polars as pl

from orem.common.books.inputs import in_books
from orem.common.books.periods import span_of
from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.base import Fact
from orem.common.contracts.payments import StatementIssued
from orem.common.trace import Cell, Node
from orem.settlement.calculations.payments.history import by_start
from orem.settlement.obligations import is_market
from orem.settlement.rules.payments.interest import S15
from orem.settlement.rules.payments.ledger import (
    CARRIED,
    FIGURES,
    net_legs,
    statements,
    with_balances,
)
from orem.settlement.tables.payments import LEDGER, STATEMENTS

_BALANCES = {column: name for name, columns in CARRIED.items() for column in columns}


class _Statements:
    def __init__(self, inputs: Inputs) -> None:
        self.books = in_books(inputs)
        self.month: date = span_of(self.books.period)[0]

    @cached_property
    def last(self) -> pl.DataFrame:
        """Those of the last month that has any."""
        before = self.books.slices(STATEMENTS, last=self.month - timedelta(days=1))
        return self.books.read(STATEMENTS, list(by_start(before).values())[-1:])

    @cached_property
    def rows(self) -> pl.DataFrame:
        """They rest on the accounts' balances alone, so a month that is reversed has none."""
        own = statements(net_legs(self.books.frame(LEDGER)).with_columns(correction=False))
        return with_balances(own, self.last, self.month) if own.height else STATEMENTS.frame()

    def explain(self, cell: Cell) -> Node:
        key, edition = STATEMENTS.key_of(cell), S15.on(self.month)
        name = f"{cell.column} of {key['participant']} for {key['kind']}"
        found = self.rows.filter(**key)[cell.column]
        # A report of format 1 has rows of zeros for what was reversed.
        nothing = None if cell.column.endswith("_vat") else Decimal("0.00")
        value = found.item() if found.len() else nothing
        if cell.column in FIGURES:
            events, account, column, _ = FIGURES[cell.column]
            return edition.node(
                name,
                value,
                *(LEDGER.cell(column, **key, event=event, account=account) for event in events),
                part="statement",
                decided=f"{' and '.join(events)} entries on the {account} account",
            )
        figure = _BALANCES[cell.column]
        opens, closes = CARRIED[figure]
        if not self.books.entry:  # nor has such a report any balances
            return edition.node(name, None, part="balance")
        if cell.column == closes:
            parts = (STATEMENTS.cell(each, **key) for each in (opens, figure))
            return edition.node(name, value, *parts, part="balance")
        last = self.last.filter(participant=key["participant"], kind=key["kind"]).to_dicts()
        cells = (
            STATEMENTS.cell(
                figure if row[closes] is None else closes, **key | {"month": row["month"]}
            )
            for row in last
        )
        decided = None if last else "nothing is left from earlier months"
        return edition.node(name, value, *cells, part="balance", decided=decided)


def _run(inputs: Inputs) -> Outcome:
    month = _Statements(inputs)
    return Outcome({STATEMENTS: month.rows}, [S15.on(month.month)])


def _facts(tables: Inputs) -> Iterator[Fact]:
    """One late payer's interest revises an old month, and leaves most of its statements alone."""
    figures = [name for name in (*FIGURES, *_BALANCES) if name in StatementIssued.model_fields]
    rows, before, key = tables.frame(STATEMENTS), tables.previous(STATEMENTS), STATEMENTS.key[:2]
    changed = pl.concat([rows, before]).filter(pl.struct(pl.all()).is_unique())
    nothing = pl.lit(0, STATEMENTS.schema["owed"])
    gone = before.join(rows, on=key, how="anti").with_columns(**dict.fromkeys(figures, nothing))
    totals = (
        pl.concat([rows.join(changed, on=key, how="semi"), gone])
        .filter(~is_market("participant"))
        .group_by(key)
        .agg(pl.when(pl.count(name) > 0).then(pl.sum(name)).alias(name) for name in figures)
    )
    for row in totals.sort(key).to_dicts():
        yield StatementIssued(**row)


STATING = Calculation(
    name="statements",
    rules=(S15,),
    lead=(LEDGER,),
    outputs=(STATEMENTS,),
    run=_run,
    explain=lambda inputs: _Statements(inputs).explain,
    facts=_facts,
)
