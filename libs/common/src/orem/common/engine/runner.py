"""One calculation on one state of the books: each period that needs it, and then the report."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from orem.common.books import opening
from orem.common.books.filing import BY_ROW, BY_RUN, dating_of
from orem.common.books.index import Books
from orem.common.books.inputs import BookInputs
from orem.common.books.periods import ALWAYS, Grain, grain_of, in_order, overlaps, span_of
from orem.common.books.runs import Run, Runs
from orem.common.books.shelves import Shelves, with_given
from orem.common.books.slices import Slice, content_of, cut, slice_of
from orem.common.books.standing import runs_in
from orem.common.calculation import Calculation, Inputs, Outcome
from orem.common.contracts.base import Fact
from orem.common.contracts.cases import CASE, CalculationReported, CaseRegistered, Status
from orem.common.engine.feeding import fed_slices
from orem.common.engine.period_run import PeriodRun
from orem.common.engine.reporting import Reporter
from orem.common.engine.stored import dump_traces
from orem.common.service import Service
from orem.common.tables.blobs import Blobs, BlobSource, digest_of, keep, pack
from orem.common.tables.order import in_key_order
from orem.common.tables.schema import Table

_GATHERED_ROWS = 200_000  # reading one period reads its whole blob


@dataclass(frozen=True)
class Job:
    calculation: Calculation
    case: CaseRegistered
    clock: dict[str, int]
    upstream: Mapping[str, CalculationReported]  # by table
    last: CalculationReported | None = None  # the last that has anything to hand on
    base: CalculationReported | None = None  # a what-if's base scenario's
    number: int = 1
    # The rows that came as commands, for each feed that has changed since `last`.
    fed: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    traceparent: str | None = None
    # Where `last` is of format 1: it, and then each earlier case's last report that had results.
    released: Sequence[CalculationReported] = ()


class _Memos:
    def __init__(self, recall: Callable[[str], bytes | None], code_version: str) -> None:
        self.new: Blobs = {}
        self._recall, self._code_version = recall, code_version

    def _named(self, key: str) -> str:
        return digest_of(f"{self._code_version} {key}".encode())

    def recall(self, key: str) -> bytes | None:
        return self.new.get(self._named(key)) or self._recall(self._named(key))

    def note(self, key: str, content: bytes) -> None:
        self.new[self._named(key)] = content


class Runner:
    """After `report`, `blobs`, `memos` and `facts` hold what must be stored with it, and `uploads`
    what must be in the object store before it is sent."""

    def __init__(
        self,
        service: Service,
        job: Job,
        stored: BlobSource,
        recall: Callable[[str], bytes | None] = lambda _: None,
    ) -> None:
        self.service, self.job, self.calculation = service, job, job.calculation
        self.blobs: Blobs = {}
        self.facts: list[Fact] = []
        self.uploads: set[str] = set()
        self._stored, self._memos = stored, _Memos(recall, service.code_version)
        self.memos = self._memos.new
        self._books = Books.load(job.case.books, stored)

    def _blob(self, digest: str) -> bytes:
        return self.blobs.get(digest) or self._stored(digest)

    @cached_property
    def _before(self) -> Runs:
        """The scenario's own last state."""
        job = self.job
        if job.released and not job.case.is_removal:
            left = opening.left_by(self.calculation, job.released, self._stored)
            unfinished = job.case.number - 1 - job.released[0].clock[CASE]
            last = self._books.opened_on - unfinished
            return opening.as_of_entries(self.calculation, left, self._books, last)
        return runs_in(self.calculation, None if job.case.is_removal else job.last, self._stored)

    @cached_property
    def _start(self) -> Runs:
        """The state that is built on. A what-if starts from its base each time."""
        job = self.job
        return (
            runs_in(self.calculation, job.base, self._stored) if job.case.based_on else self._before
        )

    @cached_property
    def _shelves(self) -> Shelves:
        upstream = {n: Runs.load(r.runs, self._stored) for n, r in self.job.upstream.items()}
        fed = fed_slices(
            self.calculation, self._books, self._start, self.job.fed, self._blob, self.blobs
        )
        own: dict[str, list[Slice]] = {table.name: [] for table in self.calculation.outputs}
        return Shelves(self.calculation, self._books, upstream, self._blob, fed, own, self._start)

    @cached_property
    def is_idle(self) -> bool:
        """It has nothing to calculate, and nothing to take back."""
        given = any(self._books.of(table.name) for table in self.calculation.outputs)
        return not (given or self.job.fed or self._before.tables or self._shelves.periods())

    def report(self) -> CalculationReported:
        shelves, start, code = self._shelves, self._start, self.service.code_version
        runs: dict[str, Run] = {}
        for period in shelves.periods() or self._history():
            known = start.runs.get(period)
            is_current = known and known.status is not Status.FAILED and start.code_version == code
            if known and is_current and all(map(shelves.holds, known.reads)):
                runs[period] = known
                self._keep_slices(period)
            else:
                runs[period] = self._run(period)
        self._gather()
        tables = {
            table.name: with_given(table, shelves.own[table.name], self._books.of(table.name))
            for table in self.calculation.outputs
        }
        after = Runs(
            code_version=code,
            runs=runs,
            tables={name: tuple(slices) for name, slices in tables.items() if slices},
            displaced={
                name: hidden
                for name, made in shelves.own.items()
                if (hidden := tuple(each for each in made if each not in tables[name]))
            },
            fed={name: tuple(slices) for name, slices in shelves.fed.items() if slices},
        )
        before = self._before
        for last in self.job.released[:1]:
            before = opening.completed(self.calculation, last, before, after, self._blob)
        reporter = Reporter(self.service, self.job, shelves, before, after, self.blobs)
        report = reporter.report()
        self.uploads = reporter.uploads
        stamp = {"scenario": report.scenario, "results": report.tables()}
        # A participant's own fact must not lead to tables that hold everyone's figures.
        self.facts = [
            fact.model_copy(update=stamp | ({"results": {}} if fact.private else {}))
            for period, slices in reporter.news.items()
            for fact in self.calculation.facts(self._published(period, slices))
        ]
        return report

    def _gather(self) -> None:
        """Small new slices of a table share one blob, so that the report need not repeat them."""
        own, spare = self._shelves.own, set()
        for table in self.calculation.outputs:
            new = [e for e in own[table.name] if e.rows and e.ref.digest in self.blobs]
            digests = {each.ref.digest for each in new}
            is_sliced = table.name not in BY_ROW and dating_of(table.name, table.schema)
            is_apart = len(digests) > 1 and len({each.period for each in new}) == len(new)
            if is_sliced and is_apart and sum(each.rows for each in new) <= _GATHERED_ROWS:
                ref = pack(table, self._shelves.reader.all(table, new), self.blobs)
                own[table.name] = [e.but(ref=ref) if e in new else e for e in own[table.name]]
                spare |= digests
        kept = (*own.values(), *self._shelves.fed.values())
        for digest in spare - {each.ref.digest for slices in kept for each in slices}:
            del self.blobs[digest]

    def _history(self) -> list[str]:
        """What is history outlasts its inputs, so that their going can be recorded in it."""
        tables = self.calculation.remembers
        return [ALWAYS] if any(self._start.made(table.name) for table in tables) else []

    def _keep_slices(self, period: str) -> None:
        for name, own in self._shelves.own.items():
            own += (each for each in self._start.made(name) if each.run == period)

    def _run(self, period: str) -> Run:
        work = PeriodRun(self._shelves, period, self._memos)
        run = work.work()
        if work.outcome is None:
            self._keep_slices(period)
            return run.model_copy(update={"entry": 0}) if self._is_bygone(period) else run
        notices = list(run.notices)
        for table in self.calculation.outputs:
            made = list(self._slices(table, period, work.outcome))
            self._shelves.own[table.name] += made
            if self._displaced(table, made):
                notices.append(
                    f"{table.name} is given, so it replaces the calculated rows of each "
                    f"{table.key[0]} that it covers"
                )
        traces = keep(dump_traces(work.outcome.traces), self.blobs) if work.outcome.traces else None
        return run.model_copy(update={"notices": tuple(notices), "traces": traces})

    def _is_bygone(self, period: str) -> bool:
        """Whether it is run for a new release's sake, so that its refusal must stop no case."""
        books, known = self._books, self._start.runs.get(period)
        is_its_year = grain_of(period) is Grain.YEAR and any(
            overlaps(asked, span_of(period)) for asked in books.periods
        )
        if period in (ALWAYS, *books.periods) or is_its_year:
            return False
        return all(map(self._shelves.holds, known.reads)) if known else bool(books.opened_on)

    def _displaced(self, table: Table, made: list[Slice]) -> bool:
        standing = with_given(table, made, self._books.of(table.name))
        return any(each.rows and each not in standing for each in made)

    def _slices(self, table: Table, period: str, outcome: Outcome) -> Iterator[Slice]:
        """The run's rows of one output. A slice whose rows are as before is not stored again."""
        made, standing = self._start.made(table.name), set(outcome.stands.get(table, ()))
        earlier = {each.period: each for each in made if each.period not in standing}
        stands = [each for each in made if each.period in standing]
        yield from stands
        if table not in outcome.tables:
            return
        frame = in_key_order(outcome.tables[table].select(*table.schema), table.key)
        dating = None if table.name in BY_RUN else dating_of(table.name, table.schema)
        parts = cut(frame, dating) if dating else {}
        parts = {each: rows for each, rows in parts.items() if overlaps(each, span_of(period))}
        if not (parts or stands):
            parts = {period: frame.clear() if dating else frame}
        contents = {each: content_of(rows) for each, rows in parts.items()}
        job = self.job
        stamp = {"entry": self._books.entry, "report": job.number, "scenario": job.case.scenario}
        for each in [p for p in parts if p in earlier and earlier[p].content == contents[p]]:
            # Only to history does it matter when the same rows were worked out.
            yield earlier[each].but(run=period, **(stamp if self.calculation.remembers else {}))
            del parts[each]
        if parts:
            ref = pack(table, pl.concat(parts.values()), self.blobs)
            for each, rows in parts.items():
                yield slice_of(each, rows, ref, contents[each], run=period, **stamp)

    def _published(self, period: str, slices: Mapping[str, list[Slice]]) -> Inputs:
        shelves, inputs = self._shelves, BookInputs(self._shelves, period, lacking=[])

        def load(table: Table) -> pl.DataFrame | None:
            if table not in self.calculation.outputs:
                return inputs.frame(table) if inputs.has(table) else None
            if not slices.get(table.name):
                return None
            own = sorted(slices[table.name], key=lambda each: in_order(each.period))
            frame = shelves.reader.all(table, own)
            # No fact is made of a row that was given without some of its figures.
            return frame.drop_nulls(left_out) if (left_out := table.left_out(frame)) else frame

        def before(table: Table) -> pl.DataFrame:
            periods = {each.period for each in slices.get(table.name, ())}
            replaced = [each for each in self._before.of(table.name) if each.period in periods]
            return shelves.reader.all(table, replaced)

        return Inputs(load, before)
