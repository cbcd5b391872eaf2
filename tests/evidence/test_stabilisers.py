"""Drawn stabiliser tests, against exact fidelities, enumerated wealths and boundary states."""

from itertools import combinations, product

import numpy as np
import pytest
import stim
from qiskit.quantum_info import random_clifford, random_density_matrix
from scipy.stats import binom

from bellwether.evidence.linear.linear_test import Draw
from bellwether.evidence.linear.stabiliser_tests import POPULATION, GhzTest
from bellwether.evidence.verdicts import ENTANGLED
from bellwether.physics import stabilisers
from bellwether.physics.algebra import PAULIS
from bellwether.physics.plans import LocalPlan
from bellwether.policies.base.problem import Problem
from bellwether.policies.families.linear import LinearFidelity
from bellwether.policies.families.linear_rounds import drawn
from bellwether.policies.superseded.drawn_tests import drawn_test
from benchmarks.stabiliser_states import (
    Crowded,
    ghz_target,
    ghz_with_fidelity,
    not_entangled,
    runs_alone,
)

TARGETS = {
    "GHZ": ["XXX", "ZZI", "IZZ"],
    "GHZ of 010, with i": ["XXY", "-ZZI", "-IZZ"],
    "line": stabilisers.graph_stabilisers(4, [(0, 1), (1, 2), (2, 3)]),
    "signed triangle": ["-XZZ", "ZXZ", "-ZZX"],
}


def chances(state, axes):
    """Born's rule, by bit string."""
    basis = np.ones((1, 1))
    for axis in axes:
        basis = np.kron(basis, np.linalg.eigh(np.tensordot(-axis, PAULIS[1:], 1))[1])
    weights = np.diag(basis.conj().T @ state @ basis).real
    return {f"{value:0{len(axes)}b}": weight for value, weight in enumerate(weights)}


@pytest.mark.parametrize("name", TARGETS)
def test_the_mean_score_over_all_draws_is_the_fidelity(name):
    target, rng = stabilisers.from_stabilisers(TARGETS[name]), np.random.default_rng(0)
    test, vector = drawn_test(target), target.to_state_vector(endian="big")
    state = (
        np.outer(vector, vector.conj()) / 2 + random_density_matrix(len(vector), seed=1).data / 2
    )
    scores, drawn = {}, []
    for _ in range(400):
        block = [
            draw._replace(axes=draw.axes * rng.choice([-1, 1], (len(target), 1)))
            for draw in test.draw(rng)
        ]
        found = test.scores(block, [chances(state, draw.axes) for draw in block])
        scores |= {draw.setting: score for draw, score in zip(block, found, strict=True)}
        drawn += [draw.setting for draw in block if draw.setting != POPULATION]
    along_z = scores.pop(POPULATION, None)
    mean = np.mean(list(scores.values()))
    mean = mean if along_z is None else (along_z + 2 * mean) / 3
    assert mean == pytest.approx((vector.conj() @ state @ vector).real, abs=1e-6)
    assert isinstance(test, GhzTest) == name.startswith("GHZ")
    shares = np.unique(drawn, return_counts=True)[1] * len(scores) / len(drawn)
    assert np.abs(shares - 1).max() < 0.35


@pytest.mark.parametrize("seed", range(12))
def test_the_limit_is_the_largest_schmidt_weight_over_all_cuts(seed):
    target = stabilisers.from_stabilisers(random_clifford(4, seed).to_labels(mode="S"))
    tensor = target.to_state_vector(endian="big").reshape(2, 2, 2, 2)
    cuts = [side for size in (1, 2) for side in combinations(range(4), size)]
    sides = (np.moveaxis(tensor, cut, range(len(cut))).reshape(2 ** len(cut), -1) for cut in cuts)
    heaviest = max(np.linalg.norm(side, 2) ** 2 for side in sides)
    assert drawn_test(target).limit == pytest.approx(heaviest, abs=1e-6)


def ghz_block():
    return [Draw(name, np.eye(3)[[axis] * 3]) for name, axis in [("Z", 2), ("XXX", 0), ("XXX", 0)]]


@pytest.mark.parametrize("shots", [1, 5, 40])
def test_shots_that_share_a_draw_have_a_mean_wealth_of_at_most_one(shots):
    """All the doubt lies in the draw: half of the stabilisers always pass, and half always fail."""
    rounds = list(product([0, 1], repeat=3))
    chance = [np.prod(np.where(passed, [0.9, 0.5, 0.5], [0.1, 0.5, 0.5])) for passed in rounds]
    fidelity = (3 * np.mean([0.9, 0.5, 0.5]) - 1) / 2
    policy = LinearFidelity(Problem(8, targets=(ghz_target(3),) * 8))
    settings, axes = zip(*ghz_block() * 8, strict=True)
    plan = LocalPlan(np.repeat(range(8), 3), settings, np.full(24, shots), axes)
    policy.add_round(plan, np.array([{"000" if ok else "001": shots} for ok in np.ravel(rounds)]))
    for bet in policy._bets(np.arange(8)):
        means = chance @ np.exp(bet.log_wealths(fidelity))
        assert 0.99 < means.max() <= 1 + 1e-12


