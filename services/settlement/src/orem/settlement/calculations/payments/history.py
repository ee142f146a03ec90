"""What stands as it was made: payments, until earlier days change, and postings for good."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import polars as pl

from orem.common.books.inputs import BookInputs, in_books
from orem.common.books.periods import overlaps, span_of
from orem.common.books.slices import Slice
from orem.common.calculation import Inputs
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.settlement.rules.payments.matching import S14
from orem.settlement.tables.payments import ACCOUNT_BALANCES, PAYMENT_DAYS, PAYMENT_REGISTER


def start_of(each: Slice) -> date:
    return span_of(each.period)[0]


def by_start(slices: Iterable[Slice]) -> dict[date, Slice]:
    """Those that have rows, by their period's first day."""
    return {start_of(each): each for each in sorted(slices, key=start_of) if each.rows}


def earlier(cell: Cell) -> Cell:
    return replace(cell, previous=True)


def previous_rows(inputs: Inputs, table: Table, day: date) -> pl.DataFrame:
    """The last revision's rows of the period that `day` is in."""
    books = in_books(inputs)
    slices = books.previous_slices(table)
    return books.read(table, (each for each in slices if overlaps(each.period, (day, day))))


def standing_node(inputs: Inputs, table: Table, cell: Cell) -> Node:
    """The trace of a figure that this run did not make: it leads to the run that did."""
    key = table.key_of(cell)
    day = key[table.key[0]]
    value = previous_rows(inputs, table, day).filter(**key)[cell.column].item()
    name = f"{cell.column}, as an earlier case left it"
    return S14.on(day).node(name, value, earlier(cell), part="kept")


class PaymentHistory:
    """`to_pay` are the days to pay from their balances, and `standing` all other payments.

    A day stands unless, since it was paid, balances or payments were submitted or withdrawn for it
    or for an earlier day.
    """

    def __init__(self, books: BookInputs) -> None:
        self._books = books
        self.balances = by_start(books.slices(ACCOUNT_BALANCES))
        self.given = by_start(books.slices(PAYMENT_REGISTER))
        self._days = by_start(books.previously_made(PAYMENT_DAYS))
        self._paid = by_start(books.previous_slices(PAYMENT_REGISTER))
        if books.entry:
            since = self._first_change()
            self.to_pay = [day for day in self.balances if day >= since]
            kept = {day for day in self.balances if day < since}
        else:  # a report of format 1 holds only its own case's balances, and paid just those
            self.to_pay = list(self.balances)
            kept = set(self._paid) - set(self.balances)
        self.standing = {day: each for day, each in self._paid.items() if day in kept} | self.given

    def is_new(self, day: date) -> bool:
        """Whether the day has not been paid from these balances. A what-if pays its case anew."""
        stated, paid = self.balances[day], self._days.get(day)
        return paid is None or stated.entry > paid.entry or self._books.is_amended(stated)

    def is_newly_given(self, day: date) -> bool:
        stated, known = self.given[day], self._paid.get(day)
        return known is None or stated.content != known.content or stated.entry > known.entry

    def _is_withdrawn(self, day: date) -> bool:
        known = self._paid.get(day)
        if known and day not in self.given and (known.is_given or day not in self.balances):
            return True
        return day in self._days and day not in self.balances

    def _first_change(self) -> date:
        submitted = 0  # the last entry that gave anything for the days so far
        for day in sorted({*self.balances, *self.given, *self._days, *self._paid}):
            stated = (each[day].entry for each in (self.balances, self.given) if day in each)
            submitted = max([submitted, *stated])
            if (
                self._is_withdrawn(day)
                or (day in self.given and self.is_newly_given(day))
                or (
                    day in self.balances and (self.is_new(day) or submitted > self._days[day].entry)
                )
            ):
                return day
        return date.max
