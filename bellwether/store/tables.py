"""The schema. Times are seconds since 1970 on the database's clock, which all hosts share."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

SCHEMA = "0003"
"""The last migration."""
OPEN = ("queued", "running", "waiting")
RESUMED = "resumed"
"""A source of notes. It is there from a resume until the next round is closed."""
ADVICE = "advice"
"""Another, from a run's end until it is resumed."""


class Now(FunctionElement[float]):
    type = sa.Double()
    inherit_cache = True


@compiles(Now, "postgresql")
def _postgresql_now(*_: Any, **__: Any) -> str:
    return "CAST(EXTRACT(EPOCH FROM clock_timestamp()) AS DOUBLE PRECISION)"


@compiles(Now, "sqlite")
def _sqlite_now(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


def _required(name: str, kind: Any, default: Any = None) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, default=default)


def _owner() -> sa.Column[Any]:
    return sa.Column(
        "detection_id",
        sa.Text,
        sa.ForeignKey("detections.id", ondelete="CASCADE"),
        primary_key=True,
    )


_JSON = sa.JSON(none_as_null=True)
metadata = sa.MetaData()

detections = sa.Table(
    "detections",
    metadata,
    sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
    _required("id", sa.Text),
    sa.Column("name", sa.Text),
    sa.Column("idempotency_key", sa.Text),
    _required("request_digest", sa.Text),
    _required("options", _JSON),
    _required("versions", _JSON),
    _required("status", sa.Text, "queued"),
    _required("revision", sa.BigInteger, 0),  # rises with every change that users can see
    _required("shots", sa.BigInteger, 0),
    _required("rounds", sa.Integer, 0),
    _required("calibration_shots", sa.BigInteger, 0),
    _required("executions", sa.BigInteger, 0),
    _required("qpu_seconds", sa.Double, 0),
    _required("tally", _JSON),
    _required("guaranteed", sa.Boolean),
    _required("notes", _JSON),  # lists of sentences, keyed by their source
    sa.Column("error", sa.Text),
    sa.Column("stop_reason", sa.Text),
    sa.Column("waiting", _JSON),
    sa.Column("retry", _JSON),
    sa.Column("execution", _JSON),
    _required("cancel_requested", sa.Boolean, False),
    _required("created_at", sa.Double, Now()),
    sa.Column("ended_at", sa.Double),
    sa.Column("due_at", sa.Double),  # when a worker should look next; null means never
    _required("signals", sa.Integer, 0),  # counts users' calls, so that a release cannot miss one
    _required("lease_token", sa.BigInteger, 0),
    sa.Column("lease_expires_at", sa.Double),
    _required("crashes", sa.Integer, 0),  # leases lost in a row
    sa.Column("provider", _JSON),
    sa.UniqueConstraint("id", name="detections_id"),
    sa.UniqueConstraint("idempotency_key", name="detections_idempotency_key"),
    sa.Index("detections_by_status", "status", "number"),
    sa.Index("detections_by_due_time", "due_at"),
)

arms = sa.Table(
    "arms",
    metadata,
    _owner(),
    sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
    _required("spec", _JSON),
    sa.Column("physical_qubits", _JSON),
    # The state's counts and verdict as the API shows them, so that a poll only joins text.
    _required("result", sa.Text),
)

rounds = sa.Table(
    "rounds",
    metadata,
    _owner(),
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    _required("tag", sa.Text),
    _required("plan", _JSON),
    sa.Column("counts", _JSON),
    sa.Column("estimates", _JSON),
    sa.Column("job_id", sa.Text),
    sa.Column("submitted_at", sa.Double),  # set while a job with this tag may exist
    _required("submissions", sa.Integer, 0),
    _required("abandoned_jobs", _JSON, []),
    _required("failures", sa.Integer, 0),
    sa.Column("executions", sa.BigInteger),
    sa.Column("qpu_seconds", sa.Double),
    _required("opened_at", sa.Double, Now()),
    sa.Column("closed_at", sa.Double),
    sa.UniqueConstraint("tag", name="rounds_tag"),
    sa.Index("rounds_by_submission", "submitted_at"),
    sa.Index(
        "rounds_one_open",
        "detection_id",
        unique=True,
        sqlite_where=sa.text("closed_at IS NULL"),
        postgresql_where=sa.text("closed_at IS NULL"),
    ),
)

# Of the open round: a lab's single measurements, or a plug-in's jobs. Closing it removes them.
parts = sa.Table(
    "parts",
    metadata,
    _owner(),
    sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
    _required("content", _JSON),
)

counters = sa.Table(
    "counters",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    _required("value", sa.Double),
)
