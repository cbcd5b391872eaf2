"""Running a round on a plug-in. Each job's id, and then its counts, are stored as they come."""

import time
import uuid
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qiskit.exceptions import QiskitError

from bellwether.backends.base import BackendError, Busy, TransientError, Wait
from bellwether.backends.plugins import circuits, jobs
from bellwether.backends.plugins.checked_rounds import CheckedRounds
from bellwether.backends.plugins.circuits import Batch
from bellwether.backends.plugins.loading import provider_of
from bellwether.backends.plugins.planning import SIMULATOR
from bellwether.backends.plugins.provider import described
from bellwether.errors import InputError
from bellwether.physics.plans import Plan
from bellwether.settings import Settings
from bellwether.store import parts
from bellwether.store.leases import Lease, LeaseLostError
from bellwether.store.outcome import Outcome
from bellwether.store.tables import Now

MOST_FAILURES = 3
_ENDINGS = ("DONE", "ERROR", "CANCELLED")
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.01, 20.0
_LONGEST_NAP = 0.5  # between looks for a cancel


def bound(name: str, settings: Settings) -> type["Plugin"]:
    """The class that speaks for this plug-in when a request is admitted."""
    try:
        provider = provider_of(name, settings)
    except BackendError as error:
        raise InputError.at("backend", str(error)) from None
    assert provider is not None
    profile = SIMULATOR if provider.is_simulator else Plugin.profile
    traits = {
        "admitted": provider,
        "admitted_options": provider.run_options(settings.run_options),
        "profile": replace(profile, setting_cost=provider.circuit_cost),
    }
    return type(Plugin.__name__, (Plugin,), traits)


