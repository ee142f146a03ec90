"""Paying a month's cost in two advances and a true-up, for S4 and S6."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cache

import polars as pl

from orem.common.calculation import Inputs
from orem.common.contracts.registry import BANKRUPTS
from orem.common.money import exact, round_money
from orem.common.rulebook import Rule
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.settlement.rules.capacity.dpm import halves
from orem.settlement.rules.payments.dates import Due, advance_dates, final_date
from orem.settlement.rules.payments.vat import with_vat

_KINDS = {"first_half": "advance", "second_half": "advance", "true_up": "true_up"}
Amount = tuple[Decimal, Node]


class Instalments:
    """A calculation lists CALENDAR and BANKRUPTS."""

    def __init__(self, inputs: Inputs, rule: Rule, notices: list[str]) -> None:
        self.inputs, self.rule, self.notices = inputs, rule, notices
        self.dues = cache(self._dues)

    def _dues(self, month: date) -> dict[str, Due]:
        calendar = self.inputs.calendar
        dues = (*advance_dates(month, calendar), final_date(month, calendar))
        if len({due.day for due in dues}) < len(dues):
            self.notices.append(
                f"{self.rule.id}: the calendar moves payments for {month:%Y-%m} to one date, "
                f"{dues[1].day}, so they are added together"
            )
        return dict(zip(_KINDS, dues, strict=True))

    def payments(self, amounts: pl.DataFrame, table: Table) -> pl.DataFrame:
        """The rows of `table`, from rows with both halves and the true-up."""
        months = amounts["month"].unique().sort().to_list()
        named = [*(name for name in table.key if name != "due"), "seller", "buyer"]
        payments = pl.concat(
            amounts.filter(pl.col(column).is_not_null()).select(
                *named,
                due=pl.col("month").replace_strict(
                    {month: self.dues(month)[column].day for month in months}, return_dtype=pl.Date
                ),
                kind=pl.lit(kind),
                amount=column,
            )
            for column, kind in _KINDS.items()
        )
        if any(len({due.day for due in self.dues(m).values()}) < len(_KINDS) for m in months):
            payments = payments.group_by(*named, "due").agg(pl.last("kind"), pl.sum("amount"))
        return with_vat(payments, self.inputs.frame(BANKRUPTS))

    def _due_on(self, month: date, day: date) -> list[str]:
        return [name for name, due in self.dues(month).items() if due.day == day]

    def kind_step(self, month: date, day: date, asked: Cell) -> Node:
        which = self._due_on(month, day)[-1]
        due = self.dues(month)[which].node(asked)
        return self.rule.on(month).node("kind of payment", _KINDS[which], due, part=which)

    def amount(self, month: date, day: date, advance: Amount, cost: Callable[[], Amount]) -> Amount:
        """What is due on `day`."""
        parts = [self._part(month, which, advance, cost) for which in self._due_on(month, day)]
        if len(parts) == 1:
            return parts[0]
        amount = round_money(sum(exact(part) for part, _ in parts))
        steps = (step for _, step in parts)
        return amount, self.rule.on(month).node("payment", amount, *steps, part="same_day")

    def _part(self, month: date, which: str, both: Amount, cost: Callable[[], Amount]) -> Amount:
        edition, (advance, advanced) = self.rule.on(month), both
        first, second = halves(advance)
        half = edition.node(
            "first advance",
            first,
            advanced,
            part="first_half",
            unrounded=exact(advance) / 2,
            rounding="down to the kopeck",
        )
        if which == "first_half":
            return first, half
        if which == "second_half":
            return second, edition.node("second advance", second, advanced, half, part=which)
        actual, costed = cost()
        true_up = round_money(exact(actual) - exact(advance))
        why = "the advances were larger, so it is a refund" if true_up < 0 else None
        return true_up, edition.node("true-up", true_up, costed, advanced, part=which, decided=why)
