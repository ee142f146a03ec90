"""What a service reads from and writes to its database, within one transaction."""

import json
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from functools import cache, lru_cache
from typing import Any
from uuid import uuid4

import polars as pl
from sqlalchemy import CursorResult, Executable, Insert, Row, delete
from sqlmodel import Session, SQLModel

from orem.common.books.index import Books
from orem.common.books.periods import ALWAYS
from orem.common.books.slices import as_ref
from orem.common.contracts.base import Event, Fact, Message, TableRef
from orem.common.contracts.cases import CASE, CalculationReported, CaseRegistered
from orem.common.envelope import Envelope
from orem.common.spans import current_traceparent
from orem.common.store import statements
from orem.common.store.blob_files import BlobFiles
from orem.common.store.models import (
    Blob,
    Memo,
    OutboxEntry,
    PublishedFact,
    ScenarioState,
    StoredCase,
    StoredReport,
)
from orem.common.tables.blobs import Blobs, digest_of, unpack
from orem.common.tables.schema import Table

_KEYS_PER_QUERY = 5000

# The scheduler looks at the same case and reports after every event.
_case_of = lru_cache(16)(CaseRegistered.model_validate_json)
_report_of = lru_cache(256)(CalculationReported.model_validate_json)


@cache
def _insert(model: type[SQLModel]) -> Insert:
    return statements.table_of(model).insert()


