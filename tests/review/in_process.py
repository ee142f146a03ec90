"""A case through every calculation and the review, with no services."""

from graphlib import TopologicalSorter

import polars as pl

from orem.common.errors import InputError
from orem.common.tables.schema import FILE, ROW
from orem.suite import catalogue
from orem.suite.review import review
from orem.suite.review.case import Reviewed


def placed(name, frame):
    """As if it were read from its file."""
    rows = catalogue.table(name).conform(frame).drop(FILE, ROW, strict=False)
    return rows.with_columns(pl.lit(f"{name}.csv").alias(FILE)).with_row_index(ROW, 2)


def _in_order():
    makers = catalogue.makers()
    graph = {
        each: [makers[name] for name in each.inputs if name in makers]
        for each in catalogue.calculations().values()
    }
    return TopologicalSorter(graph).static_order()


def outcome(calculation, stated, made, previous=None):
    def loader(frames):
        def load(table):
            frame = frames.get(table.name)
            return None if frame is None else frame.select(*table.schema).sort(table.key)

        return load

    inputs = {n: f for n, f in stated.items() if not catalogue.table(n).result} | made
    if "auctions" in stated:
        inputs["closed_windows"] = stated["auctions"].select("year")
    if not any(lead.name in inputs for lead in calculation.lead):
        return None
    if absent := [table for table in calculation.needs if table.name not in inputs]:
        raise InputError(absent[0].missing(calculation.name))
    read = calculation.read(loader(inputs), loader(previous or {}), loader(stated))
    return calculation.outcome(read)


def calculate(stated, previous=None):
    """The results, with the given rows, and the calculations' own notices."""
    made, notices = {}, []
    for calculation in _in_order():
        found = outcome(calculation, stated, made, previous)
        notices += found.notices if found else ()
        for table in calculation.outputs:
            if found and table in found.tables:
                made[table.name] = table.conform(found.tables[table]).select(*table.schema)
            if table.name in stated:
                given = stated[table.name].select(*table.schema)
                others = made.get(table.name, given).join(given, on=table.key[0], how="anti")
                made[table.name] = pl.concat([others, given])
    return made, notices


def reviewed(stated, previous=None):
    return review(Reviewed.of_frames(stated, calculate(stated, previous)[0]))
