"""Runtime sessions and batches: opening one that the plan allows, and closing it."""

from contextlib import suppress
from typing import Any

from qiskit_ibm_runtime import Batch, Session

from bellwether.backends.base import TransientError
from bellwether.backends.ibm import billing, ledger
from bellwether.backends.ibm.client import (
    NO_SESSIONS_IN_PLAN,
    SESSION_CLOSED,
    Connection,
    RefusedError,
)
from bellwether.schemas.results import Usage
from bellwether.store.leases import Lease

_MODES = ("session", "batch", "job")
_LONGEST_SESSION = 8 * 3600  # IBM's own limit


def execution_context(lease: Lease, connection: Connection, seconds_left: float) -> Any:
    """What the sampler should run in: the detection's session or batch, or the bare device."""
    stored = ledger.read(lease)
    if stored["session_id"]:
        return connection.attach(stored["mode"], stored["session_id"])
    mode = stored["mode"] or lease.detection.options["execution_mode"]
    backend, lifetime = connection.backend, int(min(seconds_left, _LONGEST_SESSION))
    while mode != "job":
        try:
            with connection.calling():
                session = Session(backend, lifetime) if mode == "session" else Batch(backend)
        except RefusedError as error:
            if NO_SESSIONS_IN_PLAN not in error.codes and error.http_status not in (400, 403):
                raise
            mode = fall_back(lease, mode, error)
            continue
        try:
            ledger.store(lease, mode=mode, session_id=session.session_id)
        except Exception:
            with suppress(Exception):  # nobody else will ever learn of this session
                session.close()
            raise
        return session
    ledger.store(lease, mode="job", session_id=None)
    return backend


def fall_back(lease: Lease, mode: str, refusal: RefusedError) -> str:
    following = _MODES[_MODES.index(mode) + 1]
    code = ", ".join(map(str, sorted(refusal.codes))) or refusal.http_status
    note = f"IBM refused {mode} mode (code {code}), so this detection uses {following} mode."
    lease.tell(note)
    ledger.store(lease, mode=following, session_id=None)
    return following


def billed_so_far(lease: Lease, connection: Connection) -> float | None:
    """The seconds of the open session, where there is one and IBM tells."""
    stored = ledger.read(lease)
    if stored["mode"] != "session" or not stored["session_id"]:
        return None
    return (connection.find("session_details", stored["session_id"]) or {}).get("elapsed_time")


def session_has_ended(lease: Lease, connection: Connection) -> bool:
    return bool(ledger.read(lease)["session_id"]) and not _is_open(_details(lease, connection))


def has_expired(lease: Lease, connection: Connection) -> bool:
    """Ended, and not at somebody's wish."""
    if not ledger.read(lease)["session_id"]:
        return False
    details = _details(lease, connection)
    return not _is_open(details) and "user" not in str(details.get("state_reason")).lower()


def close_session(lease: Lease, connection: Connection) -> None:
    if not (session_id := ledger.read(lease)["session_id"]):
        return
    try:
        connection.ask("close_session", session_id)
    except RefusedError as error:
        if SESSION_CLOSED not in error.codes and error.http_status != 409:
            raise
    # The client passes over a 404 in silence, so only the session itself can say that it is shut.
    if _is_open(details := _details(lease, connection)):
        raise TransientError("IBM has not closed the session yet")
    stored, seconds = ledger.read(lease), details.get("elapsed_time")
    changes: dict[str, Any] = {"session_id": None}
    if seconds is not None:
        changes["session_seconds"] = (stored["session_seconds"] or 0) + seconds
    if stored["mode"] == "session":
        units = (details.get("usage") or {}).get("value")
        was_used = stored["reserved_seconds"].get(session_id) or seconds or units
        usage = Usage(seconds=seconds, resource_units=units)
        changes |= billing.charged(stored, session_id, usage) if was_used else {}
    ledger.store(lease, **changes)


def _is_open(details: dict[str, Any]) -> bool:
    return details.get("state", "closed") != "closed" and details.get("accepting_jobs") is not False


def _details(lease: Lease, connection: Connection) -> dict[str, Any]:
    session_id = ledger.read(lease)["session_id"]
    if (details := connection.find("session_details", session_id)) is None:
        ledger.doubt(lease, connection, session_id, f"IBM does not find session {session_id}")
    ledger.resolve(lease, session_id)
    return details or {}
