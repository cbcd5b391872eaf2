"""Axes that are off, and errors of preparation: the bounds, their exact values and error rates."""

from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bellwether.evidence.apparatus import errors as errors
from bellwether.evidence.apparatus.calibration import Calibration
from bellwether.evidence.bets.schmidt_bet import witness_payoffs
from bellwether.evidence.verdicts import ENTANGLED, SEPARABLE
from bellwether.physics import states
from bellwether.physics.algebra import PAULI_PRODUCTS, PAULIS
from bellwether.physics.readout import assignment_matrix
from bellwether.policies import POLICIES
from bellwether.policies.base.conclusions import MET, MISSED
from bellwether.policies.base.problem import Problem
from bellwether.policies.families.linear import LinearFidelity
from bellwether.policies.planning.budget import Budget
from benchmarks.apparatus import BLOCH, OPPOSITE, runs_on, turned, warm_singlet
from benchmarks.cases import SINGLET, werner, with_fidelity
from benchmarks.stabiliser_states import ghz_target

MITIGATED = {"symmetrize": True, "calibration_shots": 100_000, "readout": 0.02}
WARM = MITIGATED | {"thermal": 0.02, "min_fidelity": 0.99, "threshold_tolerance": 0.001}


def fidelity_policy(**options):
    return POLICIES["fidelity"](Problem(1, targets=(SINGLET,), **options))


def test_the_raised_limits_exact_values():
    def raised(level, angle):
        return 1.5 * np.sin(np.arcsin(np.sqrt((level + 0.5) / 1.5)) + np.radians(angle)) ** 2 - 0.5

    pair = fidelity_policy(axis_error=2, min_fidelity=0.9).conclusions.allowance
    assert pair.separable_limit == pytest.approx(raised(0.5, 2**0.5))
    levels = pair.threshold_levels()
    assert (levels.above, levels.below) == pytest.approx((raised(0.9, 2), raised(0.91, -2)))
    timed = fidelity_policy(axis_error=2, counting="timed", symmetrize=True).conclusions.allowance
    assert timed.separable_limit == pytest.approx(raised(0.5, 2.1 * 2**0.5))
    ghz = LinearFidelity(Problem(1, targets=(ghz_target(4),), axis_error=2)).conclusions.allowance
    assert ghz.separable_limit == pytest.approx(raised(0.5, 10**0.5))
    witness = POLICIES["complete"](Problem(1, axis_error=2)).conclusions.allowance
    assert witness.separable_limit == pytest.approx(1.618034 * np.sin(np.radians(2**0.5)))


@pytest.mark.parametrize("degrees", [0.5, 2, 10])
def test_no_turn_of_the_axes_takes_a_state_past_its_raised_level(degrees):
    policy = fidelity_policy(axis_error=degrees, min_fidelity=0.8, tolerance=0)
    plan, levels = policy.plan(Budget()), policy.conclusions.allowance.threshold_levels()
    rng, psi_plus = np.random.default_rng(0), np.array([0, 1, 1, 0]) / 2**0.5

    def shown(state, axes):
        chances = replace(plan, axes=axes).probabilities(state[None])
        return (chances * policy._scores[0]).sum() / 3

    gained = shown(OPPOSITE, turned(plan.axes, BLOCH, degrees)) - 0.5
    assert 0.6 < gained / (policy.conclusions.allowance.separable_limit - 0.5) <= 1
    at_threshold = states.pure(0.8**0.5 * SINGLET + 0.2**0.5 * 1j * psi_plus)
    for turns in rng.normal(size=(200, 6, 3)):
        turns *= np.radians(degrees) / np.linalg.norm(turns, axis=1, keepdims=True)
        axes = Rotation.from_rotvec(turns).apply(plan.axes.reshape(6, 3)).reshape(3, 2, 3)
        assert levels.below <= shown(at_threshold, axes) <= levels.above
    about_z = Rotation.from_rotvec([[0, 0, degrees], [0, 0, -degrees]] * 3, degrees=True)
    extremes = [
        shown(at_threshold, turn.apply(plan.axes.reshape(6, 3)).reshape(3, 2, 3))
        for turn in (about_z, about_z.inv())
    ]
    assert levels.below <= min(extremes) < 0.8 < max(extremes) <= levels.above


