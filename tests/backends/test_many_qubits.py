"""Placing large states on a device, and the Pauli approximation of its noise."""

import numpy as np
import pytest
from qiskit import transpile
from qiskit_aer import AerSimulator

from bellwether.backends.compiling.placement import DEAD
from bellwether.backends.simulators.fake import fake_device, noise_model
from bellwether.physics.plans import LocalPlan
from bellwether.policies.superseded.drawn_tests import drawn_test
from bellwether.schemas.targets import resolved
from benchmarks.simulation import backend_for


@pytest.mark.parametrize("name", ["fake_fez", "fake_brisbane"])
def test_a_tree_is_shallow_and_avoids_dead_couplers(name):
    backend = backend_for({"states": [{"kind": "ghz", "size": 60}], "backend": name})
    device, qubits = fake_device(name), backend.qubits(0)
    depths = {device.ghz_tree(qubits)[0][0]: 0}
    for parent, child in device.ghz_tree(qubits):
        assert device.coupler_error(tuple(sorted((qubits[parent], qubits[child])))) < DEAD
        depths[parent] = depths[child] = depths[parent] + 1
    assert len(depths) == len(set(qubits)) == 60
    assert max(depths.values()) <= 20


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("fake_manila", {"kind": "ghz", "size": 5}),
        ("fake_guadalupe", {"kind": "ghz", "size": 8}),
        ("fake_brisbane", {"kind": "graph", "edges": [[0, 1], [1, 2], [2, 3], [3, 0]]}),
    ],
)
def test_the_pauli_noise_gives_the_full_models_fidelity(name, state):
    """Aer idles a qubit only in a delay, so the circuit is scheduled for it."""
    backend = backend_for({"states": [state], "backend": name, "seed": 0})
    [spec], qubits, rng = backend.states, backend.qubits(0), np.random.default_rng(0)
    test = drawn_test(resolved(spec.target, spec.measured()))
    blocks = [test.draw(rng) for _ in range(4)]
    settings, axes = zip(*(draw for block in blocks for draw in block), strict=True)
    plan = LocalPlan(np.zeros(12, dtype=int), settings, np.full(12, 5000), axes)

    target = fake_device(name).cut(qubits)
    circuits = [circuit for _, circuit in sorted(backend.bound_circuits(plan).items())]
    layout = list(range(len(qubits)))
    circuits = transpile(
        circuits,
        target=target,
        initial_layout=layout,
        optimization_level=0,
        scheduling_method="alap",
    )
    aer = AerSimulator(method="density_matrix", noise_model=noise_model(name, qubits, None))
    result = aer.run(circuits, shots=5000, seed_simulator=1).result()
    full = [{bits[::-1]: n for bits, n in counts.items()} for counts in result.get_counts()]

    def fidelity(counts):
        return np.mean([test.scores(b, counts[3 * i : 3 * i + 3]) for i, b in enumerate(blocks)])

    assert fidelity(full) < 0.92
    assert fidelity(list(backend.sample(plan, 1))) == pytest.approx(fidelity(full), abs=0.015)
