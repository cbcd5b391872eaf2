"""Any BackendV2, as an object or by the operator's name for it."""

import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.library import U2Gate
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import bellwether
from bellwether.settings import Settings
from tests.support import plugins
from tests.support.cluster import ROOT
from tests.support.requests import BELL_QASM, werner_state
from tests.support.servers import eventually

TILTED = {"kind": "statevector", "real": [0.6, 0.48, 0, 0], "imag": [0, 0, 0, 0.64]}
COUPLER = {"kind": "coupler", "qubits": [1, 0]}


def braket():
    from qiskit_braket_provider import BraketLocalBackend

    return BraketLocalBackend()


def bell_pair(width=2, pair=(0, 1)):
    circuit = QuantumCircuit(width)
    circuit.h(pair[0])
    circuit.cx(*pair)
    return circuit


BACKENDS = {
    "Aer": AerSimulator,
    "all to all": lambda: GenericBackendV2(5, ["r", "rxx"], noise_info=False),
    "a line": lambda: GenericBackendV2(
        5, coupling_map=[[q + 1, q] for q in range(4)], noise_info=False
    ),
    "Braket": braket,
    "basic": BasicSimulator,
}


@pytest.mark.parametrize("name", BACKENDS)
def test_states_with_no_symmetry_come_out_exactly(name):
    far = bell_pair(4, (3, 0))
    far.ry(0.9, 3)
    far.x(0)
    skew = QuantumCircuit(3)
    skew.compose(bell_pair(), inplace=True)
    skew.cx(1, 2)
    skew.x(0)
    states = [TILTED, far, {"kind": "circuit", "qasm": qasm3.dumps(skew), "qubits": [0, 2, 1]}]
    result = bellwether.detect(
        states, backend=BACKENDS[name](), round_cost=0, max_rounds=1, max_shots=72
    )
    assert result.status == "completed", result.error
    for state in result.states[1:]:
        assert state.estimate.value > 0.6
    assert result.states[2].estimate.value == 1


@pytest.mark.parametrize("name", BACKENDS)
def test_the_first_qubit_stays_first(name):
    state = {"kind": "statevector", "real": [0, 1, 0, 0], "physical_qubits": [3, 1]}
    result = bellwether.detect([state], backend=BACKENDS[name](), symmetrize=False, max_shots=90)
    assert np.flatnonzero(result.states[0].counts["ZZ"]).tolist() == [0b01]


@pytest.mark.parametrize("gate", ["id", "h", "cx", "ccx", "u2", "cx on 3 and 2"])
def test_the_gates_that_a_noise_model_names_are_kept(gate):
    circuit, model = bell_pair(5, (3, 2)), NoiseModel()
    for _ in range(2):  # each pair of gates cancels
        circuit.id(3)
        circuit.ccx(4, 3, 2) if gate == "ccx" else circuit.cx(3, 2)
    for _ in range(2):
        circuit.h(3)
    for _ in range(2):
        circuit.append(U2Gate(0, np.pi), [3])
    if " " in gate:
        model.add_quantum_error(depolarizing_error(0.9, 2), "cx", [3, 2])
    else:
        model.add_all_qubit_quantum_error(depolarizing_error(0.9, 1 + gate.count("c")), gate)
    backend = AerSimulator(noise_model=model)
    result = bellwether.detect(circuit, qubits=(3, 2), backend=backend, policy="fidelity", seed=0)
    assert result.states[0].verdict == "undetected"


def test_a_fixed_seed_repeats_no_samples(serve):
    service = serve(backends=("sim=tests.support.plugins:seeded_aer",))
    noise = {"kind": "density_matrix", "real": (np.eye(4) / 4).tolist()}
    options = {"policy": "fidelity", "target": "phi+", "precision": 0.01, "seed": 1}
    runs = [
        service.client.detect([noise] * 2, backend="sim", **options),
        bellwether.detect([noise] * 2, backend=plugins.seeded_aer(), **options),
    ]
    for run in runs:
        measured = [m for stored in service.client.rounds(run.id) for m in stored.measurements]
        counts = [tuple(m.counts) for m in measured if m.shots > 300]
        assert len(counts) > 20
        assert len(set(counts)) > 0.9 * len(counts)
    assert runs[0].states == runs[1].states
    assert bellwether.verify(service.client.export(runs[1].id))


