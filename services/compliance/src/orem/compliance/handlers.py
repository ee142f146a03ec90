"""Taking batches of telemetry."""

from datetime import date

from orem.common.books.periods import Grain
from orem.common.contracts.compliance import SubmitTelemetry, TelemetryAccepted, TelemetryRefused
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.envelope import Envelope
from orem.common.errors import InputError
from orem.common.fleet import Fleet
from orem.common.service import NotYet
from orem.common.store.transaction import Transaction
from orem.compliance import store


def _fleet(transaction: Transaction, scenario: str, month: date) -> Fleet:
    """As the books have it for the month, or else the newest. Read once for a run of batches."""
    case = transaction.case(scenario)
    key = (_fleet, scenario, case and case.number, month)
    if key not in transaction.session.info:
        units = transaction.case_table(scenario, UNITS, Grain.MONTH.period_of(month))
        frames = (
            transaction.case_table(scenario, UNITS) if units is None else units,
            transaction.case_table(scenario, UNIT_CHANGES),
        )
        transaction.session.info[key] = Fleet(*([] if f is None else f.to_dicts() for f in frames))
    fleet: Fleet = transaction.session.info[key]
    return fleet


def _owner(fleet: Fleet, unit: str, day: date) -> str | None:
    if unit not in fleet.listed:
        return None
    try:
        return str(fleet.unit(unit, day)["participant"])
    except InputError:  # the calculations report a move that cannot be
        return str(fleet.listed[unit]["participant"])


def _refusal(
    transaction: Transaction, envelope: Envelope[SubmitTelemetry], is_new: bool
) -> str | None:
    """A repeat of a batch that was taken before its month closed still counts."""
    batch = envelope.message
    days = sorted({(reading.hour.date(), reading.unit) for reading in batch.readings})
    books = transaction.books(batch.scenario)
    if is_new and (closed := next((day for day, _ in days if books.is_closed(day)), None)):
        return f"{closed:%Y-%m} is closed, so only the operator can correct its telemetry"
    owners = (
        (unit, _owner(_fleet(transaction, batch.scenario, day.replace(day=1)), unit, day))
        for day, unit in days
    )
    foreign = {unit: owner for unit, owner in owners if owner != batch.participant}
    if not foreign:
        return None
    if not envelope.last_attempt and not any(foreign.values()):
        raise NotYet(f"unit {min(foreign)} may yet be registered")
    return f"unit {min(foreign)} is not registered to this participant"


def take_telemetry(transaction: Transaction, envelope: Envelope[SubmitTelemetry]) -> None:
    batch = envelope.message
    receipt = batch.model_dump(include={"scenario", "participant", "issued_at"})
    receipt["readings"] = len(batch.readings)
    stored = store.stored_form(batch, envelope.id)
    is_new = not store.is_kept(transaction, stored)
    if reason := _refusal(transaction, envelope, is_new):
        transaction.emit(TelemetryRefused(**receipt, reason=reason))
        return
    if is_new:
        store.keep(transaction, stored)
        transaction.touch(batch.scenario)
    transaction.emit(TelemetryAccepted(**receipt))
