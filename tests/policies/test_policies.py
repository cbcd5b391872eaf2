"""What each policy decides, and what it spends."""

import numpy as np
import pytest

from bellwether.evidence.verdicts import ENTANGLED, SEPARABLE, UNDECIDED, UNDETECTED
from bellwether.physics import states
from bellwether.physics.algebra import negativity
from bellwether.policies import POLICIES
from bellwether.policies.base.problem import Problem
from bellwether.policies.planning.budget import Budget
from benchmarks.cases import OUTLIER, PURE, REFERENCE, ZERO, product, werner, with_negativity
from benchmarks.simulation import lower_bound, simulate

SIX = (1, 2, 3, 4, 5, 6)


def mean(name, batch, what, seeds=40, **options):
    return np.mean([getattr(simulate(name, batch, seed, **options), what) for seed in range(seeds)])


@pytest.mark.parametrize(
    ("name", "rest"),
    [
        ("betting", UNDETECTED),
        ("lil_hdoc", UNDETECTED),
        ("complete", SEPARABLE),
        ("tomography", SEPARABLE),
    ],
)
def test_the_first_three_reference_states_are_entangled(name, rest):
    assert list(simulate(name, REFERENCE, 1).verdict) == [ENTANGLED] * 3 + [rest] * 2


def test_betting_stays_near_the_lower_bound():
    assert lower_bound(REFERENCE, 0.05) == pytest.approx(970, rel=0.01)
    assert 970 < mean("betting", REFERENCE, "shots", tolerance=0) < 2700


def test_a_dear_round_buys_few_rounds():
    assert mean("betting", REFERENCE, "rounds", tolerance=0, round_cost=6000) <= 2.2
    assert mean("betting", REFERENCE, "shots", tolerance=0, round_cost=6000) <= 12_000


@pytest.mark.parametrize(("sigma", "copies"), [(2.5, 249_000), (1, 38_000)])
def test_lil_hdoc_costs_what_its_bound_predicts(sigma, copies):
    assert mean("lil_hdoc", REFERENCE, "shots", 10, tolerance=0, sigma=sigma) == pytest.approx(
        copies, rel=0.2
    )


def test_lil_hdoc_goes_through_the_witnesses_in_order():
    policy = simulate("lil_hdoc", REFERENCE, 0, witnesses=(2, 1))
    measured = policy.counts[:, :2].any(axis=-1)
    assert measured.tolist() == [
        [False, True],
        [True, True],
        [False, True],
        [True, True],
        [True, True],
    ]
    assert list(policy.witness[:3]) == [2, 1, 2]


def test_warm_start_sets_the_first_pulls():
    plan = POLICIES["lil_hdoc"](Problem(3, warm_start=500)).plan(Budget())
    assert list(plan.shots) == [1000] * 3


def test_a_threshold_asks_for_a_stronger_violation():
    policy = simulate("lil_hdoc", REFERENCE[:3], 0, threshold=-0.12)
    assert list(policy.verdict) == [UNDETECTED, ENTANGLED, ENTANGLED]


def test_only_complete_finds_the_outlier():
    batch = [OUTLIER, *REFERENCE[:4]]
    assert simulate("betting", batch, 0, witnesses=SIX).verdict[0] == UNDETECTED
    runs = [simulate("complete", batch, seed) for seed in range(10)]
    assert all(run.verdict[0] == ENTANGLED for run in runs)
    assert np.mean([run.copies(np.array([0])) for run in runs]) < 35_000


@pytest.mark.parametrize("name", ["betting", "lil_hdoc"])
def test_all_six_witnesses_find_the_papers_pure_states(name):
    policy = simulate(name, PURE, 0, witnesses=SIX, tolerance=0.002, max_shots=10**10)
    assert list(policy.verdict) == [ENTANGLED] * 3


def test_complete_agrees_with_the_exact_eigenvalues():
    batch = states.random_states(150, seed=3)
    policy, truth = simulate("complete", batch, 3, round_cost=3000), negativity(batch)
    assert (policy.verdict[truth > 0.01] == ENTANGLED).all()
    assert (policy.verdict[truth == 0] == SEPARABLE).all()
    assert ((policy.lower <= truth) & (truth <= policy.upper)).all()


@pytest.mark.parametrize(
    ("name", "verdict"),
    [("betting", UNDETECTED), ("lil_hdoc", UNDETECTED), ("complete", SEPARABLE)],
)
def test_the_tolerance_ends_a_product_state(name, verdict):
    assert list(simulate(name, [product(ZERO, ZERO)], 1, witnesses=SIX).verdict) == [verdict]


@pytest.mark.parametrize("name", ["betting", "complete", "lil_hdoc", "successive_elimination"])
@pytest.mark.parametrize("equal_shots", [False, True])
def test_budgets_are_hard(name, equal_shots):
    batch, rng = [werner(1 / 3)] * 3, np.random.default_rng(0)
    for max_shots in (1, 7, 50, 999, 123_457):
        options = {"round_cost": rng.choice([0, 6000]), "symmetrize": name == "complete"}
        policy = simulate(
            name, batch, 0, tolerance=0, max_shots=max_shots, equal_shots=equal_shots, **options
        )
        assert max_shots - 40 <= policy.shots <= max_shots
    assert simulate(name, batch, 0, tolerance=0, delta=1e-6, max_rounds=3).rounds == 3


@pytest.mark.parametrize("name", ["betting", "complete"])
def test_a_borderline_state_cannot_use_up_the_others_shots(name):
    batch = [werner(1 / 3), *[with_negativity(0.1)] * 4]
    budget = int(1.8 * mean(name, batch[1:], "shots", 10, tolerance=0))
    runs = [simulate(name, batch, seed, tolerance=0, max_shots=budget) for seed in range(10)]
    assert np.mean([run.verdict[1:] == ENTANGLED for run in runs]) > 0.9


@pytest.mark.parametrize("name", ["betting", "complete", "lil_hdoc"])
def test_stop_after_saves_the_shots_of_the_rest(name):
    batch = [with_negativity(0.03)] * 8 + [with_negativity(0.3)] * 3
    policy = simulate(name, batch, 0, stop_after=3)
    assert list(policy.verdict) == [UNDECIDED] * 8 + [ENTANGLED] * 3
    assert policy.shots < simulate(name, batch, 0).shots / 5


def test_successive_elimination_says_when_it_leans_on_the_promise():
    policy = simulate("successive_elimination", [werner(0), with_negativity(0.05), werner(0.1)], 0)
    assert list(policy.verdict) == [UNDETECTED, ENTANGLED, UNDETECTED]
    assert policy.report(1)["decided_by"]["test"] == "promise"
    assert "rests on the promise" in policy.notes()[0]


@pytest.mark.parametrize("batch", [REFERENCE, REFERENCE[3:]], ids=["three", "none"])
def test_successive_elimination_reports_a_broken_promise(batch):
    policy = simulate("successive_elimination", batch, 0)
    assert list(policy.verdict == ENTANGLED) == list(negativity(batch) > 0)
    assert "contradict the promise" in policy.notes()[0]


def test_tomography_spends_the_papers_formula_in_one_round():
    policy = simulate("tomography", REFERENCE, 0)
    assert (policy.rounds, policy.shots) == (1, pytest.approx(3_230_000, rel=1e-3))


def test_tomography_leaves_a_close_call_undecided():
    policy = simulate("tomography", [with_negativity(0.02), with_negativity(0.2)], 0, epsilon=0.05)
    assert list(policy.verdict) == [UNDECIDED, ENTANGLED]
    assert policy.rounds == 1
