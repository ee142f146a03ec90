"""Following a figure's trace across the services, down to the input rows."""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from functools import cache
from itertools import islice
from typing import Any

from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import CalculationReported
from orem.common.contracts.shared import PARAMETERS
from orem.common.errors import InputError, did_you_mean
from orem.common.tables.blobs import RowFinder, unpack
from orem.common.tables.numbers import Number
from orem.common.tables.schema import FILE, ROW, Table
from orem.common.trace import Cell, Node, show
from orem.suite import catalogue
from orem.suite.results import Results
from orem.suite.veil import veiled
from orem.suite.visibility import RIVALRY, Sight

# A step as `explain --json` prints it.
Tree = dict[str, Any]

# A figure with more steps than this is spelled out once, and referred to afterwards.
_REPEATED_STEPS = 60
_ALIKE = 2  # calculated figures of one column that a step lists once the budget is spent
_DETAILS = ("rule", "clause", "edition", "standing", "formula", "unrounded", "rounding", "decided")


class TraceMismatch(Exception):
    """Today's code does not arrive at the stored figure."""


def walk(tree: Tree) -> Iterator[Tree]:
    pending = [tree]
    while pending:
        step = pending.pop()
        yield step
        pending.extend(reversed(step["inputs"]))


@dataclass(frozen=True)
class _Figure:
    """One column of one row, and the report whose calculation read or made it."""

    table: Table
    column: str
    row: Mapping[str, Any]
    report: CalculationReported
    calculated: bool

    @property
    def cell(self) -> Cell:
        return self.table.cell(self.column, **{name: self.row[name] for name in self.table.key})

    @property
    def value(self) -> str | None:
        value = self.row[self.column]
        return None if value is None else self.table.column(self.column).kind.show(value)


