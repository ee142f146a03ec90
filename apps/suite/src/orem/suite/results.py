"""One scenario's tables and reports, across the services."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import polars as pl

from orem.common.caveats import Caveat, Doubt, is_shared
from orem.common.contracts.base import OFFICIAL, TableRef
from orem.common.contracts.cases import CalculationReported, CaseRegistered, Status
from orem.common.engine.view import ServiceView
from orem.common.errors import InputError, Problem, each_once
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
        self._caveats: dict[str, list[Caveat]] = {}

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
        """On input rows that are unused or suspect, and then the calculations' own."""
        from orem.suite.review.stored import stored_review  # `explain` should not wait for it

        on_rows = stored_review(self.input_refs(), self.reports, self.views)
        own = (text for report in self.reports.values() for text in report.notices)
        return list(dict.fromkeys([*on_rows, *own]))

    def caveats(self, table: Table) -> list[Caveat]:
        """The table's own, and those of all that it is made from. See `Caveat.covers`."""
        if table.name not in self._caveats:
            report = self.report_of(table) if table.result and self.has(table) else None
            self._caveats[table.name] = self._gathered(table, report) if report else []
        return self._caveats[table.name]

    def _gathered(self, table: Table, report: CalculationReported) -> list[Caveat]:
        # A zone's missing part spoils all that a calculation makes; an outside rule, only its bill.
        own = (c for c in report.caveats if c.table == table.name or c.doubt is Doubt.PARTIAL)
        found = [
            c if c.table == table.name else c.moved(catalogue.table(c.table), table) for c in own
        ]
        is_asked = any(t.name in report.inputs for t in catalogue.makers()[table.name].lead)
        read = map(catalogue.table, report.inputs)
        for source in catalogue.makers()[table.name].made_from.get(table, read) if is_asked else ():
            for caveat in self.caveats(source):
                found += (each.moved(source, table) for each in self._by_kind(caveat, table))
        return list(dict.fromkeys(found))

    def _by_kind(self, caveat: Caveat, target: Table) -> list[Caveat]:
        """Debts of many kinds meet in one table, and a caveat must stay with its own."""
        source = catalogue.table(caveat.table)
        if "kind" in dict(caveat.key) or not is_shared("kind", source, target):
            return [caveat]
        kinds = self.frame(source).filter(caveat.rows(source))["kind"].unique().sort()
        return [replace(caveat, key=(*caveat.key, ("kind", kind))) for kind in kinds]

    @property
    def all_caveats(self) -> list[Caveat]:
        """As the calculations gave them, each on the table where it arises."""
        return [caveat for report in self.reports.values() for caveat in report.caveats]

    def raise_for_status(self) -> None:
        """Raises InputError with every calculation's problems, or CalculationFailed."""
        reports = self.reports.values()
        for report in reports:
            if report.status is Status.FAILED:
                raise CalculationFailed(f"{report.calculation}: {report.problems[0]}")
        found = each_once(self._located(p) for report in reports for p in report.problems)
        unlisted = sum(report.problem_count - len(report.problems) for report in reports)
        if found:
            raise InputError(found, len(found) + unlisted)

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
