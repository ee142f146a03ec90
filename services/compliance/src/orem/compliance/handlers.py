"""Taking batches of telemetry."""

from orem.common.contracts.compliance import SubmitTelemetry, TelemetryAccepted, TelemetryRefused
from orem.common.contracts.registry import UNITS
from orem.common.envelope import Envelope
from orem.common.service import NotYet
from orem.common.store.transaction import Transaction
from orem.compliance.store import keep_batch


def _owners(transaction: Transaction, scenario: str) -> dict[str, str]:
    """Each unit's participant in the current case, read once for a run of batches."""
    case = transaction.case(scenario)
    key = (_owners, scenario, case and case.number)
    if key not in transaction.session.info:
        units = transaction.case_table(scenario, UNITS)
        rows = [] if units is None else units.select("unit", "participant").rows()
        transaction.session.info[key] = dict(rows)
    owners: dict[str, str] = transaction.session.info[key]
    return owners


def take_telemetry(transaction: Transaction, envelope: Envelope[SubmitTelemetry]) -> None:
    batch = envelope.message
    owners = _owners(transaction, batch.scenario)
    foreign = sorted({r.unit for r in batch.readings if owners.get(r.unit) != batch.participant})
    if foreign and not envelope.last_attempt and all(unit not in owners for unit in foreign):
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
