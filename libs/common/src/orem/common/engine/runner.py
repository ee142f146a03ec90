"""One calculation on one state of the inputs, from its tables to its report."""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.caveats import Caveat
from orem.common.contracts.base import Fact, TableRef
from orem.common.contracts.cases import CalculationReported, CaseRegistered, RowChanges, Status
from orem.common.contracts.shared import PARAMETERS
from orem.common.engine.inbox import OUTAGES
from orem.common.engine.lacking import GivenColumns, all_lacking
from orem.common.engine.stored import dump_traces, loader
from orem.common.errors import InputError, Problem, each_once
from orem.common.service import Service
from orem.common.tables.blobs import (
    Blobs,
    BlobSource,
    digest_of,
    keep,
    pack,
    rows_digest,
    unpack,
)
from orem.common.tables.schema import Table

_log = logging.getLogger(__name__)
# A report must stay far below the broker's limit on a message.
_SHOWN_NOTICES = 100
_LONGEST_TEXT = 1000


@dataclass(frozen=True)
class Job:
    calculation: Calculation
    case: CaseRegistered
    number: int
    clock: dict[str, int]
    inputs: dict[str, TableRef]
    fed: dict[str, pl.DataFrame]
    blocked: list[str]  # inputs whose own calculation has no result
    last_run: CalculationReported | None
    remembered: CalculationReported | None  # the last run, or a what-if's base scenario's
    traceparent: str | None
    skipped: range = range(0)  # the cases that a newer one overtook
    starts_anew: bool = False  # the scenario was removed since the last report

    @property
    def is_asked(self) -> bool:
        known = {*self.inputs, *self.fed, *self.blocked}
        return any(table.name in known for table in self.calculation.lead)


