"""Each wealth, averaged exactly over every outcome of a small round.

A batch holds one state for each outcome, all with the same past. So this goes through the whole
policy, and would see a bet that peeks at the counts that it is settled on.
"""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import logsumexp
from scipy.stats import multinomial

from bellwether.evidence.bets.stakes import LOG_PRIOR
from bellwether.evidence.estimators.iterated_logarithm import POOLING_BIAS, pair_mean
from bellwether.physics.algebra import negativity
from bellwether.physics.plans.pairs import CALIBRATION, FIXED_AXES, PAULI, SCHMIDT, PairPlan
from bellwether.physics.readout import assignment_matrix, in_witness_order
from bellwether.physics.witnesses import DETECTORS, S_FORM, s_value, violation
from bellwether.policies import POLICIES
from bellwether.policies.base.problem import Problem
from bellwether.policies.planning.budget import Budget
from benchmarks.cases import (
    ASYMMETRIC,
    ONE,
    SEPARABLE_BOUNDARY,
    ZERO,
    product,
    werner,
    with_negativity,
)
from benchmarks.simulation import simulate, witness_distributions

STATES = SEPARABLE_BOUNDARY | {"product 01": product(ZERO, ONE), "entangled": with_negativity(0.2)}
EACH_STATE = pytest.mark.parametrize("state", STATES.values(), ids=STATES)
MITIGATED = pytest.mark.parametrize("mitigated", [False, True], ids=["plain", "mitigated"])
EACH_PAST = pytest.mark.parametrize(
    ("mitigated", "past"),
    [(False, {}), (True, {}), (True, {"past": 3000, "known": 2000})],
    ids=["plain", "mitigated", "well aimed, roughly calibrated"],
)
READOUT = assignment_matrix(ASYMMETRIC)


def all_counts(shots):
    return np.array([n for n in itertools.product(range(shots + 1), repeat=4) if sum(n) == shots])


def add_round_for_each(policy, settings, counts, axes=None):
    """`counts` is [state, setting, outcome]."""
    size, width = counts.shape[:2]
    setting, flat = np.tile(settings, size), counts.reshape(-1, 4)
    axes = FIXED_AXES[setting] if axes is None else np.tile(axes, (size, 1, 1))
    plan = PairPlan(np.repeat(range(size), width), setting, flat.sum(axis=1), 0 * setting, axes)
    policy.add_round(plan, flat)


def born(state, settings, mitigated, axes=None):
    settings, zeros = np.array(settings), np.zeros(len(settings), dtype=int)
    axes = FIXED_AXES[settings] if axes is None else axes
    chances = PairPlan(zeros, settings, zeros, zeros, axes).probabilities(state[None])
    readout = in_witness_order(READOUT) if settings[0] < PAULI else READOUT
    return chances @ readout.T if mitigated else chances


def every_outcome(name, state, settings, shots, past_settings, mitigated, past=6, known=10**5):
    """The policy after `past` shots and `known` for calibration, and its next round's outcomes."""
    outcomes = np.array([*itertools.product(all_counts(shots), repeat=len(settings))])
    size = len(outcomes)
    policy = POLICIES[name](Problem(size, calibration_shots=known * mitigated))
    if mitigated:
        counts = (known * READOUT.T[[0, 3]]).round().astype(int)
        counts[:, 0] += known - counts.sum(axis=1)
        add_round_for_each(policy, [CALIBRATION, CALIBRATION + 1], counts[None])
    past = np.random.default_rng(1).multinomial(past, born(state, past_settings, mitigated))
    add_round_for_each(policy, past_settings, np.broadcast_to(past, (size, *past.shape)))
    return policy, outcomes


def chances_of(outcomes, distributions):
    shots = outcomes[0, 0].sum()
    each = [
        multinomial.pmf(outcomes[:, i], shots, f / f.sum()) for i, f in enumerate(distributions)
    ]
    return np.prod(each, axis=0)


def assert_fair(policy, before, chances, margin):
    """At the true margin no stake gains on average, and the lower end is where the mixture says."""
    gain, exposure = policy._wealth - before[0], policy._exposure - before[1]
    assert chances.sum() == pytest.approx(1)
    assert (np.abs(gain).max(axis=0) > 0).all()
    assert (chances @ np.exp(gain - margin * exposure) <= 1 + 1e-9).all()


@EACH_STATE
@EACH_PAST
def test_bettings_wealth_for_entangled(state, mitigated, past):
    policy, outcomes = every_outcome("betting", state, [0, 1], 3, [0, 1], mitigated, **past)
    before = policy._wealth.copy(), policy._exposure.copy()
    add_round_for_each(policy, [0, 1], outcomes)
    margin = max(violation(witness_distributions([state], (1, 2))).max(), 0)
    assert_fair(policy, before, chances_of(outcomes, born(state, [0, 1], mitigated)), margin)


@EACH_STATE
@EACH_PAST
def test_completes_wealth_for_entangled(state, mitigated, past):
    settings, nine = [SCHMIDT, SCHMIDT + 1, SCHMIDT + 2], range(PAULI, SCHMIDT)
    policy, outcomes = every_outcome("complete", state, settings, 2, nine, mitigated, **past)
    before, axes = (policy._wealth.copy(), policy._exposure.copy()), policy._frames[0].copy()
    add_round_for_each(policy, settings, outcomes, axes)
    chances = chances_of(outcomes, born(state, settings, mitigated, axes))
    assert_fair(policy, before, chances, negativity(state))


