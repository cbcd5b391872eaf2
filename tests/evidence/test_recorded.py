"""Recorded counts: the wealth's mean, exact values, error rates and faulty apparatus."""

import importlib
import itertools
import math

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from scipy.stats import binom, multinomial

from bellwether import analyze
from bellwether.analysis.records import pairs_of
from bellwether.evidence.recorded import split_sample
from bellwether.evidence.recorded.bounds import Bernstein
from bellwether.evidence.recorded.record import matrix_of
from bellwether.evidence.recorded.witness import best_witness
from bellwether.physics import states
from bellwether.physics.algebra import negativity, partial_transpose
from bellwether.schemas.analysis import AnalysisRequest
from benchmarks import recordings
from benchmarks.cases import SEPARABLE_BOUNDARY, product, werner, with_negativity
from benchmarks.recordings import FAULTS, MEASUREMENTS, analysed, share

DELTA = 0.04
GOAL = math.log(1 / DELTA)
PHI_PLUS = states.pure([1, 0, 0, 1])
EVERY_MEASUREMENT = pytest.mark.parametrize("make", MEASUREMENTS.values(), ids=MEASUREMENTS)


class Means:
    """In place of a generator, it gives each count's mean."""

    def poisson(self, means):
        return np.round(means)

    def multinomial(self, shots, chances):
        return np.round(shots * chances).astype(int)

    def binomial(self, shots, chance):
        return round(shots * chance)


def record_of(state):
    return pairs_of(AnalysisRequest(states=[state]), [])[0].record


def one(state, **options):
    return analyze({"states": [state]}, **options).states[0]


def chances(record, state):
    return np.einsum("kij,ji->k", matrix_of(record.projectors), state).real


@pytest.mark.parametrize(
    "name", ["9 bases", "36, unequal times", "16 projectors", "XX, YY, ZZ", "CHSH angles"]
)
@pytest.mark.parametrize("state", [with_negativity(0.2), *SEPARABLE_BOUNDARY.values()])
def test_each_parts_factor_has_a_mean_of_at_most_one(name, state):
    """Given the earlier parts, exactly. These came from a state that tempts the bet."""
    rng = np.random.default_rng(1)
    record = record_of(MEASUREMENTS[name](0.5 * state + 0.5 * werner(1), 900, rng))
    dealt = split_sample.split_counts(record, rng)
    bet = split_sample.SplitSampleBet(record, dealt, GOAL)
    factors = 1 - bet._loss - negativity(state) * bet._loss_per_margin
    assert factors.min() > 0
    p = chances(record, state)
    if record.sampling == "rates":
        means = factors @ (record.exposure * p) / (record.exposure @ p)
    else:
        left = (record.counts - dealt.cumsum(axis=1)[:, :-1]) @ record.members.T
        falls_here = (split_sample.PARTS[1:] / (1 - split_sample.PARTS.cumsum()[:-1]))[:, None]
        means = ((1 + falls_here * (factors * p @ record.members.T - 1)) ** left).prod(axis=-1)
    assert means.max() <= 1 + 1e-9
    assert means.min() < 1


def test_a_bet_does_not_look_at_the_part_that_it_is_on():
    rng = np.random.default_rng(0)
    for name in ("9 bases", "16 projectors"):
        records = [record_of(MEASUREMENTS[name](werner(0.6), 900, rng)) for _ in range(2)]
        dealt = split_sample.split_counts(records[0], rng)[:1]
        for part in range(1, 5):
            shuffled = dealt.copy()
            shuffled[:, part:, :4] = dealt[:, part:, [2, 3, 0, 1]]
            other = type(records[0])(
                *(
                    shuffled.sum(axis=1)[0] if field == "counts" else getattr(records[0], field)
                    for field in records[0].__dataclass_fields__
                )
            )
            bets = [
                split_sample.SplitSampleBet(r, d, GOAL)
                for r, d in ((records[0], dealt), (other, shuffled))
            ]
            assert bets[0]._loss[:, :part] == pytest.approx(bets[1]._loss[:, :part])


