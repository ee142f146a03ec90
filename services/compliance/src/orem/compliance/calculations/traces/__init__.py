"""The traces of the limits calculation. Each function gives those of a whole row, by column."""

from collections.abc import Callable

from orem.common.contracts.compliance import GTP_LIMITS
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.compliance.calculations.memory import Key, kept_trace
from orem.compliance.calculations.study import Study
from orem.compliance.calculations.traces import bases, decisions, gtps, units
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


def _is_kept(study: Study, table: Table, key: Key, column: str) -> bool:
    """Whether an earlier run made the figure. This must be quick: a trace may cross many runs."""
    asked, records = key[0] in study.scope.asked, study.records
    if table is memory.UNIT_MONTHS:
        return not (asked and key[1] in study.units[key[0]].rows)
    if table is memory.GTP_TERMS:
        return not (asked and key[1] in study.gtps[key[0]].rows)
    if table is memory.GIVEN_BASES:
        return key not in records.fresh_bases
    if table is memory.BASE_CHANGES:
        return key not in records.fresh_changes
    if table is memory.BASE_CARRYOVERS:
        return column != "granted" and key not in records.fresh_requests
    return False


def explain(study: Study, table: Table, cell: Cell) -> Node:
    values = table.key_of(cell)
    key = tuple(values[name] for name in table.key)
    if _is_kept(study, table, key, cell.column):
        return kept_trace(study.inputs, table, cell)
    traces = _TRACES[table](study, *key)
    if cell.column in traces:
        return traces[cell.column]
    # What is left is a column of the row's own key.
    name = f"{cell.column} of {' '.join(text for _, text in cell.key)}"
    first = next(iter(traces.values()))
    return L1.on(key[0]).node(name, values[cell.column], first, part="register")
