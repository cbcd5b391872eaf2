"""Error rates where they are hardest to keep.

A batch of K copies at delta = K * alpha tests each copy at alpha, so one run gives K trials.
"""

import numpy as np
import pytest
from scipy.stats import binom, multinomial

from bellwether.evidence.bets.schmidt_bet import bet_on_witness, witness_payoffs
from bellwether.evidence.bets.stakes import STAKES
from bellwether.evidence.bets.witness_bets import bet_on_violation
from bellwether.evidence.estimators.iterated_logarithm import pair_mean
from bellwether.evidence.verdicts import ENTANGLED, SEPARABLE, UNDETECTED
from bellwether.physics import states
from bellwether.physics.algebra import PAULI_PRODUCTS, negativity, partial_transpose, schmidt_frames
from bellwether.physics.plans.pairs import SCHMIDT, PairPlan
from bellwether.physics.witnesses import S_FORM, s_value
from bellwether.policies import POLICIES
from benchmarks.cases import ASYMMETRIC, SEPARABLE_BOUNDARY, werner, with_negativity
from benchmarks.simulation import error_rate, evasive_drift, simulate, witness_distributions

ALPHA, TRIALS = 0.3, 200
SIX = (1, 2, 3, 4, 5, 6)
ALLOWED = binom.ppf(0.99, TRIALS, ALPHA) / TRIALS
BOUNDARY = pytest.mark.parametrize("state", SEPARABLE_BOUNDARY.values(), ids=SEPARABLE_BOUNDARY)
WEAK_READOUT = np.array([[0.03, 0.09], [0.06, 0.04]])


def rate(name, state, verdict, **options):
    return error_rate(name, state, verdict, ALPHA, TRIALS, **options)


def all_counts(shots):
    grid = np.indices((shots + 1,) * 3).reshape(3, -1).T
    grid = grid[grid.sum(axis=1) <= shots]
    return np.column_stack([grid, shots - grid.sum(axis=1)])


def local_plan(axes):
    same = np.zeros(len(axes), dtype=int)
    return PairPlan(same, same + SCHMIDT, same, same, axes)


@BOUNDARY
@pytest.mark.parametrize("name", ["betting", "complete", "lil_hdoc"])
def test_separable_boundary_states_are_rarely_called_entangled(name, state):
    options = {"witnesses": SIX, "tolerance": 0, "shots_each": 30_000, "round_cost": 300 * TRIALS}
    assert rate(name, state, ENTANGLED, **options) <= ALLOWED


@pytest.mark.parametrize(
    ("name", "verdict"),
    [("betting", UNDETECTED), ("complete", SEPARABLE), ("tomography", SEPARABLE)],
)
def test_negativity_just_past_the_tolerance_is_rarely_dismissed(name, verdict):
    assert rate(name, with_negativity(0.0501), verdict, tolerance=0.05) <= ALLOWED


@pytest.mark.parametrize("name", ["lil_hdoc", "successive_elimination"])
def test_the_papers_policies_rarely_dismiss_an_s_just_past_the_tolerance(name):
    assert s_value(witness_distributions([with_negativity(0.0376)]))[0, 0] < -0.05
    assert rate(name, with_negativity(0.0376), UNDETECTED, tolerance=0.05) <= ALLOWED


def test_tomography_rarely_calls_the_boundary_entangled():
    assert rate("tomography", werner(1 / 3), ENTANGLED) <= ALLOWED


def test_the_check_does_catch_a_bound_that_is_too_narrow():
    assert rate("lil_hdoc", werner(1 / 3), ENTANGLED, sigma=0.05, tolerance=0) > ALLOWED


@pytest.mark.parametrize("name", ["betting", "complete"])
def test_a_drifting_separable_source_is_rarely_called_entangled(name):
    assert (
        rate(name, werner(1 / 3), ENTANGLED, drift=evasive_drift, tolerance=0, max_rounds=60)
        <= ALLOWED
    )


def test_symmetrising_removes_the_entanglement_that_asymmetric_readout_fakes():
    state = SEPARABLE_BOUNDARY["product along (1,1,1)"]
    options = {"readout": ASYMMETRIC, "tolerance": 0.002, "shots_each": 10**6}
    inverting = POLICIES["complete"].under_rules(1)  # which keeps to the Pauli settings
    assert simulate(inverting, [state], 0, readout=ASYMMETRIC, max_shots=10**6).upper[0] > 0.01
    assert rate("complete", state, SEPARABLE, symmetrize=True, readout=ASYMMETRIC) > 0.6
    assert rate("complete", state, ENTANGLED, symmetrize=True, **options) <= ALLOWED


