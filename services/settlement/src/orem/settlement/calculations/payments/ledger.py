"""Posting to the ledger whatever its accounts differ by from the debts, payments and interest.

Both sides are compared by a hash of their legs for each month, event and date. A slice's hashes
are remembered, so only the slices that differ are read.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from functools import cache, partial
from typing import Any

import polars as pl

from orem.common.books.inputs import BookInputs, in_books
from orem.common.books.slices import Slice, content_of
from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.base import Fact
from orem.common.contracts.payments import LedgerPosted
from orem.common.periods import last_day
from orem.common.tables.order import in_key_order
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.settlement.calculations.payments.history import (
    by_start,
    earlier,
    previous_rows,
    standing_node,
    start_of,
)
from orem.settlement.rules.payments.ledger import (
    LEG,
    SIDES,
    is_balanced,
    legs,
    net_legs,
    new_entries,
)
from orem.settlement.rules.payments.matching import S14
from orem.settlement.tables.payments import (
    DEBTS,
    INTEREST_PERIODS,
    LATE_INTEREST,
    LEDGER,
    PAYMENT_REGISTER,
)

_SOURCES = {"charge": DEBTS, "payment": PAYMENT_REGISTER, "interest": LATE_INTEREST}
_BATCH = ("month", "event", "date")
_BATCH_SCHEMA = {name: LEDGER.schema[name] for name in _BATCH}
Batch = tuple[date, str, date]


def _legs_of(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    return legs(*(rows if each is table else each.frame() for each in _SOURCES.values()))


def _hashes(entries: pl.DataFrame) -> pl.DataFrame:
    """Each batch's `hash`, which is blank if its legs come to nothing."""
    held = in_key_order(net_legs(entries), LEG).partition_by(_BATCH, as_dict=True)
    batches = entries.select(_BATCH).unique().sort(_BATCH)
    hashes = [content_of(held[each]) if each in held else None for each in batches.rows()]
    return batches.with_columns(hash=pl.Series(hashes, dtype=pl.String))


def _among(entries: pl.DataFrame, batches: Collection[Batch]) -> pl.DataFrame:
    wanted = pl.DataFrame(list(batches), _BATCH_SCHEMA, orient="row")
    return entries.join(wanted, on=_BATCH, how="semi")


class _Posting:
    def __init__(self, books: BookInputs) -> None:
        self.books = books
        self.slices = [each for each in books.previously_made(LEDGER) if each.rows]
        self._legs = cache(lambda table, each: _legs_of(table, books.read(table, [each])))
        self._stated: dict[Batch, tuple[str | None, Table, Slice]] = {}
        for table in _SOURCES.values():
            for each in by_start(books.slices(table)).values():
                for row in books.memo(
                    "stated", [each], partial(self._of_source, table, each)
                ).rows():
                    self._stated[row[:3]] = (row[3], table, each)
        self.posted: dict[Batch, list[tuple[str | None, Slice]]] = defaultdict(list)
        self.number = 1
        for each in self.slices:
            for row in books.memo("posted", [each], partial(self._of_ledger, each)).rows():
                self.posted[row[:3]].append((row[3], each))
                self.number = max(self.number, row[4] + 1)
        for each in by_start(books.slices(LEDGER)).values():  # given, so only their numbers count
            last = books.memo("last posting", [each], partial(self._last_posting, each))
            self.number = max(self.number, last.item() + 1)

    def _of_source(self, table: Table, each: Slice) -> pl.DataFrame:
        return _hashes(self._legs(table, each))

    def _of_ledger(self, each: Slice) -> pl.DataFrame:
        rows = self.books.read(LEDGER, [each])
        return _hashes(rows).with_columns(posting=rows["posting"].max())

    def _last_posting(self, each: Slice) -> pl.DataFrame:
        return self.books.read(LEDGER, [each]).select(pl.max("posting"))

    def _held(self, batch: Batch) -> str | None:
        parts = self.posted.get(batch, [])
        if len(parts) < 2:
            return parts[0][0] if parts else None
        name = "held on {} {} {}".format(*batch)
        held: str | None = self.books.memo(
            name, (each for _, each in parts), lambda: _hashes(self._entries([batch]))
        )["hash"].item()
        return held

    def _entries(self, batches: Collection[Batch]) -> pl.DataFrame:
        holders = {each for batch in batches for _, each in self.posted.get(batch, ())}
        return _among(self.books.read(LEDGER, (e for e in self.slices if e in holders)), batches)

    def new_entries(self) -> pl.DataFrame:
        stated = {batch: found[0] for batch, found in self._stated.items()}
        differing = [b for b in {*stated, *self.posted} if stated.get(b) != self._held(b)]
        if not differing:
            return LEDGER.frame()
        sources = {self._stated[batch][1:] for batch in differing if batch in stated}
        wanted = [LEDGER.frame().select(*LEG, "amount", "vat"), *(self._legs(*e) for e in sources)]
        new = new_entries(
            _among(pl.concat(wanted), differing), self._entries(differing), self.number
        )
        return LEDGER.conform(new)


