"""Thresholds, precision and p-values: what they cost, and how often they are wrong."""

import numpy as np
import pytest

from bellwether.evidence.verdicts import ENTANGLED, UNDETECTED
from bellwether.physics.algebra import negativity
from bellwether.physics.states import pure
from bellwether.policies.base.conclusions import MET, MISSED
from benchmarks.cases import (
    ASYMMETRIC,
    SEPARABLE_BOUNDARY,
    SINGLET,
    W_PAIR,
    werner,
    with_fidelity,
    with_negativity,
)
from benchmarks.simulation import alone

TILTED = np.array([0.8, 0, 0, 0.6j])


def test_a_fidelity_of_095_is_proved_above_09_in_few_copies():
    run = alone("fidelity", with_fidelity(0.95), 200, target=SINGLET, min_fidelity=0.9)
    assert (run.meets == MET).mean() > 0.99
    assert run.shots / 200 <= 480


def test_the_w_states_pair_to_within_001():
    run = alone("complete", W_PAIR, 40, precision=0.01)
    assert (run.upper - run.lower <= 0.02).all()
    assert ((run.lower < negativity(W_PAIR)) & (negativity(W_PAIR) < run.upper)).mean() >= 0.95
    assert run.shots / 40 <= 300_000


@pytest.mark.parametrize(
    ("name", "state", "truth", "options"),
    [
        ("fidelity", with_fidelity(0.9), 0.9, {"target": SINGLET, "min_fidelity": 0.9}),
        ("fidelity", with_fidelity(0.91), 0.91, {"target": SINGLET, "min_fidelity": 0.9}),
        ("fidelity", pure([1, 0, 0, 0]), 0.64, {"target": TILTED, "precision": 0.02}),
        ("complete", with_negativity(0.2), 0.2, {"min_negativity": 0.2}),
        ("complete", with_negativity(0.21), 0.21, {"min_negativity": 0.2}),
        ("betting", with_negativity(0.2), 0.2, {"precision": 0.01}),
    ],
)
def test_claims_and_intervals_hold_for_states_exactly_at_the_threshold(name, state, truth, options):
    run = alone(name, state, 300, delta=0.2, round_cost=3000, **options)
    wrong = (run.lower > truth + 1e-9) | (run.upper < truth - 1e-9)
    assert wrong.mean() <= 0.2
    assert not run.in_doubt().any()
    if (bar := run.problem.bar) is not None:
        assert (run.meets == (MET if truth == bar else MISSED)).mean() <= 0.1


def test_a_state_at_the_separable_limit_is_rarely_called_entangled():
    for state, target in ((werner(1 / 3), SINGLET), (pure([1, 0, 0, 0]), TILTED)):
        run = alone("fidelity", state, 300, delta=0.2, target=target, round_cost=300)
        assert 0 < (run.verdict == ENTANGLED).mean() <= 0.2
        assert set(run.verdict) == {ENTANGLED, UNDETECTED}


@pytest.mark.parametrize("symmetrize", [True, False])
def test_mitigation_gives_the_fidelity_before_the_readout(symmetrize):
    options = {"readout": ASYMMETRIC, "symmetrize": symmetrize, "calibration_shots": 10**5}
    run = alone("fidelity", with_fidelity(0.9), 20, target=SINGLET, precision=0.02, **options)
    assert ((run.lower < 0.9) & (run.upper > 0.9)).all()
    assert run.value.mean() == pytest.approx(0.9, abs=0.005)
    assert run.raw_value.max() < 0.86


def test_a_calibration_too_coarse_for_the_precision_ends_the_run():
    options = {"readout": ASYMMETRIC, "calibration_shots": 1000, "precision": 0.005}
    run = alone("fidelity", with_fidelity(0.9), 1, target=SINGLET, **options)
    assert run.verdict[0] == ENTANGLED
    assert run.shots < 10_000
    assert "too coarse" in run.notes()[0]


@pytest.mark.parametrize("name", ["fidelity", "complete", "betting", "lil_hdoc"])
def test_p_values_are_valid_on_the_boundary_and_small_beyond_it(name):
    def p_values(state, runs):
        run = alone(name, state, runs, target=SINGLET, tolerance=0, max_rounds=25, round_cost=300)
        return np.array([run.report(index)["p_value"] for index in range(runs)]), run.verdict

    on_it, _ = p_values(SEPARABLE_BOUNDARY["Werner, w = 1/3"], 200)
    assert all((on_it <= level).mean() <= level for level in (0.1, 0.3, 0.6))
    beyond, verdicts = p_values(werner(0.8), 10)
    assert (verdicts == ENTANGLED).all()
    assert beyond.max() <= 0.05
