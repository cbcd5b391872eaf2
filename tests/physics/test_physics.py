"""Matrices against the paper's corrected tables, and circuits against matrices."""

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, Operator, Statevector, partial_trace

from bellwether.physics import algebra, circuits, states
from bellwether.physics.witnesses import OUTCOME_BITS, WITNESS_BASES, payoffs, s_value, violation
from benchmarks.cases import OUTLIER, PURE, REFERENCE
from benchmarks.simulation import witness_distributions

RANDOM = states.random_states(2000, seed=0)


def s_values(matrices):
    return s_value(witness_distributions(matrices))


def pair_of(circuit):
    reduced = partial_trace(Statevector(circuit), range(2, circuit.num_qubits))
    return DensityMatrix(reduced).reverse_qargs().data


def test_reference_batch_has_the_papers_s_values():
    printed = [
        [0.6306, -0.2688, 0.5232, 0.1796, 0.0695],
        [-0.0749, 0.5963, -0.1735, 0.2801, 0.3768],
    ]
    assert pytest.approx(np.array(printed), abs=2e-4) == s_values(REFERENCE)[:, :2].T


def test_pure_states_and_the_outlier_have_the_papers_s_values():
    leading = states.pure(np.linalg.eigh(OUTLIER)[1][:, -1])
    table = [
        [-0.1851, 0.3160, 0.1598, -0.0058, 0.2177, -0.1947],
        [0.1562, -0.0280, -0.1135, 0.1832, -0.0779, 0.1373],
        [0.1396, 0.0026, 0.1176, 0.0100, -0.0147, 0.0326],
        [0.0732, 0.1727, 0.1257, 0.1139, 0.0736, 0.0296],
        [0.0380, 0.1269, 0.0401, 0.1054, 0.0221, 0.0074],
    ]
    assert s_values([*PURE, OUTLIER, leading]) == pytest.approx(np.array(table), abs=3e-4)
    assert algebra.negativity(OUTLIER) == pytest.approx(0.029, abs=5e-4)


def test_bell_diagonal_closed_forms():
    for p in np.random.default_rng(0).dirichlet(np.ones(4), 20):
        state, (p1, p2, p3, p4) = states.bell_diagonal(p), p
        expected = [(p1 + p4) ** 2 - (p2 - p3) ** 2, (p2 + p3) ** 2 - (p1 - p4) ** 2]
        assert s_values([state])[0, :2] == pytest.approx(expected)
        assert np.linalg.eigvalsh(algebra.partial_transpose(state)) == pytest.approx(
            sorted(0.5 - p)
        )


@pytest.mark.parametrize(
    ("bell", "signs", "witness"),
    [
        ("phi+", [1, -1, 1], 2),
        ("psi+", [1, 1, -1], 1),
        ("psi-", [-1, -1, -1], 1),
        ("phi-", [-1, 1, 1], 2),
    ],
)
def test_sign_table_and_detecting_witness(bell, signs, witness):
    state = states.bell_diagonal(states.depolarized_probabilities(bell, 0.6))
    correlations = [np.trace(state @ algebra.PAULI_PRODUCTS[k, k]).real for k in (1, 2, 3)]
    assert correlations == pytest.approx(0.6 * np.array(signs))
    assert s_values([state])[0, witness - 1] == pytest.approx(0.4**2 / 4 - 0.6**2)


@pytest.mark.parametrize(("w", "r"), [(0.8, 0.3), (0.5, 0.6), (1, 0.1)])
def test_lowest_eigenvalues_of_damped_states(w, r):
    expected = {
        "phi+": (1 - 3 * w + 4 * w * r - (1 + w) * r**2) / 4,
        "psi-": (r**2 + 1 - w * (1 - r) ** 2 - 2 * np.hypot(w * (1 - r), r)) / 4,
    }
    for bell, value in expected.items():
        state = states.damp(states.bell_diagonal(states.depolarized_probabilities(bell, w)), r)
        assert np.linalg.eigvalsh(algebra.partial_transpose(state))[0] == pytest.approx(value)


def test_witnesses_see_a_third_of_random_entangled_states_and_no_separable_one():
    seen, entangled = (s_values(RANDOM) < 0).any(axis=1), algebra.negativity(RANDOM) > 0
    assert entangled.mean() == pytest.approx(25 / 33, abs=0.03)  # known for this measure
    assert seen[entangled].mean() == pytest.approx(0.33, abs=0.04)
    assert not seen[~entangled].any()


def test_violation_is_the_lowest_mean_payoff_and_at_most_the_negativity():
    f = witness_distributions(RANDOM[:200])
    lowest = (f @ payoffs(np.linspace(0, 2 * np.pi, 2000)).T).min(axis=-1)
    assert violation(f) == pytest.approx(-lowest, abs=1e-5)
    assert ((violation(f) > 0) == (s_value(f) < 0)).all()
    assert (violation(f).max(axis=1) <= algebra.negativity(RANDOM[:200]) + 1e-12).all()


@pytest.mark.parametrize("damping", [0, 0.3, 1])
@pytest.mark.parametrize("weights", [[0.5, 0.3, 0.15, 0.05], *np.eye(4)])
def test_the_papers_circuit_prepares_the_exact_matrix(weights, damping):
    exact = states.damp(states.bell_diagonal(weights), damping)
    assert pair_of(circuits.bell_diagonal_circuit(weights, damping)) == pytest.approx(exact)


@pytest.mark.parametrize(
    ("state", "width"), [(RANDOM[0], 4), (OUTLIER, 4), (PURE[:2].mean(0), 3), (PURE[0], 2)]
)
def test_purification_prepares_any_state_on_few_qubits(state, width):
    circuit = circuits.purification_circuit(state)
    assert circuit.num_qubits == width
    assert pair_of(circuit) == pytest.approx(state, abs=1e-7)


@pytest.mark.parametrize("witness", range(1, 7))
def test_witness_circuits_send_each_outcome_to_its_bits(witness):
    unitary = Operator(circuits.witness_circuit(witness)).reverse_qargs().data
    weights = np.abs(WITNESS_BASES[witness - 1] @ unitary.T) ** 2
    assert weights == pytest.approx(np.eye(4)[[0b00, 0b10, 0b01, 0b11]])
    assert list(weights.argmax(axis=1)) == list(OUTCOME_BITS)


def test_nearest_state_is_nearer_than_any_other():
    matrix = PURE[0] + 0.05 * np.random.default_rng(1).normal(size=(4, 4))
    nearest = algebra.nearest_state(matrix)
    assert np.trace(nearest) == pytest.approx(1)
    assert np.linalg.eigvalsh(nearest)[0] > -1e-12
    rivals = 0.99 * nearest + 0.01 * RANDOM
    assert np.linalg.norm(rivals - matrix, axis=(1, 2)).min() > np.linalg.norm(nearest - matrix)
