"""The review of a scenario that the services hold: its last entry, against the books."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import polars as pl

from orem.auction.tables import CLOSED_WINDOWS
from orem.common.books.filing import LISTING, RECORDS, dating_of
from orem.common.books.index import Books
from orem.common.books.periods import ALWAYS
from orem.common.books.slices import Slice, as_ref
from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import Mode
from orem.common.tables.blobs import unpack
from orem.common.tables.schema import Table
from orem.settlement.tables.payments import DEBTS
from orem.suite import catalogue
from orem.suite.results import Results
from orem.suite.review import review
from orem.suite.review.case import Load, Reviewed, Surroundings

Refs = Mapping[str, TableRef]

# The console asks again for each page, and a review reads every table of the entry.
_KEPT = 8
_reviews: dict[Hashable, list[str]] = {}
_SMALL_ROWS = 20_000  # of another period than the entry's, no larger slice is read


def _loader(results: Results, refs: Refs) -> Load:
    def load(name: str, places: bool) -> pl.DataFrame:
        table = catalogue.table(name)
        report = results.report_of(table)
        assert report is not None
        return unpack(table, refs[name], results.views[report.service].blob, places=places)

    return load


def _refs(tables: Iterable[tuple[Table, Sequence[Slice]]]) -> dict[str, TableRef]:
    return {table.name: as_ref(slices) for table, slices in tables if slices}


def _entered(results: Results, books: Books, table: Table) -> list[Slice]:
    """With the rows that came as commands for the entry's periods."""
    if table.name in RECORDS:
        layers = books.layers.get(table.name, ()) if results.report_of(table) else ()
        return [each for each in layers if each.entry >= books.shown_since][-1:]
    if table is CLOSED_WINDOWS:  # they follow from `auctions`, and are no rows of the user's
        return []
    stored = books.of(table.name)
    return [e for e in results.stated(table) if e.entry >= books.shown_since or e not in stored]


def _against_books(results: Results, books: Books, uncalculated: frozenset[str]) -> Reviewed:
    tables, ever = catalogue.tables().values(), results.within(ALWAYS)
    entered = {table: _entered(results.as_entered(), books, table) for table in tables}
    dated = [table for table in tables if dating_of(table.name, table.schema)]
    led = {each.period for t in dated if t.name not in LISTING for each in entered[t]}
    own = led.intersection(books.periods) or set(books.periods)
    unread: set[str] = set()

    def read(table: Table, slices: list[Slice]) -> tuple[Table, list[Slice]]:
        kept = [
            each
            for each in slices
            if {each.period, each.run} & own
            or (table not in dated and not table.result)
            or (each.is_given and each.entry >= books.shown_since)
            or (each.rows <= _SMALL_ROWS and "hour" not in table.key)
        ]
        if any(each.rows and each not in kept for each in slices):
            unread.add(table.name)
        return table, kept

    held = _refs(read(t, (ever if t in dated else results).stated(t)) for t in tables)
    made = _refs(read(table, ever.slices(table)) for table in tables if table.result)
    given = _refs(entered.items())
    runs = (name for name, r in results.reports.items() if r.periods)
    surroundings = Surroundings(
        entered=given,
        load_entered=_loader(results, given),
        same=[name for name, ref in given.items() if held.get(name) == ref],
        unread=unread,
        billed={e.period: e.kinds for e in ever.slices(DEBTS) if e.rows and e.period not in own},
        run_now=list(runs),
        is_case=books.mode is not Mode.ADD,
    )
    loaders = _loader(results, held), _loader(results, made)
    return Reviewed(held, loaders[0], made, loaders[1], uncalculated, surroundings)


def _review(results: Results) -> list[str]:
    reports = results.reports
    uncalculated = frozenset(
        table
        for table, maker in catalogue.makers().items()
        if maker.name not in reports or not reports[maker.name].status.has_results
    )
    if results.books:
        return review(_against_books(results, results.books, uncalculated))
    stated = {name: ref for name, (_, ref) in results.input_refs().items()}
    made = {name: ref for report in reports.values() for name, ref in report.tables().items()}
    loaders = _loader(results, stated), _loader(results, made)
    return review(Reviewed(stated, loaders[0], made, loaders[1], uncalculated))


def stored_review(results: Results) -> list[str]:
    state = tuple(
        (r.calculation, r.status, r.books, r.runs, r.fingerprint, *r.inputs.values())
        for r in results.reports.values()
    )
    if (notices := _reviews.get(state)) is None:
        notices = _review(results)
        if len(_reviews) >= _KEPT:
            _reviews.clear()
        _reviews[state] = notices
    return notices
