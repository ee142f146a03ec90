"""A window's closing takes its turn among the cases."""

import sqlalchemy as sa
from alembic import op

revision = "auction_0003"
down_revision = "auction_0002"


def upgrade() -> None:
    op.add_column(
        "closed_windows", sa.Column("from_case", sa.Integer, nullable=False, server_default="0")
    )
