"""A plug-in's jobs: sending one, finding it again, and asking how it stands."""

import uuid
from typing import Any, Protocol

from qiskit import QuantumCircuit

from bellwether.backends.base import BackendError, TransientError
from bellwether.backends.plugins.loading import made_by
from bellwether.backends.plugins.provider import Provider, described
from bellwether.backends.simulators import isolation

_sent: dict[str, "Job"] = {}
"""The jobs that are out, by our token. They outlive a run, so Ctrl-C in a notebook loses none."""
_STATUSES = {
    **dict.fromkeys(("COMPLETED", "COMPLETE", "FINISHED", "SUCCEEDED", "SUCCESS"), "DONE"),
    **dict.fromkeys(("FAILED", "FAILURE"), "ERROR"),
    **dict.fromkeys(("CANCELED", "ABORTED"), "CANCELLED"),
}


class Job(Protocol):
    """As much of Qiskit's `JobV1` as we use."""

    def job_id(self) -> str: ...
    def status(self) -> Any: ...
    def result(self) -> Any: ...
    def cancel(self) -> Any: ...


def submit(
    provider: Provider, token: str, circuits: list[QuantumCircuit], options: dict[str, Any]
) -> Job:
    if provider.isolated_as:
        _sent[token] = _IsolatedJob(provider.isolated_as, circuits, options)
    else:
        _sent[token] = provider.run(circuits, options, token)
    return _sent[token]


def find(provider: Provider, token: str, job_id: str | None) -> Job | None:
    """None if another process sent it, and the plug-in has no way to find it."""
    if token in _sent or provider.retrieve is None or not job_id:
        return _sent.get(token)
    try:
        found: Job | None = provider.retrieve(job_id)
    except NotImplementedError:
        return None
    except Exception as error:
        if provider.means_failure(error):
            return _FailedJob(job_id, error)
        raise unanswered(job_id, error) from None
    if found is None:
        raise TransientError(f"the backend does not find job {job_id[:80]}")
    return found


def forget(token: str) -> None:
    _sent.pop(token, None)


def status_of(job: Job, job_id: str, provider: Provider | None = None) -> str:
    """As Qiskit's `JobStatus` names it, if it is one of those."""
    try:
        status = job.status()
    except Exception as error:
        if provider and provider.means_failure(error):
            return "ERROR"
        raise unanswered(job_id, error) from None
    name = str(getattr(status, "name", status)).upper()[:40]
    return _STATUSES.get(name, name)


def unanswered(job_id: str, error: Exception) -> TransientError:
    return TransientError(f"no answer about job {job_id[:80]}: {described(error)}")


class _FailedJob:
    """For a provider that raises instead of giving back a job that has failed."""

    def __init__(self, job_id: str, error: Exception) -> None:
        self._id, self._error = job_id, error

    def job_id(self) -> str:
        return self._id

    def status(self) -> str:
        return "ERROR"

    def result(self) -> Any:
        raise self._error

    def cancel(self) -> None:
        return None


class _Simulator:
    """What `isolation` sends to its child, which makes the backend for itself."""

    def __init__(self, location: str) -> None:
        self._location = location
        self.states: list[Any] = []
        self.prepared: dict[int, Any] = {}

    def sample(self, work: tuple[list[QuantumCircuit], dict[str, Any]], _: int) -> Any:
        circuits, options = work
        result = made_by(self._location).backend.run(circuits, **options).result()
        return _Counts([dict(result.get_counts(index)) for index in range(len(circuits))])


class _Counts(list[dict[str, int]]):
    def get_counts(self, index: int) -> dict[str, int]:
        return self[index]


class _IsolatedJob:
    """It starts when it is first asked about, so a round's jobs take one process in turn."""

    def __init__(self, location: str, circuits: list[QuantumCircuit], options: dict[str, Any]):
        self._id, self._location, self._work = uuid.uuid4().hex, location, (circuits, options)
        self._simulation: isolation.Simulation | None = None

    def job_id(self) -> str:
        return self._id

    def status(self) -> str:
        self._simulation = self._simulation or isolation.Simulation(
            self._location, _Simulator(self._location), self._work, 0
        )
        return "DONE" if self._simulation.finishes_within(0.1) else "RUNNING"

    def result(self) -> Any:
        if self._simulation is None:
            raise BackendError("the simulation was stopped")
        return self._simulation.result()[0]

    def cancel(self) -> None:
        simulation, self._simulation = self._simulation, None
        if simulation is not None:
            simulation.stop()
