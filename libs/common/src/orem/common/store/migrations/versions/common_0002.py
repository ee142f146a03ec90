"""Which stream of events the outbox was sent to."""

import sqlalchemy as sa
from alembic import op

revision = "common_0002"
down_revision = "common_0001"


def upgrade() -> None:
    op.create_table(
        "epochs",
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("current", sa.Boolean, nullable=False),
    )
