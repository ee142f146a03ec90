"""Runs a case through the registry, demand and auction calculations, with no broker."""

import tempfile
from decimal import Decimal
from graphlib import TopologicalSorter
from pathlib import Path

from orem.common.errors import InputError
from orem.common.tables.numbers import Number
from orem.common.trace import Cell, show
from orem.suite import catalogue
from orem.suite.cases import load_case
from tests.support import write_case

_CHECKED = [c for name in ("demand", "auction") for c in catalogue.services()[name].calculations]


def _in_order():
    makers, graph, pending = catalogue.makers(), {}, list(_CHECKED)
    while pending:
        if (each := pending.pop()) not in graph:
            graph[each] = [makers[name] for name in each.inputs if name in makers]
            pending += graph[each]
    return list(TopologicalSorter(graph).static_order())


def months(first, december=None):
    """Twelve CSV cells."""
    return ",".join(map(str, [first] * 11 + [first if december is None else december]))


def parameters(**values):
    return "name,valid_from,value\n" + "\n".join(f"{n},2000-01-01,{v}" for n, v in values.items())


class Chain:
    """Tables are CSV texts, or frames for bulk data. Every new figure's trace is checked."""

    def __init__(self, base=None, *, closed=True, **tables):
        texts = {n: t for n, t in tables.items() if t is None or isinstance(t, str)}
        with tempfile.TemporaryDirectory() as folder:
            case = load_case(write_case(Path(folder) / "case", base, **texts)).frames
        case |= {n: catalogue.table(n).conform(t) for n, t in tables.items() if n not in texts}
        if closed and "auctions" in case:
            case["closed_windows"] = case["auctions"].select("year")
        self.case = {n: self._tidy(catalogue.table(n), frame) for n, frame in case.items()}
        self.frames, self.notices, self._explainers = dict(self.case), [], {}
        for calculation in _in_order():
            if any(table.name in self.frames for table in calculation.lead):
                self._run(calculation)

    @staticmethod
    def _tidy(table, frame):
        return table.conform(frame).select(*table.schema).sort(table.key)

    def _run(self, calculation):
        if absent := [table for table in calculation.needs if table.name not in self.frames]:
            raise InputError(table.missing(calculation.name) for table in absent)
        inputs = calculation.read(
            lambda table: self.frames.get(table.name), given=lambda table: self.case.get(table.name)
        )
        outcome = calculation.outcome(inputs)
        self.notices += outcome.notices
        made = {t: self._tidy(t, f) for t, f in outcome.tables.items() if t.name not in self.case}
        self.frames |= {table.name: frame for table, frame in made.items()}
        if made and calculation in _CHECKED:
            explain = calculation.explainer(inputs)
            for table, frame in made.items():
                self._explainers[table.name] = explain
                self._check_traces(calculation, table, frame)

    def _check_traces(self, calculation, table, frame):
        for row in frame.sample(min(30, frame.height), seed=1).to_dicts():
            for column in (column for column in table.columns if column.name not in table.key):
                node = self.trace(table.name, column.name, **{n: row[n] for n in table.key})
                stored, kind = row[column.name], column.kind
                if isinstance(kind, Number) and stored is not None:
                    assert kind.coerce(Decimal(node.value.rstrip("…"))) == stored, node.name
                else:
                    assert node.value == show(stored), node.name
                assert {cell.table for cell in cells_in(node)} <= set(calculation.tables)

    def trace(self, table, column, **key):
        return self._explainers[table](catalogue.table(table).cell(column, **key))

    def column(self, table, column, **match):
        """As it would be written, in order of key."""
        kind, rows = catalogue.table(table).column(column).kind, self.frames[table]
        return [v if v is None else kind.show(v) for v in rows.filter(True, **match)[column]]

    def one(self, table, column, **match):
        (value,) = self.column(table, column, **match)
        return value


def cells_in(node):
    for part in node.inputs:
        yield from [part] if isinstance(part, Cell) else cells_in(part)