class Plugin(CheckedRounds):
    _simulating: jobs.Job | None = None
    _next_look = 0.0
    _is_crowded = False
    """Whether the provider has refused a job while others were out."""

    def advance(self, lease: Lease, plan: Plan) -> Outcome | Wait | Busy:
        time.sleep(min(max(self._next_look - time.monotonic(), 0), _LONGEST_NAP))
        assert lease.round is not None
        waited = lease.detection.now - (lease.round.submitted_at or lease.detection.now)
        if time.monotonic() < self._next_look:
            return self._busy(waited)
        if not (batches := parts.of(lease.database, lease.id)):
            batches = dict(enumerate(self._planned_jobs(lease, plan)))
            lease.keep_parts(batches)
        pending = self._collect(lease, batches)
        if pending is None or not self._is_crowded:
            self._send(lease, plan, batches)
        pending = pending or self._collect(lease, batches)  # those that have just gone out
        if all("counts" in batch for batch in batches.values()):
            self._next_look = 0
            return self._outcome(lease, plan, list(batches.values()))

        if pending is None:  # the provider takes few jobs at a time
            return Busy(waited)
        job_id, status = pending
        reason = "running" if status == "RUNNING" else "queue"
        pause = min(max(waited / 10, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        self._wait = Wait(f"provider_{reason}", f"job {job_id[:80]} is {status.lower()}", pause)
        if self.provider.retrieve is not None:
            return self._wait
        self._next_look = time.monotonic() + pause
        return self._busy(waited)

    def withdraw(self, lease: Lease, plan: Plan) -> Outcome | Wait | None:
        """Finished jobs stay stored, for a resume to go on from."""
        batches = parts.of(lease.database, lease.id)
        out = [position for position, batch in batches.items() if _is_out(batch)]
        if out and (lacking := self.lacking()):
            lease.tell(f"A job may still be running, and was not cancelled: {lacking}.")
            return None
        for position in out:
            try:
                if not self._stop(lease, position, batches):
                    return Wait("provider_running", "its job is being cancelled", 1.0)
            except TransientError as error:
                if (lease.detection.retry or {"attempts": 0})["attempts"] < MOST_FAILURES - 1:
                    raise
                lease.tell(f"A job was given up, and may still run and be billed: {error}.")
                self._drop(lease, position, batches)
        return self._salvaged(lease, plan, list(batches.values()))

    def lacking(self) -> str | None:
        if missing := sorted({*self.options.run_options} - self.settings.run_options.keys()):
            return f"it runs with the run_options {', '.join(missing)}; give them again in Python"
        return super().lacking()

    def interrupt(self) -> None:
        """Only a simulation in our own child process is stopped when the worker lets go."""
        job, self._simulating = self._simulating, None
        if job is not None:
            job.cancel()

    def _busy(self, seconds: float) -> Busy:
        return Busy(seconds, None if self.provider.isolated_as else self._wait)

    def _send(self, lease: Lease, plan: Plan, batches: dict[int, Batch]) -> None:
        unsent = [position for position, batch in batches.items() if "token" not in batch]
        bound_circuits = self.bound_circuits(plan) if unsent else {}
        for position in unsent:
            wanted = list(map(tuple, batches[position]["circuits"]))
            built = {rows: self._built(plan, bound_circuits, rows) for rows in set(wanted)}
            if not self._submit(lease, position, batches, [built[rows] for rows in wanted]):
                return

    def _submit(self, lease: Lease, position: int, batches: dict[int, Batch], built: Any) -> bool:
        """Returns False if the job should wait for those that are out."""
        assert lease.round is not None
        seed = self.seed(lease.round.number, position)
        options = self.provider.run_options(self.settings.run_options)
        options |= dict.fromkeys(self.provider.seed_options, seed)
        options["shots"] = max(batches[position]["shots"], self.provider.shot_range[0])
        are_out = any(map(_is_out, batches.values()))
        if not self._can_afford(lease, [batches[position]]):
            raise BackendError(
                "failed jobs have used up the circuits that the budget allows; resume with a "
                "larger max_shots"
            )
        self._store(lease, position, batches, token=uuid.uuid4().hex)
        if not lease.wanted:
            self._drop(lease, position, batches)
            return False
        self._count_as_sent(lease, [batches[position]])
        try:
            job = jobs.submit(self.provider, batches[position]["token"], built, options)
        except Exception as error:
            self._drop(lease, position, batches, failed=not are_out)
            if not self.provider.is_simulator:
                lease.tell(
                    f"Sending a job raised {type(error).__name__}. If the provider took it all "
                    "the same, those shots are paid for twice."
                )
            if not are_out:
                raise _failure(lease, f"the backend took no job: {described(error)}") from None
            self._count_as_sent(lease, [batches[position]], times=-1)
            self._is_crowded = True
            return False
        try:
            self._store(lease, position, batches, job_id=str(job.job_id() or ""))
        except LeaseLostError:  # the new holder cannot learn of this job
            with suppress(Exception):
                job.cancel()
            raise
        return True

    def _collect(self, lease: Lease, batches: dict[int, Batch]) -> tuple[str, str] | None:
        """Store the jobs that are done, in order. Returns the first other one, and its status."""
        for position, batch in batches.items():
            if not _is_out(batch):
                continue
            if (job := self._find(batch, batches)) is None:
                self._give_up_lost(lease, position, batches)
                continue
            job_id, self._simulating = _id(batch), job if self.provider.isolated_as else None
            if (status := jobs.status_of(job, job_id, self.provider)) not in _ENDINGS:
                return job_id, status
            if status == "CANCELLED":  # perhaps on purpose, so we buy no other
                self._drop(lease, position, batches)
                raise BackendError(f"job {job_id[:80]} was cancelled; resume to send it again")
            if fault := self._keep(lease, position, batches, job, status):
                raise _failure(lease, f"job {job_id[:80]} failed: {fault}")
        return None

    def _keep(
        self, lease: Lease, position: int, batches: dict[int, Batch], job: jobs.Job, status: str
    ) -> str | None:
        """Store an ended job's counts. If it has none, drop it and return the cause."""
        batch, result = batches[position], None
        try:
            result = job.result()
            counts = circuits.read_result(result, batch)
        except Exception as error:
            is_faulty = result is not None and isinstance(
                error, ValueError | LookupError | QiskitError
            )
            if status == "DONE" and not (is_faulty or self.provider.is_simulator):
                raise jobs.unanswered(_id(batch), error) from None  # it is paid for, so ask again
            self._drop(lease, position, batches, failed=True)
            return f"{described(error)} ({getattr(result, 'status', None) or status!s:.300})"
        self._store(lease, position, batches, counts=counts)
        jobs.forget(batch["token"])
        return None

    def _stop(self, lease: Lease, position: int, batches: dict[int, Batch]) -> bool:
        """Returns whether the job has ended. One that finished first keeps its counts."""
        job_id = _id(batches[position])
        if (job := self._find(batches[position], batches)) is None or self.provider.isolated_as:
            self._give_up_lost(lease, position, batches)
            return True
        if jobs.status_of(job, job_id, self.provider) not in _ENDINGS:
            with suppress(Exception):  # many cannot stop a job that runs
                job.cancel()
        if (status := jobs.status_of(job, job_id, self.provider)) == "DONE":
            self._keep(lease, position, batches, job, status)
        elif status in _ENDINGS:
            self._drop(lease, position, batches)
        return status in _ENDINGS

    def _find(self, batch: Batch, batches: dict[int, Batch]) -> jobs.Job | None:
        """An id that several jobs share could bring another's counts."""
        is_own = sum(_id(other) == _id(batch) for other in batches.values()) == 1
        return jobs.find(self.provider, batch["token"], _id(batch) if is_own else None)

    def _give_up_lost(self, lease: Lease, position: int, batches: dict[int, Batch]) -> None:
        assert lease.round is not None
        if not self.provider.is_simulator:
            job_id = _id(batches[position])[:80]
            cause = (
                f"the backend cannot find job {job_id} again"
                if job_id
                else "it had yet to store the id of a job that may have gone out"
            )
            lease.tell(
                f"A worker stopped in round {lease.round.number}, and {cause}. Those shots are "
                "taken anew, and may be paid for twice.",
            )
        self._drop(lease, position, batches)

    def _store(self, lease: Lease, position: int, batches: dict[int, Batch], **news: Any) -> None:
        assert lease.round is not None
        batches[position] |= news
        since = lease.round.submitted_at or Now()
        lease.keep_parts({position: batches[position]}, job_id=_ids(batches), submitted_at=since)

    def _drop(
        self, lease: Lease, position: int, batches: dict[int, Batch], *, failed: bool = False
    ) -> None:
        """The job will give no counts, and its circuits may go out again."""
        assert lease.round is not None
        jobs.forget(batches[position].pop("token"))
        job_id = batches[position].pop("job_id", "")
        lease.keep_parts(
            {position: batches[position]},
            job_id=_ids(batches),
            abandoned_jobs=lease.round.abandoned_jobs + [job_id] * bool(job_id),
            failures=lease.round.failures + failed,
        )


def _is_out(batch: Batch) -> bool:
    return "token" in batch and "counts" not in batch


def _id(batch: Batch) -> str:
    return str(batch.get("job_id", ""))


def _ids(batches: dict[int, Batch]) -> str | None:
    return " ".join(filter(None, map(_id, batches.values()))) or None


def _failure(lease: Lease, cause: str) -> BackendError:
    assert lease.round is not None
    if lease.round.failures < MOST_FAILURES:
        return TransientError(cause)
    return BackendError(f"{MOST_FAILURES} jobs of a round failed; {cause}. Resume to try again")
