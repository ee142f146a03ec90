"""The payment register of each day that has balances. A day that is paid is history."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import polars as pl

from orem.common.books.inputs import in_books
from orem.common.books.slices import content_of
from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.caveats import outside_rule
from orem.common.contracts.base import Fact
from orem.common.contracts.payments import PaymentRegisterFormed
from orem.common.contracts.shared import CALENDAR
from orem.common.money import from_scaled
from orem.common.trace import Cell, Node
from orem.settlement.calculations.payments.arrears import Arrears
from orem.settlement.calculations.payments.deadlines import cut_off_node, demands_of
from orem.settlement.calculations.payments.history import PaymentHistory, by_start, standing_node
from orem.settlement.obligations import KEY, REST_OF_MARKET
from orem.settlement.rules.payments.dates import S13, cancelled_sessions, cut_off
from orem.settlement.rules.payments.matching import PAYMENT_ORDER, S14, SHARED
from orem.settlement.rules.payments.register import Day, pay_days
from orem.settlement.tables.payments import (
    ACCOUNT_BALANCES,
    ASSIGNMENT_DEMANDS,
    DEBTS,
    PAYMENT_DAYS,
    PAYMENT_REGISTER,
)


class _Register:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = books = in_books(inputs)
        self.history = history = PaymentHistory(books)
        self.days = history.to_pay
        self.balances = books.read(ACCOUNT_BALANCES, (history.balances[d] for d in self.days))
        self.cancelled = cancelled_sessions(demands_of(inputs), inputs.calendar)
        self.runs = [d for d in self.days if d not in self.cancelled and d not in history.given]
        self.worked_for = cache(self._worked_for)

    @cached_property
    def made(self) -> pl.DataFrame:
        """The payments that stand, from the start of the first month in which a day is paid."""
        first, last = self.runs[0].replace(day=1), self.runs[-1]
        slices = (each for day, each in self.history.standing.items() if first <= day < last)
        return self.inputs.read(PAYMENT_REGISTER, slices)

    @cached_property
    def debts(self) -> pl.DataFrame:
        """What is open before `made`."""
        arrears = Arrears(self.inputs, by_start(self.inputs.slices(DEBTS)), self.history.standing)
        unsettled = arrears.at(self.runs[0].replace(day=1), self.runs[-1])
        return unsettled.select(*KEY, open=pl.col("open") - pl.col("paid"))

    def _paying_days(self, month: date, before: date) -> list[date]:
        stand = (day for day, each in self.history.standing.items() if month in each.months)
        return sorted(
            day for day in {*stand, *(d for d in self.runs if d >= month)} if day < before
        )

    def order(self, kind: str, day: date) -> Decimal:
        return self.inputs.parameters.get(PAYMENT_ORDER[kind], day).value

    def work(self) -> Iterator[Day]:
        if self.runs:
            yield from pay_days(self.debts, self.made, self.balances, self.runs, self.order)

    def _worked_for(self, party: str | None) -> tuple[dict[date, Day], Iterator[Day]]:
        """The days worked so far on all that `party` may pay, and those to come."""
        if party is None:
            return {}, self.work()
        own = (pl.col("debtor") == party) | (pl.col("creditor") == party)
        balances = self.balances.filter(participant=party)
        debts = self.debts.filter(own)
        return {}, pay_days(debts, self.made.filter(own), balances, self.runs, self.order)

    @cached_property
    def _entangled(self) -> bool:
        """Only a payment that stands between calculated days can turn a debt round, and so make
        one payer's register depend on another's."""
        return bool(self.made["date"].is_between(self.runs[0], self.runs[-1]).any())

    def _worked(self, party: str, day: date) -> Day:
        done, coming = self.worked_for(None if self._entangled else party)
        while day not in done:
            worked = next(coming)
            done[worked.date] = worked
        return done[day]

    def _short(self, row: dict[str, Any], day: date, worked: pl.DataFrame) -> Node:
        """The money that the debts ahead leave for this one's turn."""
        own = worked.filter(pl.col("left") > 0, payer=row["payer"])
        side = pl.when(pl.col("open") > 0).then(pl.lit("debtor")).otherwise(pl.lit("creditor"))
        ahead = own.filter(pl.col("left") >= row["left"]).with_columns(side=side)
        groups = ahead.select("month", "kind", "due", "side").unique().sort(pl.all()).to_dicts()
        keys = [{group.pop("side"): row["payer"]} | group for group in groups]
        kinds = worked.filter(payer=row["payer"])["kind"].unique()
        places = (self.inputs.parameters.get(PAYMENT_ORDER[kind], day) for kind in kinds.sort())
        return S14.on(day).node(
            "money left for this turn",
            from_scaled(row["left"], 2),
            ACCOUNT_BALANCES.cell("balance", date=day, participant=row["payer"]),
            *((place.cell for place in places) if len(kinds) > 1 else ()),
            *(DEBTS.cell(column, **key) for key in keys for column in ("amount", "vat")),
            decided=f"{from_scaled(row['in_turn'], 2)} is open in this turn, and "
            f"{from_scaled(row['balance'] - row['left'], 2)} went to the debts ahead of it",
        )

    def _payment(self, cell: Cell) -> Node:
        key = PAYMENT_REGISTER.key_of(cell)
        day, edition = key.pop("date"), S14.on(key["month"])
        if day not in self.runs:
            return standing_node(self.inputs, PAYMENT_REGISTER, cell)
        for party in (key["debtor"], key["creditor"]):
            worked = self._worked(party, day)
            found = (rows.filter(**key, payer=party) for rows in (worked.covered, worked.short))
            if row := next((each for rows in found for each in rows.to_dicts()), None):
                break
        assert row is not None
        sign = 1 if row["open"] > 0 else -1
        steps: list[Node | Cell] = [
            edition.node(
                f"open on the morning of {day}",
                from_scaled(row["open"], 2),
                *(DEBTS.cell(column, **key) for column in ("amount", "vat")),
                *(
                    PAYMENT_REGISTER.cell("paid", date=d, **key)
                    for d in self._paying_days(key["month"], day)
                ),
            )
        ]
        unrounded = None
        if party == REST_OF_MARKET:
            decided = "the rest of the market is taken to pay in full"
        elif not row["funded"]:
            decided = "it needs no money on the account"
        elif "left" not in row:
            wanted = worked.payers.filter(payer=party)["wanted"].item()
            decided = f"the balance covers all that is due, {from_scaled(wanted, 2)}"
            steps.append(ACCOUNT_BALANCES.cell("balance", date=day, participant=row["payer"]))
        else:
            steps.append(self._short(row, day, worked.short))
            decided = "the balance is short, but covers this turn"
            if row["left"] < row["in_turn"]:
                decided = "the money runs out in this turn, and is shared pro rata"
                unrounded = Fraction(row["left"] * row["open"], row["in_turn"] * 100)
        return edition.node(
            f"paid by {row['payer']} on {day}",
            from_scaled(sign * row["share"], 2),
            *steps,
            unrounded=unrounded,
            rounding=SHARED if unrounded else None,
            decided=decided,
        )

    def explain(self, cell: Cell) -> Node:
        if cell.table == PAYMENT_REGISTER.name:
            return self._payment(cell)
        day = PAYMENT_DAYS.key_of(cell)["date"]
        if day not in self.days:
            return standing_node(self.inputs, PAYMENT_DAYS, cell)
        first = self.balances.filter(date=day)["participant"][0]
        asked = ACCOUNT_BALANCES.cell("date", date=day, participant=first)
        if cell.column == "cut_off":
            return cut_off_node(self.inputs, day, asked)
        return S13.on(day).node(
            f"there is a bank run on {day}",
            day not in self.cancelled,
            asked,
            ASSIGNMENT_DEMANDS.cell("received_on", date=self.cancelled.get(day, day)),
            part="no_session",
            decided=f"{'' if day in self.cancelled else 'not '}over 200 timely demands name it",
        )


