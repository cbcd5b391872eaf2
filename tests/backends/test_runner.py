"""Any SDK: by a function, by the runner's script, and by files."""

import json
import os
import re
import subprocess
import sys
import threading
from contextlib import closing

import httpx
import numpy as np
import pytest
from qiskit import qasm2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

import bellwether
from bellwether.cli import main
from bellwether.client import runner
from examples import cirq_device
from tests.support.cluster import Cluster
from tests.support.requests import BELL_QASM, werner_state
from tests.support.servers import eventually

AER = AerSimulator()
QUICK = {"policy": "fidelity", "symmetrize": False}
START = "OPENQASM 3; qubit[3] q; bit[2] m; h q[0]; h q[2]; "
FED_FORWARD = {
    "one bit, with else": "cx q[0], q[1]; cx q[2], q[0]; m[0] = measure q[2]; "
    "if (m[0]) { x q[0]; z q[1]; } else { z q[0]; } z q[1];",
    "a register": "m[0] = measure q[0]; m[1] = measure q[2]; reset q[0]; h q[0]; cx q[0], q[1]; "
    "if (m == 2) x q[1]; if (m[1]) { if (!m[0]) x q[0]; }",
}


def run(qasm, shots):
    """Qiskit's strict reader knows the original qelib1.inc alone."""
    return AER.run(qasm2.loads(qasm, strict=True), shots=shots).result().get_counts()


def test_every_kind_of_state():
    states = [
        {"kind": "bell_diagonal", "probabilities": [0, 0, 1, 0]},
        {"kind": "damped_bell", "bell": "psi+", "w": 1, "r": 0.001},
        {"kind": "statevector", "real": [0.6, 0, 0, 0], "imag": [0, 0, 0, 0.8]},
        {"kind": "density_matrix", "real": (np.outer(*[[0, 1, 1, 0]] * 2) / 2).tolist()},
        {"kind": "coupler", "qubits": [2, 1]},
        {"kind": "ghz", "size": 3},
        {"kind": "graph", "edges": [[0, 1], [1, 2]]},
    ]
    result = bellwether.detect(states, run=run, max_rounds=1)
    assert (result.backend, result.provider.self_test) == ("runner:lab", "passed")
    assert all(state.estimate.value > 0.93 for state in result.states)
    assert bellwether.verify(bellwether.export(result))


@pytest.mark.parametrize("function", [run, cirq_device.run])
@pytest.mark.parametrize("name", FED_FORWARD)
def test_feed_forward_in_openqasm_2(name, function):
    options = QUICK | {"qubits": [0, 1], "target": "phi+", "self_test": False, "setting_cost": 30}
    result = bellwether.detect(START + FED_FORWARD[name], run=function, round_cost=0, **options)
    assert result.states[0].estimate.value == 1


def test_a_coupling_map_gives_scans_and_ghz_searches_and_is_kept_to():
    line, used = CouplingMap.from_line(5), set()

    def watched(qasm, shots):
        used.update(re.findall(r"c[xz] q\[(\d)\],q\[(\d)\]", qasm))
        return run(qasm, shots)

    scan = bellwether.scan("runner:line", run=watched, coupling_map=line, **QUICK)
    assert scan.verdicts == dict.fromkeys(["0-1", "1-2", "2-3", "3-4"], "entangled")
    assert scan.executions < scan.shots
    assert len(bellwether.history("runner:line", 1, 2).scans) == 1
    assert bellwether.ghz(run=watched, coupling_map=line, sizes=[5]).largest.size == 5
    far = bellwether.detect(
        werner_state(1, physical_qubits=[0, 4]), run=watched, coupling_map=line, **QUICK
    )
    assert far.states[0].estimate.value == 1
    assert {abs(int(a) - int(b)) for a, b in used} == {1}


