"""Runs the energy calculations in process, on tables written as CSV text."""

import tempfile
from decimal import Decimal
from pathlib import Path

from orem.common.tables.numbers import Number
from orem.common.trace import Node, show
from orem.settlement.rules.energy.model import Position
from orem.suite import catalogue
from orem.suite.cases import load_case
from tests.support import write_case


def position(bought=0, sold=0, obligation=0, claim=0):
    return Position(*(Decimal(str(value)) for value in (bought, sold, obligation, claim)))


def steps(node):
    yield node
    for part in node.inputs:
        if isinstance(part, Node):
            yield from steps(part)


class Run:
    """The calculations in turn. Every figure's trace must arrive at that figure."""

    def __init__(self, *calculations, files=(), **tables):
        with tempfile.TemporaryDirectory() as folder:
            for name in files:
                (Path(folder) / name).write_bytes(files[name])
            case = load_case(write_case(Path(folder), **tables))
        read = self.placed = case.frames
        self.frames = {name: self._stored(catalogue.table(name), f) for name, f in read.items()}
        self.notices, self.caveats, self._explainers = [], [], {}
        self.read_notices = case.notices
        for calculation in calculations:
            inputs = calculation.read(lambda table: self.frames.get(table.name))
            outcome = calculation.outcome(inputs)
            self.notices += dict.fromkeys(outcome.notices)
            self.caveats += outcome.caveats
            for table, frame in outcome.tables.items():
                self.frames[table.name] = self._stored(table, frame)
                self._explainers[table.name] = calculation.explainer(inputs)
                self._verify(table)

    @staticmethod
    def _stored(table, frame):
        return table.conform(frame).select(*table.schema).sort(table.key)

    def _verify(self, table):
        for row in self.frames[table.name].to_dicts():
            for column in (each for each in table.columns if each.name not in table.key):
                cell = table.cell(column.name, **{name: row[name] for name in table.key})
                traced, stored = self._explainers[table.name](cell).value, row[column.name]
                if isinstance(column.kind, Number) and traced is not None:
                    assert column.kind.coerce(Decimal(traced.rstrip("…"))) == stored, cell
                else:
                    assert traced == show(stored), cell

    def rows(self, table, *columns, **match):
        """As text, with a space between the columns and a dash for a blank."""
        rows = self.frames[table].filter(True, **match).select(columns).rows()
        return [" ".join(show(value) or "-" for value in row) for row in rows]

    def trace(self, table, column, **key):
        return self._explainers[table](catalogue.table(table).cell(column, **key))

    def decisions(self, table, column, **key):
        return [step.decided for step in steps(self.trace(table, column, **key)) if step.decided]
