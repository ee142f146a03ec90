"""What the books hold: each period with its tables and how it stands."""

from collections.abc import Sequence
from dataclasses import dataclass

from orem.common.books.periods import ALWAYS, span_of
from orem.common.books.slices import Slice
from orem.common.errors import Problem
from orem.suite.analysis.revisions import Revision
from orem.suite.books.naming import held_periods
from orem.suite.books.waiting import waits
from orem.suite.results import Results


@dataclass(frozen=True)
class Holding:
    period: str  # empty for the records and tables that belong to no one period
    tables: dict[str, int]  # the rows of each that is given
    closed: bool
    waiting: list[Problem]
    revision: int | None  # the last that changed its figures


def holdings(results: Results, history: Sequence[Revision]) -> list[Holding]:
    books = results.books
    if books is None:
        return []
    fed = {n: s for r in results.reports.values() for n, s in results.runs_of(r).fed.items()}
    slices: list[tuple[str, Slice]] = [
        (name, each) for tables in (books.tables, fed) for name in tables for each in tables[name]
    ]
    tables: dict[str, dict[str, int]] = {period: {} for period in held_periods(results)}
    for name, each in sorted(slices, key=lambda pair: pair[0]):
        if not each.filler:
            own = tables.setdefault(each.period, {})
            own[name] = own.get(name, 0) + each.rows
    waiting = waits(results.within(ALWAYS))
    last = {period: revision.number for revision in history for period in revision.periods}
    return [
        Holding(p, tables[p], p in books.closed, waiting.get(p, []), last.get(p))
        for p in sorted(tables, key=_wholes_first)
    ]


def _wholes_first(period: str) -> tuple[bool, int, int, str]:
    first, last = span_of(period)
    return period == ALWAYS, first.toordinal(), -last.toordinal(), period
