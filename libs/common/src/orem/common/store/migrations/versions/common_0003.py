"""Each case, so that none is skipped; and calculations' memos."""

import sqlalchemy as sa
from alembic import op

revision = "common_0003"
down_revision = "common_0002"


def upgrade() -> None:
    op.create_table(
        "cases",
        sa.Column("scenario", sa.String, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("body", sa.String, nullable=False),
    )
    op.create_table(
        "memos",
        sa.Column("key", sa.String, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
