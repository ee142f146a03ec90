"""Deciding which calculation is due.

Each takes a scenario's cases one by one, in their order. It is due when every table that it reads
has been reported for its case and for one state of the feeds, and it has not reported on that state
itself. So the order of events cannot matter, no case is skipped, and no result mixes two cases.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

from orem.common.books.opening import with_results
from orem.common.calculation import Calculation
from orem.common.contracts.cases import (
    CASE,
    CalculationReported,
    CaseRegistered,
    merge_clocks,
)
from orem.common.engine.runner import Job, Runner
from orem.common.service import Service
from orem.common.spans import current_traceparent, span
from orem.common.store.database import Store
from orem.common.store.transaction import Transaction
from orem.common.tables.blobs import Blobs


@dataclass(frozen=True)
class Readiness:
    awaited: list[str]
    case: CaseRegistered | None = None  # None unless it is due
    clock: dict[str, int] = field(default_factory=dict)
    upstream: dict[str, CalculationReported] = field(default_factory=dict)  # by table
    base: CalculationReported | None = None


class Snapshot:
    """What a service knows of one scenario. It reads from `transaction` while that lasts."""

    def __init__(self, service: Service, transaction: Transaction, scenario: str) -> None:
        self._transaction, self._scenario = transaction, scenario
        self.case = transaction.case(scenario)
        self.reports = transaction.latest_reports(scenario)
        self.feeds = cache(
            lambda case: {
                feed.table.name: feed.on(case).version(transaction, scenario)
                for feed in service.feeds
            }
        )
        by_age = sorted(self.reports.values(), key=lambda report: report.clock[CASE])
        self._makers = {name: report for report in by_age for name in report.outputs}
        self.waits_for_base = False

    def _case_for(self, last: CalculationReported | None) -> CaseRegistered | None:
        """The case after that of the last report; or the newest again, for a feed."""
        done = last.clock[CASE] if last else 0
        if self.case is None or self.case.books is None:
            return None
        if self.case.number == done or self.case.follows <= done < self.case.number:
            return self.case
        case = self._transaction.case_after(self._scenario, done)
        return case if case and case.follows <= done else None

    def readiness(self, calculation: Calculation) -> Readiness:
        last = self.reports.get(calculation.name)
        if (case := self._case_for(last)) is None:
            is_released = self.case is not None and self.case.books is None
            return Readiness([] if is_released else ["a case"])
        results = [name for name, table in calculation.inputs.items() if table.result]
        found = {n: self._transaction.report_on(self._makers.get(n), case.number) for n in results}
        upstream = {name: report for name, report in found.items() if report}
        newest = {CASE: case.number} | self.feeds(case.number)
        for report in upstream.values():
            for source, version in report.clock.items():
                newest[source] = max(version, newest.get(source, 0))
        # One that has gone on to a later case will not catch up with a feed on this one.
        awaited = [
            name
            for name in results
            if name not in upstream
            or (
                merge_clocks([newest, upstream[name].clock]) is None
                and self._makers[name].clock[CASE] == case.number
            )
        ]
        base = None
        if case.based_on and case.base_case:
            latest = self._transaction.latest_report(case.based_on, calculation.name)
            if (base := self._transaction.report_on(latest, case.base_case)) is None:
                awaited.append(f"case {case.base_case} of {case.based_on}")
                self.waits_for_base = True
        if awaited:
            return Readiness(awaited)
        sources = {CASE, *calculation.inputs, *(s for r in upstream.values() for s in r.clock)}
        clock = {source: version for source, version in newest.items() if source in sources}
        if last and last.clock == clock:
            return Readiness([])
        return Readiness([], case, clock, upstream, base)


class Scheduler:
    def __init__(self, service: Service, store: Store, fetched: Blobs | None = None) -> None:
        """Stored tables that are still in `fetched` need not be read back."""
        self.service, self.store = service, store
        self._fetched = {} if fetched is None else fetched

    def _blob(self, digest: str) -> bytes:
        return self._fetched.get(digest) or self.store.blob(digest)

    def _recall(self, key: str) -> bytes | None:
        with self.store.read() as transaction:
            return transaction.memo(key)

    def advance(self, reported: Callable[[], None] = lambda: None) -> None:
        """Runs all that is due. Replicas may both calculate; only the first to finish stores."""
        moved = True
        while moved:  # a what-if may have waited for its base
            with self.store.read() as transaction:
                scenarios = transaction.unsettled()
            advanced = [self._advance(scenario, reported) for scenario in scenarios]
            moved = any(advanced) and len(scenarios) > 1

    def _advance(self, scenario: str, reported: Callable[[], None]) -> bool:
        moved = False
        while jobs := self._due_jobs(scenario):
            moved = True
            runners = [Runner(self.service, job, self._blob, self._recall) for job in jobs]
            # Those with nothing to calculate share a transaction, and hold up no other.
            if idle := [runner for runner in runners if runner.is_idle]:
                self._run(idle)
                reported()
            busy = [runner for runner in runners if not runner.is_idle]
            del runners
            while busy:  # each is let go with its tables once it has reported
                self._run([busy.pop(0)])
                reported()
        return moved

    def _due_jobs(self, scenario: str) -> list[Job]:
        with self.store.write() as transaction:
            snapshot = Snapshot(self.service, transaction, scenario)
            state = transaction.scenario(scenario)
            states = ((each, snapshot.readiness(each)) for each in self.service.calculations)
            due = {calculation: ready for calculation, ready in states if ready.case}
            if state is None or not due:
                if not snapshot.waits_for_base:
                    transaction.settle(scenario)
                return []
            feeds = {feed.table.name: feed for feed in self.service.feeds}
            news = cache(
                lambda name, case, seen: feeds[name].on(case).news(transaction, scenario, seen)
            )

            def job(calculation: Calculation, ready: Readiness) -> Job:
                last, case = snapshot.reports.get(calculation.name), ready.case
                assert case is not None
                number = last.number + 1 if last else 1
                is_anew = last is None or not last.books or last.removed or case.based_on
                fed = {}
                for name in feeds.keys() & calculation.inputs if not case.is_removal else ():
                    seen = 0 if last is None or is_anew else last.clock.get(name, 0)
                    if snapshot.feeds(case.number)[name] != seen:
                        fed[name] = news(name, case.number, seen)
                released = []
                if last and not last.books:
                    released = with_results(transaction.reports(scenario, calculation.name))
                    last = next(iter(released), None)
                return Job(
                    calculation=calculation,
                    case=case,
                    clock=ready.clock,
                    upstream=ready.upstream,
                    last=last,
                    base=ready.base,
                    number=number,
                    fed={name: rows for name, rows in fed.items() if rows is not None},
                    traceparent=state.traceparent,
                    released=released,
                )

            return [job(*each) for each in due.items()]

    def _run(self, runners: list[Runner]) -> None:
        finished = [(runner, *self._calculate(runner)) for runner in runners]
        with self.store.write() as transaction:
            for runner, report, traceparent in finished:
                if transaction.put_report(report):
                    with span(f"report {report.calculation}", traceparent, service=report.service):
                        transaction.put_blobs(runner.blobs)
                        transaction.put_memos(runner.memos)
                        transaction.announce(runner.facts)
                        transaction.emit(report, also=runner.uploads)

    def _calculate(self, runner: Runner) -> tuple[CalculationReported, str | None]:
        job = runner.job
        with span(
            f"calculate {job.calculation.name}",
            job.traceparent,
            service=self.service.name,
            scenario=job.case.scenario,
            report=job.number,
        ) as current:
            report = runner.report()
            current.set_attributes({"orem.status": report.status, "orem.revision": report.revision})
            return report, current_traceparent()
