"""The debts that are unsettled when a calendar month begins, without reading old months again.

Each month of supply has a digest for the end of each calendar month in which it was paid on. That
is made from the digest before it, and holds only the debts that differ from what was paid on them.
"""

from collections.abc import Mapping
from datetime import date
from functools import lru_cache

import polars as pl

from orem.common.books.inputs import BookInputs
from orem.common.books.slices import Slice
from orem.common.columnar import scaled
from orem.settlement.obligations import KEY
from orem.settlement.rules.payments.keys import totalled
from orem.settlement.rules.payments.register import open_debts
from orem.settlement.tables.payments import DEBTS, PAYMENT_REGISTER

_NIL = pl.lit(0, pl.Int128)
_MONTHS_IN_MEMORY = 2


class Arrears:
    """Its rows have the obligations' key, the whole debt as `open`, and `paid`, in kopecks."""

    def __init__(
        self, books: BookInputs, debts: Mapping[date, Slice], payments: Mapping[date, Slice]
    ) -> None:
        self._books, self._debts, self._payments = books, debts, dict(sorted(payments.items()))
        self._paid_in = lru_cache(_MONTHS_IN_MEMORY)(self._read_payments)

    def at(self, first: date, last: date, later: pl.DataFrame | None = None) -> pl.DataFrame:
        """On `first`, a month's first day, for the months of supply that begin by `last`.

        Settled debts are left out, but for those on which there is a payment in `later`.
        """
        paid_on = (month for each in self._payments.values() for month in each.months)
        parts = [self._whole(None)]
        for month in sorted(each for each in {*self._debts, *paid_on} if each <= last):
            touched = None if later is None else later.filter(month=month)
            parts.append(self._before(month, first, touched))
        return pl.concat(parts)

    def _stated(self, month: date | None) -> list[Slice]:
        return [self._debts[month]] if month and month in self._debts else []

    def _whole(self, month: date | None) -> pl.DataFrame:
        return open_debts(self._books.read(DEBTS, self._stated(month))).with_columns(paid=_NIL)

    def _read_payments(self, start: date) -> pl.DataFrame:
        days = (each for day, each in self._payments.items() if day.replace(day=1) == start)
        return self._books.read(PAYMENT_REGISTER, days)

    def _before(self, month: date, first: date, touched: pl.DataFrame | None) -> pl.DataFrame:
        days = {d: each for d, each in self._payments.items() if d < first and month in each.months}
        if not days:
            return self._whole(month)
        unsettled = self._books.memo(
            f"unsettled of {month}",
            [*self._stated(month), *days.values()],
            lambda: self._after(month, max(days).replace(day=1)),
        )
        if touched is None or (settled := touched.join(unsettled, on=KEY, how="anti")).is_empty():
            return unsettled
        # Rare: a payment on a settled debt, which only a correction or a given register brings.
        reopened = self._whole(month).join(settled, on=KEY, how="semi").with_columns(paid="open")
        return pl.concat([unsettled, reopened])

    def _after(self, month: date, start: date) -> pl.DataFrame:
        """At the end of the calendar month that begins on `start`."""
        paid = self._paid_in(start).filter(month=month)
        rows = [self._before(month, start, paid), paid.select(*KEY, open=_NIL, paid=scaled("paid"))]
        return totalled(pl.concat(rows), "open", "paid", keeping=pl.col("open") != pl.col("paid"))
