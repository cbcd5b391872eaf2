"""Pairs of one circuit, read from the same executions."""

from contextlib import closing

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, partial_trace
from qiskit_aer import AerSimulator

import bellwether
from bellwether.physics.algebra import negativity
from tests.support import plugins
from tests.support.ibm_standin import StandIn


def uneven_circuit():
    """Qubits 0 and 3 are a Bell pair, 1 and 2 are half as entangled, and the rest not at all."""
    circuit = QuantumCircuit(4)
    circuit.h(0)
    circuit.cx(0, 3)
    circuit.ry(np.pi / 6, 2)
    circuit.cx(2, 1)
    circuit.x(1)
    return circuit


@pytest.fixture(params=["exact", "aer", "fake_manila", "ibm_small", "object", "queued"])
def backend(request, monkeypatch, tmp_path):
    if request.param != "ibm_small":
        own = {"object": AerSimulator(), "queued": plugins.Queued(tmp_path)}
        yield own.get(request.param, request.param)
        return
    with closing(StandIn()) as standin:
        for name, value in standin.environment().items():
            monkeypatch.setenv(name, value)
        yield request.param


def test_each_pair_gets_its_own_state_from_half_the_executions(backend):
    options = {"max_rounds": 1, "max_shots": 6 * 36 * 128, "symmetrize": True, "seed": 0}
    options["self_test"] = False  # whose circuits are executions too
    result = bellwether.detect(uneven_circuit(), all_pairs=True, backend=backend, **options)
    assert result.executions == result.shots / 2
    for state in result.states:
        others = sorted({0, 1, 2, 3} - set(map(int, state.label[-3::2])))
        truth = negativity(partial_trace(Statevector(uneven_circuit()), others).data)
        low = 0.5 * truth - 0.02 if backend in ("fake_manila", "ibm_small") else truth - 0.07
        assert low <= state.estimate.value <= truth + 0.1
    if backend != "fake_manila":
        assert np.argmax(result.states[3].counts["ZZ"]) == 0b10


def test_the_dry_run_shows_the_saving_and_witnesses_share_nothing(client):
    local, joint = (
        client.estimate(uneven_circuit(), all_pairs=True, backend="ibm_fez", policy=policy)
        for policy in ("complete", "betting")
    )
    assert local.first_round_executions == local.first_round_shots / 2
    assert joint.first_round_executions == joint.first_round_shots


def test_each_pair_of_a_shared_circuit_is_calibrated_on_its_own_qubits(tmp_path):
    options = {
        "mitigation": "readout",
        "calibration_shots": 100,
        "max_rounds": 2,
        "max_shots": 9000,
    }
    backend = plugins.Queued(tmp_path)
    result = bellwether.detect(uneven_circuit(), all_pairs=True, backend=backend, **options)
    assert result.calibration_shots == 6 * 2 * 100
    assert not np.any([state.readout_errors for state in result.states])


def test_a_herald_is_read_beside_its_pair(backend):
    circuit = QuantumCircuit(3)
    circuit.h(1)
    circuit.cx(1, [0, 2])
    circuit.h(1)
    result = bellwether.detect(circuit, herald={1: 1}, backend=backend, policy="fidelity", seed=0)
    [state] = result.states
    assert (state.verdict, state.target) == ("entangled", "phi-")
    assert state.kept == pytest.approx(0.5, abs=0.25)
