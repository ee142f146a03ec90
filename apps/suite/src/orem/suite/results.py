"""One scenario's tables and reports, across the services."""

from collections.abc import Collection, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import polars as pl

from orem.common.books import released
from orem.common.books.entries import last_holder
from orem.common.books.filing import BY_RUN, CUMULATIVE, RECORDS, dating_of
from orem.common.books.index import Books
from orem.common.books.periods import ALWAYS, Grain, Span, grain_of, overlaps, span_of
from orem.common.books.runs import Run, Runs
from orem.common.books.shelves import Shelves
from orem.common.books.slices import Slice, as_ref
from orem.common.books.standing import runs_in
from orem.common.caveats import Caveat, Doubt, is_shared
from orem.common.contracts.base import OFFICIAL, TableRef
from orem.common.contracts.cases import CASE, CalculationReported, CaseRegistered, Status
from orem.common.engine.view import ServiceView
from orem.common.errors import InputError, Problem, each_once
from orem.common.tables.blobs import unpack
from orem.common.tables.schema import Table
from orem.suite import catalogue


class CalculationFailed(Exception):
    pass


class Results:
    """A snapshot: each calculation's latest report, or the `reports` that are passed.

    It shows the periods that the last case asked for or revised, and the cumulative tables whole.
    With `periods` it shows those instead: see `within`.
    """

    def __init__(
        self,
        views: Mapping[str, ServiceView],
        scenario: str = OFFICIAL,
        reports: Mapping[str, CalculationReported] | None = None,
        periods: Collection[str] | None = None,
    ) -> None:
        self.views, self.scenario, self.periods = views, scenario, periods
        if reports is None:
            reports = {r.calculation: r for view in views.values() for r in view.latest(scenario)}
        self.reports = {name: reports[name] for name in catalogue.calculations() if name in reports}
        self._runs: dict[str, Runs] = {}
        self._caveats: dict[str, list[Caveat]] = {}
        self._is_brief = False

    def within(self, *periods: str) -> Self:
        """The same snapshot, with the rows of these periods, or with `ALWAYS` of all.

        A year has its months. A month has its year's tables, its days, and the payments and
        interest on its debts.
        """
        scoped = copy(self)
        scoped.periods, scoped.books = periods, self.books  # so that they are loaded once
        return scoped

    def brief(self) -> Self:
        """The same, with the cumulative tables cut to the periods that the others have."""
        scoped = copy(self)
        scoped._is_brief = True
        return scoped

    def as_entered(self) -> Self:
        """The same, but with no inputs of the periods that the last case only revised."""
        scoped = copy(self)
        scoped._shown = _with_years(self.books.periods) if self.books else set()
        return scoped if scoped._shown else self

    @cached_property
    def case(self) -> CaseRegistered | None:
        return self.views["registry"].case(self.scenario)

    @cached_property
    def books(self) -> Books | None:
        """None for a state that a format 1 store holds."""
        reports = sorted(self.reports.values(), key=lambda report: report.clock[CASE])
        if not reports or not reports[-1].books:
            return None
        return Books.load(reports[-1].books, self.views[reports[-1].service].blob)

    def runs_of(self, report: CalculationReported) -> Runs:
        """Of one of `reports`."""
        if report.calculation not in self._runs:
            calculation = catalogue.calculations()[report.calculation]
            source = self.views[report.service].blob
            self._runs[report.calculation] = runs_in(calculation, report, source)
        return self._runs[report.calculation]

    def shown_runs(self) -> Iterator[tuple[CalculationReported, str, Run]]:
        """Each calculation's runs for the periods that are shown, with those periods."""
        spans = [span_of(period) for period in self.periods or ()]
        for report in (report for report in self.reports.values() if report.books):
            for period, run in self.runs_of(report).runs.items():
                is_within = period != ALWAYS and any(overlaps(period, span) for span in spans)
                if period in report.periods if self.periods is None else is_within:
                    yield report, period, run

    def report_of(self, table: Table) -> CalculationReported | None:
        """The report that made a result table, or one that reads an input table."""
        if table.result:
            return self.reports.get(catalogue.makers()[table.name].name)
        declared = catalogue.calculations()
        readers = (r for r in self.reports.values() if table.name in declared[r.calculation].inputs)
        return next((r for r in readers if r.books or table.name in r.inputs), None)

    def slices(self, table: Table) -> list[Slice]:
        """Those that are shown."""
        report = self.report_of(table)
        if report is None:
            return []
        if not table.result:
            return self._stated(table, report)
        slices = [each for each in self.runs_of(report).of(table.name) if not each.filler]
        if self.periods is not None:
            return list(filter(self._is_wanted, slices))
        shown = set(report.shown.get(table.name, ()))
        if table.name in CUMULATIVE and self._is_brief and table.name not in BY_RUN:
            shown.update(self._shown, self._revised_at_large)
        elif table.name in CUMULATIVE:
            return slices
        return [each for each in slices if each.period in shown or not report.books]

    def stated(self, table: Table) -> list[Slice]:
        """The shown slices of an input, or of a result as it is given."""
        report = self.report_of(table)
        return self._stated(table, report) if report else []

    def _is_wanted(self, each: Slice) -> bool:
        own = (each.period, *map(Grain.MONTH.period_of, each.months))
        return any(overlaps(p, span_of(period)) for p in own for period in self.periods or ())

    @cached_property
    def _revised_at_large(self) -> set[str]:
        """By the calculations that have one run for all periods, such as the ledger."""
        timeless = (r for r in self.reports.values() if ALWAYS in r.periods)
        return {period for report in timeless for period in report.revised}

    @cached_property
    def _shown(self) -> set[str]:
        """The periods of the last case and of the runs that it revised, with their years."""
        # An unpaid debt changes its month's statements for ever, and none of that month's inputs.
        reports = (r for r in self.reports.values() if not CUMULATIVE.issuperset(r.outputs))
        asked = {period for report in reports for period in report.periods}
        return _with_years(asked.union(self.books.periods if self.books else ()) - {ALWAYS})

    def _stated(self, table: Table, report: CalculationReported) -> list[Slice]:
        calculation = catalogue.calculations()[report.calculation]
        source = self.views[report.service].blob
        if not report.books:
            return list(released.books_of(calculation, report, source).of(table.name))
        books = (
            self.books if report.books == self._newest_books else Books.load(report.books, source)
        )
        assert books is not None
        if table.name in RECORDS or not (books.of(table.name) or report.runs):
            return list(books.of(table.name))
        if dating_of(table.name, table.schema) is None:
            wanted = books.periods if self.periods is None else self.periods
            held = books.held_by(table.name, last_holder(wanted))
            near = self._is_wanted if self.periods else lambda each: each.period in self._shown
            return [held] if held else list(filter(near, books.of(table.name)))[-1:]
        stored = list(books.of(table.name))
        if not table.result:
            shelves = Shelves(calculation, books, {}, source, self.runs_of(report).fed)
            stored = shelves.slices(table, ALWAYS)
        if self.periods is not None:
            return list(filter(self._is_wanted, stored))
        return [e for e in stored if e.entry >= books.shown_since or e.period in self._shown]

    @cached_property
    def _newest_books(self) -> str | None:
        return max(self.reports.values(), key=lambda report: report.clock[CASE]).books

    def locate(self, table: Table) -> tuple[ServiceView, TableRef] | None:
        """The reference may name several blobs, so read it with `unpack`."""
        report = self.report_of(table)
        if report is None:
            return None
        is_as_announced = table.result and table.name not in CUMULATIVE
        if self.periods is None and (is_as_announced or not report.books):
            ref = (report.outputs if table.result else report.inputs).get(table.name)
        else:
            ref = as_ref(slices) if (slices := self.slices(table)) else None
        return (self.views[report.service], ref) if ref else None

    def has(self, table: Table) -> bool:
        return self.locate(table) is not None

    def frame(self, table: Table, *, places: bool = False) -> pl.DataFrame:
        """An input or a result; empty if the scenario does not have it."""
        found = self.locate(table)
        return unpack(table, found[1], found[0].blob, places=places) if found else table.frame()

    @property
    def tables(self) -> list[Table]:
        """The result tables that the scenario has."""
        return [table for table in catalogue.tables().values() if table.result and self.has(table)]

    @property
    def notices(self) -> list[str]:
        """On input rows that are unused or suspect, and then the calculations' own."""
        from orem.suite.review.stored import stored_review  # `explain` should not wait for it

        if self.periods is not None and self.books:
            runs = (run for _, _, run in self.shown_runs())
            return list(dict.fromkeys(text for run in runs for text in run.notices))
        on_rows = stored_review(self)
        own = (text for report in self.reports.values() for text in report.notices)
        return list(dict.fromkeys([*(self.books.notices if self.books else ()), *on_rows, *own]))

    def caveats(self, table: Table) -> list[Caveat]:
        """The table's own, and those of all that it is made from. See `Caveat.covers`."""
        if not (table.result and (found := self._caveats_ever(table)) and self.has(table)):
            return []
        periods = {each.period for each in self.slices(table)}
        return (
            [each for each in found if any(_is_near(each, span_of(p)) for p in periods)]
            if table.key[0] in ("month", "year")
            else found
        )

    def _caveats_ever(self, table: Table) -> list[Caveat]:
        if table.name not in self._caveats:
            report = self.report_of(table)
            runs = self.runs_of(report).runs if report and report.books else {}
            found = (c for period, run in runs.items() for c in self._gathered(table, period, run))
            self._caveats[table.name] = list(dict.fromkeys(found))
        return self._caveats[table.name]

    def _gathered(self, table: Table, period: str, run: Run) -> Iterator[Caveat]:
        grain = grain_of(period)
        own = {str(grain): period} if grain == table.key[0] else {}

        def placed(caveat: Caveat) -> Caveat:
            return replace(caveat, key=tuple((own | dict(caveat.key)).items()))

        # A zone's missing part spoils all that a calculation makes; an outside rule, only its bill.
        for caveat in run.caveats:
            if caveat.table == table.name:
                yield placed(caveat)
            elif caveat.doubt is Doubt.PARTIAL:
                yield placed(caveat.moved(catalogue.table(caveat.table), table))
        maker = catalogue.makers()[table.name]
        read = {each.table for each in run.reads if each.seen and each.table in maker.inputs}
        for source in maker.made_from.get(table, maker.inputs.values()):
            for caveat in (
                self._caveats_ever(source) if source.result and source.name in read else ()
            ):
                # Interest and payments are on debts of earlier months.
                if grain not in (Grain.MONTH, Grain.YEAR) or _is_near(
                    caveat, maker.span(source, period)
                ):
                    yield from (
                        placed(c.moved(source, table)) for c in self._by_kind(caveat, table)
                    )

    def _by_kind(self, caveat: Caveat, target: Table) -> list[Caveat]:
        """Debts of many kinds meet in one table, and a caveat must stay with its own."""
        source, key = catalogue.table(caveat.table), dict(caveat.key)
        if "kind" in key or not is_shared("kind", source, target):
            return [caveat]
        slices = self.within(key.get("month", ALWAYS)).slices(source)
        kinds = sorted({kind for each in slices for kind in each.kinds})
        return [replace(caveat, key=(*caveat.key, ("kind", kind))) for kind in kinds]

    @property
    def all_caveats(self) -> list[Caveat]:
        """As the calculations gave them, each on the table where it arises."""
        return [caveat for report in self.reports.values() for caveat in report.caveats]

    def raise_for_status(self, tolerated: Collection[Problem] = ()) -> None:
        """Raises InputError with every calculation's problems, or CalculationFailed."""
        reports = self.reports.values()
        for report in reports:
            if report.status is Status.FAILED:
                raise CalculationFailed(f"{report.calculation}: {report.problems[0]}")
        passed = {problem.missing or problem for problem in tolerated}
        problems = (p for r in reports for p in r.problems if (p.missing or p) not in passed)
        found = each_once(map(self._located, problems))
        unlisted = sum(report.problem_count - len(report.problems) for report in reports)
        if found:
            raise InputError(found, len(found) + unlisted)

    def _located(self, problem: Problem) -> Problem:
        """A service cannot place a problem in a table that only another service reads."""
        table = catalogue.tables().get(problem.table or "")
        if table is None or problem.row is not None or table.result or not self.has(table):
            return problem
        return table.locate(problem, self.frame(table, places=True))

    def inputs(self) -> dict[str, pl.DataFrame]:
        """The whole case with its rows' places, including the rows that came as commands."""
        if not self.reports:
            raise InputError(f"there is no scenario {self.scenario!r}")
        return {
            name: unpack(catalogue.table(name), ref, view.blob, places=True)
            for name, (view, ref) in self.input_refs().items()
        }

    def input_refs(self) -> dict[str, tuple[ServiceView, TableRef]]:
        """Each input table and given result, with a service that holds it."""
        refs = {}
        for name, table in catalogue.tables().items():
            report = self.report_of(table)
            if report and report.books:
                ref = as_ref(slices) if (slices := self._stated(table, report)) else None
            else:
                ref = (
                    (report.given if table.result else report.inputs).get(name) if report else None
                )
            if report and ref:
                refs[name] = (self.views[report.service], ref)
        return refs


def _with_years(periods: Collection[str]) -> set[str]:
    months = (period for period in periods if grain_of(period) is Grain.MONTH)
    return {*periods, *(Grain.YEAR.period_of(span_of(month)[0]) for month in months)}


def _is_near(caveat: Caveat, span: Span) -> bool:
    key = dict(caveat.key)
    return overlaps(key.get("month", key.get("year", ALWAYS)), span)
