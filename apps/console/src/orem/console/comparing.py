"""Two scenarios or revisions, as one user may see them."""

from collections.abc import Iterable

from orem.common.books.periods import ALWAYS
from orem.common.contracts.auction import AUCTION_VOLUMES
from orem.common.tables.schema import Table
from orem.console.frames import FrameCache
from orem.console.remarks import Remark, distinct, remarks_on
from orem.console.words import Words
from orem.settlement.obligations import obligation_tables
from orem.suite import catalogue
from orem.suite.analysis.compare import TableDifference, compare
from orem.suite.analysis.diff import Diff, Version, diff
from orem.suite.results import Results
from orem.suite.visibility import Sight


def seen_diff(before: Sight, after: Sight, cache: FrameCache) -> Diff:
    participant = before.participant

    def compared(old: Version, new: Version) -> TableDifference:
        table = new.table
        if participant is not None:  # its rows also depend on who owns what, so none is kept
            shown = before.may_open(table)
            own = [
                Sight(each.results, participant).rows(
                    table, each.rows() if shown else table.frame()
                )
                for each in (old, new)
            ]
            return compare(table, own[0], own[1])
        key = (table.name, f"{old.digest} {new.digest}")
        if (cells := cache.get(key)) is None:
            cache.put(key, cells := compare(table, old.rows(), new.rows()).cells)
        return TableDifference(table, cells.clone())

    found = diff(before.results, after.results, compared)
    gains = [each for each in found.gains if participant in (None, each.participant)]
    return Diff(found.inputs, found.results, gains)


def money_tables() -> tuple[Table, ...]:
    """Those that gains and losses are made from."""
    return (AUCTION_VOLUMES, *obligation_tables())


def _compared(results: Results) -> Results:
    return results.within(ALWAYS) if results.periods is None else results


def remarks_on_either(sights: Iterable[Sight], words: Words, *tables: Table) -> list[Remark]:
    """A difference is as doubtful as either of its sides."""
    return distinct(
        remark
        for sight in sights
        for table in tables
        for remark in remarks_on(_compared(sight.results), catalogue.table(table.name), words)
    )
