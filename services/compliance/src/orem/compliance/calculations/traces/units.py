"""Traces of what a unit declared and produced."""

from collections.abc import Sequence
from datetime import date

from orem.common.contracts.registry import UNITS
from orem.common.trace import Cell, Node
from orem.compliance.calculations.rows import cell_of
from orem.compliance.calculations.study import Study
from orem.compliance.calculations.unit_months import UnitMonths
from orem.compliance.rules.availability import L1
from orem.compliance.rules.editions import OLD
from orem.compliance.rules.registration import HOURS_IN_A_ROW, HOURS_IN_ALL, L2, confirms, tally
from orem.compliance.tables.inputs import BLOCK_UNITS, DECLARED_LIMITS, HOURLY_LIMITS, TEST_PERIODS
from orem.compliance.tables.memory import UNIT_MONTHS


def _declared(units: UnitMonths, unit: str) -> Node:
    month, declared = units.scope.month, units.declarations[unit]
    name, value = f"declared limit of {unit}", units.rows[unit]["declared_mw"]
    monthly = DECLARED_LIMITS.cell("limit_mw", month=month, unit=unit)
    if not declared.hours:
        return L1.on(month).node(name, value, monthly, part="declared")
    metering = units.metering
    cells = [
        HOURLY_LIMITS.cell("limit_mw", unit=unit, hour=metering.moment(hour))
        for hour in range(metering.hours)
    ]
    return L1.on(month).node(
        name,
        value,
        *([monthly] if declared.hours < metering.hours else []),
        *cells,
        part="mean",
        unrounded=declared.mean_mw,
        decided=f"{declared.hours} of {metering.hours} hours have a limit of their own",
    )


def _evidence(
    units: UnitMonths, group: Sequence[str], threshold: Cell
) -> tuple[str, list[Cell], list[Cell]]:
    """The words, the readings behind the count of hours, and those behind the longest run."""
    evidence, metering = units.evidence[tuple(group)], units.metering
    hours, run = evidence.deciding_hours, evidence.longest_run[:HOURS_IN_A_ROW]
    words = tally(evidence.hours, len(evidence.longest_run))
    if evidence.test_periods is not None:
        words += " within a test period"
    if evidence.hours >= HOURS_IN_ALL:
        words += f"; confirmed by the hours {metering.named(hours)}"
    elif confirms(evidence.hours, len(run)):
        words += f"; confirmed by the hours in a row {metering.named(hours)}"
    elif hours:
        words += f"; reached only at {metering.named(hours)}"
    elif outputs := metering.outputs([group])[0]:
        hours = [max(outputs, key=outputs.__getitem__)]
        words += f"; the highest output was {outputs[hours[0]]} MW, at {metering.named(hours)}"
    else:
        words += "; there is no valid reading"
    tests = units.tests_of(group) if evidence.test_periods else []
    periods = [cell_of(TEST_PERIODS, "last_hour", test) for test in tests]
    return (
        words,
        [threshold, *readings(units, group, hours)],
        [threshold, *periods, *readings(units, group, run)],
    )


def readings(units: UnitMonths, group: Sequence[str], hours: Sequence[int]) -> list[Cell]:
    """An invalid reading is cited by its flag, since its figure counted for nothing."""
    invalid = {unit: units.metering.gap_hours(unit)["invalid_hours"] for unit in group}
    return [
        cell
        for hour in hours
        for unit in group
        for cell in units.metering.cells([unit], [hour], "valid" if hour in invalid[unit] else "mw")
    ]


def gaps(units: UnitMonths, owner: str, codes: Sequence[str], source: Cell) -> dict[str, Node]:
    metering, nodes = units.metering, {}
    for column, count in metering.gaps(codes).items():
        found = {unit: metering.gap_hours(unit)[column] for unit in codes}
        cited = "valid" if column == "invalid_hours" else "mw"
        nodes[column] = L2.on(units.scope.month).node(
            f"{column.replace('_', ' ')} of {owner}",
            count,
            source,
            *(cell for unit in codes for cell in metering.cells([unit], found[unit], cited)),
            part="gaps",
            decided="; ".join(f"{u}: {metering.named(h)}" for u, h in found.items() if h) or None,
        )
    return nodes


def unit_month(study: Study, month: date, unit: str) -> dict[str, Node]:
    units, fleet = study.units, study.scope.fleet
    row, group, edition = units.rows[unit], units.groups[unit], units.scope.edition
    listed = UNITS.cell("kind", unit=unit)

    def own(column: str, code: str = unit) -> Cell:
        return UNIT_MONTHS.cell(column, month=month, unit=code)

    nodes = {
        column: L1.on(month).node(
            f"{column} of {unit}", row[column], fleet.cell(unit, column, month), part="register"
        )
        for column in ("gtp", "plant", "zone", "installed_mw")
    }
    layout = [UNITS.cell("linked_group", unit=code) for code in group]
    if edition.name == OLD:
        layout += [BLOCK_UNITS.cell("block", unit=code) for code in group]
    words, hours, run = _evidence(units, group, own("threshold_mw"))
    alone_words, alone_cells = "only a block unit of the old edition can", [listed]
    if units.may_confirm_alone(row):
        alone_words, in_all, in_a_row = _evidence(units, [unit], own("available_mw"))
        alone_cells = list(dict.fromkeys([*in_all, *in_a_row]))
    return (
        nodes
        | gaps(units, unit, [unit], listed)
        | {
            "edition": edition.node(f"edition for {month:%Y-%m}", row["edition"], listed),
            "declared_mw": _declared(units, unit),
            "available_mw": L1.on(month).node(
                f"declared available capacity of {unit}",
                row["available_mw"],
                own("installed_mw"),
                own("declared_mw"),
            ),
            "group": edition.node(f"group of {unit}", row["group"], *layout, part="group"),
            "threshold_mw": L2.on(month).node(
                f"threshold of {row['group']}",
                row["threshold_mw"],
                *(own("available_mw", code) for code in group),
                part="threshold",
            ),
            "hours_reached": edition.node(
                f"hours in which {row['group']} reached its threshold",
                row["hours_reached"],
                *hours,
                part="confirmation",
                decided=words,
            ),
            "longest_run": edition.node(
                f"longest run of {row['group']}",
                row["longest_run"],
                *run,
                part="confirmation",
                decided=units.metering.named(units.evidence[group].longest_run) or None,
            ),
            "confirmed_alone": edition.node(
                f"whether {unit} confirms its limit alone",
                row["confirmed_alone"],
                *alone_cells,
                part="block" if edition.name == OLD else "group",
                decided=alone_words,
            ),
        }
    )