@MITIGATED
def test_bettings_wealth_for_undetected_at_the_tolerance(mitigated):
    state, outcomes = with_negativity(0.1), all_counts(24)[:, None]
    problem = Problem(
        len(outcomes), witnesses=(1,), tolerance=0.1, calibration_shots=10**5 * mitigated
    )
    policy = POLICIES["betting"](problem)
    if mitigated:
        add_round_for_each(
            policy,
            [CALIBRATION, CALIBRATION + 1],
            np.ceil(1e5 * READOUT.T[[0, 3]]).astype(int)[None],
        )
    add_round_for_each(policy, [0], outcomes)
    mean = chances_of(outcomes, born(state, [0], mitigated)) @ np.exp(policy._clear_wealth[:, 0])
    assert 0.5 < mean <= 1 + 1e-9


@pytest.mark.parametrize("name", ["betting", "complete"])
def test_the_verdict_and_the_lower_end_are_read_from_the_wealth(name):
    batch = [with_negativity(0.05)] * 40
    policy = simulate(
        name, batch, 0, max_rounds=3, max_shots=40 * (2000 if name == "betting" else 8000)
    )
    goal, mixed = np.log(40 / 0.05), policy._wealth + LOG_PRIOR
    assert 5 < (policy.verdict == 1).sum() < 35
    assert ((policy.verdict == 1) == (logsumexp(mixed, axis=1) >= goal)).all()
    for state in np.flatnonzero(policy.verdict == 1):
        root = brentq(lambda x, s=state: logsumexp(mixed[s] - x * policy._exposure[s]) - goal, 0, 1)
        assert policy.lower[state] == pytest.approx(root, abs=1e-6)


def test_no_readout_error_makes_a_symmetrised_witness_look_violated():
    rng = np.random.default_rng(0)
    angle, weight = rng.uniform(0, 2 * np.pi, 500), rng.uniform(0, 1, 500) ** 0.2
    weight = np.minimum(weight, 1 / (1 + np.abs(np.sin(angle))))
    x, z = weight * np.cos(angle), weight * np.sin(angle)
    boundary = np.stack([weight + x, weight - x, 1 - weight + z, 1 - weight - z], axis=1) / 2
    assert s_value(boundary) == pytest.approx(0, abs=1e-12)
    fooled = 0
    for _ in range(200):  # any errors at all, correlated ones too
        readout = 0.7 * np.eye(4) + 0.3 * rng.dirichlet([0.2] * 4, size=4).T
        variants = [in_witness_order(readout, variant) for variant in range(len(DETECTORS))]
        assert s_value(boundary @ np.mean(variants, axis=0).T).min() >= -1e-12
        fooled += s_value(boundary @ variants[0].T).min() < -0.01
    assert fooled > 100


@pytest.mark.parametrize("name", ["betting", "lil_hdoc"])
def test_symmetrising_keeps_asymmetric_readout_from_fooling_a_witness(name):
    batch, readout = [product(ZERO, ONE)] * 10, np.array([[0.005, 0.3], [0.005, 0.01]])
    for symmetrize, verdict in ((False, 1), (True, 3)):
        policy = simulate(
            name,
            batch,
            0,
            readout=readout,
            symmetrize=symmetrize,
            tolerance=0.003,
            max_shots=10**10,
        )
        assert set(policy.verdict) == {verdict}
    assert set(simulate(name, [werner(0.8)] * 10, 0, readout=readout, symmetrize=True).verdict) == {
        1
    }


def test_pooling_unlike_variants_biases_the_papers_estimator_no_more_than_allowed():
    outcomes = np.array([*itertools.product(range(4), repeat=8)])
    estimates = pair_mean(np.eye(4)[outcomes].sum(axis=1), S_FORM)
    rng, biases = np.random.default_rng(0), []
    for variants in (np.eye(4)[[0, 1] * 4], *rng.dirichlet([0.2] * 4, size=(20, 8))):
        chances = variants[np.arange(8), outcomes].prod(axis=1)
        biases.append(4 * abs(chances @ estimates - s_value(variants.mean(axis=0))))
    assert POOLING_BIAS / 2 - 1e-9 <= max(biases) <= POOLING_BIAS


@pytest.mark.parametrize(("name", "ways"), [("betting", 8), ("complete", 4), ("lil_hdoc", 8)])
def test_a_symmetrised_setting_is_split_evenly_and_added_up_again(name, ways):
    policy = POLICIES[name](Problem(1, symmetrize=True))
    plan = policy.plan(Budget(round_cost=1000))
    first = plan.setting == plan.setting[0]
    assert (plan.flip[first].tolist(), len(set(plan.shots[first]))) == ([*range(ways)], 1)
    chances = plan.probabilities(product(ZERO, ZERO)[None])
    policy.add_round(plan, np.random.default_rng(0).multinomial(plan.shots, chances.round(12)))
    counts = policy.report(0)["counts"]
    assert np.flatnonzero(counts["ZZ" if name == "complete" else "W1"]).tolist() == [0]


def test_completes_wealth_for_entangled_where_the_totals_differ():
    settings, state = [SCHMIDT, SCHMIDT + 1, SCHMIDT + 2], werner(1 / 3)
    outcomes = np.array([*itertools.product(all_counts(1), all_counts(4), all_counts(2))])
    policy = POLICIES["complete"](Problem(len(outcomes)))
    past = np.random.default_rng(1).multinomial(6, born(state, range(PAULI, SCHMIDT), False))
    add_round_for_each(policy, range(PAULI, SCHMIDT), np.broadcast_to(past, (len(outcomes), 9, 4)))
    before, axes = (policy._wealth.copy(), policy._exposure.copy()), policy._frames[0].copy()
    add_round_for_each(policy, settings, outcomes, axes)
    each = zip(outcomes.swapaxes(0, 1), (1, 4, 2), born(state, settings, False, axes), strict=True)
    assert_fair(policy, before, np.prod([multinomial.pmf(*row) for row in each], axis=0), 0)
