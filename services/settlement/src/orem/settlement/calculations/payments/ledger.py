"""Posting debts, payments and interest to the ledger, and each participant's statement."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.base import Fact
from orem.common.contracts.payments import LedgerPosted, StatementIssued
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.settlement.calculations.payments.debts import earlier, kept_node
from orem.settlement.obligations import is_market
from orem.settlement.rules.payments.interest import S15
from orem.settlement.rules.payments.ledger import (
    FIGURES,
    SIDES,
    is_balanced,
    legs,
    new_entries,
    statements,
)
from orem.settlement.rules.payments.matching import S14
from orem.settlement.tables.payments import (
    DEBTS,
    INTEREST_PERIODS,
    LATE_INTEREST,
    LEDGER,
    PAYMENT_DAYS,
    PAYMENT_REGISTER,
    STATEMENTS,
)

_SOURCES = (DEBTS, PAYMENT_REGISTER, LATE_INTEREST)
_EVENT = pl.col("event")


def _restated(inputs: Inputs) -> pl.Expr:
    """Picks the posted rows that this case speaks of. The others stand."""

    def among(value: pl.Expr, column: str, *tables: Table) -> pl.Expr:
        stated = pl.concat(inputs.frame(table)[column].unique() for table in tables)
        return value.is_in(stated.implode())

    day = pl.col("date")
    return (
        ((_EVENT == "charge") & among(pl.col("month"), "month", DEBTS))
        | ((_EVENT == "payment") & among(day, "date", PAYMENT_REGISTER, PAYMENT_DAYS))
        | (
            (_EVENT == "interest")
            & among(day.dt.month_start(), "period", LATE_INTEREST, INTEREST_PERIODS)
        )
    )


def _next_posting(posted: pl.DataFrame) -> int:
    return int(max(posted["posting"].unique(), default=0)) + 1


def _notices(new: pl.DataFrame, standing: pl.DataFrame) -> Iterator[str]:
    corrected = new.filter("correction").group_by("month").len().sort("month")
    for month, rows in corrected.rows():
        yield f"S14: {month:%Y-%m} is corrected by {rows} rows of posting {new['posting'][0]}"
    changed = new.filter(_EVENT != "interest").group_by("month").agg(since=pl.min("date"))
    stale = standing.filter(event="interest").join(changed, on="month")
    for day in stale.filter(pl.col("since") < pl.col("date"))["date"].unique().sort():
        yield (
            f"S15: the interest for {day:%Y-%m} rests on debts or payments that have changed; "
            "list that month in interest_periods to correct it"
        )


def _post(inputs: Inputs) -> Outcome:
    posted, restated = inputs.previous(LEDGER), _restated(inputs)
    wanted = legs(*map(inputs.frame, _SOURCES))
    new = LEDGER.conform(new_entries(wanted, posted.filter(restated), _next_posting(posted)))
    # Only a ledger that the user gave, with one participant's rows, can be out of balance.
    assert is_balanced(new) or not is_balanced(posted), "debits and credits differ"
    ledger = pl.concat([posted, new])
    notices = list(_notices(new, posted.filter(~restated)))
    return Outcome({LEDGER: ledger}, map(S14.on, ledger["month"].unique()), notices)


class _Traces:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.posted = inputs.previous(LEDGER)
        self.posting = _next_posting(self.posted)
        self.wanted = cache(self._wanted)

    def _wanted(self, participant: str) -> pl.DataFrame:
        own = (pl.col("debtor") == participant) | (pl.col("creditor") == participant)
        return legs(*(self.inputs.frame(table).filter(own) for table in _SOURCES))

    def _cells(self, key: dict[str, Any], column: str) -> Iterator[Cell]:
        for party, account, _ in SIDES[key["event"]]:
            if account != key["account"]:
                continue
            debt = {party: key["participant"], **{n: key[n] for n in ("month", "kind", "due")}}
            if key["event"] == "charge":
                yield from (DEBTS.cell(name, **debt) for name in dict.fromkeys((column, "vat")))
            elif column == "vat":
                return
            elif key["event"] == "payment":
                yield PAYMENT_REGISTER.cell("paid", **debt, date=key["date"])
            else:
                yield LATE_INTEREST.cell("interest", **debt, period=key["date"].replace(day=1))

    def explain(self, cell: Cell) -> Node:
        key = LEDGER.key_of(cell)
        if key.pop("posting") < self.posting:
            return kept_node(LEDGER, cell, self.posted)
        same_entry = self.posted.filter(**{n: key[n] for n in ("month", "event", "kind", "date")})
        entries = new_entries(self.wanted(key["participant"]), same_entry, self.posting)
        row = entries.filter(**key).row(0, named=True)
        column = "vat" if cell.column == "vat" else "amount"
        return S14.on(key["month"]).node(
            f"{cell.column} of the {key['event']} on {key['participant']}'s {key['account']}",
            row[cell.column],
            *self._cells(key, column),
            *([earlier(LEDGER.cell(column, **key))] if row["correction"] else []),
            part="entry",
            decided="the difference from what was posted" if row["correction"] else "first posted",
        )


def _ledger_facts(tables: Inputs) -> Iterator[Fact]:
    amount = pl.col("amount")
    postings = tables.frame(LEDGER).group_by("month", "posting")
    totals = postings.agg(
        entries=pl.len(), corrections=pl.sum("correction"), debits=amount.filter(amount > 0).sum()
    )
    for row in totals.sort("posting", "month").to_dicts():
        yield LedgerPosted(**row)


def _state(inputs: Inputs) -> Outcome:
    rows = statements(inputs.frame(LEDGER))
    return Outcome({STATEMENTS: rows}, map(S15.on, rows["month"].unique()))


def _explain_statement(inputs: Inputs, cell: Cell) -> Node:
    key = STATEMENTS.key_of(cell)
    events, account, column, _ = FIGURES[cell.column]
    return S15.on(key["month"]).node(
        f"{cell.column} of {key['participant']} for {key['kind']}",
        statements(inputs.frame(LEDGER).filter(**key))[cell.column].item(),
        *(LEDGER.cell(column, **key, event=event, account=account) for event in events),
        part="statement",
        decided=f"{' and '.join(events)} entries on the {account} account",
    )


def _statement_facts(tables: Inputs) -> Iterator[Fact]:
    figures = [name for name in FIGURES if name in StatementIssued.model_fields]
    rows = tables.frame(STATEMENTS).filter(~is_market("participant"))
    totals = rows.group_by("month", "participant").agg(pl.sum(*figures))
    for row in totals.sort("month", "participant").to_dicts():
        yield StatementIssued(**row)


POSTING = Calculation(
    name="ledger",
    timeless=True,
    rules=(S14,),
    lead=_SOURCES,
    optional=(PAYMENT_DAYS, INTEREST_PERIODS),
    outputs=(LEDGER,),
    remembers=(LEDGER,),
    run=_post,
    explain=lambda inputs: _Traces(inputs).explain,
    facts=_ledger_facts,
)
STATING = Calculation(
    name="statements",
    timeless=True,
    rules=(S15,),
    lead=(LEDGER,),
    outputs=(STATEMENTS,),
    run=_state,
    explain=lambda inputs: lambda cell: _explain_statement(inputs, cell),
    facts=_statement_facts,
)