class Runner:
    """After `report`, `blobs` and `facts` hold what must be stored with it."""

    def __init__(self, service: Service, job: Job, stored: BlobSource) -> None:
        self.service, self.job, self.calculation = service, job, job.calculation
        self.blobs: Blobs = {}
        self.facts: list[Fact] = []
        self._stored = stored
        self._inputs = dict(job.inputs)
        outputs = (table.name for table in self.calculation.outputs)
        self._given = {name: job.case.inputs[name] for name in outputs if name in job.case.inputs}
        self._previous = _remembered(self.calculation, job.remembered)
        self._columns = GivenColumns(loader(self._inputs, self._blob))

    def _blob(self, digest: str) -> bytes:
        return self.blobs.get(digest) or self._stored(digest)

    def report(self) -> CalculationReported:
        try:
            return self._decide()
        except InputError as error:
            return self._refused(error)
        except OUTAGES:
            raise
        except (Exception, pl.exceptions.PanicException) as error:
            if blamed := self._columns.blamed(error, self.calculation):
                return self._refused(InputError(blamed))
            _log.exception("calculation %s failed", self.calculation.name)
            problem = Problem(f"{type(error).__name__}: {error}"[:_LONGEST_TEXT])
            return self._report(Status.FAILED, problems=(problem,), problem_count=1)

    def _refused(self, error: InputError) -> CalculationReported:
        unlisted = error.count - len(error.problems)
        more = self._lacking() if any(problem.missing for problem in error.problems) else []
        whole = InputError(each_once([*error.problems, *more]))
        problems = tuple(self._located(problem) for problem in whole.problems)
        return self._report(Status.REFUSED, problems=problems, problem_count=whole.count + unlisted)

    def _lacking(self) -> list[Problem]:
        """An input whose own calculation has no result stands here as an empty table."""
        load = loader(self._inputs, self._blob)
        return all_lacking(
            self.calculation,
            lambda table: table.frame() if table.name in self.job.blocked else load(table),
            loader(self._previous, self._blob),
            loader(self._given, self._blob),
        )

    def _report(
        self, status: Status, outputs: dict[str, TableRef] | None = None, **details: Any
    ) -> CalculationReported:
        stamp = {"report": self.job.number}
        refs = {name: ref.model_copy(update=stamp) for name, ref in (outputs or {}).items()}
        if self.calculation.remembers and self.job.skipped and status is not Status.NOT_ASKED:
            details["notices"] = (_overtaken(self.job), *details.get("notices", ()))
        return CalculationReported(
            scenario=self.job.case.scenario,
            service=self.service.name,
            calculation=self.calculation.name,
            number=self.job.number,
            clock=self.job.clock,
            status=status,
            outputs={table.name: refs.get(table.name) for table in self.calculation.outputs},
            inputs=self._inputs,
            given=self._given,
            code_version=self.service.code_version,
            **details,
        )

    def _decide(self) -> CalculationReported:
        calculation, blocked = self.calculation, self.job.blocked
        self._merge_feeds()
        known = {*self._inputs, *blocked}
        asked = self.job.is_asked
        if not asked and not self._given:
            return self._report(Status.NOT_ASKED)
        if is_led := any(table.name in self._inputs for table in calculation.lead):
            absent = [table for table in calculation.needs if table.name not in known]
            if absent:
                raise InputError(t.missing(f"the {calculation.name} calculation") for t in absent)
        if asked and blocked:
            lacking = tuple(each_once(self._lacking()) if is_led else ())
            return self._report(
                Status.WAITING,
                waiting_for=tuple(blocked),
                problems=lacking,
                problem_count=len(lacking),
            )
        inputs = calculation.read(
            self._columns, loader(self._previous, self._blob), loader(self._given, self._blob)
        )
        borrowed = _digests(self._previous) if self.job.case.based_on else {}
        versions = [self._versions(self._inputs, self._given), borrowed]
        fingerprint = digest_of(json.dumps(versions).encode())
        last = self.job.last_run
        if last and (last.fingerprint, last.code_version) == (
            fingerprint,
            self.service.code_version,
        ):
            return self._unchanged(last)
        return self._revised(
            inputs, calculation.outcome(inputs) if asked else Outcome({}), fingerprint
        )

    def _merge_feeds(self) -> None:
        for name, rows in self.job.fed.items():
            table = self.calculation.inputs[name]
            ref = self._inputs.get(name)
            below = [unpack(table, ref, self._blob, places=True)] if ref else []
            merged = pl.concat([*below, table.conform(rows)], how="vertical_relaxed")
            self._inputs[name] = pack(table, merged.unique(table.key, keep="last"), self.blobs)

    def _versions(self, inputs: dict[str, TableRef], given: dict[str, TableRef]) -> dict[str, str]:
        """Each input's content. Of the parameters only this calculation's own count."""
        versions = {name: ref.digest for name, ref in sorted((inputs | given).items())}
        if versions.pop(PARAMETERS.name, None):
            own = self.calculation.read(loader(inputs, self._blob)).frame(PARAMETERS).drop("note")
            if own.height:
                versions[PARAMETERS.name] = rows_digest(own)
        return versions

    def _unchanged(self, last: CalculationReported, **retold: Any) -> CalculationReported:
        kept = (
            "revision",
            "previous",
            "traces",
            "editions",
            "parameters",
            "notices",
            "caveats",
            "fingerprint",
        )
        details = {name: getattr(last, name) for name in kept} | retold
        return self._report(Status.UNCHANGED, last.tables(), **details)

    def _revised(self, inputs: Inputs, outcome: Outcome, fingerprint: str) -> CalculationReported:
        notices = list(dict.fromkeys([*outcome.notices, *inputs.notices]))
        frames = self._with_given(outcome, notices)
        outputs = {table.name: pack(table, frame, self.blobs) for table, frame in frames.items()}
        last = self.job.last_run
        before = last.tables() if last else {}
        if len(notices) > _SHOWN_NOTICES:
            notices[_SHOWN_NOTICES:] = [f"… and {len(notices) - _SHOWN_NOTICES} more notices"]
        told = tuple(notice[:_LONGEST_TEXT] for notice in notices)
        caveats = _bounded(outcome.caveats)
        if last and last.fingerprint == fingerprint and _digests(before) == _digests(outputs):
            return self._unchanged(last, notices=told, caveats=caveats)  # a release may say more
        old = self._versions(last.inputs, last.given) if last else {}
        new = self._versions(self._inputs, self._given)
        report = self._report(
            Status.CALCULATED,
            outputs,
            revision=last.revision + 1 if last else 1,
            previous=self._previous,
            traces=keep(dump_traces(outcome.traces), self.blobs) if outcome.traces else None,
            editions=tuple(sorted({f"{e.rule} {e.name}" for e in outcome.editions})),
            parameters=inputs.parameters_used,
            changed_inputs=tuple(sorted(n for n in old | new if old.get(n) != new.get(n))),
            changes={
                table.name: _row_changes(
                    table, before.get(table.name), frames.get(table), self._blob
                )
                for table in self.calculation.outputs
                if _digests(before).get(table.name) != _digests(outputs).get(table.name)
            },
            notices=told,
            caveats=caveats,
            fingerprint=fingerprint,
        )

        def published(table: Table) -> pl.DataFrame | None:
            if table in self.calculation.outputs:
                return _whole_rows(table, frames[table]) if table in frames else None
            return inputs.frame(table) if inputs.has(table) else None

        stamp = {"scenario": report.scenario, "results": report.tables()}
        facts = self.calculation.facts(Inputs(published))
        # A participant's own fact must not lead to tables that hold everyone's figures.
        self.facts = [
            fact.model_copy(update=stamp | ({"results": {}} if fact.private else {}))
            for fact in facts
        ]
        return report

    def _with_given(self, outcome: Outcome, notices: list[str]) -> dict[Table, pl.DataFrame]:
        frames = {}
        for table in self.calculation.outputs:
            parts = [table.conform(outcome.tables[table])] if table in outcome.tables else []
            if table.name in self._given:
                given = unpack(table, self._given[table.name], self._blob)
                period = table.key[0]
                if parts:
                    others = parts[0].join(given.select(period).unique(), on=period, how="anti")
                    if others.height < parts[0].height:
                        notices.append(
                            f"{table.name} is given, so it replaces the calculated rows of each "
                            f"{period} that it covers"
                        )
                    parts = [others]
                parts.append(given)
            if parts:
                frames[table] = pl.concat(part.select(*table.schema) for part in parts)
        return frames

    def _located(self, problem: Problem) -> Problem:
        """The problem with its file, row and value, if it is about a row of the case."""
        problem = replace(problem, message=problem.message[:_LONGEST_TEXT])
        table = self.calculation.tables.get(problem.table or "")
        if table is None:
            return problem
        ref = (self.job.case.inputs if table.result else self._inputs).get(table.name)
        return (
            table.locate(problem, unpack(table, ref, self._blob, places=True)) if ref else problem
        )


