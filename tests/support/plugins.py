"""Backends as a lab might write them. The tests name these functions in BELLWETHER_BACKENDS."""

import json
import os
import uuid
from pathlib import Path
from types import SimpleNamespace

from qiskit.circuit.library import RYGate
from qiskit.providers import BackendV2, JobStatus, JobV1, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.result import Result
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error


class QueuedJob(JobV1):
    def submit(self):
        raise NotImplementedError

    def _read(self):
        return json.loads((self.backend().folder / self.job_id()).read_text())

    def status(self):
        stored = self._read()
        is_held = stored["status"] == "DONE" and (self.backend().folder / "hold").exists()
        return JobStatus.QUEUED if is_held else JobStatus[stored["status"]]

    def cancel(self):
        path = self.backend().folder / self.job_id()
        path.write_text(json.dumps(self._read() | {"status": "CANCELLED"}))

    def result(self):
        if (stored := self._read())["status"] != "DONE":
            raise RuntimeError("the fridge warmed up")
        results = [{"shots": 0, "success": True, "data": {"counts": c}} for c in stored["counts"]]
        return Result.from_dict({"results": results, "success": True})


class Queued(BackendV2):
    """A line of qubits in unusual gates. Its jobs are files, and wait while `hold` is there."""

    def __init__(self, folder, *, most_circuits=None, shots=(1, 10**5), share=1.0, failures=0):
        super().__init__(name="queued")
        self.folder, self.failures = Path(folder), failures
        self._most_circuits, self._shots, self._share = most_circuits, shots, share
        self.options.set_validator("shots", shots)
        line = [[q, q + 1] for q in range(4)]
        gates = ["rx", "ry", "cz"]
        self._target = GenericBackendV2(5, gates, coupling_map=line, seed=0).target

    @classmethod
    def _default_options(cls):
        return Options(shots=1000)

    @property
    def target(self):
        return self._target

    @property
    def max_circuits(self):
        return self._most_circuits

    def jobs(self):
        return [json.loads(path.read_text()) for path in self.folder.glob("job*")]

    def run(self, circuits, shots):
        assert len(circuits) <= (self._most_circuits or 10**6)
        assert self._shots[0] <= shots <= self._shots[1]
        for circuit in circuits:
            for step in circuit.data:
                qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
                assert self.target.instruction_supported(step.name, qubits), step
        result = AerSimulator().run(circuits, shots=int(shots * self._share)).result()
        counts = [experiment.data.counts for experiment in result.results]
        status, self.failures = "ERROR" if self.failures > 0 else "DONE", self.failures - 1
        stored = {"status": status, "counts": counts, "executions": shots * len(circuits)}
        (self.folder / (job_id := f"job{uuid.uuid4().hex}")).write_text(json.dumps(stored))
        return QueuedJob(self, job_id)


class Retrievable(Queued):
    def retrieve_job(self, job_id):
        return QueuedJob(self, job_id)


class Dying(Retrievable):
    """Its process dies between sending a job and hearing of its id."""

    def run(self, circuits, shots):
        super().run(circuits, shots)
        os._exit(9)


def queued():
    return Queued(os.environ["JOB_FOLDER"])


def retrievable():
    return Retrievable(os.environ["JOB_FOLDER"])


def dying():
    return Dying(os.environ["JOB_FOLDER"])


def seeded_aer():
    return AerSimulator(seed_simulator=7)


def broken():
    raise OSError("no route to the cryostat")


class Faulty(Queued):
    """`fault` names what it does wrong, from its job number `first_bad_job` on."""

    def __init__(self, folder, fault, first_bad_job=0, **limits):
        super().__init__(folder, **limits)
        self._fault, self._first_bad_job, self.sent = fault, first_bad_job, []

    def run(self, circuits, shots):
        fault = self._fault if len(self.sent) >= self._first_bad_job else None
        self.sent.append((len(circuits), shots))
        changed = [_altered(circuit, fault) for circuit in circuits]
        if fault == "one seed a circuit":
            results = [_AER.run(one, shots=shots, seed_simulator=1).result() for one in changed]
            counts = [result.get_counts() for result in results]
        else:
            seed = 1 if fault == "one seed a job" else 10**5 * len(self.sent)
            result = _AER.run(
                changed, shots=shots, seed_simulator=seed, **_NOISE.get(fault, {})
            ).result()
            counts = [result.get_counts(index) for index in range(len(changed))]
        if fault == "reversed bits":
            counts = [{bits[::-1]: n for bits, n in one.items()} for one in counts]
        if fault == "drops odd outcomes":
            counts = [_without_odd(one, shots) for one in counts]
        answer = SimpleNamespace(get_counts=counts.__getitem__)
        return SimpleNamespace(job_id=uuid.uuid4, status=lambda: "DONE", result=lambda: answer)


def _noisy():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.3, 2), "cz")
    model.add_all_qubit_readout_error([[0.97, 0.03], [0.25, 0.75]])
    return model


_AER, _NOISE = AerSimulator(), {"noise": {"noise_model": _noisy()}}


def _altered(circuit, fault):
    changed, qubits = circuit.copy_empty_like(), circuit.qubits
    reads = sorted(
        (s.qubits for s in circuit.data if s.name == "measure"), key=lambda q: qubits.index(q[0])
    )
    for step in circuit.data:
        if fault == "half angles" and step.name == "ry":
            step = step.replace(operation=RYGate(step.params[0] / 2))
        if fault == "bits by qubit" and step.name == "measure":
            step = step.replace(clbits=[circuit.clbits[reads.index(step.qubits)]])
        if not (fault == "no cz" and step.name == "cz"):
            changed.append(step)
    return changed


def _without_odd(counts, shots):
    odd = max((bits for bits in counts if bits.count("1") % 2), key=counts.get, default=None)
    return counts | ({odd: max(counts[odd] - shots // 4, 0)} if odd else {})
