"""Interest on late debts, for each calendar month that is asked for."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from functools import cache
from itertools import groupby

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.caveats import outside_rule
from orem.common.money import exact, from_scaled, round_money
from orem.common.periods import last_day
from orem.common.trace import Cell, Node
from orem.settlement.rules.payments.interest import (
    DAILY_FRACTION,
    S15,
    accrue,
    days_between,
    late_days,
    late_spans,
)
from orem.settlement.rules.payments.key_rate import KeyRates
from orem.settlement.rules.payments.register import open_debts
from orem.settlement.tables.payments import (
    DEBTS,
    INTEREST_PERIODS,
    KEY_RATES,
    LATE_INTEREST,
    PAYMENT_DAYS,
    PAYMENT_REGISTER,
)


class _Interest:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        changes = inputs.frame(KEY_RATES)
        known = max(changes["known_through"].drop_nulls(), default=None)
        self.rates = KeyRates(dict(changes.select("valid_from", "percent").rows()), known)
        self.periods = {
            period: through or last_day(period)
            for period, through in inputs.frame(INTEREST_PERIODS).rows()
        }
        self.of_debtor = cache(self._of_debtor)

    def daily(self, day: date) -> Fraction:
        fraction = self.inputs.parameters.get(DAILY_FRACTION, day).value
        return exact(self.rates.percent(day)) / 100 * exact(fraction)

    def notices(self, days: list[date], dues: set[date]) -> Iterator[str]:
        """`days` are those that bear interest, and `dues` the late debts' due dates."""
        assumed = (day for day in days if not self.rates.is_known(day))
        for since, run in groupby(assumed, self.rates.since):
            span = list(run)
            yield (
                f"S15: the key rate is not known for {span[0]} to {span[-1]}, so that of {since}, "
                f"{self.rates.percent(since)}%, is used; extend it in key_rates"
            )
        tables = (PAYMENT_DAYS, PAYMENT_REGISTER)
        paid = {day for table in tables for day in self.inputs.frame(table)["date"].unique()}
        last = max(paid, default=None)
        if days and (last is None or last < days[-1]):
            known = f"no payments are known after {last}" if last else "no payments are known"
            yield f"S15: {known}, so interest runs on what is open through {days[-1]}"
        if skipped := sorted(day for day in dues - paid if last and day < last):
            yield (
                f"S15: there is no payment register for {', '.join(map(str, skipped))}, so all "
                "that fell due then bears interest"
            )

    def _of_debtor(self, period: date, debtor: str) -> tuple[pl.DataFrame, pl.DataFrame]:
        payments = self.inputs.frame(PAYMENT_REGISTER).filter(debtor=debtor)
        debts = open_debts(self.inputs.frame(DEBTS).filter(debtor=debtor))
        return late_spans(debts, payments, period, self.periods[period]), payments

    def _terms(self, day: date) -> tuple[date, Cell]:
        return self.rates.since(day), self.inputs.parameters.get(DAILY_FRACTION, day).cell

    def explain(self, cell: Cell) -> Node:
        key = LATE_INTEREST.key_of(cell)
        period = key.pop("period")
        edition = S15.on(period)
        spans, payments = (rows.filter(**key) for rows in self.of_debtor(period, key["debtor"]))
        steps, total, count = [], Fraction(), 0
        for first, last, late in spans.select("first", "last", "late").rows():
            debt = edition.node(
                f"late from {first} through {last}",
                from_scaled(late, 2),
                *(DEBTS.cell(column, **key) for column in ("amount", "vat")),
                *(
                    PAYMENT_REGISTER.cell("paid", date=d, **key)
                    for d in payments["date"]
                    if d < first
                ),
            )
            for (since, fraction), run in groupby(days_between(first, last), self._terms):
                days = list(run)
                rate = edition.node(
                    f"key rate from {since}",
                    self.rates.percent(since),
                    KEY_RATES.cell("percent", valid_from=since),
                    part="key_rate",
                    decided=None if self.rates.is_known(days[-1]) else "assumed to have held",
                )
                cost = Fraction(late, 100) * self.daily(days[0]) * len(days)
                name = f"interest for {len(days)} days from {days[0]}"
                steps.append(edition.node(name, cost, debt, rate, fraction))
                total, count = total + cost, count + len(days)
        asked = INTEREST_PERIODS.cell("through", period=period)
        if cell.column == "days":
            return edition.node(f"days late in {period:%Y-%m}", count, asked, *steps)
        return edition.node(
            f"interest for {period:%Y-%m}", round_money(total), asked, *steps, unrounded=total
        )


def _run(inputs: Inputs) -> Outcome:
    interest = _Interest(inputs)
    debts, payments = open_debts(inputs.frame(DEBTS)), inputs.frame(PAYMENT_REGISTER)
    given = set(inputs.given(LATE_INTEREST)["period"].unique())
    parts, days = [LATE_INTEREST.frame()], []
    dues: set[date] = set()
    for period, through in interest.periods.items():
        if period not in given:
            spans = late_spans(debts, payments, period, through)
            late = late_days(spans)
            accrued = accrue(spans, {day: interest.daily(day) for day in late})
            parts.append(LATE_INTEREST.conform(accrued.with_columns(period=pl.lit(period))))
            days += late
            dues.update(spans["due"].unique())
    rows = pl.concat(parts)
    months = rows["month"].unique().sort()
    return Outcome(
        {LATE_INTEREST: rows},
        map(S15.on, interest.periods),
        list(interest.notices(days, dues)),
        caveats=[outside_rule(S15.on(month), LATE_INTEREST, month=month) for month in months],
    )


INTEREST = Calculation(
    name="late_interest",
    rules=(S15,),
    lead=(INTEREST_PERIODS,),
    needs=(DEBTS,),
    optional=(PAYMENT_REGISTER, PAYMENT_DAYS, KEY_RATES),
    reach=dict.fromkeys((DEBTS, PAYMENT_REGISTER, PAYMENT_DAYS), (None, 0)),
    outputs=(LATE_INTEREST,),
    run=_run,
    explain=lambda inputs: _Interest(inputs).explain,
)
