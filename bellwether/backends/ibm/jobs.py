"""Asking IBM about jobs."""

from typing import Any, NamedTuple

from bellwether.backends.ibm.client import Connection, RefusedError

_RAN_TOO_LONG = 1305


class Job(NamedTuple):
    id: str
    status: str
    """queued, running, completed, failed, cancelled, missing, or whatever IBM adds."""
    reason: str = ""
    ran_too_long: bool = False

    @property
    def is_pending(self) -> bool:
        return self.status not in ("completed", "failed", "cancelled", "missing")


def _job(ibm: Connection, document: dict[str, Any]) -> Job:
    state = document.get("state") or {}
    status = str(state.get("status") or document.get("status")).lower()
    too_long = _RAN_TOO_LONG in (state.get("reasonCode"), state.get("reason_code"))
    silence = "it was stopped at its max_execution_time" if too_long else "IBM gave no reason"
    reason = ibm.scrubbed(state.get("reason") or silence)
    return Job(document["id"], "failed" if too_long else status, reason, too_long)


def look_up(ibm: Connection, job_id: str) -> Job:
    document = ibm.find("job_get", job_id, exclude_params=True)
    return Job(job_id, "missing") if document is None else _job(ibm, document)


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


def metrics(ibm: Connection, job_id: str) -> dict[str, Any] | None:
    return ibm.find("job_metadata", job_id)
