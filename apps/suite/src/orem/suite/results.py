"""One scenario's tables and reports, across the services."""

from collections.abc import Mapping
from functools import cached_property

import polars as pl

from orem.common.contracts.base import OFFICIAL, TableRef
from orem.common.contracts.cases import CalculationReported, CaseRegistered, Status
from orem.common.engine.view import ServiceView
from orem.common.errors import InputError, Problem, Problems
from orem.common.tables.blobs import unpack
from orem.common.tables.schema import Table
from orem.suite import catalogue


class CalculationFailed(Exception):
    pass


class Results:
    """A snapshot: each calculation's latest report, or the `reports` that are passed."""

    def __init__(
        self,
        views: Mapping[str, ServiceView],
        scenario: str = OFFICIAL,
        reports: Mapping[str, CalculationReported] | None = None,
    ) -> None:
        self.views, self.scenario = views, scenario
        if reports is None:
            reports = {r.calculation: r for view in views.values() for r in view.latest(scenario)}
        self.reports = {name: reports[name] for name in catalogue.calculations() if name in reports}

    @cached_property
    def case(self) -> CaseRegistered | None:
        return self.views["registry"].case(self.scenario)

    def report_of(self, table: Table) -> CalculationReported | None:
        """The report that made a result table, or one that read an input table."""
        if table.result:
            return self.reports.get(catalogue.makers()[table.name].name)
        return next((r for r in self.reports.values() if table.name in r.inputs), None)

    def locate(self, table: Table) -> tuple[ServiceView, TableRef] | None:
        report = self.report_of(table)
        ref = report and (report.outputs if table.result else report.inputs).get(table.name)
        return (self.views[report.service], ref) if report and ref else None

    def has(self, table: Table) -> bool:
        return self.locate(table) is not None

    def frame(self, table: Table, *, places: bool = False) -> pl.DataFrame:
        """An input or a result; empty if the scenario does not have it."""
        found = self.locate(table)
        return unpack(table, found[1], found[0].blob, places=places) if found else table.frame()

    @property
    def tables(self) -> list[Table]:
        """The result tables that the scenario has."""
        return [table for table in catalogue.tables().values() if table.result and self.has(table)]

    @property
    def notices(self) -> list[str]:
        return list(
            dict.fromkeys(text for report in self.reports.values() for text in report.notices)
        )

    def raise_for_status(self) -> None:
        """Raises InputError with every calculation's problems, or CalculationFailed."""
        problems = Problems()
        for report in self.reports.values():
            if report.status is Status.FAILED:
                raise CalculationFailed(f"{report.calculation}: {report.problems[0]}")
            new = [p for p in map(self._located, report.problems) if p not in problems.found]
            problems.add(*new, count=report.problem_count - len(report.problems) + len(new))
        problems.raise_if_any()

    def _located(self, problem: Problem) -> Problem:
        """A service cannot place a problem in a table that only another service reads."""
        table = catalogue.tables().get(problem.table or "")
        if table is None or problem.row is not None or table.result or not self.has(table):
            return problem
        return table.locate(problem, self.frame(table, places=True))

    def inputs(self) -> dict[str, pl.DataFrame]:
        """The whole case with its rows' places, including the rows that came as commands."""
        if not self.reports:
            raise InputError(f"there is no scenario {self.scenario!r}")
        return {
            name: unpack(catalogue.table(name), ref, view.blob, places=True)
            for name, (view, ref) in self.input_refs().items()
        }

    def input_refs(self) -> dict[str, tuple[ServiceView, TableRef]]:
        """Each input table and given result, with a service that holds it."""
        refs: dict[str, tuple[ServiceView, TableRef]] = {}
        for report in self.reports.values():
            read = {n: ref for n, ref in report.inputs.items() if not catalogue.table(n).result}
            refs |= {
                n: (self.views[report.service], ref) for n, ref in (read | report.given).items()
            }
        return dict(sorted(refs.items()))
