"""The operator's figures for a result table against ours."""

import json
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import polars as pl

from orem.common.books.filing import dating_of
from orem.common.books.periods import ALWAYS
from orem.common.books.slices import cut
from orem.common.errors import InputError, Problem, Problems
from orem.common.rulebook import Standing
from orem.common.tables.checks import check_tables
from orem.common.tables.reader import read_table
from orem.common.tables.schema import Table
from orem.suite.analysis.compare import (
    AFTER,
    DIFFERENCE,
    IN_AFTER,
    IN_BEFORE,
    CellDifference,
    compare,
)
from orem.suite.explain import Explainer, Tree
from orem.suite.results import Results
from orem.suite.visibility import Sight

DEFAULT_EXPLAINED = 100


@dataclass(frozen=True)
class Discrepancy:
    key: dict[str, str]
    column: str
    ours: str | None
    theirs: str | None
    difference: Decimal | None  # theirs − ours
    explanation: str
    reconstructed: tuple[str, ...] | None  # the rules, read our way, that our figure rests on


@dataclass(frozen=True)
class Reconciliation:
    compared: int  # cells
    discrepancies: list[Discrepancy]  # the largest first
    rows_only_ours: int


def figures_table(table: Table) -> Table:
    """The table, of which only the key must be given."""
    columns = tuple(
        column if column.name in table.key else replace(column, optional=True, default=None)
        for column in table.columns
    )
    return replace(table, columns=columns, checks=())


def require_figures(frame: pl.DataFrame, table: Table, file: str) -> pl.DataFrame:
    if not any(frame[name].count() for name in table.schema if name not in table.key):
        raise InputError(Problem(f"holds no figure of {table.name} to compare", file=file))
    return frame


def _ever(results: Results) -> Results:
    return results.within(ALWAYS) if results.periods is None else results


def to_match(results: Results, table: Table) -> Results:
    """The rows by which a file's headings are guessed: those shown, or else the latest stored."""
    slices = _ever(results).slices(table)
    return results if results.has(table) or not slices else results.within(slices[-1].period)


def _for_file(results: Results, table: Table, theirs: pl.DataFrame) -> Results:
    """A file may speak of other periods than the last case does."""
    dating = dating_of(table.name, table.schema)
    if results.periods is not None or dating is None or dating.column not in table.key:
        return results
    periods = cut(theirs.select(dating.column).drop_nulls(), dating).keys()
    shown = {each.period for each in results.slices(table)}
    return results if periods <= shown else results.within(*periods)


def require_result(results: Results, table: Table) -> None:
    if not table.result or not _ever(results).has(table):
        raise InputError(f"this run has no result table {table.name}")


def read_figures(path: Path, table: Table, notices: list[str]) -> pl.DataFrame:
    """A file with the table's key and any of its other columns, for any of its rows."""
    partial, problems = figures_table(table), Problems()
    frame = read_table(path, partial, notices)
    check_tables({table.name: frame}, {table.name: partial}, problems)
    problems.raise_if_any()
    return require_figures(frame, table, path.name)


def reconcile(
    results: Results,
    table: Table,
    theirs: pl.DataFrame,
    *,
    sight: Sight | None = None,
    complete: bool = False,
    explained: int = DEFAULT_EXPLAINED,
) -> Reconciliation:
    """A blank is not compared. Our further rows count only if their table is `complete`.

    The largest `explained` discrepancies are traced. `sight` narrows our side to a participant's.
    """
    require_result(results, table)
    sight = Sight(_for_file(results, table, theirs), sight.participant if sight else None)
    ours = sight.frame(table)
    columns = [name for name in table.schema if name not in table.key and theirs[name].count()]
    found = compare(table, ours, theirs, columns)
    stated = pl.col(AFTER).is_not_null() | (~pl.col(IN_AFTER) & complete)
    # A row that one side leaves out agrees with the other's zeros.
    matters = (pl.col(IN_BEFORE) & pl.col(IN_AFTER)) | pl.col(DIFFERENCE).ne_missing(0)
    cells = replace(found, cells=found.cells.filter(stated & matters)).listed()
    tracer = _Tracer(sight)
    discrepancies = [
        Discrepancy(
            cell.key,
            cell.column,
            cell.before,
            cell.after,
            cell.difference,
            *tracer.about(cell, place < explained),
        )
        for place, cell in enumerate(cells)
    ]
    only_ours = ours.join(theirs, on=table.key, how="anti").height
    return Reconciliation(sum(theirs[name].count() for name in columns), discrepancies, only_ours)


class _Tracer:
    def __init__(self, sight: Sight) -> None:
        self._explainer = Explainer(sight.results, refer_back=True)
        self._own = Explainer(sight.results, sight=sight) if sight.participant else None
        self._readings: dict[str, frozenset[str]] = {}

    def about(self, cell: CellDifference, traced: bool) -> tuple[str, tuple[str, ...] | None]:
        if cell.row == "added":
            return "we have no such row", ()
        if not traced:
            return "not traced: beyond the number of discrepancies to explain", None
        tree = self._explainer.explain(cell.table, cell.column, cell.key)
        reconstructed = tuple(sorted(self._reconstructed(tree)))
        if self._own:
            tree = self._own.explain(cell.table, cell.column, cell.key, depth=1)
        if "rule" not in tree:
            return f"given in {tree['source']['file']}, row {tree['source']['row']}", ()
        terms = [f"{step['name']} = {step['value']}" for step in tree["inputs"][:4]]
        more = f" and {len(tree['inputs']) - 4} more" if len(tree["inputs"]) > 4 else ""
        parts = (
            f"{tree['rule']} ({tree['clause']}, {tree['standing']}): {tree['formula']}",
            tree.get("decided"),
            terms and f"from {'; '.join(terms)}{more}",
        )
        return ". ".join(part for part in parts if part), reconstructed

    def _reconstructed(self, tree: Tree) -> frozenset[str]:
        name = json.dumps([tree["result"], tree["revision"]]) if "result" in tree else None
        if name in self._readings:
            return self._readings[name]
        own = {tree["rule"]} if tree.get("standing") == Standing.RECONSTRUCTED else set()
        found = frozenset(own).union(*map(self._reconstructed, tree["inputs"]))
        if name and not tree.get("repeated"):
            self._readings[name] = found
        return found
