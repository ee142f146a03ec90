"""A register's content, whatever file it is written to."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl


@dataclass(frozen=True)
class Document:
    code: str  # of its form, or the name of its table
    title: str
    rows: pl.DataFrame
    headings: dict[str, str]  # by column, in the printed order
    month: date | None = None
    participant: str | None = None
    details: dict[str, str] = field(default_factory=dict)  # basis, sender, receiver and the like
    caveats: tuple[str, ...] = ()  # sentences that stand on its face

    def holds_months(self, column: str) -> bool:
        return column == "month" and self.rows.schema[column] == pl.Date
