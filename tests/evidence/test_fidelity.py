"""The fidelity's scores and bets, against independent calculations."""

from itertools import product

import numpy as np
import pytest
from qiskit.quantum_info import random_statevector, state_fidelity
from scipy.optimize import brentq
from scipy.stats import multinomial

from bellwether.evidence.bets.mean_bets import MeanBet
from bellwether.evidence.bets.stakes import LOG_PRIOR_ABOVE, LOG_PRIOR_BELOW, STAKES
from bellwether.evidence.estimators.target_scores import (
    separable_limit,
    target_frames,
    target_scores,
)
from bellwether.physics.plans.pairs import SCHMIDT, PairPlan
from bellwether.physics.states import BELL_VECTORS, pure, random_states
from bellwether.policies.base.problem import Problem
from bellwether.policies.fidelity import Fidelity
from bellwether.policies.planning.budget import Budget

TARGETS = np.array(
    [
        *BELL_VECTORS,
        [1, 0, 0, 0],
        [0.8, 0, 0, 0.6j],
        [0.5, 0.5, 0.5, -0.5],
        [np.cos(1e-7), 0, 0, np.sin(1e-7)],
        *(random_statevector(4, seed).data for seed in range(8)),
    ]
)


def outcome_chances(frames, state):
    same = np.zeros(3, dtype=int)
    return PairPlan(same, same + SCHMIDT, same, same, frames).probabilities(state[None].copy())


def test_the_mean_score_is_qiskits_fidelity():
    frames = target_frames(TARGETS)
    for target, axes, scores in zip(TARGETS, frames, target_scores(TARGETS, frames), strict=True):
        for state in random_states(3, seed=0):
            mean = (scores * outcome_chances(axes, state)).sum() / 3
            assert mean == pytest.approx(state_fidelity(target, state), abs=1e-9)


def test_a_bell_state_passes_with_one_plus_twice_its_fidelity_over_three():
    scores = target_scores(TARGETS[:4], target_frames(TARGETS[:4]))
    assert np.unique(scores.round(12)).tolist() == [-0.5, 1]


def test_the_separable_limit_is_the_best_product_states_fidelity():
    rng = np.random.default_rng(0)
    for target, limit in zip(TARGETS, separable_limit(TARGETS), strict=True):
        first = rng.normal(size=2) + 1j * rng.normal(size=2)
        for _ in range(300):  # each qubit in turn takes its best state
            second = first.conj() @ target.reshape(2, 2)
            first = target.reshape(2, 2) @ second.conj() / np.linalg.norm(second)
        assert np.linalg.norm(first) ** 2 == pytest.approx(limit, abs=1e-6)


def test_axes_that_miss_the_target_are_refused():
    with pytest.raises(ValueError, match="do not determine"):
        target_scores(TARGETS[-1:], target_frames(TARGETS[:1]))


@pytest.mark.parametrize(("passes", "fails"), [(30, 0), (470, 30), (5, 9), (10**7, 10**6)])
def test_the_ends_are_where_a_mixed_likelihood_ratio_reaches_the_goal(passes, fails):
    def log_ratio(level, side):
        null = (1 + 2 * level) / 3
        tried = null + STAKES * (1 - null) if side > 0 else null * (1 - STAKES)
        ratios = passes * np.log(tried / null) + fails * np.log((1 - tried) / (1 - null))
        return np.logaddexp.reduce(ratios + (LOG_PRIOR_ABOVE if side > 0 else LOG_PRIOR_BELOW))

    mean = (passes - fails / 2) / (passes + fails)
    for side, far in [(1, -0.5 + 1e-9), (-1, 1 - 1e-9)][: 1 + bool(fails)]:
        bet = MeanBet(np.array([[1, -0.5]]), np.array([[passes, fails]]), side)
        exact = brentq(lambda level, side=side: log_ratio(level, side) - 4, far, mean - 1e-9)
        assert bet.end(4)[0] == pytest.approx(exact, abs=1e-7)
        assert bet.log_wealth(0.6)[0] == pytest.approx(log_ratio(0.6, side))
    assert np.exp([LOG_PRIOR_ABOVE, LOG_PRIOR_BELOW]).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("shots", [(2, 2, 2), (1, 3, 2)])
@pytest.mark.parametrize("target", TARGETS[[0, 5, 9]], ids=["Bell", "tilted", "random"])
def test_a_round_at_the_true_fidelity_has_a_mean_wealth_of_at_most_one(target, shots):
    state = 0.6 * pure(target) + 0.4 * random_states(1, seed=3)[0]
    tables = [[c for c in product(range(n + 1), repeat=4) if sum(c) == n] for n in shots]
    rounds = np.array(list(product(*tables)))
    policy = Fidelity(Problem(len(rounds), targets=(target,) * len(rounds)))
    plan = policy.plan(Budget())
    policy.add_round(plan.with_shots(np.tile(shots, len(rounds))), rounds.reshape(-1, 4))

    chances = outcome_chances(plan.axes[:3], state)
    weights = np.prod([multinomial.pmf(rounds[:, i], shots[i], chances[i]) for i in range(3)], 0)
    for bet in policy._bets(np.arange(len(rounds))):
        means = weights @ np.exp(bet.log_wealths(state_fidelity(target, state)))
        assert 1 - 1e-3 < means.max() <= 1 + 1e-12
