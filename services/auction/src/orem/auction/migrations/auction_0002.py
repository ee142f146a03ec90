"""A closed window stays sealed until every earlier bid is recorded."""

import sqlalchemy as sa
from alembic import op

revision = "auction_0002"
down_revision = "auction_0001"


def upgrade() -> None:
    op.add_column(
        "closed_windows", sa.Column("sealed", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.create_index("ix_accepted_bids_submitted_at", "accepted_bids", ["submitted_at"])
