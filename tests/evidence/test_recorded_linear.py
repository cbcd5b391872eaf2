"""Recorded counts against any target, an inequality, and with a herald."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_experiments.library import StateTomography
from scipy.stats import binom

import bellwether
from bellwether.evidence.recorded.linear import bias_allowance, pauli_bracket
from bellwether.evidence.recorded.stabiliser_checks import checks_bracket
from bellwether.physics.pauli_tables import expectations
from bellwether.physics.stabilisers import from_stabilisers, graph_stabilisers, to_vector
from benchmarks.dense_states import (
    AXES,
    chances,
    dicke,
    heralded,
    nearest_biseparable,
    pure,
    random_vector,
    recorded,
    with_fidelity,
)
from benchmarks.linear_questions import (
    BELL,
    CLASSICAL,
    GHZ,
    recorded_wrong_share,
    shifty_strategy,
    violated_share,
)
from benchmarks.stabiliser_states import measure

W = dicke(3, 1)
# Hensen et al., Nature 526, 682 (2015): 196 wins in 245 trials.
DELFT = {"ZZ": [23, 3, 4, 23], "ZX": [33, 11, 5, 30], "XZ": [22, 10, 6, 24], "XX": [4, 20, 21, 6]}
ALL = list(recorded(pure(W), 1, np.random.default_rng(0)))


def judged(counts, **options):
    [state] = bellwether.analyze(counts, **options).states
    return state


def exact(matrix, bases, readout=None):
    """Counts with no shot noise, and unequal totals."""
    return {
        basis: {
            f"{outcome:0{len(basis)}b}": (10**9 + 10**8 * place) * chance
            for outcome, chance in enumerate(
                chances(matrix, [AXES[letter] for letter in basis], readout)
            )
        }
        for place, basis in enumerate(bases)
    }


@pytest.mark.parametrize("bases", [ALL, ALL[1:], ["ZZZ", "XXX", "YYY"], ALL[::2]])
@pytest.mark.parametrize("seed", range(3))
def test_the_fidelity_lies_between_the_two_means(bases, seed):
    target = random_vector(3, 9) if seed else W
    matrix = 0.7 * pure(target) + 0.3 * pure(random_vector(3, seed))
    found = pauli_bracket(expectations(target) / 8, exact(matrix, bases), expectations(target))
    truth = (target.conj() @ matrix @ target).real
    assert found.below.mean - 1e-9 <= truth <= found.above.mean + 1e-9
    assert bases != ALL or found.below.mean == pytest.approx(found.above.mean)


def test_two_colours_bound_a_graph_state():
    tableau = from_stabilisers(graph_stabilisers(4, [(0, 1), (1, 2), (2, 3)]))
    found = checks_bracket(
        tableau, exact(with_fidelity(to_vector(tableau), 0.85), ["XZXZ", "ZXZX"])
    )
    assert found.below.mean == pytest.approx(1 - 2 * 0.75 * 0.16)
    assert found.above.mean == pytest.approx(1 - 0.75 * 0.16)


def test_a_long_cluster_is_certified_from_two_settings_and_not_when_it_is_cut():
    size, rng = 30, np.random.default_rng(0)
    edges = [(q, q + 1) for q in range(size - 1)]
    target = {"stabilizers": graph_stabilisers(size, edges)}
    for made, verdict in ((edges, "entangled"), (edges[:9] + edges[10:], "undetected")):
        circuit = f"H {' '.join(map(str, range(size)))}\nCZ {' '.join(map(str, np.ravel(made)))}"
        counts = {
            b: measure([(1, circuit)], np.array([AXES[a] for a in b]), 3000, rng)
            for b in ("XZ" * 15, "ZX" * 15)
        }
        assert judged(counts, target=target, tolerance=0.05).verdict == verdict
    with pytest.raises(bellwether.InputError, match="no setting checks"):
        judged({"XZ" * 15: counts["XZ" * 15]}, target=target)


def test_a_w_state_is_certified_with_its_own_limit():
    counts = recorded(with_fidelity(W, 0.9), 300, np.random.default_rng(0))
    state = judged(counts, target="w", readout_bias=0)
    assert (state.verdict, state.size, state.separable_limit) == (
        "entangled",
        3,
        pytest.approx(2 / 3),
    )
    assert state.estimate.lower < 0.9 < state.estimate.upper < state.estimate.lower + 0.08
    assert judged(counts, target="w", cut=[1]).cut == [1]
    assert "unbiased linear estimate" in bellwether.analyze(counts, target="w").report()


def test_the_allowance_covers_what_a_bias_adds():
    """Along (1, 1, 1) the bias makes a product state look purer than any state is."""
    along = np.array([np.cos(0.4777), np.sin(0.4777) * np.exp(1j * np.pi / 4)])
    target = np.kron(along, np.kron(along, along))
    terms = expectations(target) / 8
    found = pauli_bracket(terms, exact(pure(target), ALL, (0, 0.05)), 8 * terms)
    assert (
        1.05 < found.below.mean <= found.biased(1, 0.05) == 1 + bias_allowance(terms, 0.05) < 1.06
    )


def test_biseparable_states_and_local_models_seldom_pass():
    assert recorded_wrong_share(W, 40, 40, delta=0.2) <= 0.2
    assert violated_share(shifty_strategy, 60, delta=0.2) <= 0.2
    counts = recorded(
        pure(nearest_biseparable(W)), 10**5, np.random.default_rng(0), readout=(0.05, 0)
    )
    assert judged(counts, target="w").verdict != "entangled"


def test_the_delft_experiment():
    bell = judged(DELFT).bell
    assert bell.p_value == pytest.approx(binom.sf(195, 245, 0.75) / 0.998)
    assert (round(bell.p_value, 3), round(bell.value, 2), bell.violated) == (0.039, 2.42, True)
    assert sorted(map(abs, bell.correlations.values())) == pytest.approx(
        [0.484, 0.595, 0.608, 0.736], abs=1e-3
    )
    assert not judged(DELFT, delta=0.03).bell.violated
    assert "no loophole" in str(bellwether.analyze(DELFT))


def test_choosing_the_signs_is_paid_for_where_the_counts_leave_them_open():
    """Two correlations of 1 and two near 0 fit two patterns equally."""
    counts = {
        "XX": [50, 0, 0, 50],
        "XZ": [30, 20, 20, 30],
        "ZX": [20, 30, 30, 20],
        "ZZ": [50, 0, 0, 50],
    }
    assert judged(counts).bell.p_value > 8 * binom.sf(319, 400, 0.75)


@pytest.mark.parametrize(("value", "verdict"), [(1.87, "undetected"), (2.75, "entangled")])
@pytest.mark.parametrize("totals", [[4000] * 4, [2000, 9000, 4000, 5000]])
def test_entanglement_and_a_violation_are_told_apart(value, verdict, totals):
    agree = [round(n * (1 + s * value / 4) / 4) for n, s in zip(totals, (1, 1, 1, -1), strict=True)]
    counts = {
        b: [a, n // 2 - a, n // 2 - a, a] for b, a, n in zip(DELFT, agree, totals, strict=True)
    }
    plain, asked = judged(counts), judged(counts, observable="chsh")
    assert (plain.verdict, plain.bell.violated, asked.verdict) == ("entangled", value > 2, verdict)
    assert asked.estimate.lower < value < asked.estimate.upper < asked.estimate.lower + 0.25


def test_mermins_settings_need_no_flag_and_no_z():
    counts = recorded(
        with_fidelity(GHZ, 0.9), 1000, np.random.default_rng(0), ["XXX", "XYY", "YXY", "YYX"]
    )
    state = judged(counts)
    assert (state.verdict, state.estimate.quantity, state.bell.violated) == (
        "entangled",
        "Mermin",
        True,
    )
    assert state.estimate.lower < 4 * (1 - 0.1 / 0.875) < state.estimate.upper


def test_a_herald_among_the_qubits():
    counts = recorded(heralded(pure(BELL), 0.25, np.eye(4) / 4), 2000, np.random.default_rng(0))
    kept = judged(counts, herald={2: 1})
    assert (kept.verdict, kept.shots, kept.kept) == (
        "entangled",
        18_000,
        pytest.approx(0.25, abs=0.02),
    )
    assert "outcomes were ignored" in str(bellwether.analyze(counts, qubits=[0, 1]))
    with pytest.raises(bellwether.InputError, match="none of the qubits that are judged"):
        judged(counts, qubits=[0, 2], herald={2: 1})


def test_a_herald_that_follows_the_setting_gives_no_claim():
    rng = np.random.default_rng(0)
    counts = recorded(heralded(pure(BELL), 0.25, CLASSICAL), 2000, rng, ["XXZ", "YYZ"])
    state = judged(
        counts | recorded(heralded(pure(BELL), 0.5, CLASSICAL), 2000, rng, ["ZZZ"]), herald={2: 1}
    )
    assert (state.verdict, state.estimate, state.robustness) == ("undecided", None, None)
    assert "depends on the measurement" in state.withheld


def test_qiskits_conditional_tomography(client):
    circuit = QuantumCircuit(3, 1)
    circuit.h(0)
    circuit.cx(0, [1, 2])
    circuit.h(2)
    circuit.measure(2, 0)
    experiment = StateTomography(
        circuit, measurement_indices=[0, 1], conditional_circuit_clbits=True
    )
    data = experiment.run(AerSimulator(seed_simulator=1), analysis=None, shots=400)
    pooled = bellwether.analyze(data)
    assert pooled.states[0].verdict != "entangled"
    assert "option herald" in str(pooled)
    for analyze, bit, bell in ((bellwether.analyze, 0, "phi+"), (client.analyze, 1, "phi-")):
        [state] = analyze(data, herald={0: bit}).states
        assert (state.verdict, state.fidelity.target, state.shots) == ("entangled", bell, 3600)
        assert state.kept == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize(
    ("counts", "options", "cause"),
    [
        (DELFT, {"observable": "XX+YY<=1"}, "needs counts for YY"),
        (DELFT, {"observable": "XX+ZZ<=0.5"}, "too low"),
        ({"XX": DELFT["XX"], "ZZ": DELFT["ZZ"]}, {"observable": "chsh"}, "all four pairings"),
        ({"XXX": {"000": 5}}, {"observable": "chsh", "qubits": [0, 1, 2]}, "for a pair"),
        ({"XXZ": {"000": 5}}, {"herald": {2: 1}}, "in no shot"),
        ({"XXZ": {"000": 5}}, {"target": "w", "cut": [3]}, "3 is none"),
        (
            [
                {
                    "projections": [
                        {
                            "first": a,
                            "second": b,
                            "count": 100 + 300 * (a == b),
                            "seconds": 1 + 3 * (a == b),
                        }
                        for pair in ("HV", "DA")
                        for a in pair
                        for b in pair
                    ]
                }
            ],
            {"observable": "XX+ZZ<=1"},
            "equal times",
        ),
    ],
)
def test_what_cannot_be_judged_says_why(counts, options, cause):
    with pytest.raises(bellwether.InputError, match=cause):
        bellwether.analyze(counts, **options)