def test_a_score_between_the_steps_never_raises_the_wealth():
    policy = LinearFidelity(Problem(8, targets=(ghz_target(3),) * 8))
    settings, axes = zip(*ghz_block() * 8, strict=True)
    plan = LocalPlan(np.repeat(range(8), 3), settings, np.full(24, 7), axes)
    policy.add_round(plan, np.array([{"000": n, "001": 7 - n} for n in np.repeat(range(8), 3)]))
    for bet in policy._bets(np.arange(8)):
        one_draw = np.exp(bet.log_wealths(0.4) / 3)
        assert 0.999 < (binom.pmf(range(8), 7, 0.6) @ one_draw).max() <= 1 + 1e-12


@pytest.mark.parametrize(
    ("place", "setting"), [(0, "XXX"), (1, "Z"), (1, "ZZI"), (1, "XXY"), (1, "XYY"), (1, "-XXX")]
)
def test_a_block_that_was_not_drawn_is_refused(place, setting):
    block = ghz_block()
    block[place] = block[place]._replace(setting=setting)
    with pytest.raises(ValueError, match=r"must be Z|not draw|no stabiliser|not those"):
        drawn_test(ghz_target(3)).scores(block, [{"000": 1}] * 3)


@pytest.mark.parametrize("is_crowded", [False, True])
@pytest.mark.parametrize("name", not_entangled(4))
def test_boundary_states_are_seldom_entangled(name, is_crowded):
    options = {"policy": Crowded, "shots_each": 3000} if is_crowded else {"shots_each": 60}
    run = runs_alone(not_entangled(4)[name], ghz_target(4), 50, delta=0.2, tolerance=0, **options)
    assert (run.verdict == ENTANGLED).sum() <= 10


def test_a_graph_state_cut_in_two_is_seldom_entangled():
    target = stim.Tableau.from_circuit(stim.Circuit("H 0 1 2 3\nCZ 0 1 1 2 2 3"))
    dephased = ((0.5, "H 0 1 2 3\nCZ 0 1 1 2 2 3"), (0.5, "H 0 1 2 3\nCZ 0 1 1 2 2 3\nZ 0"))
    run = runs_alone(dephased, target, 50, delta=0.2, shots_each=100, tolerance=0)
    assert (run.verdict == ENTANGLED).sum() <= 10
    assert np.mean((run.lower < 0.5) & (run.upper > 0.5)) > 0.6


@pytest.mark.parametrize("size", [5, 100])
def test_the_cost_does_not_grow_with_the_size(size):
    run = runs_alone(ghz_with_fidelity(size, 0.9), ghz_target(size), 40)
    assert (run.verdict == ENTANGLED).all()
    assert run.shots / 40 < 28


@pytest.mark.parametrize("totals", [(8, 3), (8, 0)], ids=["fewer", "none"])
def test_timed_totals_that_depend_on_the_draw_gain_nothing(totals):
    """A drawn stabiliser passes or fails for good, and one that fails gets fewer events."""
    rounds = list(product([0, 1], repeat=2))
    policy = LinearFidelity(Problem(4, targets=(ghz_target(3),) * 4, counting="timed"))
    settings, axes = zip(*ghz_block() * 4, strict=True)
    fails = np.ravel([(0, *drawn) for drawn in rounds])
    plan = LocalPlan(np.repeat(range(4), 3), settings, np.take(totals, fails), axes)
    counts = [{f"00{fail}": totals[fail]} if totals[fail] else {} for fail in fails]
    policy.add_round(plan, np.array(counts))
    above, _ = policy._bets(np.arange(4))
    assert 0.99 < np.exp(above.log_wealths(0.5)).mean(axis=0).max() <= 1 + 1e-12


def test_an_empty_draw_counts_against_the_upper_end_too():
    """A stabiliser that would pass gives no event, and one that fails does."""
    rounds = list(product([0, 1], repeat=2))
    policy = LinearFidelity(Problem(4, targets=(ghz_target(3),) * 4, counting="timed"))
    settings, axes = zip(*ghz_block() * 4, strict=True)
    fails = np.ravel([(0, *drawn) for drawn in rounds])
    plan = LocalPlan(np.repeat(range(4), 3), settings, 8 * fails, axes)
    policy.add_round(plan, np.array([{"001": 8} if fail else {} for fail in fails]))
    _, below = policy._bets(np.arange(4))
    assert 0.99 < np.exp(below.log_wealths(0.5)).mean(axis=0).max() <= 1 + 1e-12


def test_each_qubit_is_reversed_by_itself():
    """Reversed together, their biases would still be correlated, and add to every parity."""
    draws = drawn(drawn_test(ghz_target(3)), [0], 400, symmetrize=True)
    patterns = (np.sum([draw.axes for draw in draws], axis=-1) < 0) @ [4, 2, 1]
    assert np.bincount(patterns, minlength=8) == pytest.approx(150, abs=45)
