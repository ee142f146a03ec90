"""The traces of the limits calculation. Each function gives those of a whole row, by column."""

from collections.abc import Callable
from datetime import date
from functools import cache, lru_cache

from orem.common.books.inputs import in_books
from orem.common.books.periods import ALWAYS, span_of
from orem.common.calculation import Explainer, Inputs
from orem.common.contracts.compliance import GTP_LIMITS
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.compliance.calculations.base_records import BaseRecords
from orem.compliance.calculations.scope import Scope
from orem.compliance.calculations.study import Study
from orem.compliance.calculations.traces import bases, decisions, gtps, released, units
from orem.compliance.rules.availability import L1
from orem.compliance.tables import memory, results

_TRACES: dict[Table, Callable[..., dict[str, Node]]] = {
    memory.UNIT_MONTHS: units.unit_month,
    memory.GTP_TERMS: gtps.terms,
    memory.LIMIT_HISTORY: decisions.registration,
    memory.GIVEN_BASES: bases.given_base,
    memory.BASE_CHANGES: bases.change,
    memory.BASE_CARRYOVERS: bases.carryover,
    results.UNIT_LIMITS: decisions.registration,
    results.CONFIRMATIONS: decisions.confirmation,
    results.BASE_SCHEDULE: bases.scheduled,
    results.PLANT_LIMITS: gtps.plant_limit,
    GTP_LIMITS: gtps.gtp_limit,
}
_KEPT_ROWS = 32  # a trace asks for several columns of one row
_TABLES = {table.name: table for table in _TRACES}


def explainer(inputs: Inputs) -> Explainer:
    books = in_books(inputs)
    is_released = any(books.previous_slices(table) for table in memory.REMEMBERED)

    @cache
    def study_of(month: date) -> Study:
        records = released.Records if is_released else BaseRecords
        return Study(records(Scope(books.at(month), month)))

    @lru_cache(_KEPT_ROWS)
    def of_row(month: date, table: Table, *key: object) -> dict[str, Node]:
        return _TRACES[table](study_of(month), *key)

    def explain(cell: Cell) -> Node:
        table = _TABLES[cell.table]
        values = table.key_of(cell)
        is_of_no_run = books.period == ALWAYS
        month = (
            released.run_of(books, values["month"]) if is_of_no_run else span_of(books.period)[0]
        )
        if is_released and (kept := released.kept_trace(study_of(month), table, cell)):
            return kept
        traces = of_row(month, table, *(values[name] for name in table.key))
        if cell.column in traces:
            return traces[cell.column]
        # What is left is a column of the row's own key.
        name = f"{cell.column} of {' '.join(text for _, text in cell.key)}"
        first = next(iter(traces.values()))
        return L1.on(values["month"]).node(name, values[cell.column], first, part="register")

    return explain
