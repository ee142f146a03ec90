"""Telemetry that came as commands."""

import io

import polars as pl
from sqlalchemy import func
from sqlmodel import Field, SQLModel, select

from orem.common.contracts.compliance import SubmitTelemetry
from orem.common.service import Feed
from orem.common.store.transaction import Transaction
from orem.common.tables.blobs import rows_digest
from orem.common.tables.schema import FILE, ROW
from orem.compliance.tables.inputs import TELEMETRY


class TelemetryBatch(SQLModel, table=True):
    __tablename__ = "telemetry_batches"

    scenario: str = Field(primary_key=True)
    issued_at: str = Field(primary_key=True)
    # Of the readings: a batch that is sent again under a new id is still the same batch.
    digest: str = Field(primary_key=True)
    command_id: str
    readings: bytes  # Parquet


def keep_batch(transaction: Transaction, batch: SubmitTelemetry, command_id: str) -> bool:
    """Whether it is new."""
    readings = TELEMETRY.frame(map(vars, batch.readings))
    issued_at, digest = batch.issued_at.isoformat(timespec="microseconds"), rows_digest(readings)
    if transaction.session.get(TelemetryBatch, (batch.scenario, issued_at, digest)):
        return False
    content = io.BytesIO()
    readings.write_parquet(content, statistics=False)
    transaction.session.add(
        TelemetryBatch(
            scenario=batch.scenario,
            issued_at=issued_at,
            digest=digest,
            command_id=command_id,
            readings=content.getvalue(),
        )
    )
    return True


def _batch_count(transaction: Transaction, scenario: str) -> int:
    query = select(func.count()).where(TelemetryBatch.scenario == scenario)
    return transaction.session.exec(query).one()


def _readings(transaction: Transaction, scenario: str) -> pl.DataFrame | None:
    """The last issued comes last. Content breaks a tie, so the order of delivery never does."""
    batches = transaction.session.exec(select(TelemetryBatch).filter_by(scenario=scenario))
    frames = [
        pl.read_parquet(batch.readings).with_columns(
            pl.lit(f"SubmitTelemetry {batch.command_id}").alias(FILE),
            pl.int_range(1, pl.len() + 1, dtype=pl.UInt32).alias(ROW),
        )
        for batch in sorted(batches, key=lambda batch: (batch.issued_at, batch.digest))
    ]
    return pl.concat(frames) if frames else None


FEEDS = (Feed(TELEMETRY, _batch_count, _readings, TelemetryBatch),)
