"""Following a figure's trace across the services, down to the input rows."""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from functools import cache
from itertools import islice
from typing import Any

from orem.common.books.filing import BY_RUN, dating_of
from orem.common.books.periods import ALWAYS, overlaps, span_of
from orem.common.books.shelves import Shelves
from orem.common.books.slices import Slice
from orem.common.books.standing import shelves_of
from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import CalculationReported
from orem.common.contracts.shared import PARAMETERS
from orem.common.errors import InputError, did_you_mean
from orem.common.tables.blobs import RowFinder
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
    run: str = ALWAYS  # the period of the run that made it
    period: str = ALWAYS  # whose undated tables its trace cites: the run's, or else its own

    @property
    def cell(self) -> Cell:
        return self.table.cell(self.column, **{name: self.row[name] for name in self.table.key})

    @property
    def asked(self) -> Cell:
        return replace(self.cell, period=self.run)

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
        self._finders: dict[tuple[str, TableRef, str, bool], RowFinder] = {}
        self._shelves: dict[tuple[str, str, int], Shelves] = {}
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
        results = self.results
        if earlier and report:
            results = Results(results.views, report.scenario, {report.calculation: report})
        shown, ever = results.slices(table), results.within(ALWAYS).slices(table)
        if report is None or not (shown or ever):
            raise InputError(f"this run has no table {table.name}")
        self._spelled.clear()
        values = {}
        for name, text in key.items():
            try:
                values[name] = table.column(name).kind.parse(text)
            except ValueError as error:
                raise InputError(f"{name}={text}: {error}") from None
        dating = dating_of(table.name, table.schema)
        if dating and dating.column in values and table.name not in BY_RUN:
            span = span_of(dating.period_of(values[dating.column]))
            shown = ever = [each for each in ever if overlaps(each.period, span)]
        # A key that names no period is first taken to mean the last case's.
        figures = self._rows(table, column, values, shown, report)
        figures = figures or self._rows(table, column, values, ever, report)
        if len(figures) != 1:
            asked = " ".join(f"{name}={text}" for name, text in key.items())
            raise InputError(
                f"{len(figures) or 'no'} rows of {table.name} match {asked or 'an empty key'}; "
                f"its key is {', '.join(table.key)}"
            )
        tree = self._trees(figures, self._seen if self._refer_back else {}, depth)[0]
        covering = (
            c for c in self.results.within(ALWAYS).caveats(table) if c.covers(table, figures[0].row)
        )
        caveats = dict.fromkeys((each.doubt, each.text) for each in covering)
        return (
            tree | {"caveats": [{"doubt": d, "text": t} for d, t in caveats]} if caveats else tree
        )

    def _finder(
        self, table: Table, each: Slice, report: CalculationReported, sight: Sight | None
    ) -> RowFinder:
        name = (table.name, each.ref, each.period, sight is None)
        if name not in self._finders:
            self._finders[name] = RowFinder.sparing(
                sight.rows(table, self._finder(table, each, report, None).frame, each.period)
                if sight
                else self._shelves_of(report).reader.one(table, each, places=True)
            )
        return self._finders[name]

    def _shelves_of(self, report: CalculationReported) -> Shelves:
        name = (report.scenario, report.calculation, report.number)
        if name not in self._shelves:
            calculation = catalogue.calculations()[report.calculation]
            source = self.results.views[report.service].blob
            self._shelves[name] = shelves_of(
                calculation, report, source, lambda: self._reports(*name[:2]).values()
            )
        return self._shelves[name]

    def _cited_slices(self, cell: Cell, by: _Figure) -> list[Slice]:
        table, reader = catalogue.table(cell.table), by.report
        if cell.table not in catalogue.calculations()[reader.calculation].tables:
            raise LookupError(f"{reader.calculation} cites {cell.table}, which it does not read")
        period = by.run if dating_of(table.name, table.schema) else cell.period or by.period
        key = table.key_of(cell)
        return self._shelves_of(reader).cited(table, period, key, previous=cell.previous)

    def _veiled(self, figure: _Figure, node: Node) -> Node | None:
        @cache
        def sees(cell: Cell) -> bool:
            table = catalogue.table(cell.table)
            key = table.key_of(cell)
            return all(
                len(self._finder(table, each, figure.report, self._sight).find(key))
                == len(self._finder(table, each, figure.report, None).find(key))
                for each in self._cited_slices(cell, figure)
            )

        rivalry = figure.column in RIVALRY.get(figure.table.name, ())
        return veiled(node, _name(figure.cell), sees, no_steps=rivalry)

    def _maker(self, table: Table, each: Slice) -> CalculationReported:
        """A report that can explain a calculated slice.

        The newest is best, as it knows where the rows stand in the files. History, and rows that
        have been revised since, are explained by the report that announced them.
        """
        maker = catalogue.makers()[table.name]
        latest = self.results.reports[maker.name]
        if latest.books and table not in maker.remembers:
            runs, wanted = self.results.runs_of(latest), (each.period, each.content)
            same = (e for e in runs.made(table.name) if (e.period, e.content) == wanted)
            if any(e.run is not None and not runs.runs[e.run].is_blocked for e in same):
                return latest
        if each.report is None or (latest.scenario, latest.number) == (each.scenario, each.report):
            return latest
        return self._reports(each.scenario or latest.scenario, maker.name)[each.report]

    def _reports(self, scenario: str, calculation: str) -> dict[int, CalculationReported]:
        name = (scenario, calculation)
        if name not in self._history:
            reports = self.results.views[self.results.reports[calculation].service].history(*name)
            self._history[name] = {report.number: report for report in reports}
        return self._history[name]

    def _figures(self, cell: Cell, by: _Figure) -> list[_Figure]:
        figures = self._cited(cell, by)
        return [self._first_made(figure) for figure in figures] if cell.previous else figures

    def _first_made(self, figure: _Figure) -> _Figure:
        """Passes over the revisions that only kept a figure: a live feed makes hundreds."""
        while figure.calculated:
            report, kept = figure.report, replace(figure.cell, previous=True)
            view, asked = self.results.views[report.service], [figure.asked]
            (node,) = view.trace(report.scenario, report.calculation, report.number, asked)
            earlier = self._cited(kept, figure) if node.inputs == (kept,) else []
            if [each.value for each in earlier] != [figure.value]:
                break
            figure = earlier[0]
        return figure

    def _cited(self, cell: Cell, by: _Figure) -> list[_Figure]:
        table, slices = catalogue.table(cell.table), self._cited_slices(cell, by)
        return self._rows(table, cell.column, table.key_of(cell), slices, by.report)

    def _rows(
        self,
        table: Table,
        column: str,
        key: Mapping[str, Any],
        slices: Sequence[Slice],
        reader: CalculationReported,
    ) -> list[_Figure]:
        """Of two rows with one key, the later slice's stands."""
        found: dict[tuple[Any, ...], _Figure] = {}
        for each in (each for each in slices if each.rows):
            rows = self._finder(table, each, reader, self._sight).find(key)
            report = self._maker(table, each) if rows and not each.is_given else reader
            made = (report, not each.is_given, each.run or ALWAYS, each.run or each.period)
            for row in rows:
                found[tuple(row[name] for name in table.key)] = _Figure(table, column, row, *made)
            if made[1] and not report.books and table.name in report.given:
                # Format 1 passed given rows on as if they were calculated.
                given = self._shelves_of(report).books.of(table.name)
                for figure in self._rows(table, column, key, given, report):
                    if (place := tuple(figure.row[name] for name in table.key)) in found:
                        found[place] = figure
        return list(found.values())

    def _trees(
        self, figures: Sequence[_Figure], seen: dict[object, tuple[Tree, int]], depth: int | None
    ) -> list[Tree]:
        names = [
            ((f.report.service, f.report.scenario, f.report.calculation, f.report.number), f.asked)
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
                nodes[name] = _verified(figure, nodes[name])
            shown = self._veiled(figure, nodes[name]) if self._sight else None
            below = depth if self._affords(figure) else 0
            tree = self._step(shown or nodes[name], figure, seen, below)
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
        by: _Figure,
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
            figures = self._figures(part, by) if isinstance(part, Cell) else []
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
                inputs.append(self._step(part, by, seen, depth))
                continue
            cells = cells or iter(self._trees(flat, seen, None if depth is None else depth - 1))
            inputs.extend(islice(cells, len(found.pop(part, ()))))
        return tree | {"inputs": inputs}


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


def _verified(figure: _Figure, node: Node) -> Node:
    """A trace that is rendered on demand must end at the figure that was stored.

    One of a format 1 store may have been corrected since, and its step says so.
    """
    kind, traced = figure.table.column(figure.column).kind, node.value
    if isinstance(kind, Number) and traced is not None:
        try:
            traced = kind.show(Decimal(traced.rstrip("…")))
        except InvalidOperation:
            traced = node.value
    if traced in (figure.value, show(figure.row[figure.column])):
        return node
    if figure.report.books:
        raise TraceMismatch(
            f"{figure.table.name}.{figure.column} {dict(figure.cell.key)} is stored as "
            f"{figure.value}, but this version of orem arrives at {traced}; run the case again"
        )
    told = f"an earlier release stored this figure; the steps below arrive at {traced or '—'}"
    return replace(node, value=figure.value, unrounded=None, rounding=None, decided=told)
