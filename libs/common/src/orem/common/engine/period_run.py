"""One calculation for one period: its result, or all that it lacks."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import polars as pl

from orem.common.books.filing import RECORDS, dating_of
from orem.common.books.inputs import BookInputs, Memos, Waiting
from orem.common.books.periods import ALWAYS
from orem.common.books.runs import Read, Run
from orem.common.books.shelves import Shelves
from orem.common.calculation import Outcome
from orem.common.contracts.cases import Status
from orem.common.engine.inbox import OUTAGES
from orem.common.engine.lacking import GivenColumns, all_lacking
from orem.common.errors import InputError, Problem, Problems, each_once
from orem.common.tables.checks import check_codes
from orem.common.tables.schema import Table
from orem.common.trace import Cell

_log = logging.getLogger(__name__)
LONGEST_TEXT = 1000


@dataclass
class PeriodRun:
    """After `work`, `outcome` is None unless the run has a result."""

    shelves: Shelves
    period: str
    memos: Memos
    outcome: Outcome | None = None
    _reads: dict[Read, None] = field(default_factory=dict)

    def work(self) -> Run:
        return self._status().model_copy(
            update={"entry": self.shelves.books.entry, "reads": tuple(self._reads)}
        )

    def _status(self) -> Run:
        calculation, columns = self.shelves.calculation, GivenColumns()
        inputs = BookInputs(self.shelves, self.period, self._reads, self.memos, wrap=columns.over)
        try:
            self._check_needs(inputs)
            self._check_codes(inputs)
            outcome = calculation.outcome(inputs)
            conformed = {table: table.conform(frame) for table, frame in outcome.tables.items()}
        except Waiting as waiting:
            return self._waiting(waiting)
        except InputError as error:
            return self._refused(error)
        except OUTAGES:
            raise
        except (Exception, pl.exceptions.PanicException) as error:
            if blamed := columns.blamed(error, calculation):
                return self._refused(InputError(blamed))
            _log.exception("calculation %s failed", calculation.name)
            problem = Problem(f"{type(error).__name__}: {error}"[:LONGEST_TEXT])
            return Run(status=Status.FAILED, problems=(problem,), problem_count=1)
        self.outcome = replace(outcome, tables=conformed)
        notices = dict.fromkeys([*outcome.notices, *inputs.notices, *self._inherited()])
        return Run(
            editions=tuple(sorted({f"{e.rule} {e.name}" for e in outcome.editions})),
            parameters=inputs.parameters_used,
            notices=tuple(notice[:LONGEST_TEXT] for notice in notices),
            caveats=tuple(dict.fromkeys(outcome.caveats)),
        )

    def _check_needs(self, inputs: BookInputs) -> None:
        calculation = self.shelves.calculation
        absent = [table for table in calculation.needs if not self._is_there(inputs, table.name)]
        if absent and self.shelves.is_led(self.period):
            raise InputError(t.missing(f"the {calculation.name} calculation") for t in absent)
        for table in (*calculation.lead, *calculation.needs):
            inputs.has(table)  # waits for one that is unfinished

    def _is_there(self, inputs: BookInputs, name: str) -> bool:
        try:
            return inputs.has(self.shelves.calculation.inputs[name])
        except Waiting:
            return True

    def _check_codes(self, inputs: BookInputs) -> None:
        """Tables that came together were checked against each other as they were read."""
        shelves, problems = self.shelves, Problems()
        tables = shelves.calculation.inputs
        for table in tables.values():
            dated = not table.result and dating_of(table.name, table.schema)
            for column in (each for each in table.columns if dated and each.refers):
                source = tables.get((column.refers or "").partition(".")[0])
                if self.period == ALWAYS or source is None or source.result:
                    continue
                rows, codes = (shelves.books.slices(t, self.period) for t in (table, source))
                # Rows that another period's case gave ahead may name a code that has gone since.
                rows = [e for e in rows if not e.brought_by or self.period in e.brought_by]
                if rows and codes and len({each.entry for each in (*rows, *codes)}) > 1:
                    definers = [source, *(t for t in tables.values() if _extends(t, column.refers))]
                    frames = {each.name: inputs.frame(each) for each in definers}
                    inputs.has(table)
                    placed = shelves.reader.all(table, rows, places=True)
                    check_codes(placed, table, column, frames, tables, problems)
        problems.raise_if_any()

    def _inherited(self) -> Iterator[str]:
        books = self.shelves.books
        own = (read for read in self._reads if self.period in (read.period, ALWAYS))
        for read in (read for read in own if read.period != ALWAYS):
            table = self.shelves.calculation.tables[read.table]
            if table.result or table.name in RECORDS or dating_of(table.name, table.schema):
                continue
            held = books.held_by(table.name, read.period)
            if held and held.period not in (ALWAYS, read.period) and held.entry != books.entry:
                yield f"{read.period} has no {table.name}, so that of {held.period} is used"

    def _lacking(self) -> list[Problem]:
        def inputs(found: list[Problem], columns: GivenColumns) -> BookInputs:
            return BookInputs(self.shelves, self.period, self._reads, None, found, columns.over)

        return all_lacking(self.shelves.calculation, inputs)

    def _waiting(self, waiting: Waiting) -> Run:
        shelves = self.shelves
        awaited = (
            name
            for name, table in shelves.calculation.inputs.items()
            if shelves.is_blocked(table, self.period, shelves.span(table, self.period))
        )
        lacking = each_once(self._lacking()) if shelves.is_led(self.period) else []
        return Run(
            status=Status.WAITING,
            waiting_for=tuple(dict.fromkeys([*awaited, *waiting.args])),
            problems=tuple(lacking),
            problem_count=len(lacking),
        )

    def _refused(self, error: InputError) -> Run:
        more = self._lacking() if any(problem.missing for problem in error.problems) else []
        whole = InputError(each_once([*error.problems, *more]))
        return Run(
            status=Status.REFUSED,
            problems=tuple(map(self._located, whole.problems)),
            problem_count=whole.count + error.count - len(error.problems),
        )

    def _located(self, problem: Problem) -> Problem:
        """The problem with its file, row and value, if it is about a row of the books."""
        problem = replace(problem, message=problem.message[:LONGEST_TEXT])
        table = self.shelves.calculation.tables.get(problem.table or "")
        if table is None or problem.row is not None or not problem.key:
            return problem
        stated = self.shelves.cited(
            table, self.period, table.key_of(Cell(table.name, "", problem.key))
        )
        rows = [each for each in stated if each.is_given]
        return (
            table.locate(problem, self.shelves.reader.all(table, rows, places=True))
            if rows
            else problem
        )


def _extends(table: Table, refers: str | None) -> bool:
    return any(column.extends == refers for column in table.columns)