def test_a_scan_of_an_object_has_a_history():
    scan = bellwether.scan(FakeManilaV2(), policy="fidelity", seed=0)
    assert scan.tally["entangled"] == 4
    assert len(bellwether.history(FakeManilaV2(), 0, 1).scans) == 1


def test_jobs_keep_within_the_limits_and_couplers_share_them(tmp_path):
    backend = plugins.Queued(tmp_path, most_circuits=10, shots=(20, 100))
    scan = bellwether.scan(backend, policy="fidelity", precision=0.03)
    assert scan.tally["entangled"] == 4
    assert all(state.estimate.value > 0.97 for state in scan.states)
    assert scan.shots > scan.executions == sum(job["executions"] for job in backend.jobs())


def test_short_results_are_used_evenly(tmp_path):
    result = bellwether.detect(BELL_QASM, backend=plugins.Queued(tmp_path, share=0.8))
    assert result.states[0].verdict == "entangled"
    assert bellwether.verify(bellwether.export(result))


def test_failed_jobs_are_sent_again_until_too_many_fail(tmp_path, monkeypatch):
    monkeypatch.setenv("BELLWETHER_POLL_SECONDS", "0.01")
    backend = plugins.Queued(tmp_path, failures=4)
    failed = bellwether.detect([COUPLER], backend=backend, policy="fidelity")
    assert (failed.status, len(backend.jobs())) == ("failed", 3)
    assert "the fridge warmed up" in failed.error
    for wrong in ({}, {"backend": AerSimulator()}):
        with pytest.raises(bellwether.InputError, match="runs on object:queued"):
            bellwether.resume(failed, **wrong)
    assert bellwether.resume(failed, backend=backend).tally["entangled"] == 1


@pytest.mark.parametrize("kind", [plugins.Queued, plugins.Retrievable])
def test_a_queued_job_is_shown_and_can_be_cancelled(serve, tmp_path, kind):
    (tmp_path / "hold").touch()
    client = serve(given_backends={"lab": (backend := kind(tmp_path))}).client
    detection = client.submit([COUPLER], backend="lab", policy="fidelity")
    assert eventually(lambda: client.get(detection.id).waiting).reason == "provider_queue"
    assert client.rounds(detection.id)[0].job_id.startswith("job")
    assert client.detect([werner_state(1)] * 3, backend="exact").status == "completed"
    assert client.cancel(detection.id).status == "cancelled"
    assert [job["status"] for job in backend.jobs()] == ["CANCELLED"]
    (tmp_path / "hold").unlink()
    client.resume(detection.id)
    assert client.wait(detection.id).tally["entangled"] == 1


@pytest.mark.parametrize(
    ("first", "then", "doubt"),
    [
        ("retrievable", plugins.Retrievable, None),
        ("queued", plugins.Queued, "cannot find job job"),
        ("dying", plugins.Retrievable, "had yet to store the id"),
    ],
)
def test_a_crash_after_submission(serve, tmp_path, first, then, doubt):
    (tmp_path / "hold").touch()
    watcher = serve(concurrency=0).client
    environment = os.environ | {
        "BELLWETHER_BACKENDS": f"lab=tests.support.plugins:{first}",
        "BELLWETHER_LEASE_SECONDS": "0.5",
        "JOB_FOLDER": str(tmp_path),
    }
    script = f"import bellwether; bellwether.detect([{COUPLER}], backend='lab', policy='fidelity')"
    with subprocess.Popen([sys.executable, "-c", script], env=environment, cwd=ROOT) as process:
        eventually(lambda: process.poll() or any(found.waiting for found in watcher.list()))
        process.kill()
    (tmp_path / "hold").unlink()
    [detection] = watcher.list()

    lacking = serve(poll_seconds=0.1).client
    eventually(lambda: "add it to BELLWETHER_BACKENDS" in str(lacking.get(detection.id)))
    serve(given_backends={"lab": (backend := then(tmp_path))})
    result = watcher.wait(detection.id)
    assert result.tally["entangled"] == 1
    assert len(backend.jobs()) == result.rounds + bool(doubt)
    assert ("paid for twice" in str(result)) == bool(doubt)
    assert (doubt or "") in str(result)


