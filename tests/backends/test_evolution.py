"""A preparation is simulated once, and gives the state that running it whole would."""

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector, partial_trace
from scipy.stats import chi2

from bellwether.backends.simulators import aer, evolution
from bellwether.backends.simulators.exact import exact_state
from bellwether.physics import programs
from bellwether.physics.circuits import swap_qubit_order
from bellwether.physics.plans.pairs import PAULI, SETTINGS
from tests.backends.test_backends import (
    FEED_FORWARD,
    assert_follows_borns_rule,
    backend_for,
    plan_of,
)
from tests.support.requests import circuit_state

DEEP = random_circuit(9, 25, max_operands=2, seed=4)
NESTED = """qubit[4] q; bit[2] c; ry(1) q[2]; ry(2) q[3]; h q[0]; cx q[0], q[1]; c = measure q[2:3];
if (c == 2) { rx(0.7) q[0]; } else { if (!c[0]) { c[1] = measure q[1]; } ry(0.3) q[1]; }
if (c[1]) { reset q[0]; sx q[0]; }"""
MANY_RESETS = """qubit[3] q; h q[0];
for int i in [1:9] { crx(0.4) q[0], q[2]; reset q[2]; } cx q[0], q[1];"""
UNLIKELY = """qubit[3] q; bit c; h q[0]; cx q[0], q[1]; t q[0]; ry(0.4) q[1]; ry(0.7) q[2];
cx q[0], q[2]; cx q[0], q[2]; ry(-0.69999) q[2]; c = measure q[2]; if (c) x q[0]; h q[1];
for int i in [1:6] { reset q[2]; h q[2]; }"""
UNREAD_BITS = """qubit[3] q; bit[9] c; h q[0]; cx q[0], q[1];
for int i in [0:8] { crx(0.3) q[0], q[2]; c[i] = measure q[2]; } h q[2];"""
MANY_BITS = """qubit[3] q; bit[7] c; h q[0]; cx q[0], q[1];
for int i in [0:6] { crx(0.5) q[0], q[2]; c[i] = measure q[2]; } if (c == 0) s q[1];"""


@pytest.mark.parametrize(
    "qasm",
    [FEED_FORWARD, NESTED, MANY_RESETS, UNLIKELY, UNREAD_BITS],
    ids=["if", "nested", "reset", "unlikely", "unread"],
)
def test_following_every_branch_gives_the_exact_state(qasm):
    backend = backend_for("aer", [circuit_state(qasm, qubits=[1, 0])])
    assert_follows_borns_rule(backend)
    ours = swap_qubit_order(swap_qubit_order(backend.prepared[0]).T).T
    assert ours == pytest.approx(exact_state(backend.states[0]), abs=1e-10)


def test_too_many_branches_go_shot_by_shot():
    backend = backend_for("aer", [circuit_state(MANY_BITS, qubits=[0, 1])])
    plan = plan_of([0, PAULI, PAULI + 1], 1000)
    expected = 1000 * plan.probabilities(exact_state(backend.states[0])[None])
    assert ((backend.sample(plan, 1) - expected) ** 2 / (expected + 1e-6)).sum() < chi2.ppf(
        0.999, 9
    )
    assert not backend.prepared


@pytest.mark.parametrize(
    ("name", "module", "simulation"),
    [("aer", evolution, "run_checked"), ("exact", programs, "Statevector")],
)
def test_all_pairs_settings_and_rounds_share_one_simulation(name, module, simulation, monkeypatch):
    calls, simulate = [], getattr(module, simulation)
    monkeypatch.setattr(module, simulation, lambda *a, **k: calls.append(a) or simulate(*a, **k))
    pairs = [[0, 1], [7, 2], [3, 8]]
    backend = backend_for(name, [circuit_state(qasm3.dumps(DEEP), qubits=p) for p in pairs])
    for number in (1, 2):
        backend.sample(
            plan_of([*range(len(SETTINGS))] * 3, 10, np.repeat(range(3), len(SETTINGS))), number
        )
    assert len(calls) == 1
    for index, pair in enumerate(pairs):
        truth = partial_trace(Statevector(DEEP), sorted({*range(9)} - {*pair}))
        truth = truth.reverse_qargs() if (pair[0] < pair[1]) == (name == "exact") else truth
        assert backend.prepared[index] == pytest.approx(truth.data, abs=1e-8)


@pytest.mark.parametrize(
    "state",
    [
        circuit_state(FEED_FORWARD, qubits=[1, 0]),
        circuit_state(
            "qubit[2] q; h q[0]; for int i in [0:60] { cx q[0], q[1]; barrier q; }",
            physical_qubits=[5, 2],
        ),
    ],
    ids=["feed-forward", "distant"],
)
def test_with_noise_it_gives_the_counts_of_the_whole_circuit(state, monkeypatch):
    plan = plan_of([0, 3, PAULI, PAULI + 8, len(SETTINGS) - 1], 6000)
    once = backend_for("fake_brisbane", [state])
    ours = once.sample(plan, 1)
    monkeypatch.setattr(aer.Aer, "_prepare", lambda *_: None)
    whole = backend_for("fake_brisbane", [state]).sample(plan, 2)
    assert once.prepared
    assert ((ours - whole) ** 2 / (ours + whole + 1e-9)).sum() < chi2.ppf(0.999, 15)
