"""What one pass of a calculation changed, as its report."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from orem.common.books import opening
from orem.common.books.filing import ASIDE
from orem.common.books.periods import ALWAYS, in_order, span_of
from orem.common.books.runs import Run, Runs
from orem.common.books.shelves import Shelves
from orem.common.books.slices import Slice, Stack, as_ref
from orem.common.caveats import Caveat
from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import CASE, CalculationReported, RowChanges, Status
from orem.common.errors import SHOWN_PROBLEMS, each_once
from orem.common.service import Service
from orem.common.tables.blobs import Blobs, pack
from orem.common.tables.schema import Table

if TYPE_CHECKING:
    from orem.common.engine.runner import Job

# A report must stay far below the broker's limit on a message.
_SHOWN_NOTICES = 100
_GRAVEST_FIRST = (Status.FAILED, Status.REFUSED, Status.WAITING)


def _contents(slices: Iterable[Slice]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for each in (each for each in slices if each.rows):
        found.setdefault(each.period, []).append(each.content)
    return found


def _differing(before: Iterable[Slice], after: Iterable[Slice]) -> set[str]:
    old, new = _contents(before), _contents(after)
    return {period for period in old | new if old.get(period) != new.get(period)}


class Reporter:
    """A report shows the periods that its case asks for, and those that the case revised."""

    def __init__(
        self,
        service: Service,
        job: "Job",
        shelves: Shelves,
        before: Runs,
        after: Runs,
        blobs: Blobs,
    ) -> None:
        self.service, self.job, self.calculation = service, job, job.calculation
        self.shelves, self.books, self.before, self.after = shelves, shelves.books, before, after
        self._blobs = blobs
        self.uploads: set[str] = set()
        last, outputs = job.last, self.calculation.outputs
        self._same_case = last if last and last.clock[CASE] == job.case.number else None
        self._changed = {t.name: _differing(before.of(t.name), after.of(t.name)) for t in outputs}
        # A what-if revises what differs from its base.
        start = self._start = shelves.previous if job.case.based_on else before
        self._revised = {t.name: _differing(start.of(t.name), after.of(t.name)) for t in outputs}

    def _run_of(self, each: Slice) -> str:
        return self.calculation.run_period(each.period) if each.run is None else each.run

    @cached_property
    def _periods(self) -> list[str]:
        """Of the runs that are shown."""
        books, start = self.books, self._start
        revised = {
            self._run_of(each)
            for name, periods in self._revised.items()
            for each in (*start.of(name), *self.after.of(name))
            if each.period in periods and name not in ASIDE
        }
        earlier = self._same_case.periods if self._same_case else ()
        return [
            period
            for period, run in self.after.runs.items()
            if period in (*books.periods, *earlier, *revised)
            or (run.entry >= books.shown_since and (run.is_blocked or period == ALWAYS))
            or self._is_led_by_case(period)
        ]

    def _is_led_by_case(self, period: str) -> bool:
        span = span_of(period)  # and not all that it reaches
        leads = (self.shelves.slices(table, period, span) for table in self.calculation.lead)
        return any(self._is_in_case(each) for slices in leads for each in slices if not each.filler)

    def _is_in_case(self, each: Slice) -> bool:
        is_given_now = each.is_given and each.entry >= self.books.shown_since
        return is_given_now or each.period in self.books.periods

    def _shows(self, table: Table, each: Slice) -> bool:
        if each.run is None:
            return not each.filler and (
                self._is_in_case(each) or self._run_of(each) in self._periods_shown_whole
            )
        if each.run not in self._periods or self.after.runs[each.run].is_blocked:
            return False
        if table in self.calculation.remembers and each.entry < self.books.shown_since:
            return each.period in (ALWAYS, *self.books.periods)
        earlier = self._same_case.shown.get(table.name, ()) if self._same_case else ()
        wanted = (ALWAYS, *self.books.periods, *earlier, *self._revised[table.name])
        return each.run != ALWAYS or each.period in wanted

    @property
    def _periods_shown_whole(self) -> set[str]:
        return set(self._periods) - {ALWAYS}

    @cached_property
    def _shown(self) -> dict[Table, list[Slice]]:
        return {
            table: slices
            for table in self.calculation.outputs
            if (slices := [each for each in self.after.of(table.name) if self._shows(table, each)])
        }

    @cached_property
    def _changed_inputs(self) -> dict[str, set[str]]:
        """For each shown run that has a new result, the tables that are not as they were."""
        found = {}
        for period in self._periods:
            old, new = self.before.runs.get(period), self.after.runs[period]
            if new.is_blocked or (old and old.is_blocked):
                continue
            if old is not None:
                names = {read.table for read in old.reads if self.shelves.has_changed(read)}
                if names:
                    found[period] = names
            elif not self.job.released:  # format 1 kept no runs
                found[period] = {read.table for read in new.reads if read.seen}
        return found

    @cached_property
    def news(self) -> dict[str, dict[str, list[Slice]]]:
        """By run, the slices of which facts may have to be published."""
        changed = set().union(*self._changed.values())
        shown = [(table.name, each) for table, slices in self._shown.items() for each in slices]
        wanted = {self._run_of(each) for _, each in shown if each.period in changed}
        found: dict[str, dict[str, list[Slice]]] = {}
        for name, each in shown:
            period = self._run_of(each)
            is_news = (
                each.period in changed
                if period == ALWAYS
                else period in (*wanted, *self._changed_inputs)
            )
            if is_news:
                found.setdefault(period, {}).setdefault(name, []).append(each)
        return found

    def _status(self, runs: Sequence[Run]) -> Status:
        statuses = {run.status for run in runs}
        if blocked := next((status for status in _GRAVEST_FIRST if status in statuses), None):
            return blocked
        if self._is_revision:
            return Status.CALCULATED
        return Status.UNCHANGED if runs or self._shown else Status.NOT_ASKED

    @cached_property
    def _is_revision(self) -> bool:
        if self.job.case.based_on and not (self._periods or self._shown):
            return any(self._revised.values())
        is_first = not self.before.revision and bool(self._shown)
        return is_first or bool(self._changed_inputs) or any(self._changed.values())

    def report(self) -> CalculationReported:
        job, calculation, before = self.job, self.calculation, self.before
        runs = [self.after.runs[period] for period in self._periods]
        status, revision = self._status(runs), before.revision + self._is_revision
        after = self.after.model_copy(update={"revision": revision})
        stored = (
            after.stored(self._blobs)
            if after.runs or after.tables or after.fed or revision
            else None
        )
        outputs = {table.name: self._whole(table, slices) for table, slices in self._shown.items()}
        is_other_code = before.code_version != self.service.code_version
        made = set(after.blobs())
        self.uploads = made if is_other_code else made.intersection(self._blobs)
        problems = each_once(problem for run in runs for problem in run.problems)
        unlisted = sum(run.problem_count - len(run.problems) for run in runs)
        read = {name: report.outputs.get(name) for name, report in job.upstream.items()}
        stated = {name: job.case.inputs.get(name) for name in calculation.inputs}
        return CalculationReported(
            scenario=job.case.scenario,
            service=self.service.name,
            calculation=calculation.name,
            number=job.number,
            clock=job.clock,
            status=status,
            revision=revision if status in (Status.CALCULATED, Status.UNCHANGED) else 0,
            outputs={table.name: outputs.get(table.name) for table in calculation.outputs},
            inputs={name: ref for name, ref in (stated | read).items() if ref},
            given={
                t.name: job.case.inputs[t.name]
                for t in calculation.outputs
                if t.name in job.case.inputs
            },
            editions=tuple(sorted({edition for run in runs for edition in run.editions})),
            parameters={name: text for run in runs for name, text in run.parameters.items()},
            notices=_bounded_notices([*self._notices(), *self._unfinished()]),
            caveats=_bounded_caveats([caveat for run in runs for caveat in run.caveats]),
            waiting_for=tuple(dict.fromkeys(name for run in runs for name in run.waiting_for)),
            problems=tuple(problems[:SHOWN_PROBLEMS]),
            problem_count=len(problems) + unlisted,
            traces=next((run.traces for run in reversed(runs) if run.traces), None),
            code_version=self.service.code_version,
            books=job.case.books,
            runs=stored,
            sources={name: report.runs for name, report in job.upstream.items() if report.runs},
            remembered=self._remembered(),
            periods=tuple(self._periods),
            shown={
                t.name: tuple(dict.fromkeys(e.period for e in s)) for t, s in self._shown.items()
            },
            removed=job.case.is_removal,
            **(self._changes() if status is Status.CALCULATED else {}),
        )

    def _remembered(self) -> str | None:
        start = self.shelves.previous
        return start.stored(self._blobs) if self.calculation.remembers and start.tables else None

    def _notices(self) -> Iterator[str]:
        """One that differs only in naming its own period is told for the first."""
        alike: dict[tuple[str, ...], dict[str, str]] = {}
        for period in self._periods:
            run = self.after.runs[period]
            if self.calculation.remembers and run.entry < self.books.shown_since:
                continue  # they told of what an earlier entry did
            for text in run.notices:
                alike.setdefault(tuple(text.split(period or None)), {})[period] = text
        for texts in alike.values():
            first, *others = texts
            is_named = others and first in texts[first]
            yield f"{texts[first]} (also in {', '.join(others)})" if is_named else texts[first]

    def _unfinished(self) -> Iterator[str]:
        for period, run in self.after.runs.items():
            if period not in self._periods and run.problems:
                name = self.calculation.name
                yield f"{name} has no result for {period} as it now stands: {run.problems[0]}"

    def _whole(self, table: Table, slices: list[Slice]) -> TableRef:
        """The shown slices as one blob, for those who read an event's tables."""
        ref, last = as_ref(slices), self.job.last
        if isinstance(ref, Stack):
            told = last.outputs.get(table.name) if last else None
            periods = last.shown.get(table.name, ()) if last else ()
            earlier = [each for each in self.before.of(table.name) if each.period in periods]
            if told and periods and not _differing(earlier, slices):
                ref = told
            else:
                ref = pack(table, self.shelves.reader.all(table, slices), self._blobs)
        return ref.model_copy(update={"report": self.job.number, "origin": None, "scenario": None})

    def _changes(self) -> dict[str, Any]:
        changed = (
            self._revised if self.job.case.based_on and not self.before.revision else self._changed
        )
        old = self.shelves.previous if changed is self._revised else self.before
        given = {
            name
            for name, periods in self._changed.items()
            if any(
                e.is_given and e.period in periods for e in (*old.of(name), *self.after.of(name))
            )
        }
        gone = (run for period, run in self.before.runs.items() if period not in self.after.runs)
        lost = {read.table for run in gone for read in run.reads if self.shelves.has_changed(read)}
        for last in self.job.released[:1]:  # format 1 kept no runs, so whole tables are compared
            stated, source = self.job.case.inputs, self.shelves.reader.source
            given.update(opening.changed_inputs(self.calculation, last, stated, source))
            given.update(name for name, told in self.job.upstream.items() if name in told.changes)
        revised = (periods for name, periods in self._revised.items() if name not in ASIDE)
        return {
            "changed_inputs": tuple(sorted(given.union(lost, *self._changed_inputs.values()))),
            "changes": {
                table.name: self._row_changes(table, old, changed[table.name])
                for table in self.calculation.outputs
                if changed[table.name]
            },
            "revised": tuple(sorted(set().union(*revised) - {ALWAYS}, key=in_order)),
        }

    def _row_changes(self, table: Table, old: Runs, periods: set[str]) -> RowChanges:
        sides = [
            [e for e in runs.of(table.name) if e.period in periods] for runs in (old, self.after)
        ]
        common = set.intersection(*({(e.period, e.content) for e in side} for side in sides))
        if table in self.calculation.remembers:  # a period that is only added to
            sides = [[e for e in side if (e.period, e.content) not in common] for side in sides]
        both = {e.period for e in sides[0] if e.rows} & {e.period for e in sides[1] if e.rows}
        removed, added = (sum(e.rows for e in side if e.period not in both) for side in sides)
        if not both:
            return RowChanges(added=added, removed=removed, changed=0)
        before, after = (
            self.shelves.reader.all(table, [e for e in s if e.period in both]) for s in sides
        )
        kept = after.join(before, on=table.key, how="semi", nulls_equal=True).height
        same = after.join(before, on=list(table.schema), how="semi", nulls_equal=True).height
        return RowChanges(
            added=added + after.height - kept,
            removed=removed + before.height - kept,
            changed=kept - same,
        )


def _bounded_notices(notices: Sequence[str]) -> tuple[str, ...]:
    distinct = list(dict.fromkeys(notices))
    if len(distinct) > _SHOWN_NOTICES:
        distinct[_SHOWN_NOTICES:] = [f"… and {len(distinct) - _SHOWN_NOTICES} more notices"]
    return tuple(distinct)


def _bounded_caveats(caveats: Sequence[Caveat]) -> tuple[Caveat, ...]:
    """Too many for a report are widened to their whole tables, so that none is lost."""
    distinct = dict.fromkeys(caveats)
    if len(distinct) > _SHOWN_NOTICES:
        distinct = dict.fromkeys(replace(caveat, key=()) for caveat in distinct)
    return tuple(distinct)
