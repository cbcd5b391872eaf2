"""What a detection has sent to its provider, and what it has learnt of it."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("detections", sa.Column("provider", sa.JSON))
