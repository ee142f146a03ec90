"""Inbox, outbox, blobs, scenarios, reports and facts."""

import sqlalchemy as sa
from alembic import op

revision = "common_0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "inbox",
        sa.Column("subject", sa.String, primary_key=True),
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("digest", sa.String, nullable=False),
    )
    op.create_table(
        "outbox",
        sa.Column("position", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.String, nullable=False),
        sa.Column("subject", sa.String, nullable=False),
        sa.Column("body", sa.String, nullable=False),
        sa.Column("time", sa.String, nullable=False),
        sa.Column("cause", sa.String),
        sa.Column("traceparent", sa.String),
        sa.Column("blobs", sa.String, nullable=False),
        sa.Column("sent", sa.Boolean, nullable=False, index=True),
    )
    op.create_table(
        "blobs",
        sa.Column("digest", sa.String, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "scenarios",
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("registered", sa.String),
        sa.Column("traceparent", sa.String),
        sa.Column("touched", sa.BigInteger, nullable=False),
        sa.Column("settled", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "reports",
        sa.Column("scenario", sa.String, primary_key=True),
        sa.Column("calculation", sa.String, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("status", sa.String, nullable=False),
        sa.Column("body", sa.String, nullable=False),
    )
    op.create_table(
        "facts",
        sa.Column("identity", sa.String, primary_key=True),
        sa.Column("digest", sa.String, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
    )
