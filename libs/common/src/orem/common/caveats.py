"""What a reader must know before trusting a figure. Every surface shows it beside the figure."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from orem.common.rulebook import Edition
from orem.common.tables.schema import Table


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


def partial_market(text: str, table: Table, **key: Any) -> Caveat:
    """It is a notice too. `text` names the table that would mend it."""
    return Caveat(Doubt.PARTIAL, text, table.name, table.cell(table.key[0], **key).key)


def outside_rule(edition: Edition, table: Table, **key: Any) -> Caveat:
    text = f"rests on rule {edition.rule}, which is outside the regulations that orem holds"
    return Caveat(Doubt.OUTSIDE, text, table.name, table.cell(table.key[0], **key).key)
