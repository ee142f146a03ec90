"""Runs the capacity calculations in process on CSV texts, and checks every trace on the way."""

import csv
import re

import pytest

from orem.common.errors import InputError
from orem.common.tables.numbers import Number
from orem.common.trace import Node, show
from orem.suite import catalogue
from tests.in_memory import Market

_CALCULATIONS = [
    each
    for each in catalogue.services()["settlement"].calculations
    if ".capacity." in each.run.__module__
]


def frame(table, text):
    rows = csv.DictReader(line.strip() for line in text.strip().splitlines())
    return table.frame(
        {name: table.column(name).kind.parse(cell) if cell else None for name, cell in row.items()}
        for row in rows
    ).sort(table.key)


def parameters(**values):
    return "name,valid_from,value\n" + "\n".join(f"{n},2000-01-01,{v}" for n, v in values.items())


def steps(node):
    yield node
    for each in node.inputs:
        if isinstance(each, Node):
            yield from steps(each)


class Bill:
    """Tables by name, as texts; None leaves one out. `after` is the previous case's Bill."""

    def __init__(self, case, after=None, explain=True, **changes):
        texts = {name: text for name, text in (case | changes).items() if text}
        self.market = after.market.copy() if after else Market(*_CALCULATIONS)
        results = self.market.run({n: frame(catalogue.table(n), t) for n, t in texts.items()})
        reports = [results.reports[each.name] for each in _CALCULATIONS]
        self.notices = [n for report in reports for n in report.notices if "days off" not in n]
        self.caveats = [caveat for report in reports for caveat in report.caveats]
        self.facts = [f for f in self.market.facts if type(f).__module__.endswith(".capacity")]
        tables = [table for each in _CALCULATIONS for table in each.outputs if results.has(table)]
        self.frames = {table: results.frame(table) for table in tables}
        self.explainers = {table: self.market.traces(table) for table in tables}
        for table in tables if explain else ():
            _check_traces(table, self.frames[table], self.explainers[table])

    def rows(self, name, columns, **match):
        """Each matching row's columns as they are written, joined by spaces; a blank is `-`."""
        table = catalogue.table(name)
        return [
            " ".join(
                "-" if row[column] is None else table.column(column).kind.show(row[column])
                for column in columns.split()
            )
            for row in self.frames.get(table, table.frame()).filter(True, **match).to_dicts()
        ]

    def trace(self, name, column, **match):
        table = catalogue.table(name)
        (row,) = self.frames[table].filter(True, **match).select(table.key).to_dicts()
        return self.explainers[table](table.cell(column, **row))

    def noticed(self, words):
        return any(words in notice for notice in self.notices)


def _check_traces(table, rows, explain):
    assert not rows.select(table.key).is_duplicated().any()
    for row in rows.to_dicts():
        for column in (each for each in table.columns if each.name not in table.key):
            step = explain(table.cell(column.name, **{n: row[n] for n in table.key}))
            if step is None:
                break
            if (traced := step.value) and isinstance(column.kind, Number):
                assert column.kind.parse(traced) == row[column.name], (table.name, column.name)
            else:
                assert traced == show(row[column.name]), (table.name, column.name)


def refused(case, **changes):
    """The refusal's text."""
    with pytest.raises(InputError) as error:
        Bill(case, **changes)
    return re.sub(r", value '.*?':", ":", str(error.value))
