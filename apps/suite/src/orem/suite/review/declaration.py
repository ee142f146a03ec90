"""What can be declared of a table's rows, and how the rows that fail are named."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import polars as pl

from orem.common.tables.dates import MONTH
from orem.common.tables.schema import FILE, ROW
from orem.suite import catalogue
from orem.suite.review.case import Reviewed, dated

SHOWN_ROWS = 3
_LONGEST_VALUE = 60

# Rows to be matched against. They are matched on the columns that they have.
Source = Callable[[Reviewed], pl.LazyFrame]


@dataclass(frozen=True, eq=False)
class Declaration(ABC):
    """It holds for the user's rows of `table` that pass `where`, in a case that passes `when`.

    `derive` adds columns to the rows; `date`, `month` and `year` follow from a finer period.
    """

    table: str
    _: KW_ONLY
    where: pl.Expr | None = None
    when: Callable[[Reviewed], bool] = lambda _: True
    derive: Mapping[str, pl.Expr] = field(default_factory=dict)

    @abstractmethod
    def notices(self, case: Reviewed) -> Iterator[str]: ...

    def subject(self, rows: pl.DataFrame) -> pl.LazyFrame:
        derived = dated(rows.lazy().with_columns(**self.derive))
        return derived if self.where is None else derived.filter(self.where)

    def written(self, row: Mapping[str, Any], columns: Sequence[str]) -> str:
        table = catalogue.table(self.table)

        def show(name: str) -> str:
            if row[name] is None:
                return "—"
            if name in table.schema and name not in self.derive:
                return table.column(name).kind.show(row[name])[:_LONGEST_VALUE]
            return MONTH.show(row[name]) if name == "month" else str(row[name])

        return ", ".join(map(show, columns))

    def listed(self, rows: pl.DataFrame, columns: Sequence[str]) -> str:
        """The first few distinct values of `columns`."""
        distinct = rows.select(columns).unique(maintain_order=True)
        shown = [self.written(row, columns) for row in distinct.head(SHOWN_ROWS).to_dicts()]
        return "; ".join([*shown, *["…"] * (distinct.height > SHOWN_ROWS)])

    def not_used(self, placed: pl.DataFrame, columns: Sequence[str], cause: str) -> str:
        verb = "is" if placed.height == 1 else "are"
        return f"{self._rows(placed, columns)} {verb} not used, as {cause}"

    def looks_wrong(self, placed: pl.DataFrame, columns: Sequence[str], cause: str) -> str:
        verb = "looks" if placed.height == 1 else "look"
        return f"{self._rows(placed, columns)} {verb} wrong, as {cause}"

    def _rows(self, placed: pl.DataFrame, columns: Sequence[str]) -> str:
        file = placed[FILE][0]
        first = placed.head(SHOWN_ROWS).filter(pl.col(FILE).eq_missing(pl.lit(file, pl.String)))
        numbers = [str(row or "?") for row in first[ROW]] + ["…"] * (placed.height > first.height)
        which = "row" if placed.height == 1 else f"{placed.height} rows, at"
        return (
            f"{file or self.table}, {which} {', '.join(numbers)} ({self.listed(placed, columns)})"
        )


@dataclass(frozen=True, eq=False)
class AnyRow(Declaration):
    """No row of the table can be stray, for this reason."""

    reason: str

    def notices(self, _case: Reviewed) -> Iterator[str]:
        return iter(())


def any_row(reason: str, *tables: str) -> list[Declaration]:
    return [AnyRow(table, reason) for table in tables]
