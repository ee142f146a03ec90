"""How each calculation of a scenario stands, and what it is waiting for."""

from collections.abc import Mapping
from dataclasses import dataclass

from orem.common.contracts.cases import CalculationReported, Status
from orem.common.engine.view import ServiceView
from orem.common.errors import Problem
from orem.suite import catalogue

RUNNING = "running"


@dataclass(frozen=True)
class Standing:
    service: str
    calculation: str
    status: str  # a report's status, or "running"
    revision: int
    waiting_for: tuple[str, ...]  # tables; for one that is not asked for, its leading tables
    tables: tuple[str, ...]
    problems: tuple[Problem, ...]


def standings(
    views: Mapping[str, ServiceView],
    scenario: str,
    reports: Mapping[str, CalculationReported],
    *,
    live: bool,
    with_problems: bool,
) -> list[Standing]:
    """With `live`, the services are also asked what they have yet to hear of."""
    behind = {n: t for view in views.values() if live for n, t in view.awaited(scenario).items()}
    found = []
    for service in catalogue.services().values():
        for each in service.calculations:
            report = reports.get(each.name)
            if report is None or each.name in behind:
                awaited = tuple(behind.get(each.name, ()))
                status = RUNNING if each.name in behind and not awaited else str(Status.WAITING)
                found.append(Standing(service.name, each.name, status, 0, awaited, (), ()))
                continue
            leads = tuple(table.name for table in each.lead)
            found.append(
                Standing(
                    service.name,
                    each.name,
                    str(report.status),
                    report.revision,
                    leads if report.status is Status.NOT_ASKED else report.waiting_for,
                    tuple(report.tables()),
                    report.problems if with_problems else (),
                )
            )
    return found
