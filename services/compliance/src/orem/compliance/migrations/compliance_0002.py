"""Each batch's number and hours, so that a new one is read without the old."""

import sqlalchemy as sa
from alembic import op

revision = "compliance_0002"
down_revision = "compliance_0001"


def upgrade() -> None:
    table = "telemetry_batches"
    op.add_column(table, sa.Column("number", sa.Integer, nullable=False, server_default="0"))
    op.add_column(table, sa.Column("first_hour", sa.String))
    op.add_column(table, sa.Column("last_hour", sa.String))
    op.create_index("ix_telemetry_batches_number", table, ["scenario", "number"])
