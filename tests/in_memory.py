"""The services' books and calculations with no broker and no database, for quick tests of rules."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from types import SimpleNamespace

import polars as pl

from orem.auction.tables import CLOSED_WINDOWS
from orem.common.books.entries import Entry
from orem.common.books.index import Books
from orem.common.books.periods import ALWAYS
from orem.common.books.slices import Reader
from orem.common.contracts.base import OFFICIAL
from orem.common.contracts.cases import CASE, CaseRegistered, SubmitCase
from orem.common.engine.runner import Job, Runner
from orem.common.engine.view import Tracer
from orem.common.tables.blobs import without_places
from orem.suite import catalogue
from orem.suite.analysis.whatif import whatif_submission
from orem.suite.cases import load_case, submission
from orem.suite.explain import Explainer
from orem.suite.results import Results

_NOTHING = SimpleNamespace(runs=None, outputs={})  # the report of one that was left out


@cache
def _in_order():
    makers = catalogue.makers()
    earlier = {
        each: {makers[name] for name, table in each.inputs.items() if table.result}
        for each in catalogue.calculations().values()
    }
    owners = {c: s for s in catalogue.declarations().values() for c in s.calculations}
    return [(owners[each], each) for each in TopologicalSorter(earlier).static_order()]


class _View(Tracer):
    def __init__(self, service, market):
        super().__init__(service)
        self.market = market

    def blob(self, digest):
        return self.market.blobs[digest]

    def _report(self, scenario, name, number):
        return self.market.reports[scenario, name][number - 1]

    def scenarios(self):
        return sorted(self.market.cases)

    def case(self, scenario):
        return self.market.cases.get(scenario)

    def latest(self, scenario):
        histories = (self.history(scenario, each.name) for each in self.service.calculations)
        return [history[-1] for history in histories if history]

    def history(self, scenario, calculation):
        return self.market.reports[scenario, calculation]

    def awaited(self, scenario):
        return {}


class Market:
    """As a deployed suite, it keeps a case that a calculation refuses. `run` raises for one too."""

    def __init__(self, *only):
        """With `only` these calculations it is quicker; the others pass on what is given."""
        self._only = only
        self.blobs, self.memos, self.cases, self.facts = {}, {}, {}, []
        self.reports, self._closed = defaultdict(list), defaultdict(set)
        self.views = {name: _View(each, self) for name, each in catalogue.declarations().items()}

    def run(self, case, **terms):
        """`case` is a folder, or frames by name. `terms` are fields of SubmitCase."""
        results = self.submit(case, **terms)
        results.raise_for_status()
        return results

    def submit(self, case=(), **terms):
        frames = load_case(case).frames if isinstance(case, Path) else dict(case)
        command, blobs = submission(frames)
        return self.enter(SubmitCase.model_validate(command.model_dump() | terms), blobs)

    def copy(self):
        """One that goes on from here without changing this one."""
        other = Market(*self._only)
        other.blobs, other.memos, other.cases = dict(self.blobs), dict(self.memos), dict(self.cases)
        other.reports.update((name, list(each)) for name, each in self.reports.items())
        other._closed.update((name, set(each)) for name, each in self._closed.items())
        return other

    def traces(self, table):
        """A function from a calculated cell to its own step, without those of other tables."""
        results = self.results()
        report, slices = results.report_of(table), results.within(ALWAYS).slices(table)
        view, reader = self.views[report.service], Reader(self.blobs.__getitem__)
        runs = {key: e.run for e in slices for key in reader.one(table, e).select(table.key).rows()}

        def trace(cell):
            asked = replace(cell, period=runs[tuple(map(table.key_of(cell).get, table.key))])
            if asked.period is None:  # it is given
                return None
            return view.trace(OFFICIAL, report.calculation, report.number, [asked])[0]

        return trace

    def whatif(self, *changes, name="whatif"):
        return self.enter(*whatif_submission(self.results(), name, changes))

    def results(self, scenario=OFFICIAL):
        return Results(self.views, scenario)

    def table(self, name, scenario=OFFICIAL):
        """In every period."""
        return self.results(scenario).within(ALWAYS).frame(catalogue.table(name))

    def explain(self, table, column, **key):
        return Explainer(self.results()).explain(table, column, {k: str(v) for k, v in key.items()})

    def enter(self, command, blobs):
        self.blobs |= blobs
        scenario, source = command.scenario, self.blobs.__getitem__
        start, last = self.cases.get(command.based_on or scenario), self.cases.get(scenario)
        entry = Entry(Books.load(start and start.books, source), command, source)
        self.blobs |= entry.blobs
        case = self.cases[scenario] = CaseRegistered(
            scenario=scenario,
            number=last.number + 1 if last else 1,
            request="",
            inputs=command.inputs,
            based_on=command.based_on,
            books=entry.books.stored(self.blobs),
        )
        self._closed[scenario].update(command.close_windows)
        closed = CLOSED_WINDOWS.frame({"year": year} for year in self._closed[scenario])
        fed = without_places(closed).with_columns(
            _file=pl.lit("CloseBidWindow"), _row=pl.lit(1, pl.UInt32)
        )
        for service, calculation in _in_order():
            self._calculate(service, calculation, case, fed)
        return self.results(scenario)

    def _calculate(self, service, calculation, case, closed):
        def last(scenario, name):
            return next(reversed(self.reports[scenario, name]), None)

        history, makers = self.reports[case.scenario, calculation.name], catalogue.makers()
        results = (name for name, table in calculation.inputs.items() if table.result)
        if self._only and calculation not in self._only:
            books = Books.load(case.books, self.blobs.__getitem__)
            if not (history or any(books.of(table.name) for table in calculation.outputs)):
                return
            calculation = replace(calculation, lead=(), needs=(), also_for=())
        job = Job(
            calculation,
            case,
            {CASE: case.number},
            {name: last(case.scenario, makers[name].name) or _NOTHING for name in results},
            last(case.scenario, calculation.name),
            last(case.based_on, calculation.name),
            len(history) + 1,
            {CLOSED_WINDOWS.name: closed} if CLOSED_WINDOWS.name in calculation.inputs else {},
        )
        runner = Runner(service, job, self.blobs.__getitem__, self.memos.get)
        history.append(runner.report())
        self.blobs |= runner.blobs
        self.memos |= runner.memos
        self.facts += runner.facts
