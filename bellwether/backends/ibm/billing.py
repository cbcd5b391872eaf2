"""What IBM has billed, and what it still may.

A session is billed by its length, with its jobs inside. Other jobs are billed one by one. Until a
bill comes, its cap is held back from the budget, and it stays so if the bill gives no time.
"""

from contextlib import suppress
from typing import Any

from bellwether.backends.base import TransientError
from bellwether.backends.ibm import jobs, ledger
from bellwether.backends.ibm.client import Connection
from bellwether.backends.ibm.costs import IDLE_SECONDS
from bellwether.schemas.results import Usage
from bellwether.store.leases import Lease

_PENDING = "IBM has yet to bill some jobs, so their usage is unknown and not counted."
_LOST = "A submission got no clear answer and no job showed up. If IBM ran it, it is not counted."
_UNTIMED = "IBM gave no time for some jobs, so the QPU time is unknown."


def seconds_committed(lease: Lease, session_elapsed: float | None) -> float:
    stored = ledger.read(lease)
    reserved = dict(stored["reserved_seconds"])
    if session_elapsed is not None:
        reserved[stored["session_id"]] = session_elapsed
    return float(stored["spent_seconds"] + sum(reserved.values()))


def reserve(lease: Lease, cap: float) -> None:
    """For the job that is about to go out."""
    stored = ledger.read(lease)
    assert lease.round is not None
    key, before = lease.round.tag, dict(stored["reserved_seconds"])
    if stored["mode"] == "session":
        key, cap = stored["session_id"], cap + IDLE_SECONDS
    ledger.store(lease, reserved_seconds=before | {key: before.get(key, 0) + cap})


def assign(lease: Lease, job_id: str) -> None:
    """The round's tag has turned out to be this job."""
    assert lease.round is not None
    reserved = dict(ledger.read(lease)["reserved_seconds"])
    if lease.round.tag in reserved:
        reserved[job_id] = reserved.pop(lease.round.tag)
        ledger.store(lease, reserved_seconds=reserved)


def charged(stored: dict[str, Any], key: str, usage: Usage) -> dict[str, Any]:
    """The ledger's changes for the bill of a job or a session."""
    reserved, billed = dict(stored["reserved_seconds"]), stored["billed"]
    cap = reserved.pop(key, 0)
    return {
        "reserved_seconds": reserved,
        "spent_seconds": stored["spent_seconds"]
        + (cap if usage.seconds is None else usage.seconds),
        "billed": {
            unit: None if None in (billed[unit], amount) else billed[unit] + amount
            for unit, amount in usage
        },
    }


def settle(lease: Lease, ibm: Connection) -> bool:
    """Take in the jobs' bills. Returns whether all have come."""
    _find_lost_jobs(lease, ibm)
    for job_id in ledger.read(lease)["unbilled_jobs"]:
        if (usage := _usage(lease, ibm, job_id)) is None:
            with suppress(TransientError):  # nobody waits for it, and a cancel can go astray
                if jobs.look_up(ibm, job_id).is_pending:
                    jobs.cancel(ibm, job_id)
            continue
        stored = ledger.read(lease)
        if stored["mode"] != "session" or job_id in stored["reserved_seconds"]:
            stored |= charged(stored, job_id, usage)
        stored["unbilled_jobs"] = [job for job in stored["unbilled_jobs"] if job != job_id]
        if usage.seconds is None:
            stored["has_untimed_jobs"] = True
        lease.bill(job_id, usage.seconds, stored)
    stored = ledger.read(lease)
    notes = [_PENDING] * bool(stored["unbilled_jobs"]) + [_UNTIMED] * ("has_untimed_jobs" in stored)
    notes += [_LOST] * bool(stored["lost_tags"])
    if notes != lease.detection.notes.get("usage", []):
        lease.note("usage", notes)
    return not stored["unbilled_jobs"]


def _find_lost_jobs(lease: Lease, ibm: Connection) -> None:
    """A job that shows up after its tag was given up is cancelled and billed like any other."""
    for tag in ledger.read(lease)["lost_tags"]:
        if not (found := jobs.tagged(ibm, tag)):
            continue
        for job in found:
            jobs.cancel(ibm, job.id)
        stored = ledger.read(lease)
        ledger.store(
            lease,
            lost_tags=[other for other in stored["lost_tags"] if other != tag],
            unbilled_jobs=[*stored["unbilled_jobs"], *(job.id for job in found)],
            reserved_seconds={
                found[0].id if key == tag else key: cap
                for key, cap in stored["reserved_seconds"].items()
            },
        )


def _usage(lease: Lease, ibm: Connection, job_id: str) -> Usage | None:
    subject = f"bill of {job_id}"
    try:
        if (metrics := jobs.metrics(ibm, job_id)) is None:
            ledger.doubt(lease, ibm, subject, f"IBM knows no {subject}")
            return Usage(seconds=None, resource_units=None)
    except TransientError:
        return None
    ledger.resolve(lease, subject)
    if (usage := metrics.get("usage") or {}).get("status", "pending") == "pending":
        return None
    return Usage(seconds=usage.get("qpu_charge_time_seconds"), resource_units=usage.get("value"))
