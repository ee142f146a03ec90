"""Following a figure's trace across the services, down to the input rows."""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from itertools import islice
from typing import Any

from orem.common.books.filing import BY_RUN, dating_of
from orem.common.books.periods import ALWAYS, overlaps, span_of
from orem.common.contracts.shared import PARAMETERS
from orem.common.errors import InputError, did_you_mean
from orem.common.tables.numbers import Number
from orem.common.tables.schema import FILE, ROW
from orem.common.trace import Cell, Node, show
from orem.suite import catalogue
from orem.suite.figures import Figure, Figures, name_of
from orem.suite.results import Results
from orem.suite.visibility import Sight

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
        self._figures = Figures(results, self._sight)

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
            report = self._figures.reports(earlier[0], catalogue.makers()[table.name].name).get(
                earlier[1]
            )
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
        figures = self._figures.rows(table, column, values, shown, report)
        figures = figures or self._figures.rows(table, column, values, ever, report)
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

    def _trees(
        self, figures: Sequence[Figure], seen: dict[object, tuple[Tree, int]], depth: int | None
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
            shown = self._figures.veiled(figure, nodes[name]) if self._sight else None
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

    def _affords(self, figure: Figure) -> bool:
        column = (figure.table.name, figure.column)
        if self._spelled[column] and self._spent:
            return False
        self._spelled[column] += 1
        return True

    def _step(
        self,
        node: Node,
        by: Figure,
        seen: dict[object, tuple[Tree, int]],
        depth: int | None,
    ) -> Tree:
        tree: Tree = {"name": node.name, "value": node.value}
        tree |= {name: value for name in _DETAILS if (value := getattr(node, name)) is not None}
        if depth == 0:
            return tree | {"inputs": [], "more": bool(node.inputs)}
        found: dict[Cell, list[Figure]] = {}
        parts: list[Node | Cell] = []
        room = self._widest or sys.maxsize
        alike: Counter[tuple[str, str]] = Counter()
        for part in node.inputs:
            if isinstance(part, Cell) and part in found:
                continue
            if isinstance(part, Cell) and alike[part.table, part.column] == _ALIKE:
                tree["cut"] = True
                continue
            figures = self._figures.cited_by(part, by) if isinstance(part, Cell) else []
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


def _leaf(figure: Figure, cell: Cell) -> Tree:
    key = dict(cell.key)
    source: dict[str, Any] = {"table": cell.table, "row": figure.row[ROW], "file": figure.row[FILE]}
    source |= {"column": cell.column, "key": key}
    name = name_of(cell)
    if figure.table is PARAMETERS:
        name = f"parameter {key['name']} from {key['valid_from']}"
        source |= {"parameter": key["name"], "valid_from": key["valid_from"]}
        source |= {"note": figure.row["note"]} if figure.row["note"] else {}
    if figure.table.result:
        name, source["given"] = f"{name}, given", True
    return {"name": name, "value": figure.value, "inputs": [], "source": source}


def _verified(figure: Figure, node: Node) -> Node:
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