class Transaction:
    """`session` is for a service's own tables. The common ones are reached through the methods.

    Large blobs are sought in `files`, and with `to_files` they are put there too.
    """

    def __init__(
        self, session: Session, files: BlobFiles | None = None, *, to_files: bool = False
    ) -> None:
        self.session, self._files, self._to_files = session, files, to_files
        self.cause: str | None = None  # the id of the message that is being handled
        self._appended: dict[type[SQLModel], list[dict[str, object]]] = {}

    def run(self, statement: Executable, **values: object) -> CursorResult[Any]:
        """One of `statements`, with its parameters."""
        return self.session.connection().execute(statement, values)

    def append(self, table: type[SQLModel], **row: object) -> None:
        """A new row, unseen by queries until the commit. Far cheaper than `session.add`."""
        self._appended.setdefault(table, []).append(row)

    def write_appended(self) -> None:
        for table, rows in self._appended.items():
            self.session.connection().execute(_insert(table), rows)
        self._appended.clear()

    def seen(self, envelopes: Iterable[Envelope[Message]]) -> dict[tuple[str, str], str]:
        """The digests of those that are recorded already, by subject and id, in one query."""
        subjects, ids = zip(*((each.message.subject, each.id) for each in envelopes), strict=True)
        rows = self.run(statements.SEEN, subjects=list(set(subjects)), ids=list(set(ids)))
        return {(row.subject, row.id): row.digest for row in rows}

    def blob(self, digest: str) -> bytes:
        content: bytes = self.run(statements.BLOB, digest=digest).scalar_one()
        return self._files.content(digest, content) if self._files else content

    def missing_blobs(self, digests: Collection[str]) -> set[str]:
        wanted, missing = list(digests), set(digests)
        for start in range(0, len(wanted), _KEYS_PER_QUERY):
            part = wanted[start : start + _KEYS_PER_QUERY]
            missing.difference_update(self.run(statements.STORED_DIGESTS, digests=part).scalars())
        return missing

    def put_blobs(self, blobs: Blobs) -> None:
        for digest in self.missing_blobs(blobs):
            content = blobs[digest]
            if self._files and self._to_files:
                content = self._files.put(digest, content)
            self.run(_insert(Blob), digest=digest, content=content)

    def scenario(self, name: str) -> Row[Any] | None:
        """Its row of ScenarioState, once it has been touched."""
        return self.run(statements.SCENARIO, scenario=name).first()

    def touch(self, scenario: str) -> None:
        """Marks the scenario's calculations as due for another look."""
        traceparent = current_traceparent()
        if not self.run(statements.TOUCH, scenario=scenario, traceparent=traceparent).rowcount:
            self.run(_insert(ScenarioState), name=scenario, traceparent=traceparent, touched=1)

    def settle(self, scenario: str) -> None:
        """Marks the scenario as having nothing due until it is touched again."""
        self.run(statements.SETTLE, scenario=scenario)

    def scenarios(self) -> list[str]:
        names = self.run(statements.SCENARIO_NAMES).scalars().all()
        return sorted(name for name in names if not self.is_removed(name))

    def is_removed(self, scenario: str) -> bool:
        case = self.case(scenario)
        return case is not None and case.is_removal

    def forget_rows(self, model: type[SQLModel], scenario: str) -> None:
        self.write_appended()
        table = statements.table_of(model)
        self.session.exec(delete(model).where(table.c.scenario == scenario))

    def unsettled(self) -> list[str]:
        return list(self.run(statements.UNSETTLED).scalars())

    def case(self, scenario: str) -> CaseRegistered | None:
        state = self.scenario(scenario)
        return _case_of(state.registered) if state and state.registered else None

    def put_case(self, case: CaseRegistered) -> None:
        current, body = self.case(case.scenario), case.model_dump_json()
        known = self.case_after(case.scenario, case.number - 1)
        if case.books and not (known and known.number == case.number):
            self.run(_insert(StoredCase), scenario=case.scenario, number=case.number, body=body)
            self.touch(case.scenario)
        if current is None or current.number < case.number:
            self.touch(case.scenario)
            self.run(statements.SET_SCENARIO, scenario=case.scenario, registered=body)

    def case_after(self, scenario: str, number: int) -> CaseRegistered | None:
        body = self.run(statements.CASE_AFTER, scenario=scenario, number=number).scalar()
        return _case_of(body) if body else None

    def published_cases(self) -> list[CaseRegistered]:
        """The registry's, in their order. Format 1 kept them only in its outbox."""
        bodies = self.run(statements.PUBLISHED, subject=CaseRegistered.topic()).scalars()
        return list(map(_case_of, bodies))

    def books(self, scenario: str) -> Books:
        """As the newest case left them. Only the slices of this service's tables are stored."""
        case = self.case(scenario)
        return Books.load(case.books if case else None, self.blob)

    def case_ref(self, scenario: str, table: Table, period: str = ALWAYS) -> TableRef | None:
        """An input table as a period sees it, if one of this service's calculations declares it."""
        case = self.case(scenario)
        if case and case.books is None:
            return case.inputs.get(table.name)
        slices = self.books(scenario).slices(table, period)
        return as_ref(slices) if slices else None

    def case_table(self, scenario: str, table: Table, period: str = ALWAYS) -> pl.DataFrame | None:
        ref = self.case_ref(scenario, table, period)
        return unpack(table, ref, self.blob) if ref else None

    def memo(self, key: str) -> bytes | None:
        content: bytes | None = self.run(statements.MEMO, key=key).scalar()
        return content

    def put_memos(self, memos: Blobs) -> None:
        for key in (key for key in memos if self.memo(key) is None):
            self.run(_insert(Memo), key=key, content=memos[key])

    def put_report(self, report: CalculationReported) -> bool:
        """False if a report of that number is there already."""
        key = report.model_dump(include={"scenario", "calculation", "number"})
        if self.run(statements.REPORT, **key).first():
            return False
        self.run(_insert(StoredReport), **key, status=report.status, body=report.model_dump_json())
        return True

    def _reports(self, statement: Executable, **values: object) -> list[CalculationReported]:
        return list(map(_report_of, self.run(statement, **values).scalars().all()))

    def reports(self, scenario: str, calculation: str) -> list[CalculationReported]:
        return self._reports(statements.REPORTS, scenario=scenario, calculation=calculation)

    def report(self, scenario: str, calculation: str, number: int) -> CalculationReported | None:
        found = self._reports(
            statements.REPORT, scenario=scenario, calculation=calculation, number=number
        )
        return found[0] if found else None

    def latest_report(self, scenario: str, calculation: str) -> CalculationReported | None:
        found = self._reports(statements.LATEST_REPORT, scenario=scenario, calculation=calculation)
        return found[0] if found else None

    def report_on(
        self, report: CalculationReported | None, case: int
    ) -> CalculationReported | None:
        """The same calculation's last report on a case, looking back from `report`."""
        while report and report.clock[CASE] > case:
            key = report.model_dump(include={"scenario", "calculation", "number"})
            report = next(iter(self._reports(statements.REPORT_BEFORE, **key)), None)
        return report if report and report.clock[CASE] == case else None

    def latest_reports(self, scenario: str) -> dict[str, CalculationReported]:
        found = self._reports(statements.LATEST_REPORTS, scenario=scenario)
        return {report.calculation: report for report in found}

    def emit(self, *events: Event, also: Iterable[str] = ()) -> None:
        """Queues events in the outbox. Their tables, and the blobs `also`, must be stored."""
        time, traceparent = datetime.now(UTC).isoformat(), current_traceparent()
        for event in events:
            named = (digest for ref in event.tables().values() for digest in ref.digests())
            self.append(
                OutboxEntry,
                id=str(uuid4()),
                subject=event.subject,
                body=event.model_dump_json(),
                time=time,
                cause=self.cause,
                traceparent=traceparent,
                blobs=" ".join(sorted({*named, *event.indexes(), *also})),
                sent=False,
            )

    def unsent_count(self) -> int:
        return int(self.run(statements.UNSENT_COUNT).scalar_one())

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
            for row in self.run(statements.FACTS, identities=names[start : start + _KEYS_PER_QUERY])
        }
        news, first, changed = [], [], []
        for identity, fact in named.items():
            digest, row = _content(fact), known.get(identity)
            if row is None:
                first.append({"identity": identity, "digest": digest, "revision": 1})
            elif row.digest != digest:
                changed.append({"fact": identity, "digest": digest, "revision": row.revision + 1})
            else:
                continue
            news.append(fact.model_copy(update={"revision": row.revision + 1 if row else 1}))
        for statement, rows in ((_insert(PublishedFact), first), (statements.SET_FACT, changed)):
            if rows:
                self.session.connection().execute(statement, rows)
        self.emit(*news)


def _identity(fact: Fact) -> str:
    about = [str(getattr(fact, name)) for name in fact.identity]
    return json.dumps([fact.scenario, fact.topic(), *about], ensure_ascii=False)


def _content(fact: Fact) -> str:
    return digest_of(fact.model_dump_json(exclude={"revision", "results"}).encode())
