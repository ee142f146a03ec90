"""A scenario's calculations again, with each on the very states that it met the first time.

A broker cannot be made to repeat how live rows fell between runs, and the ledger depends on that.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from graphlib import TopologicalSorter
from pathlib import Path

import polars as pl

from orem.common.books.index import Books, Entered
from orem.common.books.released import folded, undone
from orem.common.books.runs import Runs
from orem.common.books.slices import Reader
from orem.common.calculation import Calculation
from orem.common.contracts.base import TableRef
from orem.common.contracts.cases import CASE, CalculationReported, CaseRegistered
from orem.common.engine.runner import Job, Runner
from orem.common.errors import Problem
from orem.common.tables.blobs import Blobs, BlobSource, pack
from orem.common.tables.schema import Table
from orem.suite import catalogue

# The feeds' versions at one run of a calculation, and the rows that had come since its last.
State = tuple[Mapping[str, int], Mapping[str, pl.DataFrame]]


def whole_tables(
    report: CalculationReported, source: BlobSource
) -> Iterator[tuple[Table, pl.DataFrame]]:
    """A calculation's results in every period."""
    runs = Runs.load(report.runs, source)
    for table in catalogue.calculations()[report.calculation].outputs:
        if slices := [each for each in runs.of(table.name) if not each.filler]:
            yield table, Reader(source).all(table, slices)


def _makers_of(calculation: Calculation) -> dict[str, Calculation]:
    return {name: catalogue.makers()[name] for name, t in calculation.inputs.items() if t.result}


class Replay:
    """Its tables are kept in `folder`. `left` has the reports of format 1 that it starts from."""

    def __init__(self, folder: Path) -> None:
        self.left: dict[str, CalculationReported] = {}
        self._folder, self._books, self._earlier = folder, Books(), Books()
        self._memos: Blobs = {}
        self._reports: dict[str, list[CalculationReported]] = defaultdict(list)
        self._services = {c: s for s in catalogue.declarations().values() for c in s.calculations}

    def _blob(self, digest: str) -> bytes:
        return (self._folder / digest).read_bytes()

    def _keep(self, blobs: Blobs) -> None:
        for digest, content in blobs.items():
            (self._folder / digest).write_bytes(content)

    def stored(self, table: Table, frame: pl.DataFrame) -> TableRef:
        blobs: Blobs = {}
        ref = pack(table, frame, blobs)
        self._keep(blobs)
        return ref

    def enter(
        self, number: int, entries: Sequence[Entered], states: Mapping[str, Sequence[State]]
    ) -> None:
        """One case. A calculation that `states` lacks met no feed, and ran once."""
        blobs: Blobs = {}
        before = self._books
        if any(each.command.undoes for each in entries):
            before = undone(before, self._earlier, self._blob, blobs)
        self._earlier, self._books = self._books, folded(entries, before, self._blob, blobs)
        books, inputs = self._books.stored(blobs), self._books.entered[-1].command.inputs
        self._keep(blobs)
        case = CaseRegistered(number=number, request="replay", inputs=inputs, books=books)
        earlier = {each: _makers_of(each).values() for each in self._services}
        for calculation in TopologicalSorter(earlier).static_order():
            for feeds, fed in states.get(calculation.name, [({}, {})]):
                self._run(calculation, case, {**feeds, CASE: number}, fed)

    def _run(
        self,
        calculation: Calculation,
        case: CaseRegistered,
        clock: dict[str, int],
        fed: Mapping[str, pl.DataFrame],
    ) -> None:
        def seen(maker: Calculation) -> CalculationReported:
            reports = reversed(self._reports[maker.name])
            return next(r for r in reports if all(v <= clock.get(s, 0) for s, v in r.clock.items()))

        reports, left = self._reports[calculation.name], self.left.get(calculation.name)
        job = Job(
            calculation,
            case,
            clock,
            {name: seen(maker) for name, maker in _makers_of(calculation).items()},
            last=reports[-1] if reports else left,
            number=len(reports) + 1,
            fed=fed,
            released=[left] if left and not reports else [],
        )
        runner = Runner(self._services[calculation], job, self._blob, self._memos.get)
        reports.append(runner.report())
        self._keep(runner.blobs)
        self._memos |= runner.memos

    def tables(self) -> Iterator[tuple[Table, pl.DataFrame]]:
        for reports in self._reports.values():
            yield from whole_tables(reports[-1], self._blob)

    def problems(self) -> Iterator[Problem]:
        """Why some periods have no result."""
        for reports in self._reports.values():
            for run in Runs.load(reports[-1].runs, self._blob).runs.values():
                yield from run.problems
