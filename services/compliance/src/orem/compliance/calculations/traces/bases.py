"""Traces of base limits, and of the changes and requests that set them."""

from datetime import date, timedelta
from typing import cast

from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.fleet import Fleet
from orem.common.trace import Cell, Node
from orem.compliance.calculations.rows import by, cell_of
from orem.compliance.calculations.study import Study
from orem.compliance.rules.base_limits import L5, Source, Step
from orem.compliance.rules.editions import OLD
from orem.compliance.rules.old_edition import OLD_WORDING
from orem.compliance.tables.inputs import BASE_LIMITS, BASE_REQUESTS, BLOCK_UNITS
from orem.compliance.tables.memory import (
    BASE_CARRYOVERS,
    BASE_CHANGES,
    GIVEN_BASES,
    LIMIT_HISTORY,
    UNIT_MONTHS,
)


def _cells(study: Study, step: Step) -> list[Cell]:
    key, records = step.entry.row, study.records
    month, unit = cast("tuple[date, str]", key[:2])
    match step.entry.source:
        case Source.GIVEN:
            return [GIVEN_BASES.cell("limit_mw", month=month, unit=unit)]
        case Source.CHANGE:
            return [cell_of(BASE_CHANGES, "limit_mw", records.changes[key])]
    row = study.history.registered(month, unit) or {}
    registered = cell_of(row["table"], "registered_mw", row)
    if step.entry.source is Source.REGISTERED:
        return [registered]
    request = records.carried(month)[key[2], unit][0]
    if request["trial_limit_mw"] is not None:
        return [cell_of(BASE_CARRYOVERS, "trial_limit_mw", request)]
    hours = UNIT_MONTHS.cell("hours_reached", month=month, unit=unit)
    return [cell_of(BASE_CARRYOVERS, "refusal", request), registered, hours]


def _words(step: Step) -> str:
    entry = step.entry
    month = f"{entry.row[0]:%Y-%m}"
    match entry.source:
        case Source.GIVEN:
            return "given"
        case Source.REGISTERED:
            return f"registered in {month}"
        case Source.CHANGE:
            lacking = "" if step.applied else ", passed over for want of max_available_mw"
            return f"the {entry.row[3]} that counts from {month}{lacking}"
    if step.applied:
        return f"carried from {month} on request"
    why = "there is no base to compare it with" if step.base_mw is None else "it is lower"
    return f"the request of {month} is not granted: {entry.limit_mw} MW is unconfirmed, and {why}"


def base_limit(study: Study, month: date, unit: str) -> Node:
    """Cites the step that set the base, those that it built on, and those refused after it."""
    steps = study.history.steps(month, unit)
    last = max(n for n, step in enumerate(steps) if step.applied)
    first = last
    while first and not (
        steps[first].applied and steps[first].entry.may_lower and not steps[first].entry.adds
    ):
        first -= 1
    return L5.on(month).node(
        f"base limit of {unit} in {month:%Y-%m}",
        steps[-1].base_mw,
        *(cell for step in steps[first:] for cell in _cells(study, step)),
        part=steps[last].entry.source,
        decided="; then ".join(_words(step) for step in steps[first:]),
    )


def scheduled(study: Study, month: date, unit: str) -> dict[str, Node]:
    base, row = base_limit(study, month, unit), study.history.scheduled(month, unit) or {}
    return {"base_mw": base} | {
        column: L5.on(month).node(f"{column} of the base of {unit}", row[column], base)
        for column in ("source", "source_month")
    }


def given_base(study: Study, month: date, unit: str) -> dict[str, Node]:
    row = by("unit", study.records.given_bases())[unit]
    cell = cell_of(BASE_LIMITS, "limit_mw", row)
    names = {
        "limit_mw": "given base limit",
        "ahead": "whether the base is ahead of its month",
    }
    return {
        column: L5.on(month).node(f"{name} of {unit}", row[column], cell, part="given")
        for column, name in names.items()
    }


def change(study: Study, month: date, unit: str, day: date, kind: str) -> dict[str, Node]:
    row, fleet = study.records.changes[month, unit, day, kind], study.scope.fleet
    old = L5.on(month).name == OLD
    edition, dated = OLD_WORDING if old else L5.on(month), cell_of(UNIT_CHANGES, "date", row)
    sizes = []
    if kind != "retirement":
        sizes = [
            fleet.cell(unit, "installed_mw", day),
            cell_of(UNIT_CHANGES, "max_available_mw", row),
        ]
        sizes += [BLOCK_UNITS.cell("block", unit=unit)] if old else []
        if row["adds"]:
            past = Fleet.with_past(study.scope.inputs)
            sizes.append(past.cell(unit, "installed_mw", day - timedelta(1)))
    return {
        column: edition.node(
            f"{column} of the {kind} of {unit}", row[column], dated, *cells, part="change"
        )
        for column, cells in (("limit_mw", sizes), ("adds", []), ("last_month", []))
    }


def carryover(study: Study, month: date, unit: str, for_month: date) -> dict[str, Node]:
    key, edition = (month, unit, for_month), L5.on(month)
    row, name = study.records.requests[key], f"the request of {unit} for {for_month:%Y-%m}"
    steps = study.history.steps(for_month, unit)
    place = next((n for n, step in enumerate(steps) if step.entry.row == key), None)
    if place is None:
        cells = [cell_of(BASE_CARRYOVERS, "refusal", row), cell_of(LIMIT_HISTORY, "basis", row)]
        words = row["refusal"] or "the month's limit was not confirmed"
    else:
        cells = [cell for step in steps[: place + 1] for cell in _cells(study, step)]
        words = _words(steps[place])
    granted = edition.node(name, study.history.granted(key), *cells, part="request", decided=words)
    trial = [cell_of(BASE_REQUESTS, n, row) for n in ("trial_mw", "trial_ended", "applied_on")]
    return {
        "granted": granted,
        "refusal": edition.node(
            f"refusal of {name}",
            row["refusal"],
            cell_of(BASE_REQUESTS, "for_month", row),
            UNITS.cell("zone", unit=unit),
            *(trial if row["trial_mw"] is not None else ()),
            part="request",
        ),
        "trial_limit_mw": OLD_WORDING.node(
            f"limit by the trial of {unit}",
            row["trial_limit_mw"],
            study.scope.fleet.cell(unit, "installed_mw", month),
            *trial,
            part="trial",
        ),
    }
