"""The bets that aim at a precision: their exact means, their coverage and their cost."""

import re
from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

import bellwether
from bellwether.evidence.apparatus.calibration import RunningCalibration
from bellwether.evidence.apparatus.errors import WITNESS_SPAN
from bellwether.evidence.bets.precision_bets import FidelityBets
from bellwether.evidence.estimators.target_scores import (
    separable_limit,
    target_frames,
    target_scores,
)
from bellwether.physics.readout import assignment_matrix
from benchmarks import precision
from benchmarks.cases import SINGLET, with_fidelity
from benchmarks.dense_states import chances, pure, random_vector
from benchmarks.simulation import alone

READOUT = np.array([[0.01, 0.06], [0.08, 0.03]])


@pytest.mark.parametrize("target", [SINGLET + 0j, random_vector(2, 3)])
@pytest.mark.parametrize("flips", [0, 0.02])
def test_a_round_of_shots_and_calibration_has_a_mean_wealth_of_at_most_one(target, flips):
    """Over all outcomes of one shot a setting and one a preparation, with a box that is exact."""
    state = 0.8 * pure(target) + 0.2 * pure(random_vector(2, 8))
    fidelity, outcomes = (
        (target.conj() @ state @ target).real,
        np.array(list(product(range(4), repeat=5))),
    )
    everyone, frames = np.arange(len(outcomes)), target_frames(target[None])
    averaged = assignment_matrix(np.repeat(READOUT.mean(axis=1, keepdims=True), 2, axis=1))
    tables = [averaged @ chances(state, axes) for axes in frames[0]]
    tables += list(assignment_matrix(READOUT + flips).T[[0, 3]])
    weights = np.prod(
        [table[column] for table, column in zip(tables, outcomes.T, strict=True)], axis=0
    )

    readout = RunningCalibration(len(outcomes), 0.01, flips)
    readout.contrast[:], readout.box[:] = (0.9, 0.95), 1 - READOUT.sum(axis=1, keepdims=True)
    marginals = np.full(len(outcomes), (2 * separable_limit(target[None])[0] - 1) / 4)
    bets, counts = FidelityBets(0.05, 3, marginals, readout), np.eye(4)[outcomes]
    scores = readout.corrected(
        everyone, np.repeat(target_scores(target[None], frames), len(outcomes), 0)
    )
    bets.add(
        everyone, scores, np.tile(tables[:3], (len(outcomes), 1, 1)), counts[:, :3], counts[:, 3:]
    )
    wealth, slope = bets._lines(everyone)
    for end, side in enumerate((1, -1)):
        mean = weights @ np.exp(wealth[end] - side * slope[end] * (fidelity - 1 / 4))
        assert 0.98 < mean.min() <= mean.max() <= 1 + 1e-12


def test_the_running_box_is_where_the_mixture_reaches_its_goal():
    readout = RunningCalibration(1, 0.04)
    readout.add(np.array([0]), np.array([[[970, 0, 30, 0], [0, 30, 0, 970]]]))
    rates = (1 - readout.box[0, 0]) / 2
    assert 1 / (1001 * binom.pmf(30, 1000, rates)) == pytest.approx(100, rel=1e-4)
    assert readout.contrast[0] == pytest.approx([0.94, 1])


@pytest.mark.parametrize("case", precision.CASES)
def test_the_intervals_cover_in_random_bases_at_their_price(case):
    shots, holds = precision.run(case, 100, is_turned=True, delta=0.05)
    assert holds.mean() >= 0.95
    assert shots.mean() < precision.CASES[case][2]
    assert shots.max() < 2.5 * shots.mean()


@pytest.mark.parametrize("case", precision.CASES)
def test_they_cover_at_a_large_delta_too(case):
    _, holds = precision.run(case, 300, delta=0.4, precision=0.03, round_cost=300)
    assert holds.mean() >= 0.6


@pytest.mark.parametrize("target", [SINGLET, np.array([0.8, 0, 0, 0.6j])])
def test_a_calibration_that_goes_on_covers_the_true_fidelity(target):
    state = 0.8 * pure(target) + 0.05 * np.eye(4)
    options = {"readout": READOUT, "symmetrize": True, "calibration_shots": 500, "round_cost": 500}
    run = alone("fidelity", state, 150, delta=0.3, target=target, precision=0.03, **options)
    known = run.conclusions
    assert not known.too_wide().any()
    assert ((known.lower <= 0.85) & (known.upper >= 0.85)).mean() >= 0.7
    assert known.value.mean() == pytest.approx(0.85, abs=0.005)
    assert known.calibration_shots > 2 * 150 * 1000


