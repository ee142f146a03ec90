"""The registry keeps the index of each scenario's books, which gives all services one order."""

from orem.common.books.index import Books, Entered
from orem.common.books.released import entries_of, folded, undone
from orem.common.contracts.auction import BidWindowClosed
from orem.common.contracts.cases import (
    UPGRADE,
    CaseRefused,
    CaseRegistered,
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
        _enter(transaction, command.scenario, command, envelope.id)
    except InputError as error:
        transaction.emit(
            CaseRefused(
                scenario=command.scenario,
                request=envelope.id,
                problems=error.problems,
                problem_count=error.count,
            )
        )


def _enter(
    transaction: Transaction, scenario: str, command: SubmitCase | None, request: str
) -> None:
    """With no command it only opens a format 1 scenario's books, and repeats its last case."""
    based_on = command.based_on if command else None
    if based_on:
        _open_books(transaction, based_on)
    start = transaction.case(based_on or scenario)
    is_released = start is not None and start.books is None
    entries = entries_of(scenario, transaction.published_cases()) if is_released else []
    if command:
        live = sorted(live_years(transaction, based_on or scenario))
        entries.append(Entered(command=command, live_years=tuple(live)))
    blobs: Blobs = {}
    before = Books.load(start.books if start else None, transaction.blob)
    if command and command.undoes:
        before = undone(
            before, _before(transaction, start, command.undoes), transaction.blob, blobs
        )
    code_version = Service("registry").code_version
    books = folded(entries, before, transaction.blob, blobs)
    # A release may read tables that its forerunner did not, so it is sent them all.
    uploads = set(books.blobs())
    _register(
        transaction,
        books.model_copy(update={"code_version": code_version}),
        blobs,
        uploads if before.code_version != code_version else uploads.intersection(blobs),
        scenario=scenario,
        request=request,
        inputs=books.entered[-1].command.inputs,
        close_windows=command.close_windows if command else (),
        based_on=based_on,
        base_case=start.number if start and based_on else 0,
    )


def _before(transaction: Transaction, last: CaseRegistered | None, number: int) -> Books:
    """The books of the case before the last, which must be `number`."""
    if last is None or last.number != number or last.books is None:
        raise InputError(
            f"case {number} is refused, but cannot be taken back: another has followed"
        )
    earlier = transaction.case_after(last.scenario, number - 2)
    return Books.load(
        earlier.books if earlier and earlier.number < number else None, transaction.blob
    )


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


def _open_books(transaction: Transaction, scenario: str) -> None:
    case = transaction.case(scenario)
    if case and case.books is None:
        _enter(transaction, scenario, None, UPGRADE)


def open_all_books(transaction: Transaction, is_deployed: bool) -> None:
    """A deployed suite's bids and telemetry need the books before another case comes."""
    for scenario in transaction.scenarios() if is_deployed else ():
        if (case := transaction.case(scenario)) and not case.based_on:
            _open_books(transaction, scenario)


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
