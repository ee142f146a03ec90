"""Accepted bids and closed windows."""

import sqlalchemy as sa
from alembic import op

revision = "auction_0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "accepted_bids",
        sa.Column("scenario", sa.String, primary_key=True),
        sa.Column("year", sa.Integer, primary_key=True),
        sa.Column("plant", sa.String, primary_key=True),
        sa.Column("submitted_at", sa.String, primary_key=True),
        sa.Column("command_id", sa.String, nullable=False),
        sa.Column("body", sa.String, nullable=False),
    )
    op.create_table(
        "closed_windows",
        sa.Column("scenario", sa.String, primary_key=True),
        sa.Column("year", sa.Integer, primary_key=True),
        sa.Column("closed_at", sa.String, nullable=False),
    )
