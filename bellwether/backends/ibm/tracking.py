"""Finding the open round's job and its counts, whatever went wrong before."""

import logging

from bellwether.backends.base import Wait
from bellwether.backends.ibm import billing, circuits, jobs, ledger
from bellwether.backends.ibm.client import Connection, RefusedError, UnreadableError
from bellwether.backends.ibm.jobs import Job
from bellwether.physics.plans import Plan
from bellwether.store.database import Row
from bellwether.store.leases import Lease
from bellwether.store.outcome import Outcome

log = logging.getLogger(__name__)


def open_round(lease: Lease) -> Row:
    assert lease.round is not None
    return lease.round


def find_job(lease: Lease, ibm: Connection, poll_seconds: float) -> Job | Wait | None:
    """The round's job; None only once it is safe to believe that there is none."""
    row = open_round(lease)
    if row.submitted_at is None:
        return None
    ledger.check_payer(lease, ibm)
    if row.job_id is None or row.submissions > 1:
        _adopt(lease, ibm)
    if (job_id := open_round(lease).job_id) is not None:
        return _look_up(lease, ibm, job_id)
    if (patience := ibm.patience + row.submitted_at - lease.detection.now) <= 0:
        return None
    detail = "a submission got no clear answer; looking for its job before sending another"
    return Wait("adoption", detail, min(patience, 5 * poll_seconds))


def _look_up(lease: Lease, ibm: Connection, job_id: str) -> Job:
    job = jobs.look_up(ibm, job_id)
    if job.status == "missing":
        listed = jobs.tagged(ibm, open_round(lease).tag)
        job = next((found for found in listed if found.id == job_id), job)
    if job.status == "missing":
        ledger.doubt(lease, ibm, job_id, f"IBM does not find job {job_id}")
    else:
        ledger.resolve(lease, job_id)
        if ledger.read(lease)["instance"] is None:  # an earlier release sent it
            ledger.record_payer(lease, ibm)
    return job


def _adopt(lease: Lease, ibm: Connection) -> None:
    """Of the jobs with the round's tag, keep the most advanced and cancel any twins."""
    row = open_round(lease)
    found = [job for job in jobs.tagged(ibm, row.tag) if job.id not in row.abandoned_jobs]
    if not found or (
        row.job_id is not None and not (found[0].is_pending or found[0].status == "completed")
    ):
        return
    twins = sorted({*(job.id for job in found), row.job_id or found[0].id} - {found[0].id})
    for twin in twins:
        jobs.cancel(ibm, twin)
    if twins or row.job_id is None:
        lease.update_round(job_id=found[0].id, dropped_jobs=twins)
        billing.assign(lease, found[0].id)
        log.info("adopted job %s by its tag", found[0].id)


def give_up_submission(lease: Lease) -> None:
    """No counts are expected of it. If its job has not shown up, billing goes on looking."""
    if (row := open_round(lease)).job_id is None:
        ledger.store(lease, lost_tags=[*{*ledger.read(lease)["lost_tags"], row.tag}])
    lease.abandon_job(failed=False)


def collect(lease: Lease, ibm: Connection, plan: Plan, job: Job) -> Outcome | Job:
    """A completed job's counts, or the job as failed once they are known to be beyond reach."""
    subject = f"result of {job.id}"
    try:
        with ibm.calling():
            if (result := ibm.service.job(job.id).result()) is None:
                raise UnreadableError("IBM has published no result")
            outcome = circuits.read_counts(plan, result)
    except (RefusedError, UnreadableError) as error:
        if isinstance(error, RefusedError) and error.http_status not in (404, 410):
            raise
        reason = (
            str(error) if isinstance(error, UnreadableError) else "IBM does not find its result"
        )
        ledger.doubt(lease, ibm, subject, f"job {job.id}: {reason}")
        return Job(job.id, "failed", reason)
    ledger.resolve(lease, subject)
    if outcome.shots is not None:
        lease.tell(
            "IBM returned other numbers of shots than were asked for. Each circuit of such a job "
            "counts with the same number of its first shots.",
        )
    return outcome
