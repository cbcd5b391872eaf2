"""The changes that users make: create, cancel, resume, deliver counts, delete."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from bellwether.errors import BusyError, ConflictError, InputError, NotFoundError
from bellwether.evidence.verdicts import VERDICTS
from bellwether.schemas.request import Options, ResumeRequest
from bellwether.schemas.results import StateResult
from bellwether.schemas.states import StateSpec
from bellwether.store import parts
from bellwether.store.database import Database, Row, to_json
from bellwether.store.tables import ADVICE, OPEN, RESUMED, Now, arms, detections, rounds

_ADMISSION_LOCK = 0xBE11_0002
_UNMEASURED = StateResult(index=0, label="", kind="").model_dump()


class NewDetection(NamedTuple):
    name: str | None
    states: Sequence[StateSpec]
    options: Options
    versions: dict[str, str]
    notes: list[str]
    guaranteed: bool


def blank_result(index: int, state: StateSpec) -> dict[str, Any]:
    named = state.model_dump(include={"label", "kind", "target", "cut"})
    return _UNMEASURED | {"index": index, "size": state.measured()} | named | state.remarks()


def missing(detection_id: str) -> NotFoundError:
    return NotFoundError(f"there is no detection {detection_id[:40]!r}; list them to find its id")


def create(
    database: Database, new: NewDetection, digest: str, key: str | None, most_open: int
) -> str:
    """The id of the new detection, or of the one that was created with this idempotency key."""
    detection_id = uuid.uuid4().hex
    arm_rows = [
        {
            "detection_id": detection_id,
            "position": index,
            "spec": state.model_dump(exclude_none=True),
            "result": to_json(blank_result(index, state)),
        }
        for index, state in enumerate(new.states)
    ]
    with database.write(exclusive=_ADMISSION_LOCK if key or most_open else None) as connection:
        same_key = sa.select(detections.c.id, detections.c.request_digest).filter_by(
            idempotency_key=key
        )
        if key and (earlier := connection.execute(same_key).first()):
            if earlier.request_digest != digest:
                raise ConflictError(
                    "this Idempotency-Key was used for a different request; send a new key"
                )
            return str(earlier.id)
        _admit(connection, most_open)
        connection.execute(
            detections.insert().values(due_at=Now()),
            {
                "id": detection_id,
                "name": new.name,
                "idempotency_key": key,
                "request_digest": digest,
                "options": new.options.model_dump(),
                "versions": new.versions,
                "guaranteed": new.guaranteed,
                "notes": {"request": new.notes},
                "tally": dict.fromkeys(VERDICTS, 0) | {"undecided": len(new.states)},
            },
        )
        connection.execute(arms.insert(), arm_rows)
    return detection_id


def cancel(database: Database, detection_id: str) -> None:
    """End it at once if nothing is in flight; otherwise ask the worker to wind it down."""
    with database.write(small=True) as connection:
        detection = _lock(connection, detection_id)
        if detection.status not in OPEN:
            # Winding down may have given up, as with a rejected token. This tries it again.
            if _has_loose_ends(connection, detection):
                _signal(connection, detection_id, retry=None)
            return
        held = (detection.lease_expires_at or 0) > detection.now
        if held or detection.execution or _has_loose_ends(connection, detection):
            _signal(connection, detection_id, cancel_requested=True)
        else:
            _signal(
                connection,
                detection_id,
                status="cancelled",
                ended_at=Now(),
                waiting=None,
                retry=None,
                due_at=None,
            )


def resume(database: Database, detection_id: str, request: ResumeRequest, most_open: int) -> None:
    with database.write(exclusive=_ADMISSION_LOCK if most_open else None, small=True) as connection:
        detection = _lock(connection, detection_id)
        if detection.status in OPEN:
            raise ConflictError(f"the detection is still {detection.status}; it needs no resuming")
        budgets = request.model_dump(exclude_none=True)
        for field, value in budgets.items():
            if field != "precision" and value < (detection.options.get(field) or 0):
                raise InputError.at(
                    field,
                    f"is a total for the detection; give {detection.options[field]:,} or more",
                )
        _admit(connection, most_open)
        _signal(
            connection,
            detection_id,
            status="queued",
            options=detection.options | budgets,
            notes=detection.notes | {RESUMED: [], ADVICE: []},
            error=None,
            stop_reason=None,
            retry=None,
            ended_at=None,
            crashes=0,
            execution=_with_mode_reopened(detection.execution),
        )
        connection.execute(
            rounds.update().filter_by(detection_id=detection_id, closed_at=None).values(failures=0)
        )


def _with_mode_reopened(execution: dict[str, Any] | None) -> dict[str, Any] | None:
    """A plan may have changed since it refused sessions, so the wanted mode is tried again."""
    return execution | {"mode": None} if execution and not execution["session_id"] else execution


def deliver_counts(database: Database, detection_id: str, number: int, counts: list[Any]) -> None:
    """Keep a lab's counts for the worker to take in, even if the detection has ended meanwhile."""
    this_round = (rounds.c.detection_id == detection_id) & (rounds.c.number == number)
    with database.write() as connection:
        _lock(connection, detection_id)
        stored = connection.scalar(sa.select(rounds.c.counts).where(this_round))
        if stored is None:
            connection.execute(rounds.update().where(this_round).values(counts=counts))
            _signal(connection, detection_id)
        elif stored != counts:
            raise round_closed(number)


