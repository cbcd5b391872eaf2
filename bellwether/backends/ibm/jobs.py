"""Asking IBM about jobs."""

from typing import Any, NamedTuple

from bellwether.backends.ibm.client import Connection, RefusedError

_RAN_TOO_LONG = 1305


class Job(NamedTuple):
    id: str
    status: str
    """queued, running, completed, failed, cancelled, missing, or whatever IBM adds."""
    reason: str = ""

    @property
    def is_pending(self) -> bool:
        return self.status not in ("completed", "failed", "cancelled", "missing")


def _job(ibm: Connection, document: dict[str, Any]) -> Job:
    state = document.get("state") or {}
    status = str(state.get("status") or document.get("status")).lower()
    if _RAN_TOO_LONG in (state.get("reasonCode"), state.get("reason_code")):
        status = "failed"
    return Job(document["id"], status, ibm.scrubbed(state.get("reason") or "IBM gave no reason"))


def look_up(ibm: Connection, job_id: str) -> Job:
    try:
        return _job(ibm, ibm.ask("job_get", job_id, exclude_params=True))
    except RefusedError as error:
        if error.http_status != 404:
            raise
        return Job(job_id, "missing")


def tagged(ibm: Connection, tag: str) -> list[Job]:
    """The most advanced first, and among equals the oldest."""
    found = ibm.ask("jobs_get", limit=50, job_tags=[tag], descending=False)["jobs"]
    jobs = [_job(ibm, document) for document in found]
    return sorted(
        jobs,
        key=lambda job: (job.status != "completed", job.status != "running", not job.is_pending),
    )


def cancel(ibm: Connection, job_id: str) -> None:
    try:
        ibm.ask("job_cancel", job_id)
    except RefusedError as error:
        if error.http_status not in (404, 409):  # 409: it has already ended
            raise


def billed_seconds(ibm: Connection, job_id: str) -> float | None:
    """None while IBM has not settled the job's usage."""
    try:
        usage = ibm.ask("job_metadata", job_id).get("usage") or {}
    except RefusedError as error:
        if error.http_status != 404:
            raise
        return 0.0
    if usage.get("status", "pending") == "pending":
        return None
    return float(usage.get("qpu_charge_time_seconds") or 0)