def test_a_function_that_breaks_off_repeats_no_circuit():
    calls = []

    def flaky(qasm, shots):
        calls.append(qasm)
        if len(calls) == 5:
            raise OSError("the cable came loose")
        return run(qasm, shots)

    with pytest.raises(OSError, match="cable") as raised:
        bellwether.detect(BELL_QASM, run=flaky, **QUICK)
    [detection_id] = re.findall("resume.'(\\w+)', run=", raised.value.__notes__[0])
    result = bellwether.resume(detection_id, run=flaky)
    assert (result.states[0].verdict, result.provider.jobs) == ("entangled", len(calls) - 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"run": lambda *_: None}, "returned None"),
        ({"run": lambda *_: {0: 64}}, "by bit string"),
        ({"run": lambda *_: {"000": 64}}, "2 classical bits"),
        ({"run": lambda *_: {"00": 0.5, "11": 0.5}}, "counts"),
        ({"run": lambda *_: {"00": 3}}, "64 shots were asked for"),
        ({"run": run, "backend": "aer"}, "runner:NAME"),
        ({"run": run, "coupling_map": [[0, 0]]}, "coupled to itself"),
        ({"coupling_map": [[0, 1]]}, "only a runner"),
        ({"backend": "runner"}, "needs your function"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(bellwether.InputError, match=cause):
        bellwether.detect(BELL_QASM, **options)


def test_bits_in_the_other_order_fail_the_self_test():
    def backwards(qasm, shots):
        return {bits[::-1]: count for bits, count in run(qasm, shots).items()}

    assert "bit 0 on the right" in bellwether.self_test(run=backwards).error


def test_a_round_as_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    (tmp_path / "bell.qasm").write_text(BELL_QASM)
    assert main(["detect", "bell.qasm", "--backend=runner", "--policy=fidelity"]) == 0
    detection_id = re.search(r"Detection (\w+)", capsys.readouterr().err)[1]
    assert main(["round", detection_id, "--output", "out"]) == 0
    assert main(["round", detection_id, "--counts", "out"]) == 2
    for row in (tmp_path / "out/shots.csv").read_text().split()[1:]:
        file, shots = tmp_path / "out" / row.split(",")[0], int(row.split(",")[1])
        file.with_suffix(".json").write_text(json.dumps(run(file.read_text(), shots)))
    assert main(["round", detection_id, "--counts", "out"]) == 0
    assert "'bell' is entangled" in capsys.readouterr().out


def test_counts_are_taken_once_and_even_after_a_cancel(client):
    detection = client.submit(BELL_QASM, backend="runner", self_test=False, **QUICK)
    circuits = eventually(lambda: client.circuits(detection.id))
    counts = {circuit.id: run(circuit.qasm, circuit.shots) for circuit in circuits}
    first = dict([counts.popitem()])
    assert [client.add_circuit_counts(detection.id, first).missing for _ in "12"] == [2, 2]
    for wrong in ({key: {"01": circuits[0].shots} for key in first}, {"1-0-00000000": {"00": 1}}):
        with pytest.raises(bellwether.ConflictError):
            client.add_circuit_counts(detection.id, wrong)
    assert client.cancel(detection.id).status == "cancelled"
    assert client.circuits(detection.id) == []
    client.add_circuit_counts(detection.id, counts)
    assert eventually(lambda: client.get(detection.id).tally["entangled"])


def test_the_runner_loses_and_repeats_no_job_over_restarts(service, tmp_path, monkeypatch):
    detection = service.client.submit(BELL_QASM, backend="runner:queue", **QUICK)
    eventually(lambda: service.client.get(detection.id).waiting)
    jobs, finished = [], threading.Event()

    def send(qasm, shots):
        jobs.append(run(qasm, shots))
        return str(len(jobs) - 1)

    def started():
        def fetch(job_id):
            return jobs[int(job_id)] if finished.is_set() else None

        return runner.Runner(runner.Server(service.url), "queue", send, fetch, tmp_path / "kept")

    assert not started().catch_up()
    finished.set()
    with monkeypatch.context() as patches:  # it dies after the server has taken a job's counts
        patches.setattr("pathlib.Path.unlink", lambda _: sys.exit())
        with pytest.raises(SystemExit):
            started().catch_up()
    assert started().catch_up()
    result = service.client.wait(detection.id)
    assert (result.states[0].verdict, result.provider.jobs) == ("entangled", len(jobs))
    assert not list((tmp_path / "kept").iterdir())


DEVICE = """
import json, pathlib, sys, time, uuid

def run(qasm, shots):
    assert "bellwether" not in sys.modules and "numpy" not in sys.modules
    ask = pathlib.Path(f"{uuid.uuid4().hex}.draft")
    ask.write_text(json.dumps([qasm, shots]))
    ask.rename(ask.with_suffix(".asked"))
    while not ask.with_suffix(".answered").exists():
        time.sleep(0.01)
    return json.loads(ask.with_suffix(".answered").read_text())
"""


def test_the_script_needs_only_the_standard_library_and_outlasts_the_server(tmp_path):
    """The test plays the device, and restarts the server while a job is out."""
    with closing(Cluster(tmp_path, faults=False)) as cluster:
        (tmp_path / "runner.py").write_bytes(httpx.get(f"{cluster.start().url}/runner.py").content)
        (tmp_path / "device.py").write_text(DEVICE)
        request = {"states": [werner_state(1)], "backend": "runner"} | QUICK
        (tmp_path / "request.json").write_text(json.dumps(request))
        script = [sys.executable, "-S", "runner.py"]
        place = {"cwd": tmp_path, "env": os.environ | {"BELLWETHER_URL": cluster.url}, "text": True}
        detection_id = subprocess.check_output([*script, "submit", "request.json"], **place).strip()
        serving = subprocess.Popen([*script, "serve", "lab", "device:run", "--pause=0.05"], **place)
        try:
            total = len(eventually(lambda: cluster.client.circuits(detection_id)))
            for number in range(total):
                asked = eventually(lambda: next(tmp_path.glob("*.asked"), None))
                if number == 3:
                    cluster.api.kill()
                    cluster.api.wait()
                asked.write_text(json.dumps(run(*json.loads(asked.read_text()))))
                asked.rename(asked.with_suffix(".answered"))
                if number == 3:
                    cluster.start_api()
            result = json.loads(subprocess.check_output([*script, "wait", detection_id], **place))
        finally:
            serving.kill()
            serving.wait()
    assert (result["tally"]["entangled"], result["provider"]["jobs"]) == (1, total)


def test_a_runner_leaves_other_files_in_its_folder_alone(service, tmp_path):
    (own := tmp_path / "old_counts.json").write_text('{"00": 5}')
    server = runner.Server(service.url, None)
    assert not runner.Runner(server, "lab", None, None, tmp_path).catch_up()
    assert own.exists()
