"""Recorded GHZ counts, against the operators written out in full."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

import bellwether
from bellwether.evidence.recorded.coherence import Oscillation, PauliStrings
from bellwether.evidence.recorded.ghz import GhzRecord, coherence_bet
from bellwether.physics.algebra import PAULIS
from benchmarks.stabiliser_states import ghz_with_fidelity, measure, not_entangled, parity_scan

SIZE = 4
STRINGS = np.array(list(product([0, 1], repeat=SIZE)))
EVEN = STRINGS[STRINGS.sum(axis=1) % 2 == 0]
DESIGNS = {
    "2n + 2 phases": np.arange(10) * np.pi / 5,
    "n phases": np.arange(4) * np.pi / 4,
    "one period": np.linspace(0, np.pi / 2, 9),
    "aliased": np.arange(3) * 2 * np.pi / 3,
    "one phase": np.array([0.3]),
    "all strings": STRINGS,
    "even strings": EVEN,
    "XXXX alone": EVEN[:1],
    "three strings": STRINGS[[0, 3, 7]],
}


def parities_of(design, counts):
    return Oscillation(SIZE, design, counts) if design.ndim == 1 else PauliStrings(design, counts)


def observables(design):
    phases = np.outer(design, np.ones(SIZE)) if design.ndim == 1 else design * np.pi / 2
    singles = (
        np.cos(phases)[..., None, None] * PAULIS[1] + np.sin(phases)[..., None, None] * PAULIS[2]
    )
    return np.array([reduce(np.kron, row) for row in singles])


@pytest.mark.parametrize("phase", [0, 1.1])
@pytest.mark.parametrize("name", DESIGNS)
def test_the_mean_scores_lie_either_side_of_the_fidelity_in_every_state(name, phase):
    design = DESIGNS[name]
    counts = np.outer(np.arange(len(design)) + 500, [3, 1])
    record = GhzRecord(np.array([400, 300, 100]), parities_of(design, counts))
    [weights] = record.parities.weights(np.array([phase]))
    vector = np.zeros(16, dtype=complex)
    vector[[0, -1]] = np.array([1, np.exp(1j * phase)]) / np.sqrt(2)
    passing = [np.diag(np.abs(vector) > 0), *((np.eye(16) + observables(design)) / 2)]
    shares = np.append(800, counts.sum(axis=1)) / record.shots
    for side in (1, -1):
        scores = coherence_bet(record, weights, phase, side, 3).scores.reshape(-1, 2)
        mean = sum(
            share * (good * part + bad * (np.eye(16) - part))
            for share, (good, bad), part in zip(shares, scores, passing, strict=True)
        )
        slack = np.linalg.eigvalsh(side * (np.outer(vector, vector.conj()) - mean))
        assert slack[0] == pytest.approx(0, abs=1e-9)
        if name in ("2n + 2 phases", "all strings"):
            assert slack[-1] < 0.01


def test_the_wealth_has_a_mean_of_at_most_one():
    chances, shots, mean = [0.8, 0.7, 0.45], [3, 4, 2], 0
    for z, a, b in product(*(range(n + 1) for n in shots)):
        parities = Oscillation(2, np.array([0, np.pi / 2]), np.array([[a, 4 - a], [b, 2 - b]]))
        record = GhzRecord(np.array([z, 0, 3 - z]), parities)
        bet = coherence_bet(record, np.array([0.5, -0.5]), 0, 1, 3)
        fidelity = (0.8 + (0.4 + 0.1) / 2) / 2
        mean += binom.pmf([z, a, b], shots, chances).prod() * np.exp(bet.log_wealths(fidelity))
    assert 0.999 < mean.max() <= 1 + 1e-12


@pytest.mark.parametrize("target", [None, "ghz"])
def test_intervals_hold_and_the_boundary_is_seldom_entangled(target):
    rng = np.random.default_rng(0)
    scans = [[parity_scan(5, 0.5, 200, rng)] for _ in range(100)]
    found = [bellwether.analyze(scan, delta=0.2, target=target).states[0] for scan in scans]
    assert sum(state.verdict == "entangled" for state in found) <= 20
    assert sum(state.p_value < 0.2 for state in found) <= 20
    assert sum(state.estimate.upper < 0.5 for state in found) <= 20
    assert np.mean([state.estimate.value for state in found]) == pytest.approx(0.5, abs=0.01)


def test_the_best_phase_is_found_and_paid_for():
    scan = parity_scan(5, 0.8, 1000, np.random.default_rng(0), phase=-2)
    [free], fixed = bellwether.analyze([scan]).states, bellwether.analyze([scan], target="ghz")
    assert (free.verdict, free.size, fixed.states[0].verdict) == ("entangled", 5, "undetected")
    assert free.phase == pytest.approx(-2, abs=0.1)
    assert free.estimate.lower < 0.8 < free.estimate.upper
    assert "another phase fits better" in str(fixed)

    scan = parity_scan(5, 0.8, 1000, np.random.default_rng(0))
    [free] = bellwether.analyze([scan], delta=0.064).states
    [fixed] = bellwether.analyze([scan], target="ghz", delta=0.001).states
    assert free.estimate.lower == pytest.approx(fixed.estimate.lower)
    assert free.p_value == pytest.approx(64 * fixed.p_value, rel=1e-6, abs=0)


def table(mixture, bases, shots):
    rng = np.random.default_rng(0)
    axes = {basis: np.eye(3)[["XYZ".index(letter) for letter in basis]] for basis in bases}
    return {basis: measure(mixture, axes[basis], shots, rng) for basis in bases}


BASES = ["ZZZZ", *("".join("XY"[bit] for bit in row) for row in EVEN)]


@pytest.mark.parametrize("bases", [BASES, BASES[:2]])
def test_pauli_counts(bases):
    [good] = bellwether.analyze(table(ghz_with_fidelity(4, 0.8), bases, 2000)).states
    assert good.verdict == "entangled"
    assert good.fidelity.lower < 0.8 < good.fidelity.upper
    for mixture in not_entangled(4).values():
        [state] = bellwether.analyze(table(mixture, bases, 2000), target="ghz", delta=1e-3).states
        assert state.verdict != "entangled"


def test_pairs_or_the_whole_state_as_the_user_says():
    bases = ["".join(letters) for letters in product("XYZ", repeat=3)]
    counts = table(ghz_with_fidelity(3, 0.9), bases, 300)
    assert len(bellwether.analyze(counts).states) == 3
    for options in ({"target": "ghz"}, {"qubits": [2, 0, 1]}, {"target": "XXX ZZI ZIZ"}):
        [state] = bellwether.analyze(counts, **options).states
        assert (state.verdict, state.size, state.shots) == ("entangled", 3, 2700)
    for options, cause in [
        ({"qubits": [0, 1, 5]}, "no qubit 5"),
        ({"target": "XXX ZZI IZZ", "qubits": [0, 1]}, "of 3 qubits, and 2"),
    ]:
        with pytest.raises(bellwether.InputError, match=cause):
            bellwether.analyze(counts, **options)


def test_more_coherence_than_the_populations_allow_is_withheld():
    scan = parity_scan(3, 0.7, 5000, np.random.default_rng(0))
    scan["populations"] |= {"zeros": 4250, "ones": 0, "others": 750}
    result = bellwether.analyze([scan])
    assert result.states[0].verdict == "undecided"
    assert result.states[0].misfit == pytest.approx(0.55, abs=0.03)
    assert "'entangled' is withheld" in str(result)


def test_delta_is_shared_among_the_states():
    scan = parity_scan(3, 0.8, 100, np.random.default_rng(0))
    [alone], [first, _] = (bellwether.analyze([scan] * n, delta=0.01 * n).states for n in (1, 2))
    assert first.estimate.lower == pytest.approx(alone.estimate.lower)