class Explainer:
    """With `refer_back`, a large figure that an earlier call spelled out counts as repeated.

    With a participant's `sight`, other rows do not exist, and a figure that rests on them is marked
    `withheld`. A step with more than `widest` inputs is cut there and marked `cut`.

    Once `budget` figures are spelled out, only the first of each further column of a table is: a
    statement rests on the whole market, but one path to each kind of input shows how. The others
    are marked `more`, or `cut` from their step.
    """

    def __init__(
        self,
        results: Results,
        *,
        refer_back: bool = False,
        sight: Sight | None = None,
        widest: int | None = None,
        budget: int | None = None,
    ) -> None:
        self._budget = sys.maxsize if budget is None else budget
        self._spelled: Counter[tuple[str, str]] = Counter()
        self.results = results
        self._refer_back, self._widest = refer_back, widest
        self._sight = sight if sight and sight.participant is not None else None
        self._seen: dict[object, tuple[Tree, int]] = {}
        self._finders: dict[tuple[str, str, str | None, bool], RowFinder] = {}
        self._history: dict[tuple[str, str], dict[int, CalculationReported]] = {}

    def explain(
        self,
        table_name: str,
        column: str,
        key: Mapping[str, str],
        depth: int | None = None,
        earlier: tuple[str, int] | None = None,
    ) -> Tree:
        """`key` must pick one row. Below `depth` tables down, a figure is marked `more`.

        A figure of an earlier run has that run's scenario and report in `earlier`; pass them here.
        """
        table = catalogue.table(table_name)
        for name in (column, *key):
            if name not in table.schema:
                raise InputError(
                    f"{table.name} has no column {name!r}{did_you_mean(name, table.schema)}"
                )
        report = self.results.report_of(table)
        if earlier and table.result:
            report = self._reports(earlier[0], catalogue.makers()[table.name].name).get(earlier[1])
        if report is None or table.name not in report.inputs | report.tables():
            raise InputError(f"this run has no table {table.name}")
        self._spelled.clear()
        values = {}
        for name, text in key.items():
            try:
                values[name] = table.column(name).kind.parse(text)
            except ValueError as error:
                raise InputError(f"{name}={text}: {error}") from None
        figures = self._figures(table.cell(column, **values), report)
        if len(figures) != 1:
            asked = " ".join(f"{name}={text}" for name, text in key.items())
            raise InputError(
                f"{len(figures) or 'no'} rows of {table.name} match {asked or 'an empty key'}; "
                f"its key is {', '.join(table.key)}"
            )
        tree = self._trees(figures, self._seen if self._refer_back else {}, depth)[0]
        covering = (c for c in self.results.caveats(table) if c.covers(table, figures[0].row))
        caveats = dict.fromkeys((each.doubt, each.text) for each in covering)
        return (
            tree | {"caveats": [{"doubt": d, "text": t} for d, t in caveats]} if caveats else tree
        )

    def _find(
        self, table: Table, ref: TableRef, report: CalculationReported, key: Mapping[str, Any]
    ) -> list[dict[str, Any]]:
        return self._finder(table, ref, report, self._sight).find(key)

    def _finder(
        self, table: Table, ref: TableRef, report: CalculationReported, sight: Sight | None
    ) -> RowFinder:
        name = (table.name, ref.digest, ref.origin, sight is None)
        if name not in self._finders:
            self._finders[name] = RowFinder.sparing(
                sight.rows(table, self._finder(table, ref, report, None).frame)
                if sight
                else unpack(table, ref, self.results.views[report.service].blob, places=True)
            )
        return self._finders[name]

    def _veiled(self, figure: _Figure, node: Node) -> Node | None:
        reader = figure.report

        @cache
        def sees(cell: Cell) -> bool:
            table, ref = catalogue.table(cell.table), _refs(cell, reader).get(cell.table)
            if ref is None:
                return True
            key = table.key_of(cell)
            every = self._finder(table, ref, reader, None).find(key)
            return len(self._find(table, ref, reader, key)) == len(every)

        rivalry = figure.column in RIVALRY.get(figure.table.name, ())
        return veiled(node, _name(figure.cell), sees, no_steps=rivalry)

    def _maker(self, table: Table, ref: TableRef, scenario: str) -> CalculationReported:
        """The report that announced this version of a result."""
        latest = self.results.reports[catalogue.makers()[table.name].name]
        if ref.report is None or (latest.scenario, latest.number) == (scenario, ref.report):
            return latest
        return self._reports(scenario, latest.calculation)[ref.report]

    def _reports(self, scenario: str, calculation: str) -> dict[int, CalculationReported]:
        name = (scenario, calculation)
        if name not in self._history:
            reports = self.results.views[self.results.reports[calculation].service].history(*name)
            self._history[name] = {report.number: report for report in reports}
        return self._history[name]

    def _figures(self, cell: Cell, reader: CalculationReported) -> list[_Figure]:
        figures = self._cited(cell, reader)
        return [self._first_made(figure) for figure in figures] if cell.previous else figures

    def _first_made(self, figure: _Figure) -> _Figure:
        """Passes over the revisions that only kept a figure: a live feed makes hundreds."""
        while figure.calculated:
            report, kept = figure.report, replace(figure.cell, previous=True)
            view = self.results.views[report.service]
            (node,) = view.trace(report.scenario, report.calculation, report.number, [figure.cell])
            earlier = self._cited(kept, report) if node.inputs == (kept,) else []
            if [each.value for each in earlier] != [figure.value]:
                break
            figure = earlier[0]
        return figure

    def _cited(self, cell: Cell, reader: CalculationReported) -> list[_Figure]:
        table = catalogue.table(cell.table)
        refs = _refs(cell, reader)
        if cell.table not in refs:
            if cell.table not in catalogue.calculations()[reader.calculation].tables:
                raise LookupError(
                    f"{reader.calculation} cites {cell.table}, which it does not read"
                )
            return []
        ref, key = refs[cell.table], table.key_of(cell)
        report = (
            self._maker(table, ref, ref.scenario or reader.scenario) if table.result else reader
        )
        figures = []
        for row in self._find(table, ref, report, key):
            given = []
            if table.result and table.name in report.given:
                whole_key = {name: row[name] for name in table.key}
                given = self._find(table, report.given[table.name], report, whole_key)
            calculated = table.result and not given
            figures.append(
                _Figure(table, cell.column, given[0] if given else row, report, calculated)
            )
        return figures

    def _trees(
        self, figures: Sequence[_Figure], seen: dict[object, tuple[Tree, int]], depth: int | None
    ) -> list[Tree]:
        names = [
            ((f.report.service, f.report.scenario, f.report.calculation, f.report.number), f.cell)
            for f in figures
        ]
        # One request to each service for all that a step needs of it.
        wanted: dict[tuple[str, str, str, int], list[Cell]] = {}
        for figure, (run, cell) in zip(figures, names, strict=True):
            if figure.calculated and (run, cell) not in seen:
                wanted.setdefault(run, []).append(cell)
        nodes: dict[object, Node] = {}
        for run, cells in wanted.items():
            traced = self.results.views[run[0]].trace(*run[1:], cells)
            nodes |= {(run, cell): node for cell, node in zip(cells, traced, strict=True)}
        trees = []
        for figure, name in zip(figures, names, strict=True):
            if not figure.calculated:
                trees.append(_leaf(figure, name[1]))
                continue
            source = {"table": figure.table.name, "column": figure.column, "key": dict(name[1].key)}
            if name in seen:
                tree, steps = seen[name]
                large = steps > _REPEATED_STEPS
                trees.append(
                    tree | {"inputs": [], "repeated": True, "source": source} if large else tree
                )
                continue
            if not (self._sight and self._sight.masks(figure.table, figure.column)):
                _verify(figure, nodes[name])
            shown = self._veiled(figure, nodes[name]) if self._sight else None
            below = depth if self._affords(figure) else 0
            tree = self._step(shown or nodes[name], figure.report, seen, below)
            tree |= {"withheld": True} if shown else {}
            current = self.results.reports[figure.report.calculation]
            if (current.scenario, current.number) != (figure.report.scenario, figure.report.number):
                tree["earlier"] = [figure.report.scenario, figure.report.number]
            tree |= {"value": figure.value, "result": source, "service": figure.report.service}
            tree["revision"] = figure.report.revision
            seen[name] = (tree, sum(1 for _ in islice(walk(tree), _REPEATED_STEPS + 1)))
            trees.append(tree)
        return trees

    @property
    def _spent(self) -> bool:
        return self._spelled.total() >= self._budget

    def _affords(self, figure: _Figure) -> bool:
        column = (figure.table.name, figure.column)
        if self._spelled[column] and self._spent:
            return False
        self._spelled[column] += 1
        return True

    def _step(
        self,
        node: Node,
        report: CalculationReported,
        seen: dict[object, tuple[Tree, int]],
        depth: int | None,
    ) -> Tree:
        tree: Tree = {"name": node.name, "value": node.value}
        tree |= {name: value for name in _DETAILS if (value := getattr(node, name)) is not None}
        if depth == 0:
            return tree | {"inputs": [], "more": bool(node.inputs)}
        found: dict[Cell, list[_Figure]] = {}
        parts: list[Node | Cell] = []
        room = self._widest or sys.maxsize
        alike: Counter[tuple[str, str]] = Counter()
        for part in node.inputs:
            if isinstance(part, Cell) and part in found:
                continue
            if isinstance(part, Cell) and alike[part.table, part.column] == _ALIKE:
                tree["cut"] = True
                continue
            figures = self._figures(part, report) if isinstance(part, Cell) else []
            if isinstance(part, Cell) and self._spent and figures and figures[0].calculated:
                kept = figures[: _ALIKE - alike[part.table, part.column]]
                alike[part.table, part.column] += len(kept)
                tree |= {"cut": True} if len(kept) < len(figures) else {}
                figures = kept
            width = len(figures) if isinstance(part, Cell) else 1
            if isinstance(part, Cell):
                found[part] = figures[:room]
            parts += [part] if room else []
            room -= width
            if room < 0:
                tree["cut"] = True
                break
        flat = [figure for figures in found.values() for figure in figures]
        inputs: list[Tree] = []
        cells: Iterator[Tree] | None = None
        for part in parts:
            if isinstance(part, Node):
                inputs.append(self._step(part, report, seen, depth))
                continue
            cells = cells or iter(self._trees(flat, seen, None if depth is None else depth - 1))
            inputs.extend(islice(cells, len(found.pop(part, ()))))
        return tree | {"inputs": inputs}