def _checked(register: _Register) -> Iterator[str]:
    """Refuses balances of days off, and tells of what cannot be paid as asked."""
    inputs, balances, history = register.inputs, register.balances, register.history
    if not inputs.slices(DEBTS) and any(map(history.is_new, register.days)):
        inputs.require(DEBTS, "the payment_register calculation")
    off = [day for day in register.days if not inputs.calendar.is_working(day)]
    if off:
        rows = balances.filter(pl.col("date").is_in(off))
        raise ACCOUNT_BALANCES.refusal(rows, "date", "is not a working day")
    if given := [each for day, each in history.given.items() if history.is_newly_given(day)]:
        months = {month for each in given for month in each.months}
        debts = (each for month, each in by_start(inputs.slices(DEBTS)).items() if month in months)
        paid = inputs.read(PAYMENT_REGISTER, given)
        if unknown := paid.join(inputs.read(DEBTS, debts), on=KEY, how="anti").height:
            yield f"S14: {unknown} given payments match no debt, and count as overpaid"
    if again := [day for day in register.runs if not history.is_new(day)]:
        yield (
            "S14: the balances or payments of an earlier day have changed, so these days are paid "
            f"again from their stored balances: {', '.join(map(str, again))}"
        )
    last = max((day for day in history.balances if day not in register.days), default=date.min)
    for month, each in by_start(inputs.slices(DEBTS)).items():
        is_news = each.entry == inputs.entry and month <= last
        if is_news and (inputs.read(DEBTS, [each])["due"] <= last).any():
            yield (
                f"S14: the payments through {last} were made before the debts of {month:%Y-%m} "
                "were as they are, and stand; any difference is outstanding or overpaid"
            )
    for day in register.days:
        if day in register.cancelled:
            yield f"S13: there is no bank run on {day}, as over 200 assignment demands name it"
    if register.runs and any(day > register.runs[0] for day in history.given):
        yield (
            f"S14: payments that are given for days after {register.runs[0]} stand, and the days "
            "before them are calculated as if they were yet to come"
        )