def test_a_biseparable_state_stays_below_the_raised_limit_of_a_ghz_state():
    """The largest mean score over product states of one qubit and the other two, by see-saw."""
    degrees, rng, most = 6, np.random.default_rng(0), 0
    limit = LinearFidelity(
        Problem(1, targets=(ghz_target(3),), axis_error=degrees)
    ).conclusions.allowance

    def along(letter):
        axis = turned(np.eye(3)["XYZ".index(letter)], toward, degrees)
        return np.tensordot(axis, PAULIS[1:], 1)

    for toward in rng.normal(size=(20, 3)):
        toward /= np.linalg.norm(toward)
        signs = {"XXX": 1, "XYY": -1, "YXY": -1, "YYX": -1}
        coherence = (
            sum(sign * reduce(np.kron, map(along, name)) for name, sign in signs.items()) / 4
        )
        populations = sum(reduce(np.kron, [(np.eye(2) + s * along("Z")) / 2] * 3) for s in (1, -1))
        score, lone = ((populations + coherence) / 2).reshape(2, 4, 2, 4), np.array([0.6, 0.8j])
        for _ in range(30):
            pair = np.linalg.eigh(np.einsum("a,aibj,b->ij", lone.conj(), score, lone))[1][:, -1]
            values, vectors = np.linalg.eigh(np.einsum("i,aibj,j->ab", pair.conj(), score, pair))
            lone = vectors[:, -1]
        most = max(most, values[-1])
    assert 0.51 < most <= limit.separable_limit


def test_the_span_of_a_witness_is_the_most_that_its_payoffs_have():
    frame, spans = np.repeat(np.eye(3)[None, :, None], 2, axis=2), []
    for angle in np.linspace(0, np.pi, 200):
        state = states.pure([0, np.cos(angle), np.sin(angle), 0]) + np.diag([0, 0, 0, 1.0])
        table = np.einsum("abij,ji->ab", PAULI_PRODUCTS, state / 2).real
        spans.append(np.ptp(witness_payoffs(table[None], frame), axis=-1).sum())
    assert 1.5 < max(spans) <= errors.WITNESS_SPAN + 1e-12


@pytest.mark.parametrize("name", ["fidelity", "complete"])
def test_turned_axes_certify_a_product_state_unless_they_are_allowed_for(name):
    options = {"degrees": 3, "tolerance": 0.002, "shots_each": 300_000}
    fooled = runs_on(name, OPPOSITE, 10, axis_error=0.0, **options)
    assert (fooled.verdict == ENTANGLED).sum() >= (10 if name == "fidelity" else 0)
    assert (fooled.conclusions.survivals["entangled"]["axis_error"] < 3).all()
    guarded = runs_on(name, OPPOSITE, 20, axis_error=3, **options)
    assert not (guarded.verdict == ENTANGLED).any()
    assert not len(guarded.open_states())
    assert (runs_on(name, werner(0.8), 10, axis_error=3, **options).verdict == ENTANGLED).all()


@pytest.mark.parametrize("name", ["fidelity", "complete"])
def test_a_verdict_survives_just_the_degrees_that_it_says(name):
    rng, state = np.random.default_rng(0), np.array([werner(0.6)])
    policy, rounds = POLICIES[name](Problem(1, targets=(SINGLET,), axis_error=0.0)), []
    while (plan := policy.plan(Budget(round_cost=1000))) is not None:
        rounds.append((plan, rng.multinomial(plan.shots, plan.probabilities(state))))
        policy.add_round(*rounds[-1])
    degrees = policy.report(0)["survives"]["entangled"]["axis_error"]
    for factor in (0.99, 1.01):
        stricter = POLICIES[name](replace(policy.problem, axis_error=factor * degrees))
        for measured in rounds:
            stricter.add_round(*measured)
        assert (stricter.verdict[0] == ENTANGLED) == (factor < 1)


def test_no_answer_is_given_that_turned_axes_could_explain():
    options = {"min_fidelity": 0.8, "axis_error": 2}
    answers = {
        fidelity: runs_on("fidelity", with_fidelity(fidelity), 10, **options)
        for fidelity in (0.7, 0.8, 0.9)
    }
    assert (answers[0.7].meets == MISSED).mean() >= 0.8
    assert (answers[0.9].meets == MET).all()
    assert not answers[0.8].meets.any()
    assert answers[0.8].out_of_reach().all()


