"""Batches of telemetry."""

import sqlalchemy as sa
from alembic import op

revision = "compliance_0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "telemetry_batches",
        sa.Column("scenario", sa.String, primary_key=True),
        sa.Column("issued_at", sa.String, primary_key=True),
        sa.Column("digest", sa.String, primary_key=True),
        sa.Column("command_id", sa.String, nullable=False),
        sa.Column("readings", sa.LargeBinary, nullable=False),
    )
