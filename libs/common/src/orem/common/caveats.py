"""What a reader must know before trusting a figure. Every surface shows it beside the figure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import polars as pl

from orem.common.rulebook import Edition, Standing
from orem.common.tables.schema import Table
from orem.common.trace import Cell


class Doubt(StrEnum):
    PARTIAL = "partial"  # the case looks like part of a zone, so the figure may be far off
    OUTSIDE = "outside"  # the figure rests on a rule that the regulations do not contain


@dataclass(frozen=True)
class Caveat:
    """It is about the rows of `table` that match `key`, and about all that is made from them.

    Participants see it, so its text holds no one's figures.
    """

    doubt: Doubt
    text: str
    table: str
    key: tuple[tuple[str, str], ...] = ()
    rule: str | None = None  # the outside rule

    def covers(self, table: Table, row: Mapping[str, Any]) -> bool:
        """A `row` of values that lacks some of the key, such as a total's, counts as covered."""
        return all(row.get(name, value) == value for name, value in self._values(table).items())

    def rows(self, table: Table) -> pl.Expr:
        """Picks the rows that it covers."""
        terms = (pl.col(name) == value for name, value in self._values(table).items())
        return pl.all_horizontal(True, *terms)

    def moved(self, source: Table, target: Table) -> "Caveat":
        """The same caveat on a table that is made from this one."""
        key = tuple(pair for pair in self.key if is_shared(pair[0], source, target))
        return replace(self, table=target.name, key=key)

    def _values(self, table: Table) -> dict[str, Any]:
        return table.key_of(Cell(self.table, "", self.key))


def is_shared(column: str, source: Table, target: Table) -> bool:
    """Whether a row of `target` rests only on rows of `source` with the same value in `column`.

    A GTP's or a participant's figures pass to others, so only these columns can be trusted.
    """
    if column not in source.schema or column not in target.schema:
        return False
    same_kind = source.column(column).kind is target.column(column).kind
    return column in ("month", "year", "zone") or (column == "kind" and same_kind)


def partial_market(text: str, table: Table, **key: Any) -> Caveat:
    """It is a notice too. `text` names the table that would mend it."""
    return Caveat(Doubt.PARTIAL, text, table.name, table.cell(table.key[0], **key).key)


def outside_rule(edition: Edition, table: Table, **key: Any) -> Caveat:
    text = f"rests on rule {edition.rule}, which is outside the regulations that orem holds"
    if edition.standing is not Standing.OUTSIDE:
        text = f"rests on a part of rule {edition.rule} that is outside the regulations"
    where = table.cell(table.key[0], **key).key
    return Caveat(Doubt.OUTSIDE, text, table.name, where, edition.rule)


def sentences(caveats: Iterable[Caveat]) -> list[str]:
    """What to print beside figures: each warning once, then the outside rules in one line."""
    listed = list(caveats)
    told = dict.fromkeys(f"Caution: {each.text}" for each in listed if each.doubt is Doubt.PARTIAL)
    rules = sorted({each.rule for each in listed if each.rule}, key=lambda rule: (len(rule), rule))
    outside = f"Note: rests on {', '.join(rules)}, wholly or partly outside the regulations' texts"
    return [*told, outside] if rules else list(told)
