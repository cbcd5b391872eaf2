"""The linear test: its exact values, and its error rates on the boundary."""

from functools import reduce
from itertools import product

import numpy as np
import pytest

from bellwether.evidence.apparatus.heralds import HeraldTally
from bellwether.evidence.linear.inequalities import INEQUALITIES
from bellwether.evidence.linear.limits import all_cuts, best_separable, factors, fidelity_limit
from bellwether.evidence.linear.linear_test import Draw
from bellwether.evidence.linear.questions import Question, linear_test_of
from bellwether.physics.pauli_tables import expectations, table_of_terms
from bellwether.physics.plans import LocalPlan
from bellwether.physics.stabilisers import from_stabilisers, graph_stabilisers, to_vector
from bellwether.policies.base.problem import Problem
from bellwether.policies.families import linear_rounds
from bellwether.policies.families.linear import LinearFidelity
from benchmarks.dense_states import (
    PAULIS,
    chances,
    dicke,
    nearest_biseparable,
    pure,
    random_vector,
    runs_alone,
    with_fidelity,
)
from benchmarks.linear_questions import BELL, CHSH, GHZ, MERMIN, boundary_cases, wrong_share


def mixed(size, seed):
    return sum(w * pure(random_vector(size, seed + k)) for k, w in enumerate((0.5, 0.3, 0.2)))


def mean_score(test, matrix):
    """Over all settings, in all their reversals."""
    total = 0
    for draw, chance in zip(*linear_rounds.whole(test, 10**4, symmetrize=True), strict=True):
        setting, outcomes = (
            draw.setting.partition("/")[0],
            [f"{o:0{test.size}b}" for o in range(len(matrix))],
        )
        scores = test.outcome_scores(setting, test.unreversed(Draw(setting, draw.axes), outcomes))
        assert test.lowest - 1e-12 <= scores.min() <= scores.max() <= test.highest + 1e-12
        total += chance * scores @ chances(matrix, draw.axes)
    return total


@pytest.mark.parametrize(
    "target", [random_vector(2, 5), dicke(3, 1), random_vector(3, 1), dicke(4, 2)]
)
def test_the_mean_score_is_the_fidelity(target):
    test, matrix = linear_test_of(Question(target)), mixed(len(target).bit_length() - 1, 7)
    truth = (target.conj() @ matrix @ target).real
    assert mean_score(test, matrix) == pytest.approx(truth, abs=test.slack + 1e-12)
    assert test.slack <= 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_chsh_takes_the_axes_that_give_the_most(seed):
    """Gisin's value for a pure state, from its concurrence."""
    target = random_vector(2, seed)
    concurrence = 2 * abs(np.linalg.det(target.reshape(2, 2)))
    test = linear_test_of(Question(target, INEQUALITIES["chsh"](2)))
    assert mean_score(test, pure(target)) == pytest.approx(2 * np.hypot(1, concurrence))


@pytest.mark.parametrize("size", [3, 4, 5])
def test_mermins_limits_are_reached_by_local_models_and_by_a_biseparable_state(size):
    mermin = INEQUALITIES["mermin"](size)
    local = max(
        sum(
            c * np.prod([answers[q]["XY".index(a)] for q, a in enumerate(s)])
            for s, c in mermin.terms().items()
        )
        for answers in product(product((1, -1), repeat=2), repeat=size)
    )
    assert mermin.local_limit == local
    assert best_separable(table_of_terms(mermin.terms()), None)[0] == pytest.approx(
        mermin.separable_limit
    )


def test_mermin_follows_the_targets_bits_and_phase():
    target = (np.eye(8)[0b010] + np.exp(0.7j) * np.eye(8)[0b101]) / 2**0.5
    assert mean_score(
        linear_test_of(Question(target, MERMIN.inequality)), pure(target)
    ) == pytest.approx(4)


