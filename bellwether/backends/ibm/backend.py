"""IBM devices through Qiskit Runtime: one job a round, found again by its tag after any mishap."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from qiskit_ibm_runtime import Sampler

from bellwether.backends.base import BackendError, Layout, Profile, TransientError, Wait
from bellwether.backends.circuit_backend import CircuitBackend
from bellwether.backends.compiler import Compiler
from bellwether.backends.ibm import billing, circuits, costs, jobs, ledger, sessions
from bellwether.backends.ibm.client import (
    NO_SESSIONS_IN_PLAN,
    SESSION_CLOSED,
    Connection,
    RateLimitError,
    RefusedError,
)
from bellwether.backends.ibm.jobs import Job
from bellwether.backends.ibm.tracking import collect, find_job, give_up_submission, open_round
from bellwether.backends.layers import pack
from bellwether.errors import BellwetherError, InputError
from bellwether.physics.plans.pairs import PairPlan
from bellwether.schemas.request import Options
from bellwether.schemas.states import Coupler, StateSpec
from bellwether.settings import Settings
from bellwether.store import rounds
from bellwether.store.leases import Lease, LeaseLostError
from bellwether.store.outcome import Outcome
from bellwether.store.tables import Now

log = logging.getLogger(__name__)

MOST_JOB_FAILURES = 3
_LONGEST_POLL = 20.0  # a session loses its priority after about a minute without a job
_JOB_SHOTS, _JOB_MEASUREMENTS = 5_000_000, 8000  # well within 10 million executions and 50 MB
_BROADCASTS = 2400  # of bits for feed-forward, in one job
_LEAST_CIRCUITS = 48  # the 36 of a symmetrised tomography, and room to round their shots
_OUT_OF_SERVICE = "a qubit or coupler is out of service at IBM; resume once it is back"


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
    )

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._distrusted_before = time.monotonic()  # a resume must not go by an older map
        self._couplers: list[tuple[int, int]] = []
        self._seconds_left = 0.0

    @classmethod
    def names(cls) -> list[str]:
        return ["ibm_*"]

    @classmethod
    def knows(cls, name: str) -> bool:
        return True  # only IBM can tell, and a POST must not depend on reaching it

    @classmethod
    def check(cls, name: str, state: StateSpec) -> None:
        super().check(name, state)
        if (bits := circuits.conditions(state)) > _BROADCASTS // _LEAST_CIRCUITS:
            raise InputError(
                f"its conditions read {bits} bits in all. IBM allows {_BROADCASTS:,} in a job, "
                f"which leaves {_BROADCASTS // _LEAST_CIRCUITS} for each of our circuits"
            )

    @classmethod
    def round_limits(cls, states: Sequence[StateSpec]) -> tuple[int, int]:
        return _JOB_SHOTS, _JOB_MEASUREMENTS

    @classmethod
    def round_cost(cls, states: Sequence[StateSpec]) -> float:
        """In a scan, one execution gives a copy of each coupler in a layer."""
        is_scan = all(isinstance(state, Coupler) for state in states)
        return super().round_cost(states) * (max(len(states) / 4, 1) if is_scan else 1)

    @classmethod
    def most_qpu_seconds(cls, options: Options, states: Sequence[StateSpec]) -> float:
        return costs.detection_cap(options, costs.circuit_seconds(states))

    @classmethod
    def affordable_shots(cls, options: Options, states: Sequence[StateSpec]) -> int:
        return costs.affordable_shots(options, costs.circuit_seconds(states))

    @classmethod
    def cost_notes(cls, options: Options) -> list[str]:
        idle = ", and the time that the session idles" * (options.execution_mode == "session")
        return [
            f"The QPU time is a cap, which we and IBM enforce. It covers failed jobs{idle}; most "
            "runs take far less. Lower it with max_qpu_seconds. The device and its qubits are "
            "checked when the run starts."
        ]

    @classmethod
    def topology(cls, name: str, settings: Settings) -> dict[str, Any]:
        return Connection.to(name, settings).fresh_device().topology()

    @property
    def _ibm(self) -> Connection:
        return Connection.to(self.options.backend, self.settings)

    def choose_layouts(self) -> Sequence[Layout]:
        layouts, device = [], self._ibm.fresh_device(self._distrusted_before)
        for state in self.states:
            try:
                layouts.append(device.layout(state))
            except InputError as error:
                raise BackendError(f"state {state.label!r}: {error}") from None
        return layouts

    def compiler(self, state: int) -> Compiler:
        return self._ibm.device.compiler(self.qubits(state))

    def survey(self, lease: Lease) -> dict[int, str]:
        ibm = self._ibm
        ledger.check_payer(lease, ibm)
        billing.settle(lease, ibm)
        cap = costs.detection_cap(
            Options.model_validate(lease.detection.options), self._circuit_seconds
        )
        self._seconds_left = cap - billing.seconds_committed(
            lease, sessions.billed_so_far(lease, ibm)
        )
        stored = ledger.read(lease)
        is_owed = stored["unbilled_jobs"] or stored["lost_tags"]
        if is_owed and self._seconds_left < costs.job_need(costs.JOB_SECONDS):
            ledger.doubt(lease, ibm, "bills", "what is left of the QPU time awaits IBM's bills")
        else:
            ledger.resolve(lease, "bills")
        return dict.fromkeys(self._out_of_service(), _OUT_OF_SERVICE)

    def round_circuits(self) -> int:
        most = max(map(circuits.conditions, self.states))
        return max(_BROADCASTS // most, 1) if most else super().round_circuits()

    def can_send(self, lease: Lease, plan: PairPlan) -> bool:
        shots, packing = pack(plan, self.states)
        bits = {
            state: circuits.conditions(self.states[state]) for state in set(plan.state.tolist())
        }
        return (
            sum(bits[plan.state[rows[0]]] for rows in packing) <= _BROADCASTS
            and shots <= (self._ibm.configured("max_shots") or shots)
            and shots * len(packing) <= (ledger.read(lease)["most_executions"] or _JOB_SHOTS)
            and costs.job_need(self._shots_seconds(plan)) <= self._seconds_left
        )

    def advance(self, lease: Lease, plan: PairPlan) -> Outcome | Wait:
        job = self._look(lease, plan)
        if job is None and open_round(lease).submitted_at is not None:
            return self._submit_again(lease, plan)
        if job is None:
            return self._submit(lease, plan)
        if isinstance(job, Job):
            raise self._give_up_job(lease, plan, job)
        return job

    def withdraw(self, lease: Lease, plan: PairPlan) -> Outcome | Wait | None:
        if open_round(lease).submitted_at is None:
            return None
        job = find_job(lease, self._ibm, self.settings.poll_seconds)
        if isinstance(job, Job) and job.is_pending:
            jobs.cancel(self._ibm, job.id)
            job = find_job(
                lease, self._ibm, self.settings.poll_seconds
            )  # it may have finished first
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

    @cached_property
    def _circuit_seconds(self) -> float:
        return costs.circuit_seconds(self.states)

    def _executions(self, plan: PairPlan) -> int:
        shots, packing = pack(plan, self.states)
        return shots * len(packing)

    def _shots_seconds(self, plan: PairPlan) -> float:
        rep_delay = self._ibm.configured("default_rep_delay") or costs.known_rep_delay(
            self.options.backend
        )
        return self._executions(plan) * (rep_delay + self._circuit_seconds)

    def _out_of_service(self) -> list[int]:
        device = self._ibm.fresh_device(self._distrusted_before)
        if device.couplers() != self._couplers:  # a route may have run through one that is gone
            self._couplers = device.couplers()
            self.forget_circuits()
        places = [self.qubits(state) for state in range(len(self.states))]
        unserved = {qubits for qubits in set(places) if not device.serves(qubits)}
        return [state for state, qubits in enumerate(places) if qubits in unserved]

    def _look(self, lease: Lease, plan: PairPlan) -> Outcome | Wait | Job | None:
        return self._follow(lease, plan, find_job(lease, self._ibm, self.settings.poll_seconds))

    def _follow(
        self, lease: Lease, plan: PairPlan, job: Job | Wait | None
    ) -> Outcome | Wait | Job | None:
        """A job is returned only if it has ended without counts."""
        if not isinstance(job, Job):
            return job
        if job.is_pending:
            return self._poll(lease, job)
        return collect(lease, self._ibm, plan, job) if job.status == "completed" else job

    def _submit_again(self, lease: Lease, plan: PairPlan) -> Wait:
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

    def _submit(self, lease: Lease, plan: PairPlan) -> Wait:
        ibm, seconds = self._ibm, self._shots_seconds(plan)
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

    def _after_refusal(self, lease: Lease, plan: PairPlan, refusal: Exception) -> Wait:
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

    def _give_up_job(self, lease: Lease, plan: PairPlan, job: Job) -> BackendError:
        """A job ended without counts. The round stays open, and can go out again."""
        expired = job.status != "missing" and sessions.has_expired(lease, self._ibm)
        if job.status != "failed" and not expired:  # perhaps on purpose, so we buy no other
            lease.abandon_job(failed=False)
            return BackendError(f"job {job.id} is {job.status} at IBM; resume to submit it again")
        reason = f"its session expired ({job.reason})" if expired else job.reason
        if sessions.session_has_ended(lease, self._ibm):
            sessions.close_session(lease, self._ibm)
        self._distrusted_before = time.monotonic()
        half = self._executions(plan) // 2
        ledger.store(lease, overruns=ledger.read(lease)["overruns"] + job.ran_too_long)
        if is_split := job.ran_too_long and half >= _LEAST_CIRCUITS:
            ledger.store(lease, most_executions=half)
            ledger.tell(
                lease, "A job ran too long at IBM, so later ones are smaller and get more time."
            )
        lease.abandon_job(failed=not is_split)
        if open_round(lease).failures < MOST_JOB_FAILURES:
            return TransientError(f"job {job.id} failed: {reason}")
        return BackendError(
            f"{MOST_JOB_FAILURES} jobs in a row failed at IBM, the last because: {reason}. "
            "Resume to try again"
        )
