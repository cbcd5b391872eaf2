"""What a detection stores about its dealings with IBM, in its `execution`."""

from typing import Any

from bellwether.backends.base import TransientError
from bellwether.backends.ibm.client import Connection
from bellwether.store.leases import Lease

_LEAST_ANSWERS = 3


def read(lease: Lease) -> dict[str, Any]:
    """With the fields that an earlier release did not store."""
    stored = lease.detection.execution or {}
    seconds = max(lease.detection.qpu_seconds, stored.get("session_seconds") or 0)
    return {
        "mode": None,
        "session_id": None,
        "session_seconds": None,
        "unbilled_jobs": [],
        "billed": {"seconds": seconds, "resource_units": None if seconds else 0.0},
        "spent_seconds": seconds,  # as billed, or at its cap where IBM gave no time
        "reserved_seconds": {},  # the caps of what is not billed yet, by job, tag or session
        "instance": None,  # a digest
        "doubts": {},
        "most_executions": None,  # of a job, since one ran too long
        "overruns": 0,  # jobs that were stopped at their cap
        "lost_tags": [],  # of submissions that were given up before any job showed up
    } | stored


def store(lease: Lease, **changes: Any) -> None:
    if (changed := read(lease) | changes) != lease.detection.execution:
        lease.update(execution=changed)


def check_payer(lease: Lease, ibm: Connection) -> None:
    """Another instance cannot see our job or session, and would take it for lost."""
    ledger = read(lease)
    in_flight = ledger["session_id"] or (lease.round and lease.round.submitted_at)
    if in_flight and ledger["instance"] not in (None, ibm.instance):
        raise TransientError(
            "its job or session belongs to another IBM instance than this worker's; set "
            "QISKIT_IBM_INSTANCE back, so that nothing is paid for twice"
        )


def record_payer(lease: Lease, ibm: Connection) -> None:
    if read(lease)["instance"] not in (None, ibm.instance):
        lease.tell(f"From round {lease.detection.rounds + 1} on, another IBM instance pays.")
    store(lease, instance=ibm.instance)


def doubt(lease: Lease, ibm: Connection, subject: str, answer: str) -> None:
    """Raises TransientError until IBM has given this answer for long enough to be believed."""
    doubts = read(lease)["doubts"]
    since, answers = doubts.get(subject, (lease.detection.now, 0))
    store(lease, doubts=doubts | {subject: [since, answers + 1]})
    if answers + 1 < _LEAST_ANSWERS or lease.detection.now - since < ibm.patience:
        raise TransientError(f"{answer}; asking again before giving it up")
    resolve(lease, subject)


def resolve(lease: Lease, subject: str) -> None:
    if subject in (doubts := read(lease)["doubts"]):
        store(lease, doubts={key: doubts[key] for key in doubts if key != subject})
