"""The registry keeps the index of each scenario's books, which gives all services one order."""

from datetime import datetime

from orem.common.books.entries import Entry
from orem.common.books.index import Books
from orem.common.books.released import folded
from orem.common.contracts.auction import BidWindowClosed
from orem.common.contracts.cases import (
    CaseRefused,
    CaseRegistered,
    Mode,
    RemoveScenario,
    SubmitCase,
)
from orem.common.envelope import Envelope
from orem.common.errors import InputError
from orem.common.service import Service
from orem.common.store.transaction import Transaction
from orem.common.tables.blobs import Blobs
from orem.registry.store import LiveYear, live_years


def register_case(transaction: Transaction, envelope: Envelope[SubmitCase]) -> None:
    command = envelope.message
    try:
        _enter(transaction, command, envelope.id)
    except InputError as error:
        transaction.emit(
            CaseRefused(
                scenario=command.scenario,
                request=envelope.id,
                problems=error.problems,
                problem_count=error.count,
            )
        )


def _enter(transaction: Transaction, command: SubmitCase, request: str) -> None:
    blobs: Blobs = {}
    base = transaction.case(command.based_on) if command.based_on else None
    if base and base.books is None:
        _upgrade(transaction, base.scenario)
        base = transaction.case(base.scenario)
    start = base if command.based_on else transaction.case(command.scenario)
    if command.undoes:
        before = _undone(transaction, start, command.undoes, blobs)
    elif start and start.books is None:
        before = folded(transaction.released_cases(start.scenario), transaction.blob, blobs)
    else:
        before = Books.load(start.books if start else None, transaction.blob)
    live = live_years(transaction, command.based_on or command.scenario)
    entry = Entry(before, command, lambda d: blobs.get(d) or transaction.blob(d), live_years=live)
    code_version = Service("registry").code_version
    books = entry.books.model_copy(update={"code_version": code_version})
    blobs |= entry.blobs
    # A release may read tables that its forerunner did not, so it is sent them all.
    uploads = set(books.blobs())
    _register(
        transaction,
        books,
        blobs,
        uploads if before.code_version != code_version else uploads.intersection(blobs),
        scenario=command.scenario,
        request=request,
        inputs=command.inputs,
        close_windows=command.close_windows,
        based_on=command.based_on,
        base_case=base.number if base else 0,
    )


def _undone(
    transaction: Transaction, last: CaseRegistered | None, number: int, blobs: Blobs
) -> Books:
    if last is None or last.number != number:
        raise InputError(
            f"case {number} is refused, but cannot be taken back: another has followed"
        )
    earlier = transaction.case_after(last.scenario, number - 2)
    if earlier and earlier.number < number:
        books = Books.load(earlier.books, transaction.blob)
    else:
        cases = (case for case in transaction.released_cases(last.scenario) if case.books is None)
        books = folded(list(cases), transaction.blob, blobs) if number > 1 else Books()
    return books.model_copy(update={"entry": Books.load(last.books, transaction.blob).entry})


def _register(
    transaction: Transaction,
    books: Books,
    blobs: Blobs,
    uploads: set[str],
    *,
    scenario: str,
    removes: bool = False,
    **fields: object,
) -> None:
    current = transaction.case(scenario)
    number = current.number + 1 if current else 1
    case = CaseRegistered.model_validate(
        {
            "scenario": scenario,
            "number": number,
            "since": number if removes else current.since if current else 0,
            "follows": current.number if current and current.books else 0,
            "books": books.stored(blobs),
            "periods": books.periods,
            **fields,
        }
    )
    transaction.put_blobs(blobs)
    transaction.put_case(case)
    transaction.emit(case, also=uploads)


def _upgrade(transaction: Transaction, scenario: str) -> None:
    """Opens a format 1 scenario's books, with an entry that changes nothing in them."""
    _enter(transaction, SubmitCase(scenario=scenario, inputs={}, mode=Mode.AMEND), "upgrade")


def upgrade_scenarios(transaction: Transaction, _now: datetime) -> None:
    """A deployed suite's bids and telemetry need the books before another case comes."""
    for scenario in transaction.scenarios():
        case = transaction.case(scenario)
        if case and case.books is None and not case.based_on:
            _upgrade(transaction, scenario)


def remove_scenario(transaction: Transaction, envelope: Envelope[RemoveScenario]) -> None:
    """It is one more case, so that numbers keep growing and no late event brings the old back."""
    scenario = envelope.message.scenario
    transaction.forget_rows(LiveYear, scenario)
    _register(
        transaction,
        Books(),
        {},
        set(),
        scenario=scenario,
        removes=True,
        request=envelope.id,
        inputs={},
    )


def note_closed_window(transaction: Transaction, envelope: Envelope[BidWindowClosed]) -> None:
    closed = envelope.message
    if closed.bids:
        transaction.session.merge(LiveYear(scenario=closed.scenario, year=closed.year))