def test_an_interrupted_call_finds_its_job_again_in_the_same_process(tmp_path):
    (tmp_path / "hold").touch()
    backend, seen = plugins.Queued(tmp_path), []

    def interrupt(summary):
        seen.append(summary)
        if summary.waiting:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bellwether.detect([COUPLER], backend=backend, policy="fidelity", progress=interrupt)
    threading.Timer(0.3, (tmp_path / "hold").unlink).start()
    result = bellwether.resume(seen[0].id, backend=backend)
    assert (result.tally["entangled"], len(backend.jobs())) == (1, result.rounds)


def test_a_request_names_a_backend_and_never_code(serve):
    client = serve(backends=("cold=tests.support.plugins:broken", "odd=os:getpid")).client
    assert {"cold", "odd"} <= {backend.name for backend in client.backends()}
    for name, cause in [
        ("cold", "no route to the cryostat"),
        ("odd", "int is no Qiskit BackendV2"),
        ("colt", "did you mean cold"),
        ("tests.support.plugins:seeded_aer", "unknown backend"),
        (AerSimulator(), "cannot go to a server"),
    ]:
        with pytest.raises(bellwether.InputError, match=cause):
            client.submit(BELL_QASM, backend=name)
    for entry in ("aer=a:b", "ibm_x=a:b", "lab", "lab=a.py", "my lab=a:b"):
        with pytest.raises(bellwether.InputError, match="BELLWETHER_BACKENDS"):
            Settings(backends=(entry,))


def test_a_simulator_of_thousands_of_qubits():
    backend = AerSimulator(method="stabilizer")
    assert bellwether.ghz(backend, sizes=[40], round_cost=0).largest.size == 40


def test_noise_that_a_circuit_would_lose_is_refused():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(1, 1), "my label")
    with pytest.raises(bellwether.InputError, match="acts on 'my label'"):
        bellwether.detect(BELL_QASM, backend=AerSimulator(noise_model=model))


class Odd(plugins.Queued):
    """All its jobs have one id and a status of their own, and it takes two at a time."""

    def __init__(self, folder):
        super().__init__(folder, most_circuits=1)
        self.pending = 0

    def run(self, circuits, shots):
        if self.pending == 2:
            raise RuntimeError("too many jobs")
        job, self.pending = super().run(circuits, shots), self.pending + 1

        def result():
            self.pending -= 1
            return job.result()

        return SimpleNamespace(job_id=lambda: None, status=lambda: "completed", result=result)


def test_jobs_that_share_an_id_keep_their_own_counts(tmp_path):
    state = {"kind": "statevector", "real": [0, 1, 0, 0], "target": "psi-"}
    options = {"policy": "fidelity", "symmetrize": False, "precision": 0.05}
    result = bellwether.detect([state], backend=(backend := Odd(tmp_path)), **options)
    assert result.states[0].estimate.value == pytest.approx(0.5, abs=0.12)
    assert result.executions == sum(job["executions"] for job in backend.jobs())


def test_a_seeded_simulator_takes_fresh_shots_in_every_round():
    seeds = []

    class Watched(AerSimulator):
        def run(self, circuits, **options):
            seeds.append(options["seed_simulator"])
            return super().run(circuits, **options)

    result = bellwether.detect(
        werner_state(0.34), backend=Watched(), round_cost=0, max_rounds=3, seed=0
    )
    assert result.rounds == 3
    assert len(set(seeds)) == len(seeds) >= 3