@pytest.mark.parametrize("name", ["betting", "complete", "lil_hdoc", "tomography"])
def test_mitigation_certifies_what_readout_error_hides(name):
    options = {"readout": WEAK_READOUT, "symmetrize": name in ("complete", "tomography")}
    batch = [with_negativity(0.04)]
    assert simulate(name, batch, 1, **options).verdict[0] in (SEPARABLE, UNDETECTED)
    policy = simulate(name, batch, 1, calibration_shots=10**6, **options)
    estimate = policy.report(0)["estimate"]
    assert policy.verdict[0] == ENTANGLED
    assert estimate["raw_value"] != pytest.approx(estimate["value"], abs=0.01)
    assert policy.calibration.errors[0] == pytest.approx(WEAK_READOUT, abs=0.002)


@pytest.mark.parametrize("name", ["betting", "complete", "lil_hdoc", "tomography"])
@pytest.mark.parametrize(
    ("state", "wrong"),
    [(werner(1 / 3), [ENTANGLED]), (with_negativity(0.0101), [SEPARABLE, UNDETECTED])],
)
def test_mitigation_covers_the_error_of_a_coarse_calibration(name, state, wrong):
    options = {"readout": WEAK_READOUT, "symmetrize": name in ("complete", "tomography")}
    runs = [
        simulate(
            name,
            [state],
            seed,
            delta=0.3,
            calibration_shots=400,
            round_cost=10**4,
            epsilon=0.02,
            **options,
        )
        for seed in range(30)
    ]
    assert sum(run.verdict[0] in wrong for run in runs) <= 3


def test_readout_that_carries_no_signal_gets_no_verdict():
    policy = simulate(
        "betting", [werner(1)], 0, readout=np.full((2, 2), 0.5), calibration_shots=1000
    )
    assert (policy.verdict[0], policy.rounds) == (0, 1)
    assert "too poor" in policy.notes()[0]


@pytest.mark.parametrize("name", ["betting", "complete"])
@pytest.mark.parametrize("value", [0.03, 0.2, 0.45])
def test_each_end_of_the_interval_holds(name, value):
    batch = [with_negativity(value)] * TRIALS
    policy = simulate(name, batch, 0, delta=ALPHA * TRIALS, round_cost=300 * TRIALS)
    assert (policy.lower > value).mean() <= ALLOWED
    assert (policy.upper < value).mean() <= ALLOWED


@BOUNDARY
def test_the_witness_bet_has_an_exact_mean_of_at_most_one(state):
    fresh, rng = all_counts(5), np.random.default_rng(0)
    for f in witness_distributions([state])[0].clip(0):
        past = np.broadcast_to(rng.integers(0, 30, 4), (len(fresh), 1, 4))
        gain, _ = bet_on_violation(np.arange(len(fresh)), past, fresh[:, None].astype(float), None)
        assert (multinomial.pmf(fresh, 5, f / f.sum()) @ np.exp(gain) <= 1 + 1e-9).all()


def test_the_local_witness_measures_the_partial_transpose():
    """Aimed at the true lowest eigenvector, its mean is the lowest eigenvalue."""
    for state in states.random_states(20, seed=0):
        values, vectors = np.linalg.eigh(partial_transpose(state))
        frames = schmidt_frames(vectors[None, :, 0])
        payoffs = witness_payoffs(
            np.einsum("ijab,ba->ij", PAULI_PRODUCTS, state).real[None], frames
        )
        probabilities = local_plan(frames[0]).probabilities(state[None])
        assert (payoffs[0] * probabilities).sum() == pytest.approx(values[0])

        outcomes = np.eye(4)[np.indices((4, 4, 4)).reshape(3, -1).T]
        gain, exposure = bet_on_witness(np.arange(64), payoffs.repeat(64, axis=0), outcomes, None)
        mean = (outcomes * probabilities).sum(axis=-1).prod(axis=-1) @ np.exp(gain)
        assert mean.shape == STAKES.shape
        assert (mean <= np.exp(exposure[0] * negativity(state)) + 1e-9).all()


def test_the_pair_estimator_is_unbiased():
    f, counts = np.array([0.1, 0.2, 0.6, 0.1]), all_counts(7)
    assert multinomial.pmf(counts, 7, f) @ pair_mean(counts, S_FORM) == pytest.approx(s_value(f))
