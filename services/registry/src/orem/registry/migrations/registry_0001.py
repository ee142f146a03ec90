"""The years whose windows closed on live bids."""

import sqlalchemy as sa
from alembic import op

revision = "registry_0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "live_years",
        sa.Column("scenario", sa.String, primary_key=True),
        sa.Column("year", sa.Integer, primary_key=True),
    )