@pytest.mark.parametrize(
    ("target", "limit"),
    [
        (dicke(3, 1), 2 / 3),
        (dicke(7, 1), 6 / 7),
        (dicke(4, 2), 2 / 3),
        (dicke(6, 3), 3 / 5),
        (GHZ, 1 / 2),
    ],
)
def test_the_published_limits(target, limit):
    assert fidelity_limit(target, None) == pytest.approx(limit)
    assert abs(np.vdot(nearest_biseparable(target), target)) ** 2 == pytest.approx(limit)


def test_a_stabiliser_states_cuts_and_parts_are_those_of_its_vector():
    tableau = from_stabilisers(graph_stabilisers(6, [(0, 2), (2, 4), (4, 5), (5, 0), (1, 3)]))
    vector = to_vector(tableau)
    for cut in [None, *all_cuts(6)]:
        assert fidelity_limit(tableau, cut) == pytest.approx(fidelity_limit(vector, cut))
    assert factors(tableau) == factors(vector) == [[0, 2, 4, 5], [1, 3]]


def test_a_table_holds_the_first_qubit_first():
    vector = random_vector(3, 0)
    operator = reduce(np.kron, [PAULIS[letter] for letter in "XIY"])
    assert expectations(vector)[1, 0, 2] == pytest.approx((vector.conj() @ operator @ vector).real)


def test_settings_of_unequal_shots_have_a_mean_wealth_of_at_most_one():
    """The state 00 always passes ZZ, which gets the most shots."""
    outcomes = list(product(["00", "01"], repeat=2))
    policy = LinearFidelity(Problem(4, targets=(BELL,) * 4))
    draws, _ = policy._whole(0)
    is_z = [abs(draw.axes[0, 2]) == 1 for draw in draws]
    settings, axes = zip(*draws * 4, strict=True)
    plan = LocalPlan(np.repeat(range(4), 3), settings, np.tile(np.where(is_z, 9, 1), 4), axes)
    counts = [{"00": 9} if z else {next(bits): 1} for bits in map(iter, outcomes) for z in is_z]
    policy.add_round(plan, np.array(counts))
    for bet in policy._bets(np.arange(4)):
        assert 0.99 < np.exp(bet.log_wealths(0.5)).mean(axis=0).max() <= 1 + 1e-9


@pytest.mark.parametrize(
    "name",
    [name for name in boundary_cases() if not name.startswith(("Dicke", "Random", "W of 5"))],
)
def test_boundary_states_are_seldom_entangled(name):
    shots = 300 * (100 if "1%" in name else 1)
    assert wrong_share(name, 30, delta=0.2, shots_each=shots) <= 0.2


@pytest.mark.parametrize(
    ("question", "truth"), [(Question(dicke(3, 1)), 0.9), (CHSH, 8**0.5 * (0.9 - 0.1 / 3))]
)
def test_the_intervals_cover(question, truth):
    known = runs_alone(
        with_fidelity(question.target, 0.9), question, 30, precision=0.08 * truth
    ).conclusions
    assert ((known.lower <= truth) & (truth <= known.upper)).mean() >= 0.95
    assert not known.too_wide().any()


@pytest.mark.parametrize(("kept", "is_doubted"), [(250, False), (290, False), (480, True)])
def test_a_share_that_depends_on_the_setting_is_found(kept, is_doubted):
    tally = HeraldTally()
    for setting, count in (("XX", 250), ("YY", 245), ("ZZ", kept)):
        tally.add(setting, setting, 1000, count)
    assert bool(tally.dependence()) == is_doubted


@pytest.mark.parametrize("phase", [0, 0.5, np.pi / 2, 2.356, np.pi, -1.2])
def test_a_phase_is_learnt_whatever_it_is(phase):
    matrix = pure((np.eye(8)[0] + np.exp(1j * phase) * np.eye(8)[7]) / 2**0.5)
    question = Question(from_stabilisers(["XXX", "ZZI", "IZZ"]), any_phase=True)
    run = runs_alone(matrix, question, 6, min_fidelity=0.93)
    reports = [run.report(state) for state in range(6)]
    assert all(report["meets"] for report in reports)
    assert max(abs(np.exp(1j * (r["phase"] - phase)) - 1) for r in reports) < 0.25
