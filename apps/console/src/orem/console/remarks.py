"""Caveats as one reader is told them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from orem.common.caveats import Doubt
from orem.common.tables.schema import Table
from orem.console.words import Words
from orem.suite.results import Results

SomeRows = Sequence[Mapping[str, Any]]
WHOLE_TABLE: SomeRows = ({},)


@dataclass(frozen=True)
class Remark:
    doubt: Doubt
    text: str


def distinct(remarks: Iterable[Remark]) -> list[Remark]:
    """Each once, the warnings first."""
    return sorted(dict.fromkeys(remarks), key=lambda each: each.doubt is not Doubt.PARTIAL)


def remarks_on(
    results: Results, table: Table, words: Words, rows: SomeRows = WHOLE_TABLE
) -> list[Remark]:
    """A row may hold only some of the columns, as a total's does."""
    return distinct(
        Remark(caveat.doubt, words.message(caveat.text))
        for caveat in results.caveats(table)
        if any(caveat.covers(table, row) for row in rows)
    )