def _corrections(posting: _Posting, new: pl.DataFrame) -> pl.DataFrame:
    """All new rows of the months that are corrected, and of interest asked for by earlier cases."""
    books, event = posting.books, pl.col("event")
    charged = [month for month, posted, _ in posting.posted if posted == "charge"]
    corrects = pl.col("correction") | ((event == "charge") & pl.col("month").is_in(charged))
    periods = by_start(books.slices(INTEREST_PERIODS)).items()
    asked = [last_day(period) for period, each in periods if each.entry < books.entry]
    revises = (event == "interest") & pl.col("date").is_in(asked) & pl.col("month").is_in(charged)
    return new.filter(corrects.any().over("month") | revises)


def _notices(posting: _Posting, new: pl.DataFrame) -> Iterator[str]:
    """By how much each month's charges, each interest month and each day's payments change."""
    event, amount = pl.col("event"), pl.col("amount")
    is_raised_by_debit = (pl.col("account") == "receivable") != (event == "payment")
    changes = (
        _corrections(posting, new)
        .filter(pl.col("account") != "cash")
        .with_columns(
            amount=pl.when(is_raised_by_debit).then(amount).otherwise(-amount),
            date=pl.when(event == "charge").then("month").otherwise("date"),
        )
        .group_by(*_BATCH, "account")
        .agg(more=amount.filter(amount > 0).sum(), less=-amount.filter(amount < 0).sum())
        # Money may move between debtors alone, or between creditors alone.
        .group_by(_BATCH)
        .agg(pl.max("more", "less"))
    )
    for month, changed, day, more, less in changes.sort("event", "month", "date").rows():
        what = {
            "charge": "charges",
            "interest": f"interest of {day:%Y-%m}",
            "payment": f"payments of {day}",
        }
        yield (
            f"S14: posting {posting.number} corrects the {what[changed]} for {month:%Y-%m} by "
            f"{more - less:+} roubles: {more} more and {less} less"
        )


def _post(inputs: Inputs) -> Outcome:
    posting = _Posting(in_books(inputs))
    new = posting.new_entries()
    # Only a format 1 ledger that began as a given one can be out of balance.
    assert is_balanced(new) or new["correction"].any(), "debits and credits differ"
    months = {*map(start_of, posting.slices), *new["month"].unique()}
    return Outcome(
        {LEDGER: new},
        map(S14.on, months),
        list(_notices(posting, new)) if posting.slices and new.height else [],
        stands={LEDGER: [each.period for each in posting.slices]},
    )


class _Traces:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.posted = cache(lambda month: previous_rows(inputs, LEDGER, month))
        self.wanted = cache(lambda table, day: _legs_of(table, inputs.between(table, day, day)))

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
        number, event = key.pop("posting"), key["event"]
        posted = self.posted(key["month"]).filter(**{n: key[n] for n in ("event", "kind", "date")})
        if posted.filter(**key, posting=number).height:
            return standing_node(self.inputs, LEDGER, cell)
        wanted = self.wanted(_SOURCES[event], key["month" if event == "charge" else "date"])
        row = new_entries(wanted.filter(**key), posted, number).filter(**key).row(0, named=True)
        column = "vat" if cell.column == "vat" else "amount"
        return S14.on(key["month"]).node(
            f"{cell.column} of the {key['event']} on {key['participant']}'s {key['account']}",
            row[cell.column],
            *self._cells(key, column),
            *([earlier(LEDGER.cell(column, **key))] if row["correction"] else []),
            part="entry",
            decided="the difference from what was posted" if row["correction"] else "first posted",
        )


def _facts(tables: Inputs) -> Iterator[Fact]:
    amount = pl.col("amount")
    postings = tables.frame(LEDGER).group_by("month", "posting")
    totals = postings.agg(
        entries=pl.len(), corrections=pl.sum("correction"), debits=amount.filter(amount > 0).sum()
    )
    for row in totals.sort("posting", "month").to_dicts():
        yield LedgerPosted(**row)


POSTING = Calculation(
    name="ledger",
    timeless=True,
    rules=(S14,),
    lead=tuple(_SOURCES.values()),
    optional=(INTEREST_PERIODS,),
    outputs=(LEDGER,),
    remembers=(LEDGER,),
    run=_post,
    explain=lambda inputs: _Traces(inputs).explain,
    facts=_facts,
)
