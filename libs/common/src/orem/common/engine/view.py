"""What a client may ask of a service. Nothing here changes it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Protocol

from orem.common.calculation import Explainer
from orem.common.contracts.cases import CalculationReported, CaseRegistered
from orem.common.engine.stored import load_traces, loader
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
        inputs = calculation.read(
            loader(report.inputs, self.blob),
            loader(report.previous, self.blob),
            loader(report.given, self.blob),
        )
        stored = load_traces(self.blob(report.traces)) if report.traces else {}
        on_demand = lru_cache(1)(lambda: calculation.explainer(inputs))
        return lambda cell: stored.get(cell) or on_demand()(cell)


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
            if transaction.is_removed(scenario):
                return []
            reports = transaction.latest_reports(scenario).values()
        return [report for report in reports if report.service == self.service.name]

    def history(self, scenario: str, calculation: str) -> list[CalculationReported]:
        with self.store.read() as transaction:
            return transaction.reports(scenario, calculation)

    def awaited(self, scenario: str) -> dict[str, list[str]]:
        from orem.common.engine.scheduler import Snapshot  # imports SQLAlchemy

        with self.store.read() as transaction:
            snapshot = Snapshot(self.service, transaction, scenario)
        states = ((each, snapshot.readiness(each)) for each in self.service.calculations)
        return {c.name: r.awaited for c, r in states if r.awaited or snapshot.is_due(c, r)}

    def blob(self, digest: str) -> bytes:
        return self.store.blob(digest)

    def _report(self, scenario: str, name: str, number: int) -> CalculationReported | None:
        with self.store.read() as transaction:
            return transaction.report(scenario, name, number)
