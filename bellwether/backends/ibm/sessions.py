"""Runtime sessions and batches: opening one that the plan allows, and closing it."""

from contextlib import suppress
from typing import Any

from qiskit_ibm_runtime import Batch, Session

from bellwether.backends.ibm.client import (
    NO_SESSIONS_IN_PLAN,
    SESSION_CLOSED,
    Connection,
    RefusedError,
)
from bellwether.store.leases import Lease

_MODES = ("session", "batch", "job")


def execution_context(lease: Lease, connection: Connection) -> Any:
    """What the sampler should run in: the detection's session or batch, or the bare device."""
    stored = lease.detection.execution or {}
    if stored.get("session_id"):
        return connection.attach(stored["mode"], stored["session_id"])
    mode = stored.get("mode") or lease.detection.options["execution_mode"]
    backend = connection.backend
    while mode != "job":
        try:
            with connection.calling():
                session = (Session if mode == "session" else Batch)(backend)
        except RefusedError as error:
            if NO_SESSIONS_IN_PLAN not in error.codes and error.http_status not in (400, 403):
                raise
            mode = fall_back(lease, mode, error)
            continue
        try:
            _store(lease, mode=mode, session_id=session.session_id)
        except Exception:
            with suppress(Exception):  # nobody else will ever learn of this session
                session.close()
            raise
        return session
    _store(lease, mode="job", session_id=None)
    return backend


def fall_back(lease: Lease, mode: str, refusal: RefusedError) -> str:
    following = _MODES[_MODES.index(mode) + 1]
    code = ", ".join(map(str, sorted(refusal.codes))) or refusal.http_status
    note = f"IBM refused {mode} mode (code {code}), so this detection uses {following} mode."
    lease.note("provider", [*lease.detection.notes.get("provider", []), note])
    _store(lease, mode=following, session_id=None)
    return following


def session_has_ended(lease: Lease, connection: Connection) -> bool:
    if not (session_id := (lease.detection.execution or {}).get("session_id")):
        return False
    details = _details(connection, session_id)
    return details.get("state", "closed") == "closed" or details.get("accepting_jobs") is False


def close_session(lease: Lease, connection: Connection) -> None:
    stored = lease.detection.execution or {}
    if not stored.get("session_id"):
        return
    try:
        connection.ask("close_session", stored["session_id"])
    except RefusedError as error:
        if SESSION_CLOSED not in error.codes and error.http_status != 409:
            raise
    seconds = _details(connection, stored["session_id"]).get("elapsed_time") or 0
    _store(lease, session_id=None, session_seconds=(stored["session_seconds"] or 0) + seconds)


def _details(connection: Connection, session_id: str) -> dict[str, Any]:
    try:
        return dict(connection.ask("session_details", session_id))
    except RefusedError as error:
        if error.http_status != 404:
            raise
        return {}


def _store(lease: Lease, **changes: Any) -> None:
    earlier = lease.detection.execution or {"session_seconds": None, "unbilled_jobs": []}
    if earlier | changes != earlier:
        lease.update(execution=earlier | changes)
