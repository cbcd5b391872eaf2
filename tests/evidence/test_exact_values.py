"""Each bound against a calculation of its own, written from docs/proofs/.

Error rates are too slack to show a wrong constant. These tests call none of the code that they
check, beyond the grid of stakes and its weights, which are free choices.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import logsumexp
from scipy.stats import beta

from bellwether.evidence.apparatus.calibration import Calibration
from bellwether.evidence.bets.stakes import LOG_PRIOR, STAKES, excluded_margin, log_prior_near
from bellwether.physics.plans.pairs import CALIBRATION, FIXED_AXES, PAULI, PairPlan
from bellwether.policies import POLICIES
from bellwether.policies.base.problem import Problem
from benchmarks.cases import OUTLIER, werner

SIGMA = [np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])]
S = np.array([[0, 2, 0, 0], [2, 0, 0, 0], [0, 0, -1, 1], [0, 0, 1, -1]])
NINE = list(range(PAULI, PAULI + 9))
CALIBRATION_COUNTS = np.array([[9500, 300, 190, 10], [30, 480, 790, 8700]])
DELTA = 0.04


def plan_for(settings, counts):
    settings, zeros = np.array(settings), np.zeros(len(settings), dtype=int)
    return PairPlan(zeros, settings, counts.sum(axis=1), zeros, FIXED_AXES[settings])


def drawn(state, settings, shots):
    plan = plan_for(settings, np.ones((len(settings), 1), dtype=int))
    return np.random.default_rng(0).multinomial(shots, plan.probabilities(state[None]))


def judged(name, settings, *rounds, mitigated=False, rules=None, **options):
    """The first of two states that share their detectors, after these rounds."""
    options["targets"] = (np.eye(4)[0],) * 2
    kind = POLICIES[name].under_rules(rules or POLICIES[name].rules)
    policy = kind(Problem(2, DELTA, calibration_shots=10_000 * mitigated, **options))
    if mitigated:
        policy.add_round(
            plan_for([CALIBRATION, CALIBRATION + 1], CALIBRATION_COUNTS), CALIBRATION_COUNTS
        )
    for counts in rounds:
        policy.add_round(plan_for(settings, counts), counts)
    return policy


def alpha(mitigated):
    return (0.9 if mitigated else 1) * DELTA / 2


def readout_box(error_rate=0.1 * DELTA, wrong=(200, 510, 310, 820)):
    """The estimate, and the 16 corners, of the rates [qubit, true bit]."""
    wrong, shots, tail = np.array(wrong), 10_000, error_rate / 8
    ends = beta.ppf(tail, wrong, shots - wrong + 1), beta.ppf(1 - tail, wrong + 1, shots - wrong)
    return wrong.reshape(2, 2) / shots, np.reshape(
        [*itertools.product(*zip(*ends, strict=True))], (16, 2, 2)
    )


def assignment(rates, *, joint):
    first, second = ([[1 - up, down], [up, 1 - down]] for up, down in rates)
    order = [0b00, 0b10, 0b01, 0b11] if joint else [0, 1, 2, 3]
    return np.kron(first, second)[np.ix_(order, order)]


def inverted(counts, contrast=(1, 1), *, transposed=True):
    """The lowest eigenvalue of the linear inversion of nine settings, partly transposed."""
    table, matrix = counts.reshape(3, 3, 2, 2), np.eye(4, dtype=complex)
    for i, j in itertools.product(range(4), repeat=2):
        if i or j:
            pooled = table[
                slice(i - 1, i) if i else slice(None), slice(j - 1, j) if j else slice(None)
            ]
            signs = np.outer([1, -1 if i else 1], [1, -1 if j else 1])
            mean = (pooled * signs).sum() / pooled.sum()
            mean /= (contrast[0] if i else 1) * (contrast[1] if j else 1)
            matrix += mean * np.kron(SIGMA[i], SIGMA[j].T if transposed else SIGMA[j])
    return np.linalg.eigvalsh(matrix / 4)[0]


def test_the_weights_of_the_stakes_add_up_to_one():
    for log_weights in (LOG_PRIOR, *map(log_prior_near, (0, 1e-4, 0.01, 0.3))):
        assert logsumexp(log_weights) == pytest.approx(0, abs=1e-12)
    assert 0 < STAKES.min() < STAKES.max() < 1


@pytest.mark.parametrize("seed", range(5))
def test_the_excluded_margin_is_the_root_and_never_beyond_it(seed):
    rng = np.random.default_rng(seed)
    wealth, exposure = rng.normal(0, 4, 24), 10 ** rng.uniform(1, 4) * STAKES
    root = brentq(lambda x: logsumexp(wealth - x * exposure) - 3, -1e4, 1e4, xtol=1e-14)
    margin = excluded_margin(wealth, exposure, 3)
    assert root - 1e-3 * abs(root) <= margin <= root + 1e-12


def test_the_calibration_box_is_clopper_pearsons():
    calibration, (estimate, corners) = (
        Calibration(CALIBRATION_COUNTS[None], 0.01, joint=True, symmetric=False),
        readout_box(0.01),
    )
    assert calibration.errors[0] == pytest.approx(estimate)
    assert calibration.contrast[0, 1:] == pytest.approx(1 - corners.sum(axis=-1))
    payoff = np.array([0.9, 0.1, -0.4, 0.4])
    on_read = [payoff @ np.linalg.inv(assignment(corner, joint=True)) for corner in corners]
    assert calibration.highest(np.array([0]), payoff[None])[0] == pytest.approx(np.max(on_read, 0))
    assert calibration.lowest(np.array([0]), payoff[None])[0] == pytest.approx(np.min(on_read, 0))


@pytest.mark.parametrize("name", sorted(POLICIES.keys() - {"observable", "graph"}))
@pytest.mark.parametrize("mitigated", [False, True])
def test_delta_is_shared_among_the_states_and_the_calibration(name, mitigated):
    assert judged(name, [], mitigated=mitigated).goal == pytest.approx(-math.log(alpha(mitigated)))


def test_pairs_of_qubits_share_the_calibrations_delta():
    policy = POLICIES["betting"](Problem(2, DELTA, calibration_shots=10_000, readout_group=(0, 1)))
    counts = np.tile(CALIBRATION_COUNTS, (2, 1))
    plan = plan_for([CALIBRATION, CALIBRATION + 1] * 2, counts)
    plan = replace(plan, state=np.array([0, 0, 1, 1]))
    policy.add_round(plan, counts)
    corners = readout_box(0.1 * DELTA / 2)[1]
    assert policy.calibration.contrast[1, 1:] == pytest.approx(1 - corners.sum(axis=-1))


@pytest.mark.parametrize("mitigated", [False, True])
def test_completes_upper_end_under_rules_1(mitigated):
    shots, tolerance, counts = 3000, 0.02, drawn(OUTLIER, NINE, 3000)
    contrast, bias = np.ones(2), 0
    if mitigated:
        estimate, corners = readout_box()
        contrast = 1 - estimate.sum(axis=1)
        ratios = (1 - corners.sum(axis=2)) / contrast
        bias = max(abs(a - 1) + abs(b - 1) + 3 * abs(a * b - 1) for a, b in ratios) / 4
    lowest, rate = inverted(counts, contrast) - bias, 2 * STAKES / (1 - STAKES)

    def log_wealth(negativity):
        gain = rate * shots * (lowest + negativity) - (rate / contrast.prod()) ** 2 * shots / 8
        return logsumexp(gain + log_prior_near(tolerance)) + math.log(alpha(mitigated))

    options = {"mitigated": mitigated, "symmetrize": True, "tolerance": tolerance}
    policy = judged("complete", NINE, counts, rules=1, **options)
    assert policy.upper[0] == pytest.approx(brentq(log_wealth, -1, 1), abs=1e-6)
    assert policy.verdict[0] == 0


@pytest.mark.parametrize("name", ["complete", "tomography"])
def test_separable_means_an_upper_end_below_the_tolerance(name):
    settings = NINE if name == "complete" else NINE[::4]
    counts, seen = drawn(werner(0.33), settings, 10_000), set()
    for tolerance in np.linspace(0.002, 0.1, 50):
        policy = judged(name, settings, counts, tolerance=tolerance, epsilon=0.05)
        seen.add(is_separable := policy.report(0)["verdict"] == "separable")
        assert is_separable == (policy.upper[0] < tolerance)
    assert seen == {False, True}


@pytest.mark.parametrize("mitigated", [False, True])
def test_bettings_upper_end_and_its_verdict(mitigated):
    counts, tolerance = np.array([[300, 340, 680, 60]]), 0.05
    boxes = [assignment(c, joint=True) for c in readout_box()[1]] if mitigated else [np.eye(4)]
    ends, wealths = [], []
    for corner in range(128):
        angle, radius = 2 * np.pi * (corner + 0.5) / 128, 1 / np.cos(np.pi / 128)
        x, z = radius * np.cos(angle), radius * np.sin(angle)
        payoff = np.min(
            [np.array([1 + x, 1 - x, z, -z]) / 2 @ np.linalg.inv(box) for box in boxes], 0
        )
        rate = STAKES / max(-(payoff + tolerance).min(), 0.05)
        log_wealth = np.log1p(np.outer(rate, payoff + tolerance)) @ counts[0] + LOG_PRIOR
        ends.append(((-math.log(alpha(mitigated)) - log_wealth) / (rate * counts.sum())).min())
        wealths.append(logsumexp(log_wealth))
    policy = judged(
        "betting", [0], counts, mitigated=mitigated, witnesses=(1,), tolerance=tolerance
    )
    assert policy._clear_wealth[0, 0] == pytest.approx(min(wealths))
    is_cleared = min(wealths) >= -math.log(alpha(mitigated))
    assert (policy.report(0)["verdict"] == "undetected") == is_cleared
    assert policy.upper[0] == pytest.approx(tolerance + min(max(ends), 0 if is_cleared else 1))


@pytest.mark.parametrize(
    ("mitigated", "symmetrize"), [(False, False), (False, True), (True, False)]
)
def test_the_papers_interval(mitigated, symmetrize):
    batches, epsilon = [np.array([[10, 20, 45, 5]]), np.array([[3000, 3500, 13_000, 500]])], 0.1
    form, stretch, shift = S, 1, 0
    if mitigated:
        estimate, corners = readout_box()
        inverse = np.linalg.inv(assignment(estimate, joint=True))
        form = inverse.T @ S @ inverse
        errors = (inverse @ assignment(corner, joint=True) - np.eye(4) for corner in corners)
        distance = max(np.linalg.norm(error, 1) for error in errors)
        stretch, shift = np.ptp(form) / 3, 2 * distance + 2 * distance**2
    pulls = sum(batch.sum() // 2 for batch in batches)
    mean = (
        sum(
            n.sum() // 2 * ((np.outer(n, n) - np.diag(n)) * form).sum() / (n.sum() * (n.sum() - 1))
            for [n] in batches
        )
        / pulls
    )
    eta = 1 + epsilon
    omega = alpha(mitigated) / 3 / ((2 + epsilon) / (epsilon * math.log(eta) ** eta))
    width = (
        (1 + epsilon**0.5)
        * 2.5
        * (2 * eta * math.log(math.log(eta * pulls) / omega) / pulls) ** 0.5
    )
    width = width * stretch + shift + symmetrize * 2 * (8 / 7) / pulls

    options = {"mitigated": mitigated, "symmetrize": symmetrize, "epsilon": epsilon}
    policy = judged("lil_hdoc", [0], *batches, witnesses=(1, 2, 3), **options)
    assert [policy.lower[0], policy.upper[0]] == pytest.approx([mean - width, mean + width])
    for threshold in (mean + width - 1e-4, mean + width + 1e-4):
        if threshold <= 0:
            stricter = judged(
                "lil_hdoc", [0], *batches, witnesses=(1, 2, 3), threshold=threshold, **options
            )
            assert (stricter.report(0)["verdict"] == "entangled") == (threshold > mean + width)


@pytest.mark.parametrize("name", ["betting", "lil_hdoc"])
def test_undetected_needs_every_witness_cleared(name):
    counts = np.array([[10**4] * 4])
    assert judged(name, [0], counts, witnesses=(1,)).report(0)["verdict"] == "undetected"
    assert judged(name, [0], counts, witnesses=(1, 2)).report(0)["verdict"] == "undecided"


def test_the_papers_policies_clear_a_witness_by_its_lower_end():
    counts = np.array([[2000, 2000, 3000, 1000]])
    lower = judged("lil_hdoc", [0], counts, witnesses=(1,)).lower[0]
    for margin in (-1e-4, 1e-4):
        policy = judged("lil_hdoc", [0], counts, witnesses=(1,), tolerance=margin - lower)
        assert (policy.report(0)["verdict"] == "undetected") == (margin > 0)


@pytest.mark.parametrize("mitigated", [False, True])
@pytest.mark.parametrize(("size", "delta"), [(2, DELTA), (10**4, 0.999)])
def test_tomographys_interval(mitigated, size, delta):
    """In a large batch with poor readout Hoeffding's radius is the larger, and else the paper's."""
    epsilon, poor = 0.05, np.array([[7200, 1300, 1300, 200], [200, 1300, 1300, 7200]])
    shots = math.ceil(9 / (2 * epsilon**2) * math.log(6 / delta))
    counts = drawn(werner(0.45), NINE[::4], shots)
    policy = POLICIES["tomography"](
        Problem(size, delta, epsilon=epsilon, calibration_shots=10_000 * mitigated)
    )
    if mitigated:
        policy.add_round(plan_for([CALIBRATION, CALIBRATION + 1], poor), poor)
    policy.add_round(plan_for(NINE[::4], counts), counts)

    boxes = (
        [assignment(c, joint=False) for c in readout_box(0.1 * delta, [1500] * 4)[1]]
        if mitigated
        else [np.eye(4)]
    )
    on_read = np.array([np.array([-1, 1, 1, -1]) / 4 @ np.linalg.inv(box) for box in boxes])
    level = math.log(4 * size / (delta * (0.9 if mitigated else 1)))
    for end, payoff, side in (
        (policy.lower, on_read.min(0), -1),
        (policy.upper, on_read.max(0), 1),
    ):
        radius = max(math.sqrt(3 * np.ptp(payoff) ** 2 * level / (2 * shots)), epsilon)
        singlet = 1 / 4 + (counts @ payoff).sum() / shots
        assert end[0] == pytest.approx(min(singlet - 1 / 2 + side * radius, 0.5))