def test_the_lower_end_and_the_p_value_are_those_of_the_mean_wealth():
    state = MEASUREMENTS["36, unequal times"](werner(0.45), 6000, Means())
    record = record_of(state)
    dealt = split_sample.split_counts(record, np.random.default_rng(0))
    bet = split_sample.SplitSampleBet(record, dealt, GOAL)

    def wealth(x):
        return ((1 - bet._loss - x * bet._loss_per_margin) ** dealt[:, 1:]).prod(axis=(1, 2)).mean()

    found, end = one(state, delta=DELTA), brentq(lambda x: wealth(x) - 1 / DELTA, 0, 0.5)
    assert end - 1e-4 < found.estimate.lower <= end
    assert found.p_value == pytest.approx(1 / wealth(0))
    twice = analyze({"states": [state, state]}, delta=2 * DELTA).states[1]
    assert (twice.estimate.lower, twice.estimate.upper) == (
        found.estimate.lower,
        found.estimate.upper,
    )


@pytest.mark.parametrize("name", ["XX, YY, ZZ", "CHSH angles", "16 projectors"])
def test_a_witness_is_safe_and_measured_even_for_a_wild_estimate(name):
    rng = np.random.default_rng(0)
    record = record_of(MEASUREMENTS[name](werner(0.5), 900, rng))
    estimates = np.hstack([np.ones((40, 1)), rng.normal(size=(40, 15))])
    witnesses = best_witness(record, estimates)
    assert all(map(record.measures, witnesses))
    vectors = rng.normal(size=(2, 3000, 2, 2)) @ [1, 1j]
    tried = np.array(
        [*map(product, *vectors), *map(states.pure, vectors.transpose(1, 0, 2).reshape(-1, 4))]
    )
    values = np.einsum("wij,sji->ws", matrix_of(witnesses), tried).real
    assert (values + negativity(tried)).min() >= -1e-9


def test_the_fidelitys_interval_is_bernsteins():
    shots, same = 5000, 0.9  # the chance that a stabiliser of phi+ is +1
    state = 0.8 * PHI_PLUS + 0.05 * np.eye(4)
    table = recordings.settings(["XX", "YY", "ZZ"], state, 3 * shots, Means())
    g, level = math.log(10 * 12 / DELTA), math.log(1 / (0.9 * DELTA))
    most = [
        2 * (n + g + math.sqrt(2 * g * n + g * g))
        for n in (same * shots / 2, (1 - same) * shots / 2)
    ]
    step = 1 / (2 * shots)
    variance = 3 * step**2 * most[0] * most[1] / sum(most)
    reach = math.sqrt(2 * level * variance) + level * step / 3
    found = one(table, delta=DELTA, target="phi+", readout_bias=0).fidelity
    assert [found.lower, found.value, found.upper] == pytest.approx(
        [0.85 - reach, 0.85, 0.85 + reach]
    )
    nearest = one(table, delta=4 * DELTA, readout_bias=0).fidelity
    assert (nearest.lower, nearest.upper) == (found.lower, found.upper)


@pytest.mark.parametrize("name", ["9 bases", "16 projectors"])
@pytest.mark.parametrize("state", [werner(0.2), werner(0.9), SEPARABLE_BOUNDARY["product ++"]])
def test_the_upper_end_covers_the_bound_of_every_possible_eigenvector(name, state):
    rng = np.random.default_rng(0)
    record = record_of(MEASUREMENTS[name](state, 200_000, rng))
    bounds, paulis = Bernstein(record, GOAL), matrix_of(np.eye(16))

    def bound(parts):
        witness = partial_transpose(states.pure(parts[:4] + 1j * parts[4:]))
        operator = np.einsum("kij,ji->k", paulis, witness).real / 4
        return bounds.reach(operator) - record.estimate @ operator

    worst = max(-minimize(lambda x: -bound(x), start).fun for start in rng.normal(size=(2, 8)))
    assert worst - 1e-4 <= bounds.most_negativity() < worst + 0.02


def test_expectation_values_get_hoeffdings_box():
    values = MEASUREMENTS["expectation values"](werner(0.8), 9 * 4000, Means())
    radius = math.sqrt(2 * math.log(30 / DELTA) / 4000)
    found = one(values, delta=DELTA, readout_bias=0)
    assert found.estimate.lower == pytest.approx(0.35 - 3 / 4 * radius)
    assert found.estimate.upper == pytest.approx(0.35 + math.sqrt(3 / 16 * 15) * radius)
    assert math.log(found.p_value) == pytest.approx(math.log(30) - 4000 * (0.35 / 0.75) ** 2 / 2)


