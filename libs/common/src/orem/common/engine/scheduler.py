"""Deciding which calculation is due.

One is due when each table that it reads has been reported for the same state of the inputs, and
it has not yet reported on that state itself. So the order of events cannot matter, and no result
mixes two cases.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from orem.common.calculation import Calculation
from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import (
    CASE,
    CalculationReported,
    CaseRegistered,
    Status,
    merge_clocks,
)
from orem.common.engine.runner import Job, Runner
from orem.common.service import Service
from orem.common.spans import current_traceparent, span
from orem.common.store.database import Store
from orem.common.store.transaction import Transaction
from orem.common.tables.blobs import Blobs

_RAN = (Status.CALCULATED, Status.UNCHANGED)


@dataclass(frozen=True)
class Readiness:
    clock: dict[str, int] | None  # None while something is awaited
    awaited: list[str]
    upstream: dict[str, CalculationReported]  # by the table that each reports on


class Snapshot:
    """What a service knows of one scenario."""

    def __init__(self, service: Service, transaction: Transaction, scenario: str) -> None:
        self.case = transaction.case(scenario)
        self.reports = transaction.latest_reports(scenario)
        self.feeds = {
            feed.table.name: feed.version(transaction, scenario) for feed in service.feeds
        }
        by_age = sorted(self.reports.values(), key=lambda report: report.clock[CASE])
        self._makers = {name: report for report in by_age for name in report.outputs}

    def readiness(self, calculation: Calculation) -> Readiness:
        if self.case is None:
            return Readiness(None, ["a case"], {})
        own = {CASE: self.case.number} | self.feeds
        results = [name for name, table in calculation.inputs.items() if table.result]
        upstream = {name: self._makers[name] for name in results if name in self._makers}
        newest = dict(own)
        for report in upstream.values():
            for source, version in report.clock.items():
                newest[source] = max(version, newest.get(source, 0))
        awaited = [
            name
            for name in results
            if name not in upstream or merge_clocks([newest, upstream[name].clock]) is None
        ]
        if newest[CASE] > self.case.number:
            awaited.append(f"case {newest[CASE]}")
        if awaited:
            return Readiness(None, awaited, upstream)
        read = {name: v for name, v in own.items() if name == CASE or name in calculation.inputs}
        return Readiness(merge_clocks([read, *(r.clock for r in upstream.values())]), [], upstream)

    def is_due(self, calculation: Calculation, readiness: Readiness) -> bool:
        last = self.reports.get(calculation.name)
        return readiness.clock is not None and (last is None or last.clock != readiness.clock)


class Scheduler:
    def __init__(self, service: Service, store: Store, fetched: Blobs | None = None) -> None:
        """Stored tables that are still in `fetched` need not be read back."""
        self.service, self.store = service, store
        self._fetched = {} if fetched is None else fetched

    def _blob(self, digest: str) -> bytes:
        return self._fetched.get(digest) or self.store.blob(digest)

    def advance(self, reported: Callable[[], None] = lambda: None) -> None:
        """Runs all that is due. Replicas may both calculate; only the first to finish stores."""
        with self.store.read() as transaction:
            scenarios = transaction.unsettled()
        for scenario in scenarios:
            while jobs := self._due_jobs(scenario):
                # Those with nothing to calculate share a transaction, and hold up no other.
                if idle := [job for job in jobs if not job.is_asked]:
                    self._run(idle)
                    reported()
                for job in (job for job in jobs if job.is_asked):
                    self._run([job])
                    reported()

    def _due_jobs(self, scenario: str) -> list[Job]:
        with self.store.write() as transaction:
            snapshot = Snapshot(self.service, transaction, scenario)
            state, case = transaction.scenario(scenario), snapshot.case
            due = {
                calculation: ready
                for calculation in self.service.calculations
                if snapshot.is_due(calculation, ready := snapshot.readiness(calculation))
            }
            if state is None or case is None or not due:
                transaction.settle(scenario)
                return []
            ran = _last_runs(transaction, scenario)
            base = _last_runs(transaction, case.based_on) if case.based_on else ran
            fed = {
                feed.table.name: feed.rows(transaction, scenario)
                for feed in self.service.feeds
                if any(feed.table.name in calculation.inputs for calculation in due)
            }

            def job(calculation: Calculation, ready: Readiness) -> Job:
                last = snapshot.reports.get(calculation.name)
                assert ready.clock is not None
                return Job(
                    calculation=calculation,
                    case=case,
                    number=last.number + 1 if last else 1,
                    clock=ready.clock,
                    inputs=_input_refs(calculation, case, ready.upstream),
                    fed={n: f for n, f in fed.items() if f is not None and n in calculation.inputs},
                    blocked=[n for n, r in ready.upstream.items() if not r.status.has_results],
                    last_run=ran.get(calculation.name),
                    remembered=base.get(calculation.name),
                    traceparent=state.traceparent,
                    skipped=range(
                        max(last.clock[CASE] if last else 0, case.since) + 1, case.number
                    ),
                    starts_anew=last is not None and last.clock[CASE] < case.since,
                )

            return [job(*each) for each in due.items()]

    def _run(self, jobs: list[Job]) -> None:
        finished = [self._calculate(job) for job in jobs]
        with self.store.write() as transaction:
            for runner, report, traceparent in finished:
                if transaction.put_report(report):
                    if runner.job.starts_anew:
                        transaction.forget_reports_before(report)
                    with span(f"report {report.calculation}", traceparent, service=report.service):
                        transaction.put_blobs(runner.blobs)
                        transaction.announce(runner.facts)
                        transaction.emit(report)

    def _calculate(self, job: Job) -> tuple[Runner, CalculationReported, str | None]:
        with span(
            f"calculate {job.calculation.name}",
            job.traceparent,
            service=self.service.name,
            scenario=job.case.scenario,
            report=job.number,
        ) as current:
            runner = Runner(self.service, job, self._blob)
            report = runner.report()
            current.set_attributes({"orem.status": report.status, "orem.revision": report.revision})
            return runner, report, current_traceparent()


def _last_runs(transaction: Transaction, scenario: str) -> dict[str, CalculationReported]:
    case = transaction.case(scenario)
    reports = transaction.latest_reports(scenario, _RAN).items()
    return {name: r for name, r in reports if case is None or r.clock[CASE] >= case.since}


def _input_refs(
    calculation: Calculation, case: CaseRegistered, upstream: Mapping[str, CalculationReported]
) -> dict[str, TableRef]:
    refs = {
        name: upstream[name].outputs[name] if table.result else case.inputs.get(name)
        for name, table in calculation.inputs.items()
    }
    return {name: ref for name, ref in refs.items() if ref}