def _refs(cell: Cell, reader: CalculationReported) -> dict[str, TableRef]:
    return reader.previous if cell.previous else reader.inputs | reader.tables()


def _name(cell: Cell) -> str:
    return f"{cell.table}.{cell.column} ({', '.join(text for _, text in cell.key)})"


def _leaf(figure: _Figure, cell: Cell) -> Tree:
    key = dict(cell.key)
    source: dict[str, Any] = {"table": cell.table, "row": figure.row[ROW], "file": figure.row[FILE]}
    source |= {"column": cell.column, "key": key}
    name = _name(cell)
    if figure.table is PARAMETERS:
        name = f"parameter {key['name']} from {key['valid_from']}"
        source |= {"parameter": key["name"], "valid_from": key["valid_from"]}
        source |= {"note": figure.row["note"]} if figure.row["note"] else {}
    if figure.table.result:
        name, source["given"] = f"{name}, given", True
    return {"name": name, "value": figure.value, "inputs": [], "source": source}


def _verify(figure: _Figure, node: Node) -> None:
    """A trace that is rendered on demand must end at the figure that was stored."""
    kind, traced = figure.table.column(figure.column).kind, node.value
    if isinstance(kind, Number) and traced is not None:
        try:
            traced = kind.show(Decimal(traced.rstrip("…")))
        except InvalidOperation:
            traced = node.value
    if traced not in (figure.value, show(figure.row[figure.column])):
        raise TraceMismatch(
            f"{figure.table.name}.{figure.column} {dict(figure.cell.key)} is stored as "
            f"{figure.value}, but this version of orem arrives at {traced}; run the case again"
        )