def test_a_threshold_is_answered_beyond_the_first_calibration():
    options = {
        "readout": READOUT,
        "symmetrize": True,
        "calibration_shots": 300,
        "min_fidelity": 0.88,
    }
    run = alone("fidelity", with_fidelity(0.9), 20, target=SINGLET, precision=0.05, **options)
    assert all(run.report(state)["meets"] for state in range(20))
    assert run.conclusions.shots < 20 * 300_000


def test_a_bench_takes_all_its_settings_once():
    shots, measurements, holds = precision.on_a_bench(0)
    assert (shots <= 6000, measurements <= 60, holds) == (True, True, True)


@pytest.mark.parametrize(("policy", "mitigation"), [("complete", "none"), ("fidelity", "readout")])
def test_a_resume_narrows_further_and_the_export_still_verifies(policy, mitigation):
    options = {"policy": policy, "mitigation": mitigation, "backend": "exact", "symmetrize": True}
    state = {"kind": "depolarized_bell", "bell": "phi+", "w": 0.9}
    first = bellwether.detect(state, precision=0.05, seed=1, **options)
    second = bellwether.resume(first.id, precision=0.01)
    found = second.states[0].estimate
    assert (second.stop_reason, second.options.aimed_precision) == ("decided", 0.05)
    assert found.upper - found.lower <= 0.02
    assert second.shots < 150_000
    assert bellwether.verify(bellwether.export(first.id)).verified


def test_a_coupler_that_cannot_reach_the_precision_is_named_and_given_up():
    couplers = [{"kind": "coupler", "qubits": pair} for pair in ([85, 86], [3, 4])]
    options = {"policy": "fidelity", "precision": 0.04, "mitigation": "readout", "seed": 1}
    result = bellwether.detect(couplers, backend="fake_torino", **options)
    poor, good = result.states
    assert (poor.shots, good.estimate.upper - good.estimate.lower <= 0.08) == (0, True)
    assert any(note.startswith("State '85-86': given up") for note in result.notes)


@pytest.mark.parametrize(
    ("budgets", "named"),
    [
        ({"max_shots": 3000}, ["max_shots"]),
        ({"max_rounds": 1}, ["max_rounds"]),
        ({"max_shots": 3000, "max_rounds": 1}, ["max_shots", "max_rounds"]),
    ],
)
def test_the_budgets_that_a_spent_run_names_do_finish_it(budgets, named):
    state = {"kind": "depolarized_bell", "bell": "phi+", "w": 0.7}
    spent = bellwether.detect(
        state, policy="fidelity", precision=0.005, backend="exact", seed=1, **budgets
    )
    [advice] = [note for note in spent.notes if note.startswith("To finish")]
    totals = {
        name: int(n.replace(",", "")) for name, n in re.findall(r"(max_\w+) ([\d,]+)", advice)
    }
    assert list(totals) == named
    assert "Resume with a larger" not in str(spent)
    done = bellwether.resume(spent.id, **totals)
    assert (done.stop_reason, advice in done.notes) == ("decided", False)
    assert totals.get("max_shots", 0) < 3 * done.shots


@pytest.mark.parametrize(
    ("limits", "width"),
    [
        ({"shots_each": 30_000, "round_cost": 1000}, 0.04),
        ({"setting_cost": 1000, "max_rounds": 12}, 0.02),
    ],
)
def test_a_tight_round_keeps_both_its_shots_and_their_calibration(limits, width):
    options = {"readout": np.full((2, 2), 0.02), "symmetrize": True, "calibration_shots": 1000}
    run = alone(
        "fidelity", with_fidelity(0.9), 1, target=SINGLET, precision=0.01, **options, **limits
    )
    assert run.conclusions.upper[0] - run.conclusions.lower[0] <= width


def test_the_nine_settings_bet_lowers_what_a_claim_survives_and_yields_to_an_axis_error():
    options = {"precision": 0.01, "max_rounds": 8}
    plain, allowing = (
        alone("complete", with_fidelity(0.9), 1, axis_error=e, **options) for e in (0, 1)
    )
    assert plain.conclusions.allowance.rising.span[0] > WITNESS_SPAN
    assert not allowing._precise.any()


@pytest.mark.parametrize("policy", ["fidelity", "complete"])
def test_the_forecast_reaches_far(policy):
    options = {"target": SINGLET, "precision": 0.001}
    early, whole = (
        alone(policy, with_fidelity(0.8), 1, shots_each=n, **options) for n in (5000, 10**8)
    )
    assert 1 / 3 < early.shots_to_finish() / whole.conclusions.shots < 3
