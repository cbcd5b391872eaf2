"""A worker's hold on a detection. Every write checks the fencing token first."""

import time
import uuid
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import sqlalchemy as sa

from bellwether.compatibility.renamed_members import formerly
from bellwether.store import counters, parts
from bellwether.store.database import Database, Row, to_json
from bellwether.store.outcome import Outcome
from bellwether.store.rounds import HEAD, open_round
from bellwether.store.tables import OPEN, RESUMED, Now, arms, detections, rounds

_D = detections.c
_CLAIMABLE = (_D.due_at <= Now()) & (_D.lease_expires_at.is_(None) | (_D.lease_expires_at < Now()))
_THIS_ARM = (arms.c.detection_id == sa.bindparam("owner")) & (arms.c.position == sa.bindparam("at"))


class LeaseLostError(Exception):
    """Another worker holds the detection now."""


class Standing(NamedTuple):
    """What the policy makes of the detection once a round is closed."""

    results: dict[int, dict[str, Any]]
    shots: int
    calibration_shots: int
    tally: dict[str, int]
    notes: list[str]
    guaranteed: bool = True


def due(database: Database, among: Collection[str] | None = None) -> Sequence[Row]:
    """Detections that need a worker and have none: new ones first, then the longest overdue."""
    query = sa.select(_D.id, _D.status, _D.lease_token, _D.crashes).where(_CLAIMABLE)
    if among is not None:
        query = query.where(_D.id.in_(among))
    return database.read(query.order_by(_D.status != "queued", _D.due_at).limit(500))


def winding_down(database: Database, among: Collection[str]) -> bool:
    """Whether any of these has ended, and still has something to settle at its provider."""
    query = sa.select(_D.id).where(_D.id.in_(among), _D.status.not_in(OPEN), _D.due_at.is_not(None))
    return bool(database.read(query))


def claim(database: Database, detection_id: str, seconds: float) -> "Lease | None":
    query = sa.select(detections, Now().label("now")).where(_D.id == detection_id, _CLAIMABLE)
    with database.write(small=True) as connection:
        if (found := connection.execute(query.with_for_update(skip_locked=True)).first()) is None:
            return None
        recovered = found.lease_expires_at is not None
        values = {
            "lease_token": found.lease_token + 1,
            "lease_expires_at": Now() + seconds,
            "crashes": found.crashes + recovered,
        }
        increments: dict[str, float] = {"recoveries": 1} if recovered else {}
        if found.status == "queued":
            values |= {"status": "running", "revision": found.revision + 1}
            increments |= counters.observation("queue_wait", found.now - found.due_at)
        update = detections.update().filter_by(id=detection_id).values(values)
        row = connection.execute(update.returning(detections, Now().label("now"))).one()
        counters.add(connection, increments)
    return Lease(database, row, seconds)