def deliver_some(
    database: Database,
    detection_id: str,
    number: int,
    by_row: Mapping[int, Any],
    size: int,
    whole: Callable[[dict[int, Any]], list[Any] | None],
) -> int | None:
    """Keep some of a round's `size` measurements. Once all are in, `whole` makes its counts.

    Where that gives None, the round stays open.
    Returns how many are missing, or None if the round has its counts already.
    """
    this_round = (rounds.c.detection_id == detection_id) & (rounds.c.number == number)
    with database.write() as connection:
        _lock(connection, detection_id)
        if connection.scalar(sa.select(rounds.c.counts.is_not(None)).where(this_round)):
            return None
        parts.write(connection, detection_id, by_row)
        missing = size - parts.count(connection, detection_id)
        if (counts := None if missing else whole(parts.read(connection, detection_id))) is None:
            seen = detections.update().filter_by(id=detection_id)
            connection.execute(seen.values(revision=detections.c.revision + 1))
        else:
            connection.execute(rounds.update().where(this_round).values(counts=counts))
            _signal(connection, detection_id)
    return missing


def deliver_job_counts(
    database: Database, detection_id: str, results: Mapping[int, tuple[str, dict[str, int]]]
) -> int:
    """Keep a runner's counts, each given by its job's position with that job's id.

    They go at `parts.beside` their jobs. Returns how many of the round's jobs have none yet.
    """
    with database.write() as connection:
        _lock(connection, detection_id)
        for position, (job_id, counts) in results.items():
            job, earlier = (
                parts.one(connection, detection_id, at) for at in (position, parts.beside(position))
            )
            if not job or job["job_id"] != job_id:
                raise circuit_closed(job_id)
            if earlier not in (None, counts):
                raise ConflictError(f"circuit {job_id} has other counts already")
            parts.write(connection, detection_id, {parts.beside(position): counts})
        if not (missing := parts.unanswered(connection, detection_id)):
            _signal(connection, detection_id)
    return missing


def circuit_closed(job_id: str) -> ConflictError:
    return ConflictError(f"circuit {job_id[:40]!r} is not of the open round; ask for its circuits")


def round_closed(number: int) -> ConflictError:
    return ConflictError(f"round {number} is closed with other counts; ask for the current round")


def delete(database: Database, detection_id: str) -> None:
    with database.write() as connection:
        detection = _lock(connection, detection_id)
        if detection.status in OPEN:
            raise ConflictError(f"the detection is still {detection.status}; cancel it first")
        if detection.due_at is not None and _has_loose_ends(connection, detection):
            raise ConflictError("its job or session is still being stopped; cancel it, then delete")
        connection.execute(detections.delete().filter_by(id=detection_id))


def _has_loose_ends(connection: sa.Connection, detection: Row) -> bool:
    """An open session, a job that may exist, or counts that are not yet taken in."""
    in_flight = sa.select(rounds.c.number).where(
        rounds.c.detection_id == detection.id,
        rounds.c.closed_at.is_(None),
        rounds.c.submitted_at.is_not(None) | rounds.c.counts.is_not(None),
    )
    return bool((detection.execution or {}).get("session_id") or connection.scalar(in_flight))


def _lock(connection: sa.Connection, detection_id: str) -> Row:
    query = sa.select(detections, Now().label("now")).filter_by(id=detection_id).with_for_update()
    if (detection := connection.execute(query).first()) is None:
        raise missing(detection_id)
    return detection


def _signal(connection: sa.Connection, detection_id: str, **values: Any) -> None:
    due = {
        "due_at": Now(),
        "signals": detections.c.signals + 1,
        "revision": detections.c.revision + 1,
    }
    connection.execute(detections.update().filter_by(id=detection_id).values(due | values))


def _admit(connection: sa.Connection, most_open: int) -> None:
    count = sa.select(sa.func.count()).where(detections.c.status.in_(OPEN))
    if most_open and (connection.scalar(count) or 0) >= most_open:
        raise BusyError(f"this server takes {most_open} open detection(s); wait for one to end")
