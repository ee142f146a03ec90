"""What a client may ask of a service. Nothing here changes it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Protocol

from orem.common.books.filing import dating_of
from orem.common.books.inputs import BookInputs
from orem.common.books.periods import ALWAYS
from orem.common.books.standing import runs_in, shelves_of
from orem.common.calculation import Calculation, Explainer
from orem.common.contracts.cases import CalculationReported, CaseRegistered
from orem.common.engine.stored import load_traces
from orem.common.service import Service
from orem.common.trace import Cell, Node

if TYPE_CHECKING:
    from orem.common.store.database import Store

_KEPT_EXPLAINERS = 16


class ServiceView(Protocol):
    def scenarios(self) -> list[str]: ...

    def case(self, scenario: str) -> CaseRegistered | None: ...

    def latest(self, scenario: str) -> list[CalculationReported]:
        """The last report of each of the service's own calculations."""

    def history(self, scenario: str, calculation: str) -> list[CalculationReported]: ...

    def awaited(self, scenario: str) -> dict[str, list[str]]:
        """What each calculation that is behind has yet to hear of; nothing if it is running."""

    def blob(self, digest: str) -> bytes: ...

    def trace(
        self, scenario: str, calculation: str, number: int, cells: Sequence[Cell]
    ) -> list[Node]:
        """The traces of output cells as of one report. Each cell has its table's full key."""


class Tracer(ABC):
    """Renders traces from a service's stored reports and blobs."""

    def __init__(self, service: Service) -> None:
        self.service = service
        self._explainer = lru_cache(_KEPT_EXPLAINERS)(self._new_explainer)

    @abstractmethod
    def blob(self, digest: str) -> bytes: ...

    @abstractmethod
    def history(self, scenario: str, calculation: str) -> list[CalculationReported]: ...

    @abstractmethod
    def _report(self, scenario: str, name: str, number: int) -> CalculationReported | None: ...

    def trace(
        self, scenario: str, calculation: str, number: int, cells: Sequence[Cell]
    ) -> list[Node]:
        explain = self._explainer(scenario, calculation, number)
        return [explain(cell) for cell in cells]

    def _new_explainer(self, scenario: str, name: str, number: int) -> Explainer:
        report = self._report(scenario, name, number)
        if report is None:
            raise LookupError(f"{name} has no report {number} in scenario {scenario}")
        calculation = next(each for each in self.service.calculations if each.name == name)
        shelves = shelves_of(calculation, report, self.blob, lambda: self.history(scenario, name))
        runs = runs_in(calculation, report, self.blob).runs

        @cache
        def of_run(period: str) -> Explainer:
            digest = runs[period].traces if period in runs else report.traces
            stored = load_traces(self.blob(digest)) if digest else {}
            on_demand = cache(lambda: calculation.explainer(BookInputs(shelves, period)))
            return lambda cell: stored.get(cell) or on_demand()(cell)

        def explain(cell: Cell) -> Node:
            period = _run_of(calculation, cell) if cell.period is None else cell.period
            return of_run(period)(replace(cell, period=None))

        return explain


def _run_of(calculation: Calculation, cell: Cell) -> str:
    table = calculation.tables[cell.table]
    dating = dating_of(table.name, table.schema)
    return calculation.run_period(
        dating.period_of(table.key_of(cell)[dating.column]) if dating else ALWAYS
    )


def standing(reports: list[CalculationReported]) -> list[CalculationReported]:
    """One calculation's reports, without those from before its scenario was last removed."""
    removals = (place for place, report in enumerate(reports, 1) if report.removed)
    return reports[max(removals, default=0) :]


class StoreView(Tracer):
    """A view straight onto the service's database."""

    def __init__(self, service: Service, store: "Store") -> None:
        super().__init__(service)
        self.store = store

    def scenarios(self) -> list[str]:
        with self.store.read() as transaction:
            return transaction.scenarios()

    def case(self, scenario: str) -> CaseRegistered | None:
        with self.store.read() as transaction:
            return None if transaction.is_removed(scenario) else transaction.case(scenario)

    def latest(self, scenario: str) -> list[CalculationReported]:
        with self.store.read() as transaction:
            reports = transaction.latest_reports(scenario).values()
        return [
            report
            for report in reports
            if report.service == self.service.name and not report.removed
        ]

    def history(self, scenario: str, calculation: str) -> list[CalculationReported]:
        with self.store.read() as transaction:
            return standing(transaction.reports(scenario, calculation))

    def awaited(self, scenario: str) -> dict[str, list[str]]:
        from orem.common.engine.scheduler import Snapshot  # imports SQLAlchemy

        with self.store.read() as transaction:
            snapshot = Snapshot(self.service, transaction, scenario)
            states = ((each, snapshot.readiness(each)) for each in self.service.calculations)
            return {each.name: r.awaited for each, r in states if r.awaited or r.case}

    def blob(self, digest: str) -> bytes:
        return self.store.blob(digest)

    def _report(self, scenario: str, name: str, number: int) -> CalculationReported | None:
        with self.store.read() as transaction:
            return transaction.report(scenario, name, number)
