"""Traces of the choice between the declared limit and the base."""

from dataclasses import replace
from datetime import date

from orem.common.contracts.compliance import GTP_MONTHS
from orem.common.trace import Cell, Node
from orem.compliance.calculations.rows import cell_of
from orem.compliance.calculations.study import Study
from orem.compliance.calculations.traces.bases import base_limit
from orem.compliance.rules.editions import OLD
from orem.compliance.rules.old_edition import OLD_WORDING
from orem.compliance.rules.registration import L2, Basis, tally
from orem.compliance.tables.inputs import TELEMETRY
from orem.compliance.tables.memory import LIMIT_HISTORY, UNIT_MONTHS
from orem.compliance.tables.results import BASE_SCHEDULE, EVIDENCE_COLUMNS

_COLUMNS = ("base_mw", "registered_mw", "basis", "given", "revised_by")


def _given(study: Study, month: date, unit: str) -> dict[str, Node]:
    row = study.history.rows[unit]
    return {
        column: L2.on(month).node(
            f"{column} of {unit}",
            row[column],
            cell_of(row["table"], "basis" if column == "basis" else "registered_mw", row),
            part="given",
        )
        for column in _COLUMNS
    }


def _base(study: Study, month: date, unit: str) -> Node | Cell:
    if unit in study.history.stated_bases:
        return BASE_SCHEDULE.cell("base_mw", month=month, unit=unit)
    return base_limit(study, month, unit)


def _base_step(study: Study, month: date, unit: str, registered: Node) -> Node:
    base_mw = study.history.rows[unit]["base_mw"]
    base = registered if base_mw is None else _base(study, month, unit)
    if isinstance(base, Node) and base is not registered:
        return base
    return L2.on(month).node(f"base limit of {unit}", base_mw, base, part="given")


def _basis(study: Study, month: date, unit: str) -> Node:
    history, facts = study.history, study.facts[unit]
    decision, basis = history.decisions[unit], history.rows[unit]["basis"]
    shared = {"plant": "plant", "group": "group", "block": "gtp"}[decision.test]
    judged = [row for row in decision.together if row[shared] == facts[shared]]
    declared_mw = sum(row["declared_mw"] for row in judged)
    base_mw = sum(history.rows[row["unit"]]["base_mw"] for row in judged)
    whose = facts["group"] if shared == "group" else f"{shared} {facts[shared]}"
    inputs: list[Node | Cell] = []
    for row in judged:
        inputs += [cell_of(UNIT_MONTHS, "declared_mw", row), _base(study, month, row["unit"])]
    words = f"{whose} declared {declared_mw} MW, "
    if basis is Basis.DECLARED:
        words += f"not below its base of {base_mw} MW"
    elif decision.test == "block":
        words += f"below its base of {base_mw} MW; each lowered block unit confirmed its own limit"
        inputs += [cell_of(UNIT_MONTHS, "confirmed_alone", row) for row in judged]
    else:
        outcome = "confirmed" if basis is Basis.CONFIRMED else "not confirmed"
        counts = tally(facts["hours_reached"], facts["longest_run"])
        words += f"below its base of {base_mw} MW; {outcome}: {counts}"
        inputs += [cell_of(UNIT_MONTHS, name, facts) for name in ("hours_reached", "longest_run")]
    edition = OLD_WORDING if facts["edition"] == OLD else L2.editions[-1]
    part = "block" if decision.test == "block" else None
    return edition.node(f"basis of {unit}", basis, *inputs, part=part, decided=words)


def registration(study: Study, month: date, unit: str) -> dict[str, Node]:
    if unit not in study.history.decisions:
        nodes = _given(study, month, unit)
        if unit in study.facts:
            nodes["base_mw"] = _base_step(study, month, unit, nodes["registered_mw"])
        return nodes
    row, basis = study.history.rows[unit], _basis(study, month, unit)
    edition = L2.on(month)
    name = f"registered limit of {unit} in {month:%Y-%m}"
    decided = f"{row['basis']}: {basis.decided}"
    return {
        "registered_mw": replace(
            basis, name=name, value=f"{row['registered_mw']:f}", decided=decided
        ),
        "basis": basis,
        "base_mw": _base_step(study, month, unit, basis),
        "given": edition.node(f"whether the limit of {unit} is given", False, basis),
        "revised_by": edition.node(f"case that revised {unit}", None, basis, part="revision"),
    }


def confirmation(study: Study, month: date, unit: str) -> dict[str, Node]:
    row, edition = study.confirmation(unit), L2.on(month)
    metering = study.units.metering
    last = GTP_MONTHS.cell("max_supply_mw", month=month, gtp=min(study.scope.gtps))
    if metering.last_reading:
        last = TELEMETRY.cell("mw", unit=metering.last_reading[0], hour=metering.last_reading[1])
    if later := study.units.later_telemetry:
        last = cell_of(
            TELEMETRY, "mw", study.scope.inputs.read(TELEMETRY, later).row(0, named=True)
        )
    read = f"{study.units.hours_read} of {metering.hours} hours are read"
    left = edition.node("hours left", row["hours_left"], last, part="outlook", decided=read)
    basis = cell_of(LIMIT_HISTORY, "basis", row)
    copied = {
        column.name: edition.node(
            f"{column.name} of {unit}",
            row[column.name],
            cell_of(UNIT_MONTHS, column.name, row),
            part="outlook",
        )
        for column in EVIDENCE_COLUMNS
    }
    needs = {
        column: edition.node(f"{column} of {unit}", row[column], basis, left, part="outlook")
        for column in ("status", "hours_needed", "run_needed")
    }
    return copied | needs | {"hours_left": left}
