"""Interest on late debts, for each calendar month that is asked for."""

from collections.abc import Iterator
from datetime import date, timedelta
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import Any

import polars as pl

from orem.common.books.inputs import in_books
from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.caveats import outside_rule
from orem.common.columnar import unscaled
from orem.common.money import exact, from_scaled, round_money
from orem.common.periods import add_months, last_day
from orem.common.trace import Cell, Node
from orem.settlement.calculations.payments.arrears import Arrears
from orem.settlement.calculations.payments.history import by_start
from orem.settlement.obligations import KEY
from orem.settlement.rules.payments.interest import (
    DAILY_FRACTION,
    S15,
    accrue,
    days_between,
    late_days,
)
from orem.settlement.rules.payments.key_rate import KeyRates
from orem.settlement.rules.payments.lateness import set_off, shortfalls
from orem.settlement.rules.payments.matching import SHARED
from orem.settlement.rules.payments.register import open_debts
from orem.settlement.tables.payments import (
    DEBTS,
    INTEREST_PERIODS,
    KEY_RATES,
    LATE_INTEREST,
    PAYMENT_DAYS,
    PAYMENT_REGISTER,
)

_DAY = timedelta(days=1)
_REGISTERS = (PAYMENT_DAYS, PAYMENT_REGISTER)
_IS_LATE = pl.col("late") != 0


class _Interest:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = books = in_books(inputs)
        changes = inputs.frame(KEY_RATES)
        known = max(changes["known_through"].drop_nulls(), default=None)
        self.rates = KeyRates(dict(changes.select("valid_from", "percent").rows()), known)
        self.period, through = inputs.frame(INTEREST_PERIODS).row(0)
        self.last: date = through or last_day(self.period)
        self.debts = by_start(books.slices(DEBTS, last=self.last))
        self.payments = by_start(books.slices(PAYMENT_REGISTER, last=self.last))
        self.of_month, self.of_party = cache(self._of_month), cache(self._of_party)

    def spans(self) -> pl.DataFrame:
        """What is unpaid or overpaid in the period, from what was unsettled when it began."""
        during = (each for day, each in self.payments.items() if day >= self.period)
        paid = self.inputs.read(PAYMENT_REGISTER, during)
        unsettled = Arrears(self.inputs, self.debts, self.payments).at(self.period, self.last, paid)
        earlier = unsettled.filter(pl.col("paid") != 0).select(
            pl.lit(self.period - _DAY).alias("date"), *KEY, paid=unscaled(pl.col("paid"), 2)
        )
        debts, payments = unsettled.drop("paid"), pl.concat([earlier, paid])
        return set_off(shortfalls(debts, payments, self.period, self.last))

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
        paid = {d for t in _REGISTERS for d in by_start(self.inputs.slices(t, last=self.last))}
        last = max(paid, default=None)
        is_open_ended = bool(days) and (last is None or last < days[-1]) and not self._goes_on()
        if is_open_ended:
            known = f"no payments are known after {last}" if last else "no payments are known"
            yield f"S15: {known}, so interest runs on what is open through {days[-1]}"
        if skipped := sorted(d for d in dues - paid if not is_open_ended or (last and d < last)):
            yield (
                f"S15: there is no payment register for {', '.join(map(str, skipped))}, so all "
                "that fell due then bears interest"
            )

    def _goes_on(self) -> bool:
        """Whether a later day has a register. A look at the next month alone soon stays true."""
        ends = (last_day(add_months(self.period, 1)), None)
        later = (self.inputs.slices(t, self.last + _DAY, end) for end in ends for t in _REGISTERS)
        return any(map(by_start, later))

    def _of_month(self, month: date) -> tuple[pl.DataFrame, pl.DataFrame]:
        days = (each for each in self.payments.values() if month in each.months)
        paid = self.inputs.read(PAYMENT_REGISTER, days).filter(month=month)
        return open_debts(self.inputs.read(DEBTS, [self.debts[month]])), paid

    def _of_party(self, month: date, party: str) -> tuple[pl.DataFrame, pl.DataFrame]:
        own = (pl.col("debtor") == party) | (pl.col("creditor") == party)
        debts, paid = (rows.filter(own) for rows in self.of_month(month))
        return set_off(shortfalls(debts, paid, self.period, self.last).filter(payer=party)), paid

    def _late(self, span: dict[str, Any], spans: pl.DataFrame, paid: pl.DataFrame) -> Node:
        edition, first, month = S15.on(self.period), span["first"], span["month"]

        def cells(**key: Any) -> Iterator[Cell]:
            yield from (DEBTS.cell(column, **key) for column in ("amount", "vat"))
            for day in paid.filter(pl.col("date") < first, **key)["date"].unique().sort():
                yield PAYMENT_REGISTER.cell("paid", date=day, **key)

        name, late = f"late from {first} through {span['last']}", from_scaled(span["late"], 2)
        own = cells(**{column: span[column] for column in KEY})
        if span["late"] == span["unpaid"]:
            return edition.node(name, late, *own)
        then = spans.filter(month=month, first=first)
        totals = then.select(pl.col("unpaid", "overpaid").abs().sum()).row(0)
        sides = [side for side in ("debtor", "creditor") if span["payer"] in then[side]]
        counted = edition.node(
            "overpaid on other debts, and counted against this one",
            from_scaled(span["unpaid"] - span["late"], 2),
            *(cell for side in sides for cell in cells(month=month, **{side: span["payer"]})),
            part="set_off",
            rounding=SHARED,
            decided=f"{span['payer']} has left {from_scaled(totals[0], 2)} unpaid for "
            f"{month:%Y-%m}, and has overpaid {from_scaled(totals[1], 2)}",
        )
        unpaid = edition.node("unpaid on this debt", from_scaled(span["unpaid"], 2), *own)
        return edition.node(name, late, unpaid, counted, part="set_off")

    def _terms(self, day: date) -> tuple[date, Cell]:
        return self.rates.since(day), self.inputs.parameters.get(DAILY_FRACTION, day).cell

    def explain(self, cell: Cell) -> Node:
        key = LATE_INTEREST.key_of(cell)
        period = key.pop("period")
        edition = S15.on(period)
        for party in (key["debtor"], key["creditor"]):
            spans, paid = self.of_party(key["month"], party)
            if own := spans.filter(_IS_LATE, **key).to_dicts():
                break
        steps, total, count = [], Fraction(), 0
        for span in own:
            first, last, late = span["first"], span["last"], span["late"]
            debt = self._late(span, spans, paid)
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


