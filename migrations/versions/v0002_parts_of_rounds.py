"""What has come in of a round that is still open."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    owner = sa.ForeignKey("detections.id", ondelete="CASCADE")
    op.create_table(
        "parts",
        sa.Column("detection_id", sa.Text, owner, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("content", sa.JSON, nullable=False),
    )