@EVERY_MEASUREMENT
def test_noiseless_counts_give_the_states_own_figures(make):
    found = one(make(0.9 * PHI_PLUS + 0.025 * np.eye(4), 9 * 10**8, Means()))
    assert (found.verdict, found.misfit, found.fidelity.target) == ("entangled", 0, "phi+")
    assert found.estimate.lower <= 0.425 <= found.estimate.upper
    assert found.fidelity.lower <= 0.925 <= found.fidelity.upper
    if found.chsh:  # without YY, the least negativity is (XX + ZZ - 1) / 2
        assert (found.chsh, found.estimate.value) == pytest.approx((0.9 * 8**0.5, 0.4), abs=3e-3)
    else:
        assert (found.estimate.value, found.fidelity.value) == pytest.approx(
            (0.425, 0.925), abs=3e-3
        )
    if found.density_matrix:
        assert found.concurrence == pytest.approx(0.85, abs=1e-4)


def test_the_fitted_state_is_the_likeliest():
    rng = np.random.default_rng(3)
    truth = states.pure([1, 0.3j, 0, 1 + 1j])
    table = MEASUREMENTS["9 bases"](truth, 1800, rng)
    matrix = one(table).density_matrix
    fitted = np.array(matrix.real) + 1j * np.array(matrix.imag)

    def likelihood(state):
        pairs = (
            ([*row.values()], recordings.outcomes(state, basis))
            for basis, row in table["counts"].items()
        )
        return sum(multinomial.logpmf(n, sum(n), p / p.sum()) for n, p in pairs)

    assert np.linalg.eigvalsh(fitted)[0] >= 0
    assert np.abs(fitted - truth).max() < 0.06
    rivals = [truth, *(0.98 * fitted + 0.02 * other for other in states.random_states(30, rng))]
    assert likelihood(fitted) > max(map(likelihood, rivals))


@EVERY_MEASUREMENT
def test_boundary_states_are_rarely_called_entangled(make):
    runs, delta = 10, 0.3
    cases = itertools.product(SEPARABLE_BOUNDARY.values(), (300, 90_000))
    found = [r for seed, case in enumerate(cases) for r in analysed(make, *case, runs, delta, seed)]
    assert share(found) <= delta / 2  # it has that much room, so a looser bound shows


@pytest.mark.parametrize("name", ["9 bases", "16 projectors", "expectation values"])
def test_intervals_hold(name):
    found = analysed(MEASUREMENTS[name], with_negativity(0.0501), 90_000, 60, 0.3, tolerance=0.05)
    most = binom.ppf(0.99, 60, 0.3)
    for truth, field in ((0.0501, "estimate"), (0.5501, "fidelity")):
        assert sum(getattr(result, field).lower > truth for result in found) <= most
        assert sum(getattr(result, field).upper < truth for result in found) <= most
    assert share(analysed(MEASUREMENTS[name], werner(0.1), 900_000, 10), "separable") >= 0.9


def test_a_weak_werner_state_is_found_in_9000_events():
    assert share(analysed(MEASUREMENTS["36 projectors"], with_negativity(0.05), 9000, 150)) >= 0.8


@pytest.mark.parametrize("times", [1, 10])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_apparatus_gets_no_verdict(fault, times):
    (make, state, events), runs = FAULTS[fault], 4 if "twelve" in fault else 20
    assert share(analysed(make, state, 9 * events * times, runs), "undecided") == 1


def _cause(state):
    return next(note for note in analyze({"states": [state]}).notes if "likely cause" in note)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(0, "is uneven detectors:"), (1, "is a drifting source"), (4, "is reversed bit order")],
)
def test_the_likely_cause_is_named(fault, cause):
    make, state, events = [*FAULTS.values()][fault]
    assert cause in _cause(make(state, 9 * events, np.random.default_rng(0)))


def test_r_and_l_swapped_on_one_arm_is_never_separable():
    table = recordings.settings(recordings.NINE, partial_transpose(werner(0.9)), 90_000, Means())
    assert one(table).verdict == "undecided"
    assert "R and L swapped" in _cause(table)


