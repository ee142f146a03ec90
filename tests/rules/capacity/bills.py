"""Runs the capacity calculations in process on CSV texts, and checks every trace on the way."""

import csv
from graphlib import TopologicalSorter

import polars as pl
import pytest

from orem.common.calculation import Inputs
from orem.common.errors import InputError
from orem.common.tables.numbers import Number
from orem.common.trace import Node, show
from orem.suite import catalogue

_OWN = {
    each
    for each in catalogue.services()["settlement"].calculations
    if ".capacity." in each.run.__module__
}
_MAKERS = {table: each for each in _OWN for table in each.outputs}
_CALCULATIONS = list(
    TopologicalSorter(
        {each: {_MAKERS[t] for t in each.inputs.values() if t in _MAKERS} for each in _OWN}
    ).static_order()
)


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

    def __init__(self, case, after=None, **changes):
        texts = {catalogue.table(name): text for name, text in (case | changes).items() if text}
        stated = {table: frame(table, text) for table, text in texts.items()}
        self.frames = {table: rows for table, rows in stated.items() if table not in _MAKERS}
        self.notices, self.facts, self.explainers = [], [], {}
        self.caveats = []
        for calculation in _CALCULATIONS:
            made = {}
            if any(table in self.frames for table in calculation.lead):
                inputs = calculation.read(self.frames.get, after and after.frames.get, stated.get)
                outcome = calculation.outcome(inputs)
                made = {t: t.conform(rows).sort(t.key) for t, rows in outcome.tables.items()}
                self.notices += outcome.notices
                self.caveats += outcome.caveats
                explain = calculation.explainer(inputs)
                for table, rows in made.items():
                    self.explainers[table] = explain
                    _check_traces(table, rows, explain)
            for table in (table for table in calculation.outputs if table in stated):
                others = made.get(table, table.frame()).join(
                    stated[table], on=table.key[0], how="anti"
                )
                made[table] = pl.concat([others, stated[table]]).sort(table.key)
            self.frames |= made
            self.facts += calculation.facts(Inputs(made.get))

    def rows(self, name, columns, **match):
        """Each matching row's columns as they are written, joined by spaces; a blank is `-`."""
        table = catalogue.table(name)
        return [
            " ".join(
                "-" if row[column] is None else table.column(column).kind.show(row[column])
                for column in columns.split()
            )
            for row in self.frames[table].filter(True, **match).to_dicts()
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
            traced = explain(table.cell(column.name, **{n: row[n] for n in table.key})).value
            if traced and isinstance(column.kind, Number):
                assert column.kind.parse(traced) == row[column.name], (table.name, column.name)
            else:
                assert traced == show(row[column.name]), (table.name, column.name)


def refused(case, **changes):
    """The refusal's text."""
    with pytest.raises(InputError) as error:
        Bill(case, **changes)
    return str(error.value)
