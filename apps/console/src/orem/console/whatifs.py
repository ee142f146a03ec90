"""What-ifs, and how far a participant's may go."""

import hashlib
from asyncio import to_thread
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl
from fastapi import HTTPException

from orem.common.calculation import Calculation
from orem.common.contracts.auction import AUCTION_ZONES
from orem.common.contracts.cases import CalculationReported, Status
from orem.common.contracts.shared import EDITIONS, PARAMETERS
from orem.common.errors import InputError, Problem
from orem.common.tables.kinds import Code
from orem.common.tables.schema import FILE, ROW
from orem.common.trace import Cell
from orem.console.desk import Suite
from orem.console.jobs import Job, Stage
from orem.console.listing import column_of
from orem.console.uploads import calculate
from orem.suite import catalogue
from orem.suite.analysis.changes import CaseFrames, Change, SetCells
from orem.suite.analysis.whatif import whatif_submission
from orem.suite.results import Results
from orem.suite.visibility import Access, Sight, access

OWN_PREFIX = "what-if of "
NO_PROBING = (
    "A participant's what-if may not clear the auction again: its result would show the other "
    "participants' prices. The operator can allow it."
)
_LONGEST_CODE = 64


def own_scenario(participant: str) -> str:
    """The one scenario that a participant's what-ifs are calculated in."""
    # "@" marks a revision. A hash keeps apart the codes that cannot stand in a name.
    plain = len(participant) < _LONGEST_CODE and "@" not in participant
    return OWN_PREFIX + (participant if plain else hashlib.sha256(participant.encode()).hexdigest())


@dataclass(frozen=True)
class _OwnChanges:
    """Made to the rows that a participant sees, so that no filter or error can probe the others."""

    sight: Sight
    changes: Sequence[Change]

    def versions(self, frames: CaseFrames) -> tuple[CaseFrames, CaseFrames]:
        before = {n: self.sight.rows(catalogue.table(n), frame) for n, frame in frames.items()}
        after = dict(before)
        for change in self.changes:
            change.apply(after)
        return before, after

    def apply(self, frames: CaseFrames) -> None:
        before, after = self.versions(frames)
        for name, own in after.items():
            if name not in frames:
                frames[name] = own
            elif own is not before[name]:
                others = frames[name].join(before[name], on=catalogue.table(name).key, how="anti")
                frames[name] = pl.concat([others, own])


def _has_run(results: Results, report: CalculationReported) -> bool:
    """In any period: a parameter reaches an auction that the last case did not ask for."""
    return report.status is not Status.NOT_ASKED or bool(results.runs_of(report).tables)


def _behind_the_auction(results: Results) -> list[Calculation]:
    found: dict[str, Calculation] = {}
    pending = [catalogue.makers()[AUCTION_ZONES.name]]
    while pending:
        each = pending.pop()
        report = results.reports.get(each.name)
        if each.name not in found and report and _has_run(results, report):
            found[each.name] = each
            pending += [catalogue.makers()[n] for n, table in each.inputs.items() if table.result]
    return list(found.values())


def _moves_the_auction(results: Results, before: CaseFrames, after: CaseFrames) -> bool:
    """Judged by what is changed, never by the outcome: a refusal must tell nothing either."""
    behind = _behind_the_auction(results)
    for name, frame in after.items():
        table = catalogue.table(name)
        sides = (frame.drop(FILE, ROW), before.get(name, frame.clear()).drop(FILE, ROW))
        if sides[0].equals(sides[1]):
            continue
        codes = set(pl.concat(sides).unique(keep="none")[table.key[0]])
        for each in behind:
            if table is PARAMETERS:
                moved = not codes.isdisjoint(each.parameter_names)
            elif table is EDITIONS:
                moved = not codes.isdisjoint(rule.id for rule in each.rules)
            else:
                moved = name in each.tables
            if moved:
                return True
    return False


def permitted(sight: Sight, changes: Sequence[Change], *, may_clear: bool) -> Sequence[Change]:
    """The changes as this user may make them. Its errors speak only of rows that it sees."""
    if not changes:
        raise InputError("a what-if needs at least one change")
    if sight.participant is None:
        return changes
    for change in (each for each in changes if isinstance(each, SetCells)):
        table = catalogue.table(change.table)
        if change.column in table.key or isinstance(column_of(table, change.column).kind, Code):
            raise HTTPException(403, "A participant may not change keys or codes.")
    own = _OwnChanges(sight, changes)
    versions = own.versions(sight.results.as_entered().inputs())
    if not may_clear and _moves_the_auction(sight.results, *versions):
        raise HTTPException(403, NO_PROBING)
    return [own]


def _is_own(sight: Sight, problem: Problem) -> bool:
    table = catalogue.tables().get(problem.table or "")
    if table is None or access(table) is Access.OPERATOR:
        return False
    if set(table.key) != set(dict(problem.key)):
        return table is PARAMETERS
    key = table.key_of(Cell(table.name, "", problem.key))
    return not sight.frame(table).filter(**key).is_empty()


async def run_whatif(suite: Suite, job: Job, sight: Sight, changes: Sequence[Change]) -> None:
    try:
        command, blobs = await to_thread(whatif_submission, sight.results, job.scenario, changes)
        job.begin(Stage.CALCULATING, job.scenario)
        await calculate(suite, job, command, blobs)
    except InputError as error:
        if sight.participant is None:
            raise
        own = await to_thread(list, (p for p in error.problems if _is_own(sight, p)))
        raise InputError(own or "the what-if fails on rows that only the operator sees") from None
