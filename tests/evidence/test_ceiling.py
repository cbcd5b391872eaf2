"""The upper end of `complete`: its estimates, its wealth, and its least over all witnesses."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from scipy.special import logsumexp

from bellwether.evidence.bets.ceiling_bet import RATES, CeilingBet, log_prior, lowest_of_quartic
from bellwether.evidence.estimators.local_design import Design, frame_axes
from bellwether.evidence.verdicts import SEPARABLE
from bellwether.physics.algebra import PAULI_PRODUCTS, negativity, partial_transpose
from bellwether.physics.plans.pairs import FRAME, PairPlan
from bellwether.physics.states import pure, random_states
from bellwether.policies import POLICIES
from bellwether.policies.base.problem import Problem
from bellwether.policies.planning.budget import Budget
from benchmarks.cases import (
    ASYMMETRIC,
    JUST_ENTANGLED,
    OUTLIER,
    SEPARABLE_BOUNDARY,
    in_random_bases,
    with_negativity,
)
from benchmarks.simulation import alone, simulate

PRODUCTS = PAULI_PRODUCTS.reshape(16, 4, 4)
PRODUCT, MIXTURE = (SEPARABLE_BOUNDARY[name] for name in ("product 00", "mixture of 00 and 11"))


def expectations(state):
    return np.einsum("ij,aji->a", state, PRODUCTS).real


def witness(vector):
    return expectations(partial_transpose(pure(vector))) / 4


def random_axes(seed):
    frames = np.linalg.qr(np.random.default_rng(seed).normal(size=(2, 3, 3)))[0]
    return frame_axes(frames.swapaxes(0, 1)[None])


def born(state, axes):
    zeros = np.zeros(9, dtype=int)
    return PairPlan(zeros, FRAME + np.arange(9), zeros, zeros, axes[0]).probabilities(state[None])


def least(function, starts=12):
    def of_parts(z):
        return function(witness(z[:4] + 1j * z[4:]))

    return min(minimize(of_parts, z).fun for z in np.random.default_rng(0).normal(size=(starts, 8)))


@pytest.mark.parametrize("seed", range(3))
def test_the_estimates_have_no_bias_whatever_the_guess(seed):
    state, guess = random_states(2, seed)
    shares = np.random.default_rng(seed).dirichlet(np.ones(9))
    design = Design.of(axes := random_axes(seed), expectations(guess)[None])
    mean = np.einsum("i,io,ioa->a", shares, born(state, axes), design.estimates(shares[None])[0])
    assert mean == pytest.approx(expectations(state), abs=1e-9)


@pytest.mark.parametrize("state", [*JUST_ENTANGLED.values(), OUTLIER, with_negativity(0.5)])
@pytest.mark.parametrize("guess", [np.eye(4) / 4, 0.9 * PRODUCT + 0.1 * np.eye(4) / 4])
def test_the_wealth_at_the_true_eigenvector_has_a_mean_of_at_most_one(state, guess):
    """Shots are independent, so the mean is a product over settings. Each is varied in turn."""
    shots, axes = np.array([5, 1, 2, 1, 3, 1, 1, 1, 9]), random_axes(1)
    counts = np.tile(np.outer(shots, [1, 0, 0, 0]), (36, 1, 1))
    for row, (setting, outcome) in enumerate(product(range(9), range(4))):
        counts[row, setting] += np.eye(4, dtype=int)[outcome] - [1, 0, 0, 0]
    bet, states = CeilingBet(36, 0.01, 3), np.arange(36)
    design = Design.of(np.repeat(axes, 36, 0), np.tile(expectations(guess), (36, 1)))
    bet.add(states, design, counts, np.ones((36, 16)))
    w = witness(np.linalg.eigh(partial_transpose(state))[1][:, 0])
    for rate in np.array([0.01, 0.3, 0.95]) / bet.reach[0]:
        penalty = w @ bet.penalty(states, np.full(36, rate)) @ w
        logs = rate * (bet.total @ w + bet.shots * negativity(state) - penalty)
        changes = (born(state, axes) * np.exp(logs - logs[0]).reshape(9, 4)).sum(axis=1)
        mean = logs[0] + shots @ np.log(changes)
        assert mean <= 1e-12
        assert mean > -1e-3 or rate * bet.reach[0] > 0.1


def test_the_bound_over_all_witnesses_is_never_too_high():
    rng = np.random.default_rng(0)
    for scale in (0.01, 1, 10):
        roots = scale * rng.normal(size=(16, 5)) * (np.arange(16) > 0)[:, None]
        linear, penalty = rng.normal(size=16), roots @ roots.T
        [bound] = lowest_of_quartic(linear[None], penalty[None], witness([1, 0, 0, 0])[None])
        assert bound <= least(lambda w, a=linear, b=penalty: a @ w - w @ b @ w, 6) + 1e-7


@pytest.mark.parametrize("state", [PRODUCT, MIXTURE, with_negativity(0.01)])
def test_the_upper_end_is_just_above_the_one_that_a_search_gives(state):
    policy = simulate("complete", in_random_bases(state, 1), 0, max_shots=40_000, round_cost=3000)
    bet, usable = policy._bet, (RATES > 0.005) & (RATES * policy._bet.reach < 0.7)
    gains = []
    for rate in RATES[usable]:
        skew = rate / (3 * (1 - rate * bet.reach[0]))
        form = rate * (bet.squares[0] / 2 + skew * bet.cubes[0])
        gains.append(rate * least(lambda w, f=form: bet.total[0] @ w - w @ f @ w, 2))

    def excess(level):
        wealth = gains + RATES[usable] * bet.shots[0] * level + log_prior(0.01)[usable]
        return logsumexp(wealth) - np.log(20)

    searched = brentq(excess, -1, 1)
    assert searched - 1e-5 <= policy.upper[0] <= searched + 0.002
    assert np.exp(log_prior(0.01)).sum() == pytest.approx(1)


@pytest.mark.parametrize("name", JUST_ENTANGLED)
def test_states_just_beyond_the_tolerance_are_seldom_separable(name):
    assert negativity(JUST_ENTANGLED[name]) == pytest.approx(0.0101, abs=1e-6)
    run = alone("complete", JUST_ENTANGLED[name], 60, delta=0.3, round_cost=3000)
    assert (run.verdict == SEPARABLE).sum() <= 18


def test_mitigation_stretches_the_estimates_and_allows_for_its_own_error():
    options = {"readout": 3 * ASYMMETRIC, "symmetrize": True, "calibration_shots": 3000}
    run = alone("complete", with_negativity(0.1), 10, precision=0.05, round_cost=10**5, **options)
    states = np.arange(10)
    assert -run._ceiling.lowest.mean() == pytest.approx(0.1, abs=0.015)
    assert run.upper == pytest.approx(run._ceiling.upper + run._contrast_bias(states))
    assert run._contrast_bias(states).min() > 0.02


@pytest.mark.parametrize("state", [PRODUCT, MIXTURE], ids=["product", "mixture"])
def test_a_boundary_state_is_cleared_in_under_150_000_shots(state):
    run = simulate("complete", in_random_bases(state, 30), 0, delta=30 * 0.05, round_cost=3000)
    assert run.tally()["separable"] >= 27
    assert run.shots / 30 < 150_000


def test_a_round_never_holds_part_of_a_frame():
    policy, rng = POLICIES["complete"](Problem(3, symmetrize=True)), np.random.default_rng(0)
    states = np.array([MIXTURE, OUTLIER, PRODUCT])
    aimed = 0
    while (plan := policy.plan(Budget(60_000, round_cost=2000, round_measurements=50))) is not None:
        assert set(np.bincount(plan.state[plan.setting >= FRAME])) <= {0, 36}
        aimed += (plan.setting >= FRAME).any()
        policy.add_round(plan, rng.multinomial(plan.shots, plan.probabilities(states)))
    assert aimed > 2
    assert 59_900 < policy.shots <= 60_000


def test_ties_between_eigenvalues_are_not_left_to_rounding():
    axes, ends = frame_axes(np.repeat(np.eye(3)[None, :, None], 2, axis=2)), []
    for seed in range(4):
        bet, states = CeilingBet(1, 0.05, 3), np.arange(1)
        design = Design.of(axes, np.eye(16)[:1])
        bet.add(states, design, (2000 * born(PRODUCT, axes)).round()[None], np.ones((1, 16)))
        bet.total[:, 1:] += 1e-12 * np.random.default_rng(seed).normal(size=15)
        ends.append(bet.ceiling(states).upper[0])
    assert np.ptp(ends) < 1e-8


def test_one_uneven_round_does_not_bar_the_larger_stakes():
    bet, counts = CeilingBet(1, 0.01, 3), np.full((1, 9, 4), 250_000)
    counts[0, 0] = 1, 0, 0, 0
    bet.add(np.arange(1), Design.of(random_axes(0), np.eye(16)[:1]), counts, np.ones((1, 16)))
    assert bet.reach[0] == pytest.approx(4)


def test_an_earlier_rounds_reach_still_bounds_the_stakes():
    bet, states, stretch = CeilingBet(1, 0.01, 3), np.arange(1), np.ones((1, 16))
    wild = Design.of(random_axes(0), expectations(0.97 * PRODUCT + 0.03 * np.eye(4) / 4)[None])
    bet.add(states, wild, np.full((1, 9, 4), 10**4), stretch)
    first = bet.reach[0]
    bet.add(states, Design.of(random_axes(0), np.eye(16)[:1]), np.full((1, 9, 4), 10), stretch)
    assert bet.reach[0] == first > 4.5


def test_no_stake_is_credited_that_could_have_gone_bankrupt():
    """With no variance to pay for, every stake gains, and only those that are bounded may count."""
    bet, states = CeilingBet(1, 0.01, 3), np.arange(1)
    bet.shots[:], bet.total[:, 0], bet.reach[:] = 1000, 1000, 100
    bounded = RATES * 100 <= 0.65

    def excess(level):
        wealth = RATES * (250 - RATES / 2 + 1000 * level) + log_prior(0.01)
        return logsumexp(wealth[bounded]) - 3

    assert bet.ceiling(states).upper[0] == pytest.approx(brentq(excess, -1, 100), abs=1e-4)


def test_the_guess_does_not_see_its_own_round():
    """Or the fit would depend on the outcomes, and a round's total would not be linear in them."""
    totals = []
    for row in ([30, 10, 0, 0], [0, 0, 10, 30], [15, 5, 5, 15]):
        policy = POLICIES["complete"](Problem(1))
        plan = policy.plan(Budget()).with_shots(np.full(9, 40))
        policy.add_round(plan, np.array([[20, 10, 5, 5]] * 9))  # the first guess is white noise
        policy.add_round(plan, np.array([row, *[[20, 10, 5, 5]] * 8]))
        totals.append(policy._bet.total[0] / policy._bet.shots[0])
    assert totals[2] == pytest.approx((totals[0] + totals[1]) / 2, abs=1e-12)
