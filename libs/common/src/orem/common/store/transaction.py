"""What a service reads from and writes to its database, within one transaction."""

import json
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from uuid import uuid4

import polars as pl
from sqlalchemy import false, func, insert, tuple_
from sqlmodel import Session, SQLModel, col, select

from orem.common.contracts.base import Event, Fact, Message
from orem.common.contracts.cases import CalculationReported, CaseRegistered, Status
from orem.common.envelope import Envelope
from orem.common.spans import current_traceparent
from orem.common.store.models import (
    Blob,
    InboxEntry,
    OutboxEntry,
    PublishedFact,
    ScenarioState,
    StoredReport,
)
from orem.common.tables.blobs import Blobs, digest_of, unpack
from orem.common.tables.schema import Table

_KEYS_PER_QUERY = 5000


class Transaction:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.cause: str | None = None  # the id of the message that is being handled
        self._appended: dict[type[SQLModel], list[dict[str, object]]] = {}

    def append(self, table: type[SQLModel], **row: object) -> None:
        """A new row, unseen by queries until the commit. Far cheaper than `session.add`."""
        self._appended.setdefault(table, []).append(row)

    def write_appended(self) -> None:
        for table, rows in self._appended.items():
            self.session.connection().execute(insert(table), rows)
        self._appended.clear()

    def seen(self, envelopes: Iterable[Envelope[Message]]) -> dict[tuple[str, str], str]:
        """The digests of those that are recorded already, by subject and id, in one query."""
        subjects, ids = zip(*((each.message.subject, each.id) for each in envelopes), strict=True)
        query = select(InboxEntry.subject, InboxEntry.id, InboxEntry.digest).where(
            col(InboxEntry.subject).in_(set(subjects)), col(InboxEntry.id).in_(set(ids))
        )
        return {(subject, id): digest for subject, id, digest in self.session.exec(query)}

    def blob(self, digest: str) -> bytes:
        return self.session.exec(select(Blob.content).where(Blob.digest == digest)).one()

    def missing_blobs(self, digests: Collection[str]) -> set[str]:
        query = select(Blob.digest).where(col(Blob.digest).in_(digests))
        stored = self.session.exec(query).all() if digests else []
        return set(digests).difference(stored)

    def put_blobs(self, blobs: Blobs) -> None:
        for digest in self.missing_blobs(list(blobs)) if blobs else ():
            self.session.execute(insert(Blob).values(digest=digest, content=blobs[digest]))

    def scenario(self, name: str) -> ScenarioState:
        state = self.session.get(ScenarioState, name) or ScenarioState(name=name)
        self.session.add(state)
        return state

    def touch(self, scenario: str) -> None:
        """Marks the scenario's calculations as due for another look."""
        state = self.scenario(scenario)
        state.touched += 1
        state.traceparent = current_traceparent()

    def scenarios(self) -> list[str]:
        return sorted(self.session.exec(select(ScenarioState.name)))

    def case(self, scenario: str) -> CaseRegistered | None:
        state = self.session.get(ScenarioState, scenario)
        body = state and state.registered
        return CaseRegistered.model_validate_json(body) if body else None

    def put_case(self, case: CaseRegistered) -> None:
        current = self.case(case.scenario)
        if current is None or current.number < case.number:
            self.scenario(case.scenario).registered = case.model_dump_json()
            self.touch(case.scenario)

    def case_table(self, scenario: str, table: Table) -> pl.DataFrame | None:
        """A table of the current case, if one of this service's calculations declares it."""
        case = self.case(scenario)
        ref = case.inputs.get(table.name) if case else None
        return unpack(table, ref, self.blob) if ref else None

    def put_report(self, report: CalculationReported) -> None:
        key = (report.scenario, report.calculation, report.number)
        if self.session.get(StoredReport, key) is None:
            self.session.add(
                StoredReport(
                    scenario=report.scenario,
                    calculation=report.calculation,
                    number=report.number,
                    status=report.status,
                    body=report.model_dump_json(),
                )
            )

    def reports(self, scenario: str, calculation: str) -> list[CalculationReported]:
        query = select(StoredReport.body).filter_by(scenario=scenario, calculation=calculation)
        bodies = self.session.exec(query.order_by(col(StoredReport.number)))
        return [CalculationReported.model_validate_json(body) for body in bodies]

    def report(self, scenario: str, calculation: str, number: int) -> CalculationReported | None:
        stored = self.session.get(StoredReport, (scenario, calculation, number))
        return CalculationReported.model_validate_json(stored.body) if stored else None

    def latest_reports(
        self, scenario: str, statuses: Collection[Status] = tuple(Status)
    ) -> dict[str, CalculationReported]:
        """Each calculation's last report, among those with one of `statuses`."""
        latest = (
            select(StoredReport.calculation, func.max(StoredReport.number))
            .where(StoredReport.scenario == scenario, col(StoredReport.status).in_(statuses))
            .group_by(col(StoredReport.calculation))
        )
        query = select(StoredReport.body).where(
            StoredReport.scenario == scenario,
            tuple_(col(StoredReport.calculation), col(StoredReport.number)).in_(latest),
        )
        reports = map(CalculationReported.model_validate_json, self.session.exec(query))
        return {report.calculation: report for report in reports}

    def emit(self, *events: Event, upload: bool = True) -> None:
        """Queues events in the outbox. With `upload`, their tables must be in this store."""
        time, traceparent = datetime.now(UTC).isoformat(), current_traceparent()
        for event in events:
            self.append(
                OutboxEntry,
                id=str(uuid4()),
                subject=event.subject,
                body=event.model_dump_json(),
                time=time,
                cause=self.cause,
                traceparent=traceparent,
                blobs=" ".join(
                    d for ref in event.tables().values() for d in ref.digests() if upload
                ),
                sent=False,
            )

    def unsent_count(self) -> int:
        return self.session.exec(select(func.count()).where(OutboxEntry.sent == false())).one()

    def announce_new(self, fact: Fact) -> None:
        """`announce` for a fact that cannot have been announced before."""
        self.append(PublishedFact, identity=_identity(fact), digest=_content(fact), revision=1)
        self.emit(fact.model_copy(update={"revision": 1}))

    def announce(self, facts: Iterable[Fact]) -> None:
        """Emits the facts that are new or have changed, each with its next revision."""
        named = {_identity(fact): fact for fact in facts}
        names = list(named)
        known = {
            row.identity: row
            for start in range(0, len(names), _KEYS_PER_QUERY)
            for row in self.session.exec(
                select(PublishedFact).where(
                    col(PublishedFact.identity).in_(names[start : start + _KEYS_PER_QUERY])
                )
            )
        }
        news = []
        for identity, fact in named.items():
            digest = _content(fact)
            row = known.get(identity) or PublishedFact(identity=identity, digest="", revision=0)
            if row.digest != digest:
                row.digest, row.revision = digest, row.revision + 1
                self.session.add(row)
                news.append(fact.model_copy(update={"revision": row.revision}))
        self.emit(*news)


def _identity(fact: Fact) -> str:
    about = [str(getattr(fact, name)) for name in fact.identity]
    return json.dumps([fact.scenario, fact.topic(), *about], ensure_ascii=False)


def _content(fact: Fact) -> str:
    return digest_of(fact.model_dump_json(exclude={"revision", "results"}).encode())
