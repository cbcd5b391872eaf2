"""IBM devices through Qiskit Runtime: one job a round, found again by its tag after any mishap."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from qiskit_ibm_runtime import Sampler

from bellwether.errors import BellwetherError, InputError
from bellwether.physics.measurements import Plan
from bellwether.settings import Settings
from bellwether.store import queries
from bellwether.store.database import Row
from bellwether.store.leases import Lease, LeaseLostError, Outcome
from bellwether.worker.backends import ibm_jobs, ibm_sessions
from bellwether.worker.backends.base import BackendError, Layout, Profile, TransientError, Wait
from bellwether.worker.backends.circuit_backend import CircuitBackend
from bellwether.worker.backends.compiler import Compiler
from bellwether.worker.backends.ibm_client import (
    NO_SESSIONS_IN_PLAN,
    SESSION_CLOSED,
    Connection,
    RateLimitError,
    RefusedError,
)

log = logging.getLogger(__name__)

MOST_JOB_FAILURES = 3
_LONGEST_POLL = 20.0  # a session loses its priority after about a minute without a job
_FINAL = ("DONE", "ERROR", "CANCELLED")


class _UnwantedError(Exception):
    """A cancel came in just before the job went out."""


class IbmDevice(CircuitBackend):
    profile = Profile(
        "qpu",
        "Any device of the server's IBM account, such as ibm_fez. Costs QPU time.",
        noisy=True,
        device=True,
        round_cost=6000,
        max_shots=100_000,
        max_shots_per_state=2000,
        max_rounds=20,
        round_shots=5_000_000,
        round_measurements=8000,
        equal_shots=True,
        job_seconds=2.0,
        shot_seconds=0.35e-3,
    )

    @classmethod
    def names(cls) -> list[str]:
        return ["ibm_*"]

    @classmethod
    def knows(cls, name: str) -> bool:
        return True  # only IBM can tell, and a POST must not depend on reaching it

    @classmethod
    def topology(cls, name: str, settings: Settings) -> dict[str, Any]:
        return Connection.to(name, settings).device.topology()

    @property
    def _ibm(self) -> Connection:
        return Connection.to(self.options.backend, self.settings)

    def choose_layouts(self) -> Sequence[Layout]:
        layouts = []
        for state in self.states:
            try:
                layouts.append(self._ibm.device.layout(state))
            except InputError as error:
                raise BackendError(f"state {state.label!r}: {error}") from None
        return layouts

    def compiler(self, state: int) -> Compiler:
        return self._ibm.device.compiler(self.qubits(state))

    def advance(self, lease: Lease, plan: Plan) -> Outcome | Wait:
        if _open(lease).job_id is None and (wait := self._adopt(lease)):
            return wait
        if _open(lease).job_id is None:
            return self._submit(lease, plan)
        job, status = self._look(lease)
        if status == "DONE":
            return self._collect(lease, plan, job)
        if status in _FINAL:
            return self._replace(lease, job, status)
        return self._poll(lease, status)

    def withdraw(self, lease: Lease, plan: Plan) -> Outcome | Wait | None:
        if _open(lease).job_id is None and (wait := self._adopt(lease)):
            return wait
        if _open(lease).job_id is None:
            lease.abandon_job(0, failed=False)  # tells a frozen submitter to cancel what it sends
            return None
        job, status = self._look(lease)
        if status not in _FINAL:
            self._cancel(job)
            job, status = self._look(lease)  # it may have finished first
        if status == "DONE":
            return self._collect(lease, plan, job)
        if status not in _FINAL:
            return self._poll(lease, status)
        self._abandon(lease, failed=False)
        return None

    def close(self, lease: Lease) -> None:
        if not lease.detection.execution:
            return
        ibm_sessions.close_session(lease, self._ibm)
        for row in lease.unbilled_rounds():
            if (seconds := self._usage(self._job(row.job_id))) is None:
                raise TransientError(f"IBM has not yet billed job {row.job_id}")
            lease.bill(row.number, seconds)

    def _adopt(self, lease: Lease) -> Wait | None:
        """If a job may have gone out with no id stored, find it, or wait until it cannot exist."""
        if _open(lease).submitted_at is None:
            return None
        if jobs := self._tagged(lease):
            lease.update_round(job_id=jobs[0].job_id())
            log.info("adopted job %s by its tag", jobs[0].job_id())
            return None
        patience = (
            self.settings.ibm_adoption_seconds + _open(lease).submitted_at - lease.detection.now
        )
        if patience > 0:
            detail = "a submission got no clear answer; looking for its job before sending another"
            return Wait("adoption", detail, min(patience, 5 * self.settings.poll_seconds))
        return None

    def _submit(self, lease: Lease, plan: Plan) -> Wait:
        if pause := lease.seconds_until_slot(self.settings.ibm_jobs_per_minute):
            return Wait("rate_limit", "keeping to IBM's limit on submissions a minute", pause)
        ibm = self._ibm
        circuits, shots = ibm_jobs.sampler_input(self, plan, ibm.device.target.num_qubits)
        with ibm.calling():
            if ibm.service.usage().get("usage_limit_reached"):
                raise BackendError(
                    "the IBM instance has spent its quota; add time or wait for it, then resume"
                )
        sampler = Sampler(mode=ibm_sessions.execution_context(lease, ibm))
        sampler.options.environment.job_tags = ["bellwether", _open(lease).tag]

        def last_check() -> None:
            lease.begin_submission()
            if not lease.wanted:
                raise _UnwantedError

        earlier = {
            "submitted_at": _open(lease).submitted_at,
            "submissions": _open(lease).submissions,
        }
        ibm.transport.before_job = last_check
        try:
            with ibm.calling():
                job = sampler.run(circuits, shots=shots)
        except (RefusedError, RateLimitError, _UnwantedError) as refusal:
            lease.update_round(**earlier)  # this time no job was made
            return self._after_refusal(lease, refusal)
        finally:
            ibm.transport.before_job = None
        self._record(lease, job)
        return self._poll(lease, "QUEUED")

    def _after_refusal(self, lease: Lease, refusal: Exception) -> Wait:
        if isinstance(refusal, _UnwantedError):
            return Wait("retry", "cancelling", 0)
        if isinstance(refusal, RefusedError) and lease.detection.execution["session_id"]:
            mode, expired = lease.detection.execution["mode"], SESSION_CLOSED in refusal.codes
            if NO_SESSIONS_IN_PLAN in refusal.codes:
                ibm_sessions.close_session(lease, self._ibm)
                ibm_sessions.fall_back(lease, mode, refusal)
                raise TransientError(f"IBM refused {mode} mode")
            if expired or ibm_sessions.session_has_ended(lease, self._ibm):
                ibm_sessions.close_session(lease, self._ibm)
                raise TransientError(f"the {mode} has expired, so a new one will be opened")
        raise refusal

    def _record(self, lease: Lease, job: Any) -> None:
        sent = _open(lease)
        try:
            lease.update_round(job_id=job.job_id())
        except LeaseLostError:
            # The new holder adopts this job, unless it has already gone on without it.
            now = queries.numbered_round(lease.database, lease.id, sent.number)
            if now is None or now.tag != sent.tag or now.job_id not in (None, job.job_id()):
                with suppress(BellwetherError):
                    self._cancel(job)
            raise
        log.info("submitted job %s", job.job_id())

    def _poll(self, lease: Lease, status: str) -> Wait:
        row = _open(lease)
        waited = lease.detection.now - row.submitted_at
        pause = min(max(self.settings.poll_seconds, waited / 10), _LONGEST_POLL)
        if status == "RUNNING":
            return Wait("provider_running", f"job {row.job_id} is running at IBM", pause)
        return Wait("provider_queue", f"job {row.job_id} is in IBM's queue", pause)

    def _look(self, lease: Lease) -> tuple[Any, str]:
        row = _open(lease)
        if row.submissions > 1:
            self._cancel_twins(lease)
        job = self._job(row.job_id)
        with self._ibm.calling():
            return job, job.status()

    def _collect(self, lease: Lease, plan: Plan, job: Any) -> Outcome:
        with self._ibm.calling():
            if (result := job.result()) is None:
                raise TransientError(f"IBM has not yet published the result of job {job.job_id()}")
            counts, executions = ibm_jobs.read_counts(plan, result)
        try:
            seconds = self._usage(job)
        except BackendError:
            seconds = None  # asked for again at the end; the counts must not wait for it
        return Outcome(counts, executions, seconds)

    def _replace(self, lease: Lease, job: Any, status: str) -> Wait:
        """A job ended without counts. The round stays as it is, and goes out again."""
        with self._ibm.calling():
            reason = self._ibm.scrubbed(job.error_message() or "it was cancelled")
        if ibm_sessions.session_has_ended(lease, self._ibm):
            ibm_sessions.close_session(lease, self._ibm)
            reason = f"its session expired ({reason})"
        elif status == "CANCELLED":
            self._abandon(lease, failed=False)
            raise BackendError(
                f"job {job.job_id()} was cancelled at IBM; resume to submit it again"
            )
        self._abandon(lease, failed=True)
        if _open(lease).failures >= MOST_JOB_FAILURES:
            raise BackendError(
                f"{MOST_JOB_FAILURES} jobs in a row failed at IBM, the last because: {reason}. "
                "Resume to try again"
            )
        raise TransientError(f"job {job.job_id()} failed: {reason}")

    def _abandon(self, lease: Lease, *, failed: bool) -> None:
        """A failed or cancelled job may have been billed for, too."""
        seconds = None
        with suppress(BackendError):
            seconds = self._usage(self._job(_open(lease).job_id))
        lease.abandon_job(seconds or 0.0, failed=failed)

    def _cancel_twins(self, lease: Lease) -> None:
        for job in self._tagged(lease):
            if job.job_id() != _open(lease).job_id:
                self._cancel(job)

    def _tagged(self, lease: Lease) -> list[Any]:
        ibm = self._ibm
        instance = ibm.backend._instance
        with ibm.calling():
            return list(
                ibm.service.jobs(job_tags=[_open(lease).tag], descending=False, instance=instance)
            )

    def _job(self, job_id: str) -> Any:
        with self._ibm.calling():
            return self._ibm.service.job(job_id)

    def _usage(self, job: Any) -> float | None:
        with self._ibm.calling():
            usage = job.metrics().get("usage") or {}
        if usage.get("status", "pending") == "pending":
            return None
        return float(usage.get("qpu_charge_time_seconds") or 0)

    def _cancel(self, job: Any) -> None:
        try:
            with self._ibm.calling():
                job.cancel()
        except RefusedError as error:
            if error.http_status != 409:  # 409: it has already ended
                raise


def _open(lease: Lease) -> Row:
    assert lease.round is not None
    return lease.round
