"""All that one calculation can see: the books, earlier calculations' results, and its own."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import polars as pl

from orem.common.books.filing import BY_ROW, BY_RUN, RECORDS, REGISTERED_IN, dating_of
from orem.common.books.index import Books
from orem.common.books.periods import ALWAYS, EVER, Span, grain_of, in_order, overlaps, span_of
from orem.common.books.runs import Read, Runs
from orem.common.books.slices import Reader, Slice, content_of
from orem.common.calculation import Calculation
from orem.common.contracts.shared import PARAMETERS
from orem.common.tables.blobs import BlobSource, digest_of
from orem.common.tables.schema import Table

_BLOCKED = "blocked"


def with_given(table: Table, made: Iterable[Slice], given: Iterable[Slice]) -> list[Slice]:
    """A given slice with rows replaces the calculated one of its period."""
    given = list(given)
    covered = set() if table.name in BY_ROW else {each.period for each in given if each.rows}
    kept = sorted((e for e in made if e.period not in covered), key=lambda e: in_order(e.period))
    if table.name in BY_ROW:
        return [*kept, *given]
    periods = {each.period for each in kept}
    both = [*kept, *(each for each in given if each.period not in periods)]
    return sorted(both, key=lambda each: in_order(each.period))


class Shelves:
    """`upstream` is by table. `own` has the calculated slices, and grows as periods are run."""

    def __init__(
        self,
        calculation: Calculation,
        books: Books,
        upstream: Mapping[str, Runs],
        source: BlobSource,
        fed: Mapping[str, Sequence[Slice]] | None = None,
        own: dict[str, list[Slice]] | None = None,
        previous: Runs | None = None,
    ) -> None:
        self.calculation, self.books, self.upstream = calculation, books, upstream
        self.fed, self.own, self.previous = fed or {}, own or {}, previous or Runs()
        self.reader = Reader(source)
        self._narrowed, self._whole = cache(self._narrow), cache(self.reader.all)

    def periods(self) -> list[str]:
        """Those for which the calculation is asked, in order."""
        grain, leads = self.calculation.period_grain, self.calculation.lead
        if grain is None:
            return [ALWAYS] if any(self._leads(table, ALWAYS) for table in leads) else []
        found = {
            period
            for table in (*leads, *self.calculation.needs)
            for period in self._periods_of(table)
            if grain_of(period) is grain
        }
        asked = {period for period in found if any(self._leads(t, period) for t in leads)}
        others = (each for table in self.calculation.also_for for each in self.books.of(table.name))
        asked.update(each.period for each in others if each.rows)
        is_astray = not found and any(
            each.entry == self.books.entry and not dating_of(table.name, table.schema)
            for table in leads
            for each in self.books.of(table.name)
            if not table.result
        )
        # A leading table with no period to go with is run once, to be told what it lacks.
        return [ALWAYS] if is_astray else sorted(asked, key=in_order)

    def _periods_of(self, table: Table) -> list[str]:
        if table.result:
            runs = self.upstream[table.name]
            blocked = (period for period, run in runs.runs.items() if run.is_blocked)
            return [*(each.period for each in runs.of(table.name)), *blocked]
        return [each.period for each in (*self.books.of(table.name), *self.fed.get(table.name, ()))]

    def _leads(self, table: Table, period: str) -> bool:
        if table.name in RECORDS and not table.result and period != ALWAYS:
            return any(period in e.brought_by for e in self.books.layers.get(table.name, ()))
        span = span_of(period)
        found = self.slices(table, period, span if dating_of(table.name, table.schema) else None)
        return any(not each.filler for each in found) or self.is_blocked(table, period, span)

    def is_led(self, period: str) -> bool:
        """Whether a leading table is there for it, and not only awaited."""
        leads = (table for table in self.calculation.lead if self._leads(table, period))
        return any(not self.is_blocked(table, period, span_of(period)) for table in leads)

    def span(self, table: Table, period: str) -> Span:
        return self.calculation.span(table, period)

    def slices(self, table: Table, period: str, span: Span | None = None) -> list[Slice]:
        """What `period` sees of a table, or the part within `span`."""
        span = span or self.span(table, period)
        if table in self.calculation.outputs:
            made = (each for each in self.own.get(table.name, ()) if _is_before(each, period))
            return _within(with_given(table, made, self.books.of(table.name)), span)
        if table.result:
            return _within(self.upstream[table.name].of(table.name), span)
        stored = self.books.slices(table, period, span)
        fed = _within(self.fed.get(table.name, ()), span)
        # What the operator gave after closing a month stands over what participants sent.
        last = [e for e in stored if e.entry > self.books.closed.get(e.period, e.entry)]
        return [*(each for each in stored if each not in last), *fed, *last]

    def cited(
        self, table: Table, period: str, key: Mapping[str, Any], *, previous: bool = False
    ) -> list[Slice]:
        """Where the rows are that a trace or a problem of `period` points at."""
        dating, span = dating_of(table.name, table.schema), self.span(table, period)
        if table.name in BY_RUN:
            span = (EVER[0], span[1])
        elif dating and dating.column in key:
            span = span_of(dating.period_of(key[dating.column]))
        if previous:
            return self.previous_slices(table, span)
        if table in self.calculation.outputs:
            return _within(with_given(table, self.own[table.name], self.books.of(table.name)), span)
        return self.slices(table, period, span)

    def given(self, table: Table, period: str) -> list[Slice]:
        return self.books.slices(table, period, self.span(table, period))

    def is_blocked(self, table: Table, period: str, span: Span) -> bool:
        """A run waits for its own period's inputs, and for others' if the last entry left those
        unfinished. So a month that is long incomplete holds up no other."""
        runs = self.upstream[table.name].runs if table.name in self.upstream else {}
        return any(
            run.is_blocked
            and overlaps(other, span)
            and (
                (period != ALWAYS and overlaps(other, span_of(period)) and other != ALWAYS)
                or run.entry == self.books.entry
            )
            for other, run in runs.items()
        )

    def found(self, read: Read) -> list[Slice]:
        table = self.calculation.tables[read.table]
        return (
            self.given(table, read.period)
            if read.given
            else self.slices(table, read.period, read.span)
        )

    def frame(self, read: Read) -> pl.DataFrame | None:
        table, slices = self.calculation.tables[read.table], self.found(read)
        if not slices:
            return None
        if self._is_narrowed(read):
            return self._narrowed(table, read.period)
        return self.reader.all(table, slices)

    def _is_narrowed(self, read: Read) -> bool:
        table = self.calculation.tables[read.table]
        return read.span is None and (table is PARAMETERS or table in self.calculation.within)

    def _narrow(self, table: Table, period: str) -> pl.DataFrame:
        """Only the rows that can bear on the period."""
        first, last = span_of(period)
        if table is PARAMETERS:
            names = pl.col("name").is_in(self.calculation.parameter_names)
            wanted = names & (pl.col("valid_from") <= last)
        else:
            wanted = (
                pl.lit(True) if period == ALWAYS else self.calculation.within[table](first, last)
            )
        rows = self._whole(table, tuple(self.slices(table, period))).filter(wanted)
        if rows.height and table.name in REGISTERED_IN and period != ALWAYS:
            name, code = REGISTERED_IN[table.name]
            if (register := self.calculation.inputs.get(name)) is not None:
                listed = self.reader.all(register, self.slices(register, period))[code]
                return rows.filter(pl.col(code).is_in(listed.implode()))
        return rows

    def seen(self, read: Read) -> str:
        """Names what a look would find now."""
        table = self.calculation.tables[read.table]
        if not read.given and self.is_blocked(
            table, read.period, read.span or self.span(table, read.period)
        ):
            return _BLOCKED
        if self._is_narrowed(read):
            rows = self._narrowed(table, read.period).drop("note", strict=False)
            return content_of(rows) if rows.height else ""
        slices, is_dated = self.found(read), dating_of(table.name, table.schema) is not None
        filled = " ".join(f"{e.period}:" * is_dated + e.content for e in slices if e.rows)
        # A table that is there with no rows may change a result, but it is no other input.
        blank = " ".join(each.period for each in slices if not each.rows)
        seen = _named(filled) + (f" -{_named(blank)}" if any(not e.rows for e in slices) else "")
        # To history it matters that a slice was given again, even with the same rows.
        entries = [each.entry for each in slices if each.is_given and is_dated]
        return f"{seen} {max(entries)}" if self.calculation.remembers and entries else seen

    def has_changed(self, read: Read) -> bool:
        """Whether its rows are others."""
        is_known = read.table in self.calculation.tables
        return not is_known or self.seen(read).split(" ")[0] != read.seen.split(" ")[0]

    def holds(self, read: Read) -> bool:
        return read.table in self.calculation.tables and self.seen(read) == read.seen

    def previous_slices(self, table: Table, span: Span = EVER) -> list[Slice]:
        return _within(self.previous.of(table.name), span)


def _named(text: str) -> str:
    return digest_of(text.encode())[:32] if text else ""


def _within(slices: Iterable[Slice], span: Span) -> list[Slice]:
    return [each for each in slices if overlaps(each.period, span)]


def _is_before(each: Slice, period: str) -> bool:
    assert each.run is not None
    return ALWAYS not in (period, each.run) and in_order(each.run) < in_order(period)