def _whole_rows(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """No fact is made of a row that was given without some of its figures."""
    return frame.drop_nulls(left_out) if (left_out := table.left_out(frame)) else frame


def _bounded(caveats: Sequence[Caveat]) -> tuple[Caveat, ...]:
    """Too many for a report are widened to their whole tables, so that none is lost."""
    distinct = dict.fromkeys(caveats)
    if len(distinct) > _SHOWN_NOTICES:
        distinct = dict.fromkeys(replace(caveat, key=()) for caveat in distinct)
    return tuple(distinct)


def _overtaken(job: Job) -> str:
    first, last = job.skipped[0], job.skipped[-1]
    cases = f"case {first} was" if first == last else f"cases {first} to {last} were"
    return (
        f"{cases} overtaken before {job.calculation.name} was calculated, so it remembers nothing "
        "from there; submit again any month that only an overtaken case held"
    )


def _remembered(calculation: Calculation, last: CalculationReported | None) -> dict[str, TableRef]:
    """A run that only passed on given results hands down what it was left."""
    if last is None:
        return {}
    asked = any(table.name in last.inputs for table in calculation.lead)
    made = {
        table.name: ref.model_copy(update={"scenario": last.scenario})
        for table in calculation.remembers
        if (ref := last.outputs.get(table.name))
    }
    return made if asked else last.previous | made


def _digests(refs: dict[str, TableRef]) -> dict[str, str]:
    return {name: ref.digest for name, ref in refs.items()}


def _row_changes(
    table: Table, before: TableRef | None, after: pl.DataFrame | None, source: BlobSource
) -> RowChanges:
    if before is None or after is None:
        added = 0 if after is None else after.height
        return RowChanges(added=added, removed=before.rows if before else 0, changed=0)
    old = unpack(table, before, source)
    kept = after.join(old, on=table.key, how="semi", nulls_equal=True).height
    same = after.join(old, on=list(table.schema), how="semi", nulls_equal=True).height
    return RowChanges(added=after.height - kept, removed=old.height - kept, changed=kept - same)