def test_uneven_projectors_that_a_real_state_would_explain_show_in_the_totals():
    """Basis by basis, these are the counts of a weakly entangled state."""
    state = 0.995 * states.pure([0, 1, 0.025j, 0]) + 0.005 * np.eye(4) / 4
    brightness = [1 + 0.05 * (a[0] != 0) * (b[1] != 0) for a, b in recordings.THIRTY_SIX]
    even, uneven = (
        recordings.projections(
            recordings.THIRTY_SIX, state, 10**6, Means(), brightness=np.array(factor)
        )
        for factor in (1, brightness)
    )
    assert (one(even).verdict, one(uneven).verdict) == ("entangled", "undecided")
    assert "totals differ" in _cause(uneven)


def test_a_good_source_survives_a_rough_apparatus_and_its_robustness_is_real():
    make, *_ = FAULTS["brightness varies by 10%"]
    found = analysed(make, werner(0.98), 90_000, 5)
    assert share(found) == 1
    assert np.median([result.misfit for result in found]) == pytest.approx(0.1, abs=0.05)
    sound = one(MEASUREMENTS["9 bases"](werner(0.5), 9 * 10**8, Means()), readout_bias=0)
    weights = {
        "alike": (1 / 4 + 1 / 36) * (1 - 0.5) / 2,
        "unlike": (1 / 4 - 1 / 36) * (1 + 0.5) / 2,
    }
    assert sound.robustness == pytest.approx(0.125 / (3 * sum(weights.values()) + 6 / 36), rel=0.01)


def test_data_that_cannot_decide_say_which_settings_would():
    for bases, missing in (
        (["ZZ"], "one basis proves nothing"),
        (["XX", "YY", "ZZ"], "add XY, XZ, YX, YZ, ZX, ZY"),
    ):
        analysis = analyze({"states": [recordings.settings(bases, werner(0), 90_000, Means())]})
        assert analysis.states[0].verdict == "undecided"
        assert missing in analysis.notes[-1]


def test_the_first_releases_certify_still_takes_arrays():
    certify = importlib.import_module("bellwether.policies.recorded").certify

    tables = [MEASUREMENTS["9 bases"](werner(w), 90_000, Means()) for w in (0.8, 0.1)]
    counts = np.array([[[*row.values()] for row in table["counts"].values()] for table in tables])
    found, expected = certify(counts, 0.05, 0.01), analyze({"states": tables}).states
    assert found.verdict.all()
    assert found.lower == pytest.approx([state.estimate.lower for state in expected])
    assert found.upper == pytest.approx([state.estimate.upper for state in expected])


def _turned(start, toward, degrees):
    return np.cos(np.radians(degrees)) * start + np.sin(np.radians(degrees)) * toward


def _on_axes(axes):
    pairs = itertools.product(axes, axes, (1, -1), (1, -1))
    return [(i * first, j * second) for first, second, i, j in pairs]


X, Y, Z = np.eye(3)
ALMOST_ALIKE = [_turned(Z, X, 20), _turned(Z, X, 21.5), _turned(_turned(Z, X, 20), Y, 2.25)]
AWKWARD = {
    "almost alike axes": (_on_axes(ALMOST_ALIKE), np.repeat([10.0] * 6 + [1.0] * 3, 4)),
    "an axis just off Z": (_on_axes([_turned(Z, X, -0.05), _turned(Z, X, 45), Y]), None),
    "one vector just off its plane": (
        [(_turned(a, Y, 0.06 * (k == 3)), b) for k, (a, b) in enumerate(recordings.CHSH)],
        None,
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_axes_fake_nothing_however_many_events_there_are(name):
    projectors, seconds = AWKWARD[name]
    mixture = (product([1, 1], [1, 1j]) + product([1, 1j], [1, 0])) / 2
    for state in (werner(1 / 3), mixture):
        counts = recordings.projections(projectors, state, 10**11, Means(), seconds)
        assert one(counts).verdict != "entangled"


def test_wildly_unequal_times_prove_nothing_and_break_nothing():
    times = np.array([1e6] + [1e-12] * 35)
    counts = recordings.projections(recordings.THIRTY_SIX, werner(0), 1e8, Means(), times)
    assert one(counts).verdict == "undecided"
