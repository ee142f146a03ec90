"""The payment register of each day that has balances, over the days of earlier cases."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.caveats import outside_rule
from orem.common.contracts.base import Fact
from orem.common.contracts.payments import PaymentRegisterFormed
from orem.common.contracts.shared import CALENDAR
from orem.common.money import from_scaled
from orem.common.tables.order import in_key_order
from orem.common.trace import Cell, Node
from orem.settlement.calculations.payments.deadlines import cut_off_node, demands_of
from orem.settlement.calculations.payments.debts import kept_node
from orem.settlement.obligations import KEY, REST_OF_MARKET
from orem.settlement.rules.payments.dates import S13, cancelled_sessions, cut_off
from orem.settlement.rules.payments.matching import PAYMENT_ORDER, S14, SHARED
from orem.settlement.rules.payments.register import Day, open_debts, pay_days
from orem.settlement.tables.payments import (
    ACCOUNT_BALANCES,
    ASSIGNMENT_DEMANDS,
    DEBTS,
    PAYMENT_DAYS,
    PAYMENT_REGISTER,
)


def content_of(rows: pl.DataFrame) -> str:
    """Changes with the rows, whatever their order; cheaper than a digest of a million."""
    return str(rows.hash_rows().sum())


class _Register:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.balances = inputs.frame(ACCOUNT_BALANCES)
        self.days: list[date] = self.balances["date"].unique().sort().to_list()
        self.cancelled = cancelled_sessions(demands_of(inputs), inputs.calendar)
        self.given = inputs.given(PAYMENT_REGISTER)
        self.given_days = set(self.given["date"].unique())
        self.runs = [d for d in self.days if d not in self.cancelled and d not in self.given_days]
        self.worked_for = cache(self._worked_for)
        self.kept_on = cache(lambda day: self.kept.filter(date=day))

    @cached_property
    def kept(self) -> pl.DataFrame:
        restated = sorted({*self.days, *self.given_days})
        return self.inputs.previous(PAYMENT_REGISTER).filter(~pl.col("date").is_in(restated))

    @cached_property
    def made(self) -> pl.DataFrame:
        return pl.concat([self.kept, self.given])

    @cached_property
    def paying_days(self) -> list[date]:
        return sorted({*self.runs, *self.made["date"].unique()})

    def order(self, kind: str, day: date) -> Decimal:
        return self.inputs.parameters.get(PAYMENT_ORDER[kind], day).value

    def work(self) -> Iterator[Day]:
        if self.runs:
            debts = open_debts(self.inputs.frame(DEBTS))
            yield from pay_days(debts, self.made, self.balances, self.runs, self.order)

    def _worked_for(self, party: str | None) -> tuple[dict[date, Day], Iterator[Day]]:
        """The days worked so far on all that `party` may pay, and those to come."""
        if party is None:
            return {}, self.work()
        own = (pl.col("debtor") == party) | (pl.col("creditor") == party)
        balances = self.balances.filter(participant=party)
        debts = open_debts(self.inputs.frame(DEBTS).filter(own))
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
            return kept_node(PAYMENT_REGISTER, cell, self.kept_on(day))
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
                    for d in self.paying_days
                    if d < day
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
            return kept_node(PAYMENT_DAYS, cell, self.inputs.previous(PAYMENT_DAYS))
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
    inputs, balances = register.inputs, register.balances
    off = [day for day in register.days if not inputs.calendar.is_working(day)]
    if off:
        rows = balances.filter(pl.col("date").is_in(off))
        raise ACCOUNT_BALANCES.refusal(rows, "date", "is not a working day")
    if register.given.height:
        unknown = register.given.join(inputs.frame(DEBTS), on=KEY, how="anti")
        if unknown.height:
            yield f"S14: {unknown.height} given payments match no debt, and count as overpaid"
    for day in register.days:
        if day in register.cancelled:
            yield f"S13: there is no bank run on {day}, as over 200 assignment demands name it"
    if register.runs and register.made.filter(pl.col("date") > register.runs[0]).height:
        yield (
            f"S14: payments after {register.runs[0]} that are given or kept from an earlier case "
            "stand, and the days before them are calculated as if they were yet to come"
        )


def _run(inputs: Inputs) -> Outcome:
    register = _Register(inputs)
    earlier_days = inputs.previous(PAYMENT_DAYS).filter(~pl.col("date").is_in(register.days))
    if not register.days and earlier_days.is_empty() and register.made.is_empty():
        return Outcome({})
    notices, payments, unfunded = list(_checked(register)), [register.kept], set()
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
    months = pl.concat(rows["month"].unique() for rows in payments).unique().sort()
    days = PAYMENT_DAYS.frame(
        {
            "date": day,
            "cut_off": datetime.combine(day, cut_off(day, inputs.calendar)[0]),
            "bank_run": day not in register.cancelled,
        }
        for day in register.days
    )
    return Outcome(
        {
            PAYMENT_REGISTER: in_key_order(pl.concat(payments), PAYMENT_REGISTER.key),
            PAYMENT_DAYS: pl.concat([earlier_days, days]),
        },
        [rule.on(day) for day in register.days for rule in (S13, S14)],
        notices,
        caveats=[outside_rule(S14.on(month), PAYMENT_REGISTER, month=month) for month in months],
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
    # With debts alone it only carries earlier days over, for interest and the ledger.
    lead=(ACCOUNT_BALANCES, DEBTS),
    optional=(CALENDAR, ASSIGNMENT_DEMANDS),
    outputs=(PAYMENT_REGISTER, PAYMENT_DAYS),
    remembers=(PAYMENT_REGISTER, PAYMENT_DAYS),
    run=_run,
    explain=lambda inputs: _Register(inputs).explain,
    facts=_facts,
)
