"""Taking batches of telemetry."""

from datetime import date

from orem.common.contracts.compliance import SubmitTelemetry, TelemetryAccepted, TelemetryRefused
from orem.common.contracts.registry import UNIT_CHANGES, UNITS
from orem.common.envelope import Envelope
from orem.common.errors import InputError
from orem.common.fleet import Fleet
from orem.common.service import NotYet
from orem.common.store.transaction import Transaction
from orem.compliance.store import keep_batch


def _fleet(transaction: Transaction, scenario: str) -> Fleet:
    """The current case's, read once for a run of batches."""
    case = transaction.case(scenario)
    key = (_fleet, scenario, case and case.number)
    if key not in transaction.session.info:
        frames = (transaction.case_table(scenario, table) for table in (UNITS, UNIT_CHANGES))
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


def take_telemetry(transaction: Transaction, envelope: Envelope[SubmitTelemetry]) -> None:
    batch = envelope.message
    fleet = _fleet(transaction, batch.scenario)
    days = {(reading.unit, reading.hour.date()) for reading in batch.readings}
    foreign = sorted(unit for unit, day in days if _owner(fleet, unit, day) != batch.participant)
    if foreign and not envelope.last_attempt and all(unit not in fleet.listed for unit in foreign):
        raise NotYet(f"unit {foreign[0]} may yet be registered")
    receipt = batch.model_dump(include={"scenario", "participant", "issued_at"})
    receipt["readings"] = len(batch.readings)
    if foreign:
        reason = f"unit {foreign[0]} is not registered to this participant"
        transaction.emit(TelemetryRefused(**receipt, reason=reason))
        return
    if keep_batch(transaction, batch, envelope.id):
        transaction.touch(batch.scenario)
    transaction.emit(TelemetryAccepted(**receipt))
