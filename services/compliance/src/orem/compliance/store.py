"""Telemetry that came as commands."""

import io
from collections.abc import Iterable

import polars as pl
from sqlalchemy import Index, func
from sqlmodel import Field, SQLModel, col, select

from orem.common.contracts.compliance import SubmitTelemetry
from orem.common.service import Feed
from orem.common.store.transaction import Transaction
from orem.common.tables.blobs import rows_digest
from orem.common.tables.schema import FILE, ROW
from orem.compliance.tables.inputs import TELEMETRY


class TelemetryBatch(SQLModel, table=True):
    __tablename__ = "telemetry_batches"
    __table_args__ = (Index("ix_telemetry_batches_number", "scenario", "number"),)

    scenario: str = Field(primary_key=True)
    issued_at: str = Field(primary_key=True)
    # Of the readings: a batch that is sent again under a new id is still the same batch.
    digest: str = Field(primary_key=True)
    command_id: str
    readings: bytes  # Parquet
    # The feed's version that it made, and its span. A batch of a format 1 store has neither.
    number: int = 0
    first_hour: str | None = None
    last_hour: str | None = None


def stored_form(batch: SubmitTelemetry, command_id: str) -> TelemetryBatch:
    readings, content = TELEMETRY.frame(map(vars, batch.readings)), io.BytesIO()
    readings.write_parquet(content, statistics=False)
    hours = [reading.hour.isoformat() for reading in batch.readings]
    return TelemetryBatch(
        scenario=batch.scenario,
        issued_at=batch.issued_at.isoformat(timespec="microseconds"),
        digest=rows_digest(readings),
        command_id=command_id,
        readings=content.getvalue(),
        first_hour=min(hours),
        last_hour=max(hours),
    )


def is_kept(transaction: Transaction, batch: TelemetryBatch) -> bool:
    key = (batch.scenario, batch.issued_at, batch.digest)
    return transaction.session.get(TelemetryBatch, key) is not None


def keep(transaction: Transaction, batch: TelemetryBatch) -> None:
    batch.number = _batch_count(transaction, batch.scenario) + 1
    transaction.session.add(batch)


def _batch_count(transaction: Transaction, scenario: str) -> int:
    last = select(func.max(TelemetryBatch.number)).where(TelemetryBatch.scenario == scenario)
    count = select(func.count()).where(TelemetryBatch.scenario == scenario)
    return transaction.session.exec(last).one() or transaction.session.exec(count).one()


def _rows(batches: Iterable[TelemetryBatch]) -> pl.DataFrame | None:
    """The last issued comes last. Content breaks a tie, so the order of delivery never does."""
    frames = [
        pl.read_parquet(batch.readings).with_columns(
            pl.lit(f"SubmitTelemetry {batch.command_id}").alias(FILE),
            pl.int_range(1, pl.len() + 1, dtype=pl.UInt32).alias(ROW),
        )
        for batch in sorted(batches, key=lambda batch: (batch.issued_at, batch.digest))
    ]
    return pl.concat(frames) if frames else None


def _readings(transaction: Transaction, scenario: str) -> pl.DataFrame | None:
    return _rows(transaction.session.exec(select(TelemetryBatch).filter_by(scenario=scenario)))


def _readings_since(transaction: Transaction, scenario: str, version: int) -> pl.DataFrame | None:
    """The new batches, and those that may stand over them: issued no earlier, for their hours."""
    if not version:
        return _readings(transaction, scenario)
    batches, number = select(TelemetryBatch).filter_by(scenario=scenario), TelemetryBatch.number
    new = transaction.session.exec(batches.where(number > version)).all()
    if not new:
        return None
    hours = [hour for each in new for hour in (each.first_hour, each.last_hour) if hour]
    first, last = col(TelemetryBatch.first_hour), col(TelemetryBatch.last_hour)
    rivals = batches.where(
        number <= version,
        TelemetryBatch.issued_at >= min(each.issued_at for each in new),
        first.is_(None) | ((first <= max(hours)) & (last >= min(hours))),
    )
    rows, fresh = _rows([*new, *transaction.session.exec(rivals)]), _rows(new)
    assert rows is not None and fresh is not None
    return rows.join(fresh, on=TELEMETRY.key, how="semi", maintain_order="left")


FEEDS = (Feed(TELEMETRY, _batch_count, _readings, TelemetryBatch, _readings_since),)
