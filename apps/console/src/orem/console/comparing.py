"""Two scenarios or revisions, as one user may see them."""

from collections.abc import Iterable, Iterator

import polars as pl

from orem.common.contracts.auction import AUCTION_VOLUMES
from orem.common.contracts.base import TableRef
from orem.common.engine.view import ServiceView
from orem.common.tables.blobs import unpack
from orem.common.tables.schema import Table
from orem.console.frames import FrameCache
from orem.console.remarks import Remark, distinct, remarks_on
from orem.console.words import Words
from orem.settlement.obligations import obligation_tables
from orem.suite import catalogue
from orem.suite.analysis.compare import TableDifference, compare
from orem.suite.analysis.diff import Diff, gains
from orem.suite.visibility import Sight

_Versions = dict[str, tuple[ServiceView, TableRef]]


def _results(sight: Sight) -> _Versions:
    located = {table.name: sight.results.locate(table) for table in sight.results.tables}
    return {name: found for name, found in located.items() if found}


def _rows(sight: Sight, table: Table, versions: _Versions) -> pl.DataFrame:
    if table.name not in versions:
        return table.frame()
    view, ref = versions[table.name]
    return sight.rows(table, unpack(table, ref, view.blob))


def _differences(
    sights: tuple[Sight, Sight], sides: tuple[_Versions, _Versions], cache: FrameCache
) -> Iterator[TableDifference]:
    for name in sorted(sides[0].keys() | sides[1].keys()):
        table = catalogue.table(name)
        digests = [side[name][1].digest if name in side else "" for side in sides]
        if digests[0] == digests[1] or not sights[0].may_open(table):
            continue
        # A participant's rows also depend on who owns what, so only the whole is kept.
        key, whole = (name, " ".join(digests)), sights[0].participant is None
        cells = cache.get(key) if whole else None
        if cells is None:
            before, after = (_rows(s, table, side) for s, side in zip(sights, sides, strict=True))
            cells = compare(table, before, after).cells
            if whole:
                cache.put(key, cells)
        if cells.height:
            yield TableDifference(table, cells.clone())


def seen_diff(before: Sight, after: Sight, cache: FrameCache) -> Diff:
    sights, participant = (before, after), before.participant
    inputs = (before.results.input_refs(), after.results.input_refs())
    return Diff(
        list(_differences(sights, inputs, cache)),
        list(_differences(sights, (_results(before), _results(after)), cache)),
        [g for g in gains(before.results, after.results) if participant in (None, g.participant)],
    )


def money_tables() -> tuple[Table, ...]:
    """Those that gains and losses are made from."""
    return (AUCTION_VOLUMES, *obligation_tables())


def remarks_on_either(sights: Iterable[Sight], words: Words, *tables: Table) -> list[Remark]:
    """A difference is as doubtful as either of its sides."""
    return distinct(
        remark
        for sight in sights
        for table in tables
        for remark in remarks_on(sight.results, table, words)
    )
