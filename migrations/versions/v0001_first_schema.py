"""Detections, their arms and rounds, and the monitoring counters."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "detections",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("request_digest", sa.Text, nullable=False),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("versions", sa.JSON, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("shots", sa.BigInteger, nullable=False),
        sa.Column("rounds", sa.Integer, nullable=False),
        sa.Column("calibration_shots", sa.BigInteger, nullable=False),
        sa.Column("executions", sa.BigInteger, nullable=False),
        sa.Column("qpu_seconds", sa.Double, nullable=False),
        sa.Column("tally", sa.JSON, nullable=False),
        sa.Column("guaranteed", sa.Boolean, nullable=False),
        sa.Column("notes", sa.JSON, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("stop_reason", sa.Text),
        sa.Column("waiting", sa.JSON),
        sa.Column("retry", sa.JSON),
        sa.Column("execution", sa.JSON),
        sa.Column("cancel_requested", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("ended_at", sa.Double),
        sa.Column("due_at", sa.Double),
        sa.Column("signals", sa.Integer, nullable=False),
        sa.Column("lease_token", sa.BigInteger, nullable=False),
        sa.Column("lease_expires_at", sa.Double),
        sa.Column("crashes", sa.Integer, nullable=False),
        sa.UniqueConstraint("id", name="detections_id"),
        sa.UniqueConstraint("idempotency_key", name="detections_idempotency_key"),
    )
    op.create_index("detections_by_status", "detections", ["status", "number"])
    op.create_index("detections_by_due_time", "detections", ["due_at"])

    op.create_table(
        "arms",
        _owner(),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("spec", sa.JSON, nullable=False),
        sa.Column("physical_qubits", sa.JSON),
        sa.Column("result", sa.Text, nullable=False),
    )

    op.create_table(
        "rounds",
        _owner(),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("tag", sa.Text, nullable=False),
        sa.Column("plan", sa.JSON, nullable=False),
        sa.Column("counts", sa.JSON),
        sa.Column("estimates", sa.JSON),
        sa.Column("job_id", sa.Text),
        sa.Column("submitted_at", sa.Double),
        sa.Column("submissions", sa.Integer, nullable=False),
        sa.Column("abandoned_jobs", sa.JSON, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("executions", sa.BigInteger),
        sa.Column("qpu_seconds", sa.Double),
        sa.Column("opened_at", sa.Double, nullable=False),
        sa.Column("closed_at", sa.Double),
        sa.UniqueConstraint("tag", name="rounds_tag"),
    )
    op.create_index("rounds_by_submission", "rounds", ["submitted_at"])
    is_open = sa.text("closed_at IS NULL")
    op.create_index(
        "rounds_one_open",
        "rounds",
        ["detection_id"],
        unique=True,
        sqlite_where=is_open,
        postgresql_where=is_open,
    )

    op.create_table(
        "counters",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("value", sa.Double, nullable=False),
    )


def _owner() -> sa.Column[str]:
    detection = sa.ForeignKey("detections.id", ondelete="CASCADE")
    return sa.Column("detection_id", sa.Text, detection, primary_key=True)
