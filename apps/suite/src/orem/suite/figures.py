"""Finding the rows that a trace cites, and the reports that can explain them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from orem.common.books.filing import dating_of
from orem.common.books.periods import ALWAYS
from orem.common.books.shelves import Shelves
from orem.common.books.slices import Slice
from orem.common.books.standing import shelves_of
from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import CalculationReported
from orem.common.tables.blobs import RowFinder
from orem.common.tables.schema import Table
from orem.common.trace import Cell, Node
from orem.suite import catalogue
from orem.suite.results import Results
from orem.suite.veil import veiled
from orem.suite.visibility import RIVALRY, Sight


@dataclass(frozen=True)
class Figure:
    """One column of one row, and the report whose calculation read or made it."""

    table: Table
    column: str
    row: Mapping[str, Any]
    report: CalculationReported
    calculated: bool
    run: str = ALWAYS  # the period of the run that made it
    period: str = ALWAYS  # whose undated tables its trace cites: the run's, or else its own

    @property
    def cell(self) -> Cell:
        return self.table.cell(self.column, **{name: self.row[name] for name in self.table.key})

    @property
    def asked(self) -> Cell:
        return replace(self.cell, period=self.run)

    @property
    def value(self) -> str | None:
        value = self.row[self.column]
        return None if value is None else self.table.column(self.column).kind.show(value)


class Figures:
    """With a participant's `sight`, other rows do not exist."""

    def __init__(self, results: Results, sight: Sight | None) -> None:
        self.results, self._sight = results, sight
        self._finders: dict[tuple[str, TableRef, str, bool], RowFinder] = {}
        self._shelves: dict[tuple[str, str, int], Shelves] = {}
        self._history: dict[tuple[str, str], dict[int, CalculationReported]] = {}

    def _finder(
        self, table: Table, each: Slice, report: CalculationReported, sight: Sight | None
    ) -> RowFinder:
        name = (table.name, each.ref, each.period, sight is None)
        if name not in self._finders:
            self._finders[name] = RowFinder.sparing(
                sight.rows(table, self._finder(table, each, report, None).frame, each.period)
                if sight
                else self._shelves_of(report).reader.one(table, each, places=True)
            )
        return self._finders[name]

    def _shelves_of(self, report: CalculationReported) -> Shelves:
        name = (report.scenario, report.calculation, report.number)
        if name not in self._shelves:
            calculation = catalogue.calculations()[report.calculation]
            source = self.results.views[report.service].blob
            self._shelves[name] = shelves_of(
                calculation, report, source, lambda: self.reports(*name[:2]).values()
            )
        return self._shelves[name]

    def _cited_slices(self, cell: Cell, by: Figure) -> list[Slice]:
        table, reader = catalogue.table(cell.table), by.report
        if cell.table not in catalogue.calculations()[reader.calculation].tables:
            raise LookupError(f"{reader.calculation} cites {cell.table}, which it does not read")
        period = by.run if dating_of(table.name, table.schema) else cell.period or by.period
        key = table.key_of(cell)
        return self._shelves_of(reader).cited(table, period, key, previous=cell.previous)

    def veiled(self, figure: Figure, node: Node) -> Node | None:
        @cache
        def sees(cell: Cell) -> bool:
            table = catalogue.table(cell.table)
            key = table.key_of(cell)
            return all(
                len(self._finder(table, each, figure.report, self._sight).find(key))
                == len(self._finder(table, each, figure.report, None).find(key))
                for each in self._cited_slices(cell, figure)
            )

        rivalry = figure.column in RIVALRY.get(figure.table.name, ())
        return veiled(node, name_of(figure.cell), sees, no_steps=rivalry)

    def _maker(self, table: Table, each: Slice) -> CalculationReported:
        """A report that can explain a calculated slice.

        The newest is best, as it knows where the rows stand in the files. History, and rows that
        have been revised since, are explained by the report that announced them.
        """
        maker = catalogue.makers()[table.name]
        latest = self.results.reports[maker.name]
        if latest.books and table not in maker.remembers:
            runs, wanted = self.results.runs_of(latest), (each.period, each.content)
            same = (e for e in runs.made(table.name) if (e.period, e.content) == wanted)
            if any(e.run is not None and not runs.runs[e.run].is_blocked for e in same):
                return latest
        if each.report is None or (latest.scenario, latest.number) == (each.scenario, each.report):
            return latest
        return self.reports(each.scenario or latest.scenario, maker.name)[each.report]

    def reports(self, scenario: str, calculation: str) -> dict[int, CalculationReported]:
        name = (scenario, calculation)
        if name not in self._history:
            reports = self.results.views[self.results.reports[calculation].service].history(*name)
            self._history[name] = {report.number: report for report in reports}
        return self._history[name]

    def cited_by(self, cell: Cell, by: Figure) -> list[Figure]:
        figures = self._cited(cell, by)
        return [self._first_made(figure) for figure in figures] if cell.previous else figures

    def _first_made(self, figure: Figure) -> Figure:
        """Passes over the revisions that only kept a figure: a live feed makes hundreds."""
        while figure.calculated:
            report, kept = figure.report, replace(figure.cell, previous=True)
            view, asked = self.results.views[report.service], [figure.asked]
            (node,) = view.trace(report.scenario, report.calculation, report.number, asked)
            earlier = self._cited(kept, figure) if node.inputs == (kept,) else []
            if [each.value for each in earlier] != [figure.value]:
                break
            figure = earlier[0]
        return figure

    def _cited(self, cell: Cell, by: Figure) -> list[Figure]:
        table, slices = catalogue.table(cell.table), self._cited_slices(cell, by)
        return self.rows(table, cell.column, table.key_of(cell), slices, by.report)

    def rows(
        self,
        table: Table,
        column: str,
        key: Mapping[str, Any],
        slices: Sequence[Slice],
        reader: CalculationReported,
    ) -> list[Figure]:
        """Of two rows with one key, the later slice's stands."""
        found: dict[tuple[Any, ...], Figure] = {}
        for each in (each for each in slices if each.rows):
            rows = self._finder(table, each, reader, self._sight).find(key)
            report = self._maker(table, each) if rows and not each.is_given else reader
            made = (report, not each.is_given, each.run or ALWAYS, each.run or each.period)
            for row in rows:
                found[tuple(row[name] for name in table.key)] = Figure(table, column, row, *made)
            if made[1] and not report.books and table.name in report.given:
                # Format 1 passed given rows on as if they were calculated.
                given = self._shelves_of(report).books.of(table.name)
                for figure in self.rows(table, column, key, given, report):
                    if (place := tuple(figure.row[name] for name in table.key)) in found:
                        found[place] = figure
        return list(found.values())


def name_of(cell: Cell) -> str:
    return f"{cell.table}.{cell.column} ({', '.join(text for _, text in cell.key)})"
