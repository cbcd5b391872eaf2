"""IBM devices through Qiskit Runtime: one job a round, found again by its tag after any mishap."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from qiskit_ibm_runtime import Sampler

from bellwether.backends.base import BackendError, Layout, Profile, TransientError, Wait
from bellwether.backends.circuit_backend import CircuitBackend
from bellwether.backends.compiler import Compiler
from bellwether.backends.ibm import circuits, jobs, sessions
from bellwether.backends.ibm.client import (
    NO_SESSIONS_IN_PLAN,
    SESSION_CLOSED,
    Connection,
    RateLimitError,
    RefusedError,
)
from bellwether.backends.ibm.jobs import Job
from bellwether.errors import BellwetherError, InputError
from bellwether.physics.plans.pairs import PairPlan
from bellwether.schemas.states import Coupler, StateSpec
from bellwether.settings import Settings
from bellwether.store import rounds
from bellwether.store.database import Row
from bellwether.store.leases import Lease, LeaseLostError
from bellwether.store.outcome import Outcome
from bellwether.store.tables import Now

log = logging.getLogger(__name__)

MOST_JOB_FAILURES = 3
_LONGEST_POLL = 20.0  # a session loses its priority after about a minute without a job
_JOB_SHOTS, _JOB_MEASUREMENTS = 5_000_000, 8000  # well within 10 million executions and 50 MB
_BROADCASTS = 2400  # of bits for feed-forward, in one job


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
    def check(cls, name: str, state: StateSpec) -> None:
        super().check(name, state)
        circuits.conditions(state)

    @classmethod
    def round_limits(cls, states: Sequence[StateSpec]) -> tuple[int, int]:
        if not (broadcasts := max(map(circuits.conditions, states))):
            return _JOB_SHOTS, _JOB_MEASUREMENTS
        # With repeats, m measurements take at most 5 m + 128 circuits.
        return _JOB_SHOTS, max((_BROADCASTS // broadcasts - 128) // 5, 1)

    @classmethod
    def round_cost(cls, states: Sequence[StateSpec]) -> float:
        """In a scan, one execution gives a copy of each coupler in a layer."""
        is_scan = all(isinstance(state, Coupler) for state in states)
        return super().round_cost(states) * (max(len(states) / 4, 1) if is_scan else 1)

    @classmethod
    def cost_notes(cls) -> list[str]:
        return [
            f"QPU time assumes {cls.profile.job_seconds:g} s a job and "
            f"{1000 * cls.profile.shot_seconds:g} ms a shot. A session also bills the time between "
            "its jobs, and a failed job is sent again. The device and its qubits are checked when "
            "the run starts."
        ]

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

    def advance(self, lease: Lease, plan: PairPlan) -> Outcome | Wait:
        job = self._find_job(lease)
        if job is None:
            return self._submit(lease, plan)
        if isinstance(job, Wait):
            return job
        if job.is_pending:
            return self._poll(lease, job)
        if job.status == "completed":
            return self._collect(plan, job)
        raise self._give_up_job(lease, job)

    def withdraw(self, lease: Lease, plan: PairPlan) -> Outcome | Wait | None:
        if _open(lease).submitted_at is None:
            return None
        job = self._find_job(lease)
        if isinstance(job, Wait):
            return job
        if job is not None and job.is_pending:
            jobs.cancel(self._ibm, job.id)
            job = jobs.look_up(self._ibm, job.id)  # it may have finished first
        if job is not None and job.is_pending:
            return self._poll(lease, job)
        if job is not None and job.status == "completed":
            return self._collect(plan, job)
        lease.abandon_job(failed=False)  # the new tag also tells a frozen submitter to cancel
        return None

    def close(self, lease: Lease) -> None:
        if not lease.detection.execution:
            return
        sessions.close_session(lease, self._ibm)
        for job_id in lease.detection.execution["unbilled_jobs"]:
            if (seconds := jobs.billed_seconds(self._ibm, job_id)) is None:
                raise TransientError(f"IBM has not yet billed job {job_id}")
            lease.bill(job_id, seconds)

    def _find_job(self, lease: Lease) -> Job | Wait | None:
        """The round's job; None only once it is safe to believe that there is none."""
        row = _open(lease)
        if row.submitted_at is None:
            return None
        if row.job_id is None or row.submissions > 1:
            self._adopt(lease)
        if (job_id := _open(lease).job_id) is not None:
            return jobs.look_up(self._ibm, job_id)
        patience = self.settings.ibm_adoption_seconds + row.submitted_at - lease.detection.now
        if patience <= 0:
            return None
        detail = "a submission got no clear answer; looking for its job before sending another"
        return Wait("adoption", detail, min(patience, 5 * self.settings.poll_seconds))

    def _adopt(self, lease: Lease) -> None:
        """Of the jobs with the round's tag, keep the most advanced and cancel any twins."""
        row = _open(lease)
        found = [j for j in jobs.tagged(self._ibm, row.tag) if j.id not in row.abandoned_jobs]
        if not found or (
            row.job_id is not None and not (found[0].is_pending or found[0].status == "completed")
        ):
            return
        twins = sorted({*(job.id for job in found), row.job_id or found[0].id} - {found[0].id})
        for twin in twins:
            jobs.cancel(self._ibm, twin)
        if twins or row.job_id is None:
            lease.update_round(job_id=found[0].id, dropped_jobs=twins)
            log.info("adopted job %s by its tag", found[0].id)

    def _submit(self, lease: Lease, plan: PairPlan) -> Wait:
        if _open(lease).submissions >= MOST_JOB_FAILURES:
            lease.abandon_job(failed=False)
            raise BackendError(
                f"{MOST_JOB_FAILURES} submissions in a row got no clear answer from IBM, and no "
                "job showed up. Resume once IBM is well again"
            )
        if pause := lease.seconds_until_slot(self.settings.ibm_jobs_per_minute):
            return Wait("rate_limit", "keeping to IBM's limit on submissions a minute", pause)
        ibm = self._ibm
        for qubits in {self.qubits(state) for state in plan.state.tolist()}:
            if not ibm.device.connects(qubits):
                raise BackendError(
                    f"a coupler among qubits {list(qubits)} is out of service; resume later"
                )
        pubs, shots = circuits.sampler_input(self, plan, ibm.device.target.num_qubits)
        if ibm.ask("cloud_usage").get("usage_limit_reached"):
            raise BackendError(
                "the IBM instance has spent its quota; add time or wait for it, then resume"
            )
        sampler = Sampler(mode=sessions.execution_context(lease, ibm))
        sampler.options.environment.job_tags = ["bellwether", _open(lease).tag]

        def last_check() -> None:
            lease.begin_submission()
            if not lease.wanted:
                raise _UnwantedError

        before = _open(lease)
        ibm.transport.before_job = last_check
        try:
            with ibm.calling():
                job_id = sampler.run(pubs, shots=shots).job_id()
        except (RefusedError, RateLimitError, _UnwantedError) as refusal:
            # This time no job was made.
            lease.update_round(submitted_at=before.submitted_at, submissions=before.submissions)
            return self._after_refusal(lease, refusal)
        except TransientError:
            if _open(lease).submissions > before.submissions:
                lease.update_round(submitted_at=Now())  # the search for its job starts only now
            raise
        finally:
            ibm.transport.before_job = None
        self._record(lease, job_id)
        return self._poll(lease, Job(job_id, "queued"))

    def _after_refusal(self, lease: Lease, refusal: Exception) -> Wait:
        if isinstance(refusal, _UnwantedError):
            return Wait("retry", "cancelling", 0)
        if isinstance(refusal, RefusedError) and lease.detection.execution["session_id"]:
            mode, expired = lease.detection.execution["mode"], SESSION_CLOSED in refusal.codes
            if NO_SESSIONS_IN_PLAN in refusal.codes:
                sessions.close_session(lease, self._ibm)
                sessions.fall_back(lease, mode, refusal)
                raise TransientError(f"IBM refused {mode} mode")
            if expired or sessions.session_has_ended(lease, self._ibm):
                sessions.close_session(lease, self._ibm)
                raise TransientError(f"the {mode} has expired, so a new one will be opened")
        raise refusal

    def _record(self, lease: Lease, job_id: str) -> None:
        sent = _open(lease)
        try:
            lease.update_round(job_id=job_id)
        except LeaseLostError:
            # The new holder sorts out the jobs of this tag, unless it has gone on without them.
            now = rounds.numbered_round(lease.database, lease.id, sent.number)
            if now is None or now.tag != sent.tag or (now.closed_at and now.job_id != job_id):
                with suppress(BellwetherError):
                    jobs.cancel(self._ibm, job_id)
            raise
        log.info("submitted job %s", job_id)

    def _poll(self, lease: Lease, job: Job) -> Wait:
        waited = lease.detection.now - _open(lease).submitted_at
        pause = min(max(self.settings.poll_seconds, waited / 10), _LONGEST_POLL)
        if job.status == "running":
            return Wait("provider_running", f"job {job.id} is running at IBM", pause)
        return Wait("provider_queue", f"job {job.id} is in IBM's queue", pause)

    def _collect(self, plan: PairPlan, job: Job) -> Outcome:
        with self._ibm.calling():
            if (result := self._ibm.service.job(job.id).result()) is None:
                raise TransientError(f"IBM has not yet published the result of job {job.id}")
            counts, executions = circuits.read_counts(plan, result)
        seconds = None
        with suppress(BackendError):  # asked for again at the end; the counts must not wait for it
            seconds = jobs.billed_seconds(self._ibm, job.id)
        return Outcome(counts, executions, seconds)

    def _give_up_job(self, lease: Lease, job: Job) -> BackendError:
        """A job ended without counts. The round stays as it is, and can go out again."""
        if job.status != "failed":  # someone stopped it on purpose, so we do not buy another
            lease.abandon_job(failed=False)
            return BackendError(f"job {job.id} is {job.status} at IBM; resume to submit it again")
        reason = job.reason
        if sessions.session_has_ended(lease, self._ibm):
            sessions.close_session(lease, self._ibm)
            reason = f"its session expired ({reason})"
        lease.abandon_job(failed=True)
        if _open(lease).failures < MOST_JOB_FAILURES:
            return TransientError(f"job {job.id} failed: {reason}")
        return BackendError(
            f"{MOST_JOB_FAILURES} jobs in a row failed at IBM, the last because: {reason}. "
            "Resume to try again"
        )


def _open(lease: Lease) -> Row:
    assert lease.round is not None
    return lease.round