def _run(inputs: Inputs) -> Outcome:
    register = _Register(inputs)
    history = register.history
    if not (history.balances or history.given):
        return Outcome({})
    notices, payments, unfunded = list(_checked(register)), [PAYMENT_REGISTER.frame()], set()
    for worked in register.work():
        payments.append(worked.register_rows())
        listed = register.balances.filter(date=worked.date)["participant"]
        if not worked.payers["payer"].is_in(listed.implode()).all():
            unfunded.add(worked.date)
    if unfunded:
        notices.append(
            "S14: a payer with no row in account_balances pays nothing that day; there are such "
            f"payers on {', '.join(map(str, sorted(unfunded)))}"
        )
    paid = pl.concat(payments)
    stand = [each for each in history.standing.values() if not each.is_given]
    months = sorted({*paid["month"].unique(), *(month for each in stand for month in each.months)})
    days = PAYMENT_DAYS.frame(
        {
            "date": day,
            "cut_off": datetime.combine(day, cut_off(day, inputs.calendar)[0]),
            "bank_run": day not in register.cancelled,
        }
        for day in register.days
    )
    return Outcome(
        {PAYMENT_REGISTER: paid, PAYMENT_DAYS: days},
        [rule.on(day) for day in history.balances for rule in (S13, S14)],
        notices,
        caveats=[outside_rule(S14.on(month), PAYMENT_REGISTER, month=month) for month in months],
        stands={
            PAYMENT_REGISTER: [each.period for each in stand],
            PAYMENT_DAYS: [
                e.period for day, e in history.balances.items() if day not in register.days
            ],
        },
    )


def _facts(tables: Inputs) -> Iterator[Fact]:
    register = tables.frame(PAYMENT_REGISTER)
    for day in sorted({*tables.frame(PAYMENT_DAYS)["date"], *register["date"].unique()}):
        rows = register.filter(date=day)
        paid = rows.select(pl.col("paid").abs().sum()).item()
        yield PaymentRegisterFormed(
            day=day, payments=rows.height, paid=paid, content=content_of(rows)
        )


PAYMENTS = Calculation(
    name="payment_register",
    timeless=True,
    rules=(S13, S14),
    lead=(ACCOUNT_BALANCES, DEBTS),
    optional=(CALENDAR, ASSIGNMENT_DEMANDS),
    outputs=(PAYMENT_REGISTER, PAYMENT_DAYS),
    remembers=(PAYMENT_REGISTER, PAYMENT_DAYS),
    run=_run,
    explain=lambda inputs: _Register(inputs).explain,
    facts=_facts,
)
