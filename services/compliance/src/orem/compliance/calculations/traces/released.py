"""A report of a format 1 store has only its own case. The rest it kept from the report before."""

from dataclasses import replace
from datetime import date
from functools import cached_property

from orem.common.books.inputs import BookInputs
from orem.common.books.periods import span_of
from orem.common.contracts.compliance import GTP_MONTHS
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.compliance.calculations.base_records import BaseRecords
from orem.compliance.calculations.rows import Key, Row, by, keyed
from orem.compliance.calculations.study import Study
from orem.compliance.rules.availability import L1
from orem.compliance.tables.memory import BASE_CARRYOVERS, BASE_CHANGES, GIVEN_BASES


class Records(BaseRecords):
    def _bases(self, month: date) -> dict[str, Row]:
        kept = self.inputs.previous(GIVEN_BASES).filter(month=month, ahead=True)
        return by("unit", kept.to_dicts()) | super()._bases(month)

    @cached_property
    def changes(self) -> dict[Key, Row]:
        kept = self.inputs.previous(BASE_CHANGES).to_dicts()
        unlisted = (row for row in kept if not self.scope.fleet.changes(row["unit"]))
        return keyed(BASE_CHANGES, unlisted) | super().changes

    def _months_asking(self, month: date, since: date) -> list[date]:
        rows = self.inputs.between(BASE_CARRYOVERS, since, self.month).filter(for_month=month)
        return sorted(set(rows["month"]) - {self.month})


def run_of(inputs: BookInputs, month: date) -> date:
    """The case's month that knows most about a row that is filed under no run."""
    asked = [span_of(each.period)[0] for each in inputs.slices(GTP_MONTHS)]
    return max((each for each in asked if each <= month), default=min(asked, default=month))


def kept_trace(study: Study, table: Table, cell: Cell) -> Node | None:
    """None for a figure that the report's own case made."""
    inputs, key = study.scope.inputs, table.key_of(cell)
    if table is BASE_CHANGES:
        is_own = bool(study.scope.fleet.changes(key["unit"]))
    elif table is GIVEN_BASES:
        is_own = key["unit"] in by("unit", study.records.given_bases())
    elif "gtp" in key:
        is_own = key["gtp"] in study.scope.gtps
    else:
        is_own = key.get("unit") in study.scope.units
    if is_own or (kept := inputs.previous(table).filter(**key)).is_empty():
        return None
    name = f"{cell.column} of {' '.join(text for _, text in cell.key)}"
    value = kept[cell.column].item()
    return L1.on(key["month"]).node(name, value, replace(cell, previous=True), part="kept")