def _set_off_notices(spans: pl.DataFrame, period: date) -> Iterator[str]:
    covered = spans.filter(pl.col("late") != pl.col("unpaid"))
    for month in covered["month"].unique().sort():
        yield (
            f"S15: in {period:%Y-%m}, what a payer has overpaid for {month:%Y-%m} counts against "
            "its other debts of that month, which bear no interest on it"
        )


def _run(inputs: Inputs) -> Outcome:
    books = in_books(inputs)
    if inputs.frame(INTEREST_PERIODS).is_empty():
        return Outcome({LATE_INTEREST: LATE_INTEREST.frame()})
    interest = _Interest(inputs)
    period = interest.period
    # Debts that are withdrawn later only take their interest with them.
    if not (interest.debts or books.slices(DEBTS)) and any(
        each.entry == books.entry for each in books.slices(INTEREST_PERIODS, period, period)
    ):
        inputs.require(DEBTS, "the late_interest calculation")
    if inputs.given(LATE_INTEREST).height:
        return Outcome({LATE_INTEREST: LATE_INTEREST.frame()}, [S15.on(period)])
    spans = interest.spans()
    late = spans.filter(_IS_LATE)
    days = late_days(late)
    rows = accrue(late, {day: interest.daily(day) for day in days})
    months = rows["month"].unique().sort()
    return Outcome(
        {LATE_INTEREST: rows.with_columns(period=pl.lit(period))},
        [S15.on(period)],
        [*interest.notices(days, set(late["due"].unique())), *_set_off_notices(spans, period)],
        caveats=[outside_rule(S15.on(month), LATE_INTEREST, month=month) for month in months],
    )


def _rates_within(_: date, last: date) -> pl.Expr:
    """With the next change, which shows that the rate before it is known to have held."""
    since = pl.col("valid_from")
    return (since <= last) | (since == since.filter(since > last).min())


INTEREST = Calculation(
    name="late_interest",
    rules=(S15,),
    lead=(INTEREST_PERIODS,),
    optional=(DEBTS, *_REGISTERS, KEY_RATES),
    reach=dict.fromkeys((DEBTS, *_REGISTERS), (None, 0)),
    within={KEY_RATES: _rates_within},
    outputs=(LATE_INTEREST,),
    run=_run,
    explain=lambda inputs: _Interest(inputs).explain,
)
