"""IBM devices through Qiskit Runtime: one job a round, found again by its tag after any mishap."""

import logging
import time
from contextlib import suppress

from qiskit_ibm_runtime import Sampler

from bellwether.backends.base import BackendError, TransientError, Wait
from bellwether.backends.ibm import billing, circuits, costs, jobs, ledger, sessions
from bellwether.backends.ibm.client import (
    NO_SESSIONS_IN_PLAN,
    SESSION_CLOSED,
    RateLimitError,
    RefusedError,
)
from bellwether.backends.ibm.jobs import Job
from bellwether.backends.ibm.planning import LEAST_CIRCUITS, IbmPlanning
from bellwether.backends.ibm.tracking import collect, find_job, give_up_submission, open_round
from bellwether.errors import BellwetherError
from bellwether.physics.plans import Plan
from bellwether.store import rounds
from bellwether.store.leases import Lease, LeaseLostError
from bellwether.store.outcome import Outcome
from bellwether.store.tables import Now

log = logging.getLogger(__name__)

MOST_JOB_FAILURES = 3
_LONGEST_POLL = 20.0  # a session loses its priority after about a minute without a job


class _UnwantedError(Exception):
    """A cancel came in just before the job went out."""


class IbmDevice(IbmPlanning):
    def advance(self, lease: Lease, plan: Plan) -> Outcome | Wait:
        job = self._follow(lease, plan, self._find_job(lease))
        if job is None and open_round(lease).submitted_at is not None:
            return self._submit_again(lease, plan)
        if job is None:
            return self._submit(lease, plan)
        if isinstance(job, Job):
            raise self._give_up_job(lease, plan, job)
        return job

    def withdraw(self, lease: Lease, plan: Plan) -> Outcome | Wait | None:
        if open_round(lease).submitted_at is None:
            return None
        job = self._find_job(lease)
        if isinstance(job, Job) and job.is_pending:
            jobs.cancel(self._ibm, job.id)
            job = self._find_job(lease)  # it may have finished first
        if isinstance(result := self._follow(lease, plan, job), Outcome | Wait):
            return result
        give_up_submission(lease)  # the new tag also tells a frozen submitter to cancel
        return None

    def close(self, lease: Lease) -> None:
        if not lease.detection.execution:
            return
        ledger.check_payer(lease, self._ibm)
        sessions.close_session(lease, self._ibm)
        if not billing.settle(lease, self._ibm):
            raise TransientError("IBM has not yet billed every job")

    def _find_job(self, lease: Lease) -> Job | Wait | None:
        return find_job(lease, self._ibm, self.settings.poll_seconds)

    def _follow(
        self, lease: Lease, plan: Plan, job: Job | Wait | None
    ) -> Outcome | Wait | Job | None:
        """A job is returned only if it has ended without counts."""
        if not isinstance(job, Job):
            return job
        if job.is_pending:
            return self._poll(lease, job)
        return collect(lease, self._ibm, plan, job) if job.status == "completed" else job

    def _submit_again(self, lease: Lease, plan: Plan) -> Wait:
        """No job has shown up. If the round can go out as it is, it keeps its tag."""
        if open_round(lease).submissions >= MOST_JOB_FAILURES:
            give_up_submission(lease)
            raise BackendError(
                f"{MOST_JOB_FAILURES} submissions in a row got no clear answer from IBM, and no "
                "job showed up. Resume once IBM is well again"
            )
        if self.survey(lease).keys().isdisjoint(plan.state.tolist()) and self.can_send(lease, plan):
            return self._submit(lease, plan)
        give_up_submission(lease)
        return Wait("retry", "planning the round anew", 0)

    def _submit(self, lease: Lease, plan: Plan) -> Wait:
        ibm, seconds = self._ibm, self._shots_seconds(self.executions(plan))
        if pause := lease.seconds_until_slot(self.settings.ibm_jobs_per_minute):
            if ledger.read(lease)["mode"] == "session" and (
                pause + costs.job_need(seconds) > self._seconds_left
            ):
                sessions.close_session(lease, ibm)  # idling in it would eat the job's time
            return Wait("rate_limit", "keeping to IBM's limit on submissions a minute", pause)
        pubs, shots = circuits.sampler_input(self, plan, ibm.device.target.num_qubits)
        if ibm.ask("cloud_usage").get("usage_limit_reached"):
            raise BackendError(
                "the IBM instance has spent its quota; add time or wait for it, then resume"
            )
        ledger.record_payer(lease, ibm)
        sampler = Sampler(mode=sessions.execution_context(lease, ibm, self._seconds_left))
        sampler.options.environment.job_tags = ["bellwether", open_round(lease).tag]
        cap = costs.job_cap(seconds, self._seconds_left, ledger.read(lease)["overruns"])
        sampler.options.max_execution_time = cap
        before, reserved = open_round(lease), ledger.read(lease)["reserved_seconds"]

        def last_check() -> None:
            billing.reserve(lease, cap)
            lease.begin_submission()
            if not lease.wanted:
                raise _UnwantedError

        ibm.transport.before_job = last_check
        try:
            with ibm.calling():
                job_id = sampler.run(pubs, shots=shots).job_id()
        except (RefusedError, RateLimitError, _UnwantedError) as refusal:
            # This time no job was made.
            lease.update_round(submitted_at=before.submitted_at, submissions=before.submissions)
            ledger.store(lease, reserved_seconds=reserved)
            return self._after_refusal(lease, plan, refusal)
        except TransientError:
            if open_round(lease).submissions > before.submissions:
                lease.update_round(submitted_at=Now())  # the search for its job starts only now
            raise
        finally:
            ibm.transport.before_job = None
        self._record(lease, job_id)
        return self._poll(lease, Job(job_id, "queued"))

    def _after_refusal(self, lease: Lease, plan: Plan, refusal: Exception) -> Wait:
        if isinstance(refusal, _UnwantedError):
            return Wait("retry", "cancelling", 0)
        if not isinstance(refusal, RefusedError):
            raise refusal
        if ledger.read(lease)["session_id"]:
            mode, expired = ledger.read(lease)["mode"], SESSION_CLOSED in refusal.codes
            if NO_SESSIONS_IN_PLAN in refusal.codes:
                sessions.close_session(lease, self._ibm)
                sessions.fall_back(lease, mode, refusal)
                raise TransientError(f"IBM refused {mode} mode")
            if expired or sessions.session_has_ended(lease, self._ibm):
                sessions.close_session(lease, self._ibm)
                raise TransientError(f"the {mode} has expired, so a new one will be opened")
        self._distrusted_before, couplers = time.monotonic(), self._couplers
        if set(self._out_of_service()) & set(plan.state.tolist()) or couplers != self._couplers:
            raise TransientError("a qubit or coupler has just gone out of service")
        raise refusal

    def _record(self, lease: Lease, job_id: str) -> None:
        sent = open_round(lease)
        try:
            lease.update_round(job_id=job_id)
        except LeaseLostError:
            # The new holder sorts out the jobs of this tag, unless it has gone on without them.
            now = rounds.numbered_round(lease.database, lease.id, sent.number)
            if now is None or now.tag != sent.tag or (now.closed_at and now.job_id != job_id):
                with suppress(BellwetherError):
                    jobs.cancel(self._ibm, job_id)
            raise
        billing.assign(lease, job_id)
        log.info("submitted job %s", job_id)

    def _poll(self, lease: Lease, job: Job) -> Wait:
        waited = lease.detection.now - open_round(lease).submitted_at
        pause = min(max(self.settings.poll_seconds, waited / 10), _LONGEST_POLL)
        if job.status == "running":
            return Wait("provider_running", f"job {job.id} is running at IBM", pause)
        return Wait("provider_queue", f"job {job.id} is in IBM's queue", pause)

    def _give_up_job(self, lease: Lease, plan: Plan, job: Job) -> BackendError:
        """A job ended without counts. The round stays open, and can go out again."""
        expired = job.status != "missing" and sessions.has_expired(lease, self._ibm)
        if job.status != "failed" and not expired:  # perhaps on purpose, so we buy no other
            lease.abandon_job(failed=False)
            return BackendError(f"job {job.id} is {job.status} at IBM; resume to submit it again")
        reason = f"its session expired ({job.reason})" if expired else job.reason
        if sessions.session_has_ended(lease, self._ibm):
            sessions.close_session(lease, self._ibm)
        self._distrusted_before = time.monotonic()
        half = self.executions(plan) // 2
        ledger.store(lease, overruns=ledger.read(lease)["overruns"] + job.ran_too_long)
        if is_split := job.ran_too_long and half >= LEAST_CIRCUITS:
            ledger.store(lease, most_executions=half)
            lease.tell("A job ran too long at IBM, so later ones are smaller and get more time.")
        lease.abandon_job(failed=not is_split)
        if open_round(lease).failures < MOST_JOB_FAILURES:
            return TransientError(f"job {job.id} failed: {reason}")
        return BackendError(
            f"{MOST_JOB_FAILURES} jobs in a row failed at IBM, the last because: {reason}. "
            "Resume to try again"
        )