@formerly(fold="close_round")
class Lease:
    def __init__(self, database: Database, detection: Row, seconds: float) -> None:
        self.database = database
        self.detection = detection
        """The detection's row as of the last write, with the database's time as `now`."""
        self.id: str = detection.id
        self.seconds = seconds
        self.round: Row | None = open_round(database, self.id)
        self.checked_at = time.monotonic()
        """When its holder last gave a sign of life."""
        self._signals = detection.signals
        self._held = detections.update().filter_by(id=self.id, lease_token=detection.lease_token)

    @property
    def wanted(self) -> bool:
        """Whether the user still wants new shots taken."""
        return self.detection.status in OPEN and not self.detection.cancel_requested

    def renew(self) -> None:
        still_held = self._held.where(_D.lease_expires_at.is_not(None))
        with self.database.write(small=True) as connection:
            connection.execute(still_held.values(lease_expires_at=Now() + self.seconds))

    def refresh(self) -> None:
        """Learn of a cancel, or of a takeover, in the middle of long work."""
        self.checked_at = time.monotonic()
        query = sa.select(detections, Now().label("now"))
        held = query.filter_by(id=self.id, lease_token=self.detection.lease_token)
        if not (rows := self.database.read(held)):
            raise LeaseLostError(self.id)
        self.detection = rows[0]

    def surrender(self) -> None:
        """From another thread: let go at once, and fence out whatever the worker still does."""
        still_held = self._held.where(_D.lease_expires_at.is_not(None))
        with self.database.write(small=True) as connection:
            connection.execute(
                still_held.values(lease_token=_D.lease_token + 1, lease_expires_at=None)
            )

    @contextmanager
    def _fenced(self, *, small: bool = True, **values: Any) -> Iterator[sa.Connection]:
        """A transaction that first updates the detection, and so locks it and checks the token."""
        defaults = {"lease_expires_at": Now() + self.seconds, "revision": _D.revision + 1}
        update = self._held.values(defaults | values).returning(detections, Now().label("now"))
        with self.database.write(small=small) as connection:
            if (row := connection.execute(update).first()) is None:
                raise LeaseLostError(self.id)
            yield connection
        self.detection, self.checked_at = row, time.monotonic()

    def update(self, **values: Any) -> None:
        with self._fenced(**values):
            pass

    def note(self, source: str, notes: list[str]) -> None:
        self.update(notes=self.detection.notes | {source: notes})

    def tell(self, note: str) -> None:
        """Something that happened at the provider. It is said once."""
        if note not in (notes := self.detection.notes.get("provider", [])):
            self.note("provider", [*notes, note])

    @property
    def provider(self) -> dict[str, Any]:
        return dict(self.detection.provider or {})

    def remember(self, **facts: Any) -> None:
        """Of the provider."""
        self.update(provider=self.provider | facts)

    def void(self, results: Sequence[dict[str, Any]]) -> None:
        """Take the guarantee away, with the states' results as they then are."""
        rows = [{"owner": self.id, "at": at, "result": to_json(r)} for at, r in enumerate(results)]
        with self._fenced(small=False, guaranteed=False) as connection:
            connection.execute(arms.update().where(_THIS_ARM), rows)

    def place(self, layouts: Sequence[list[int] | None], results: Sequence[dict[str, Any]]) -> None:
        rows = [
            {"owner": self.id, "at": index, "physical_qubits": layout, "result": to_json(result)}
            for index, (layout, result) in enumerate(zip(layouts, results, strict=True))
        ]
        with self._fenced(small=False) as connection:
            connection.execute(arms.update().where(_THIS_ARM), rows)

    def open_round(self, plan: dict[str, Any]) -> None:
        """A round that is open already gets the new plan."""
        if self.round is not None:
            return self.update_round(plan=plan)
        number = self.detection.rounds + 1
        values = {"detection_id": self.id, "number": number, "tag": self._tag(number), "plan": plan}
        with self._fenced(small=False) as connection:
            opened = connection.execute(rounds.insert().returning(*HEAD), values).one()
        self.round = opened
        return None

    def update_round(self, *, dropped_jobs: Sequence[str] = (), **values: Any) -> None:
        """`dropped_jobs` will give the round no counts, but may still be billed."""
        assert self.round is not None
        changes = {}
        if dropped_jobs:
            values["abandoned_jobs"] = [*self.round.abandoned_jobs, *dropped_jobs]
            changes = self._unbilled(add=dropped_jobs)
        with self._fenced(**changes) as connection:
            update = self._update_open_round().values(values).returning(*HEAD)
            updated = connection.execute(update).one()
        self.round = updated

    def keep_parts(self, contents: Mapping[int, Any], **values: Any) -> None:
        """Together with these changes to the round."""
        with self._fenced(small=False) as connection:
            parts.write(connection, self.id, contents)
            update = self._update_open_round().values(values).returning(*HEAD)
            updated = connection.execute(update).one() if values else self.round
        self.round = updated

    def discard_parts(self) -> None:
        """The open round starts again."""
        with self._fenced(small=False) as connection:
            parts.clear(connection, self.id)
        self.update_round(submitted_at=None, job_id=None)

    def begin_submission(self) -> None:
        """From here on a job with the round's tag may exist."""
        self.update_round(submitted_at=Now(), submissions=rounds.c.submissions + 1)

    def abandon_job(self, *, failed: bool) -> None:
        """The round's job will never give counts. A new tag keeps it from being adopted again."""
        assert self.round is not None
        self.update_round(
            dropped_jobs=[self.round.job_id] if self.round.job_id else [],
            tag=self._tag(self.round.number),
            job_id=None,
            submitted_at=None,
            submissions=0,
            failures=self.round.failures + failed,
        )

    def seconds_until_slot(self, per_minute: int) -> float:
        """How long until this service may submit another job to IBM."""
        recent = (
            sa.select(rounds.c.submitted_at + 60 - Now())
            .join_from(rounds, detections)
            .where(rounds.c.submitted_at > Now() - 60, _D.execution.is_not(None))
        )
        rows = self.database.read(
            recent.order_by(rounds.c.submitted_at.desc()).offset(per_minute - 1).limit(1)
        )
        return float(rows[0][0]) if rows else 0.0

    def close_round(
        self, outcome: Outcome, standing: Standing, plan: dict[str, Any] | None = None
    ) -> None:
        """Store the counts, add them to the arms and close the round, all or nothing.

        `plan` replaces the round's, where other shots came than were asked for.
        """
        assert self.round is not None
        estimates = [
            [
                index,
                result["shots"],
                *(result["estimate"][key] for key in ("value", "lower", "upper")),
            ]
            for index, result in standing.results.items()
            if result["estimate"]
        ]
        arm_rows = [
            {"owner": self.id, "at": index, "result": to_json(result)}
            for index, result in standing.results.items()
        ]
        closing = {
            "counts": outcome.counts.tolist(),
            "estimates": estimates,
            "executions": outcome.executions,
            "qpu_seconds": outcome.qpu_seconds,
            **({"plan": plan} if plan else {}),
        }
        notes = {source: said for source, said in self.detection.notes.items() if source != RESUMED}
        increments = {"shots": standing.shots - self.detection.shots}
        with self._fenced(
            small=False,
            rounds=self.round.number,
            shots=standing.shots,
            calibration_shots=standing.calibration_shots,
            executions=_D.executions + outcome.executions,
            qpu_seconds=_D.qpu_seconds + (outcome.qpu_seconds or 0),
            tally=standing.tally,
            guaranteed=_D.guaranteed if standing.guaranteed else False,
            notes=notes | {"policy": standing.notes},
            status=_while_open("running"),
            waiting=None,
            retry=None,
            crashes=0,
            **(self._unbilled(add=[self.round.job_id]) if outcome.qpu_seconds is None else {}),
        ) as connection:
            close = self._update_open_round().values(closed_at=Now()).returning(rounds.c.closed_at)
            closed_at = connection.execute(close, closing).scalar_one()
            connection.execute(arms.update().where(_THIS_ARM), arm_rows)
            parts.clear(connection, self.id)
            increments |= counters.observation("round", closed_at - self.round.opened_at)
            counters.add(connection, increments)
        self.round = None

    def bill(self, job_id: str, seconds: float | None, execution: dict[str, Any]) -> None:
        total = _D.qpu_seconds + (seconds or 0)
        with self._fenced(qpu_seconds=total, execution=execution) as connection:
            update = rounds.update().filter_by(detection_id=self.id, job_id=job_id)
            connection.execute(update.values(qpu_seconds=seconds))

    def _unbilled(self, add: Sequence[str]) -> dict[str, Any]:
        execution = self.detection.execution
        return {"execution": execution | {"unbilled_jobs": [*execution["unbilled_jobs"], *add]}}

    def release(self, after: float | None, **values: Any) -> bool:
        """Let go until `after` seconds from now, or for good. Returns whether it is due at once."""
        later = sa.null() if after is None else Now() + after
        due_at = sa.case((_D.signals != self._signals, Now()), else_=later)
        self.update(due_at=due_at, lease_expires_at=None, crashes=0, **values)
        return self.detection.due_at is not None and self.detection.due_at <= self.detection.now

    def proceed(self) -> None:
        if self.detection.waiting:
            self.update(status=_while_open("running"), waiting=None)

    def hold(self, reason: str, detail: str) -> None:
        """Show as waiting, and keep the lease."""
        if (waiting := self._waiting(reason, detail)) != self.detection.waiting:
            self.update(status=_while_open("waiting"), waiting=waiting, retry=None)

    def _waiting(self, reason: str, detail: str) -> dict[str, Any]:
        earlier = self.detection.waiting
        since = earlier["since"] if earlier and earlier["reason"] == reason else self.detection.now
        return {"reason": reason, "detail": detail, "since": since}

    def wait(
        self, reason: str, detail: str, after: float | None, retry: dict[str, Any] | None = None
    ) -> bool:
        waiting = self._waiting(reason, detail)
        if (waiting, retry) == (self.detection.waiting, self.detection.retry):
            return self.release(after, revision=_D.revision)
        return self.release(after, status=_while_open("waiting"), waiting=waiting, retry=retry)

    def end(self, status: str, tidy_after: float | None, **values: Any) -> bool:
        return self.release(
            tidy_after,
            status=_while_open(status),
            ended_at=sa.func.coalesce(_D.ended_at, Now()),
            cancel_requested=False,
            waiting=None,
            retry=None,
            **values,
        )

    def _update_open_round(self) -> sa.Update:
        return rounds.update().filter_by(detection_id=self.id, closed_at=None)

    def _tag(self, number: int) -> str:
        return f"bellwether-{self.id}-{number}-{uuid.uuid4().hex[:8]}"


def _while_open(status: str) -> sa.Case[Any]:
    """A cancel can end a detection whose lease has lapsed; its old holder must not reopen it."""
    return sa.case((_D.status.in_(OPEN), status), else_=_D.status)