def test_separable_allows_for_the_axes_too():
    on_the_boundary = runs_on("complete", werner(1 / 3), 3, axis_error=0.5)
    assert on_the_boundary.out_of_reach().all()
    assert (runs_on("complete", werner(0), 3, axis_error=0.5).verdict == SEPARABLE).all()
    # White noise's estimate is linear inversion, whose nine settings each have this range.
    ranges = np.ptp(np.linalg.eigvalsh(PAULI_PRODUCTS[3, 3] / 4))
    assert on_the_boundary.conclusions.allowance.falling.span.min() >= 0.99 * 9 * ranges


def test_overcorrection_is_the_most_that_needless_correction_adds():
    for flips in (0.001, 0.02, 0.2):
        moved = [
            np.abs(np.linalg.inv(assignment_matrix(np.reshape(rates, (2, 2)))) - np.eye(4))
            for rates in product([0, flips], repeat=4)
        ]
        assert np.max(np.sum(moved, axis=1)) / 2 == pytest.approx(errors.overcorrection(flips))
        assert errors.flips_of_overcorrection(errors.overcorrection(flips)) == pytest.approx(flips)


def test_the_calibrations_box_holds_the_readout_of_warm_qubits():
    readout, warm = assignment_matrix(np.array([[0.01, 0.04], [0.02, 0.03]])), np.full((2, 2), 0.02)
    counts = (10**7 * readout @ assignment_matrix(warm)).T[[0, 3]].round().astype(int)[None]
    payoff, truth = np.array([[1.0, -0.5, -0.5, 1]]), np.array([0.5, 0, 0, 0.5])
    for flips, holds in ((0, False), (0.02, True)):
        box = Calibration(counts, 0.01, joint=False, symmetric=False, flips=flips)
        assert (box.lowest(np.arange(1), payoff) @ readout @ truth <= 1) == holds


@pytest.mark.parametrize("stated", [0.0, 0.02])
def test_warm_qubits_do_not_meet_a_threshold_that_they_are_below(stated):
    run = runs_on("fidelity", warm_singlet(0.02), 10, preparation_error=stated, **WARM)
    reports = [run.report(state) for state in range(10)]
    assert not (run.meets == MET).any()
    assert all(report["estimate"]["value"] > 1 > report["estimate"]["lower"] for report in reports)
    if stated:
        assert (run.lower <= 0.98**2).all()
        assert run.shots < 10 * 600_000
    else:
        assert all("preparation" in report["withheld"] for report in reports)


@pytest.mark.parametrize("name", ["fidelity", "complete", "betting"])
def test_a_state_made_entangled_by_warm_qubits_survives_less_than_their_warmth(name):
    options = MITIGATED | {"symmetrize": name != "betting", "readout": 0}
    fooled = runs_on(name, werner(1 / 3), 5, thermal=0.03, preparation_error=0.0, **options)
    assert (fooled.verdict == ENTANGLED).any()
    assert (fooled.conclusions.survivals["entangled"]["preparation_error"] < 0.03).all()
    guarded = runs_on(name, werner(1 / 3), 5, thermal=0.03, preparation_error=0.03, **options)
    assert not (guarded.verdict == ENTANGLED).any()


def test_a_claim_survives_the_preparation_error_that_takes_its_margin():
    run = runs_on("fidelity", with_fidelity(0.7), 1, preparation_error=0.0, **MITIGATED)
    flips = run.report(0)["survives"]["entangled"]["preparation_error"]
    assert run.lower[0] - 1.5 * ((1 - 2 * flips) ** -2 - 1) / 2 == pytest.approx(0.5)


@pytest.mark.parametrize("name", ["fidelity", "complete"])
def test_the_round_that_shows_an_overcorrection_yields_no_claim(name):
    run = runs_on(name, werner(0.6), 3, thermal=0.25, preparation_error=0.0, **MITIGATED)
    assert run.conclusions.withheld
    for state in run.conclusions.withheld:
        assert run.verdict[state] != ENTANGLED or run.lower[state] > 0
