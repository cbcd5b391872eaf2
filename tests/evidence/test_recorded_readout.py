"""Recorded counts under asymmetric readout, known errors, turned axes, and beyond any state."""

import csv
import math
from functools import reduce
from itertools import product

import numpy as np
import pytest

from bellwether import InputError, analyze
from bellwether.evidence.recorded import split_sample
from bellwether.evidence.recorded.readout import ghz_allowance
from bellwether.physics.algebra import PAULIS
from bellwether.physics.readout import assignment_matrix
from benchmarks import recordings
from benchmarks.apparatus import BIASED, BLOCH, OPPOSITE, turned
from benchmarks.cases import ASYMMETRIC, FOOLED_BY_READOUT, werner, with_negativity
from benchmarks.recordings import MEASUREMENTS, analysed, share
from tests.evidence.test_recorded import GOAL, Means, one, record_of

MIXTURE = FOOLED_BY_READOUT["mixture of three products"]


@pytest.mark.parametrize("name", FOOLED_BY_READOUT)
@pytest.mark.parametrize("options", [{}, {"readout_errors": ASYMMETRIC}], ids=["unknown", "known"])
def test_biased_readout_does_not_certify_a_separable_state(name, options):
    for shots in (1024, 4096, 100_000, 10**6):
        assert share(analysed(BIASED, FOOLED_BY_READOUT[name], 9 * shots, 10, **options)) <= 0.1


def test_it_would_without_the_allowance():
    assert share(analysed(BIASED, MIXTURE, 9 * 10**5, 5, readout_bias=0)) == 1


def test_the_allowance_leaves_a_weak_werner_state_its_power():
    assert share(analysed(MEASUREMENTS["9 bases"], with_negativity(0.05), 9000, 150)) >= 0.8


def test_expectation_values_get_the_allowance_too():
    table = BIASED(MIXTURE, 9 * 10**8, Means())["counts"]
    signs = {"XY": [1, -1, -1, 1], "XI": [1, 1, -1, -1], "IY": [1, -1, 1, -1]}
    values = {
        pattern.replace("X", "a").replace("Y", basis[1]).replace("a", basis[0]): np.dot(
            sign, [*row.values()]
        )
        for basis, row in table.items()
        for pattern, sign in signs.items()
    }
    rows = [{"observable": name, "value": n / 1e8, "shots": 10**8} for name, n in values.items()]
    assert one({"expectations": rows}, readout_bias=0).verdict == "entangled"
    assert one({"expectations": rows}).verdict != "entangled"
    parities = [{"observable": name, "value": -0.8, "shots": 10**12} for name in ("XX", "YY", "ZZ")]
    unknown_marginals = 3 * (2 * 0.05 + 0.05**2) / 4
    assert one({"expectations": parities}).estimate.lower == pytest.approx(
        0.35 - unknown_marginals, abs=5e-3
    )


@pytest.mark.parametrize("corner", range(4))
def test_each_parts_factor_has_a_mean_of_at_most_one_at_its_own_corner(corner):
    rng, signs = np.random.default_rng(0), [*product([-1, 1], repeat=2)][corner]
    readout = assignment_matrix(np.array([[0.025 - s * 0.025, 0.025 + s * 0.025] for s in signs]))
    record = record_of(recordings.settings(recordings.NINE, MIXTURE, 9 * 10**6, rng, readout))
    bet = split_sample.SplitSampleBet(record, dealt := split_sample.split_counts(record, rng), GOAL)
    chances = np.ravel([readout @ recordings.outcomes(MIXTURE, name) for name in recordings.NINE])
    left = (record.counts - dealt.cumsum(axis=1)[:, :-1]) @ record.members.T @ record.members
    mean_losses = ((bet._loss + bet._loss_to_bias) * chances * left).sum(axis=-1)
    assert mean_losses[corner].min() >= -1e-9
    assert (mean_losses.min() < 0) or corner != 3


def test_known_errors_are_corrected_for_each_qubit_by_its_place():
    errors = np.array([[0.01, 0.08], [0.04, 0.02]])
    table = recordings.settings(
        recordings.NINE, werner(0.9), 9e8, Means(), assignment_matrix(errors)
    )
    found = one(table, readout_errors=errors)
    assert (found.estimate.value, found.fidelity.value) == pytest.approx((0.425, 0.925), abs=1e-6)
    assert found.concurrence == pytest.approx(0.85, abs=1e-4)
    swapped = one(table, readout_errors=errors, qubits=[1, 0])
    assert swapped.fidelity.value == pytest.approx(0.925, abs=1e-6)
    warm = one(table, readout_errors=errors, preparation_error=0.01)
    assert warm.fidelity.lower < found.fidelity.lower - 1.5 * 0.02
    assert warm.estimate.lower < found.estimate.lower - 1.5 * 0.02
    for wrong, cause in (([[0, 0]] * 3, "given for 3"), ([[0.6, 0], [0, 0]], "readout_errors")):
        with pytest.raises(InputError, match=cause):
            one(table, readout_errors=wrong)


def test_a_corrected_estimate_above_one_is_flagged_and_not_clipped():
    table = recordings.settings(recordings.NINE, werner(0.99), 900, Means())
    found = analyze({"states": [table]}, readout_errors=[[0.005, 0.005]] * 2)
    assert found.states[0].fidelity.value > 1.01
    assert "above what any state has" in str(found)
    assert "taken to be prepared perfectly" in found.report()
    beyond = analyze({"states": [table]}, readout_errors=[[0.1, 0.1]] * 2)
    assert beyond.states[0].estimate is None
    assert "error rates may be too large" in str(beyond)


def test_turned_axes_are_allowed_for_and_a_verdict_says_how_many_degrees_it_survives():
    table = {}
    for place, basis in enumerate(("XX", "YY", "ZZ")):
        first, second = turned(np.eye(3)[[place, place]], BLOCH, 2)
        chances = recordings.probabilities(OPPOSITE, [*product([first, -first], [second, -second])])
        table[basis] = dict(zip(("00", "01", "10", "11"), (1e7 * chances).round(), strict=True))
    assert one({"counts": table}, axis_error=2, readout_bias=0).verdict == "undecided"
    for make in MEASUREMENTS.values():
        counts = make(werner(0.5), 10**6, Means())
        if (found := one(counts)).verdict == "entangled":
            degrees = found.survives["entangled"]["axis_error"]
            assert one(counts, axis_error=0.99 * degrees).verdict == "entangled"
            assert one(counts, axis_error=1.01 * degrees).verdict == "undecided"


@pytest.mark.parametrize("bases", [["XXX"], ["XXX", "XYY", "YXY", "YYX"]])
def test_biased_readout_does_not_certify_a_biseparable_ghz_state(bases):
    """The best state across the first cut, by see-saw on the score as it is read."""
    bias = 0.05

    def read(letter):
        return bias * np.eye(2) + (1 - bias) * PAULIS["IXYZ".index(letter)]

    kept = sum(reduce(np.kron, [(np.eye(2) + s * read("Z")) / 2] * 3) for s in (1, -1))
    parity = sum(reduce(np.kron, map(read, b)) * (1 if b == "XXX" else -1) for b in bases)
    leak = float(len(bases) == 1)
    score = ((kept - leak * (np.eye(8) - kept) + parity / len(bases)) / 2).reshape(2, 4, 2, 4)
    lone = np.array([0.8, 0.6])
    for _ in range(100):
        pair = np.linalg.eigh(np.einsum("a,aibj,b->ij", lone.conj(), score, lone))[1][:, -1]
        values, vectors = np.linalg.eigh(np.einsum("i,aibj,j->ab", pair.conj(), score, pair))
        lone = vectors[:, -1]
    table = {"ZZZ": {"000": 50, "111": 50}} | {
        b: {"000" if b == "XXX" else "001": 99} for b in bases
    }
    limit = one({"counts": table}, target="ghz").separable_limit
    assert 0.5 < values[-1] <= limit == pytest.approx(0.5 + ghz_allowance(3, bias, leak, 1))
    assert limit == pytest.approx(0.5 + 0.0525 / 2 + (1 - 0.95**3) * (1 - leak) / 6)


@pytest.mark.parametrize("events", [500, 10**6])
def test_counts_that_no_state_explains_get_no_estimate(events):
    signs = np.sign(recordings.probabilities(werner(1), recordings.CHSH) - 0.25)
    rows = [
        {"first": a.tolist(), "second": b.tolist(), "count": round(events * (1 + 0.92 * sign) / 4)}
        for (a, b), sign in zip(recordings.CHSH, signs, strict=True)
    ]
    found = analyze(
        {"states": [{"projections": rows}, MEASUREMENTS["9 bases"](werner(1), 900, Means())]}
    )
    state = found.states[0]
    assert state.chsh == pytest.approx(3.68)
    assert (state.verdict, state.estimate, state.fidelity, state.p_value) == (
        "undecided",
        *[None] * 3,
    )
    assert "by far, so there is no estimate" in str(found)
    assert "given no estimate" in found.report()
    assert len({len(row) for row in csv.reader(found.to_csv().splitlines())}) == 1
    assert math.isnan(found.to_dataframe()["fidelity"][0])


def test_no_value_is_shown_that_the_settings_do_not_determine():
    strings = [f"{bits:08b}" for bits in range(256)]
    plus = {"Z" * 8: dict.fromkeys(strings, 40), "X" * 8: {"0" * 8: 10_240}}
    found = analyze(plus, target="ghz")
    estimate = found.states[0].estimate
    assert (estimate.value, found.states[0].fidelity.value) == (None, None)
    assert estimate.lower <= 2 / 256 <= estimate.upper
    assert "undetermined" in str(found)
    assert "undetermined" in found.report()
    two = analyze({"XX": {"00": 500, "11": 500}, "ZZ": {"00": 500, "11": 500}})
    assert two.states[0].estimate.at_least
    assert str(two).count(">= ") == 2


def test_counts_that_look_mitigated_earn_a_warning():
    raw = MEASUREMENTS["9 bases"](werner(0.9), 9 * 4096, np.random.default_rng(0))["counts"]
    rounded = raw | {"XX": raw["XX"] | {"00": raw["XX"]["00"] - 1}}
    clipped = raw | {"XX": {"00": 0, "01": 2050, "10": 2040, "11": 6}}
    warning = "look corrected for readout already"
    for table, name in ((rounded, "a"), (clipped, "a"), (raw, "run_mitigated.json")):
        assert warning in str(analyze(table, name=name))
    for name in ("a", "unmitigated", "no_mitigation"):
        assert warning not in str(analyze(raw, name=name))


def exact_counts(state, errors):
    return recordings.settings(recordings.NINE, state, 9e8, Means(), assignment_matrix(errors))


def test_a_rate_that_is_smaller_than_given_is_not_stretched_into_entanglement():
    table, given = exact_counts(werner(1 / 3), np.full((2, 2), 0.02)), [[0.02, 0.05]] * 2
    assert one(table, readout_errors=given).verdict == "entangled"
    assert one(table, readout_errors=given, readout_bias=0.03).verdict != "entangled"


def test_errors_of_preparation_move_the_upper_ends_too():
    table = exact_counts(werner(0.6), ASYMMETRIC)
    exact, warm = (one(table, readout_errors=ASYMMETRIC, preparation_error=e) for e in (0, 0.01))
    assert warm.fidelity.upper > exact.fidelity.upper + 1.5 * 0.02
    assert warm.estimate.upper > exact.estimate.upper + 1.5 * 0.02


@pytest.mark.parametrize("error", ["axis_error", "preparation_error"])
def test_a_verdict_stands_at_the_error_that_it_says_it_survives(error):
    table = exact_counts(werner(0.7), ASYMMETRIC)
    stated = {"readout_errors": ASYMMETRIC, "preparation_error": 0.02, "axis_error": 1}
    most = one(table, **stated).survives["entangled"][error]
    assert most > stated[error]
    assert one(table, **stated | {error: 0.995 * most}).verdict == "entangled"
    assert one(table, **stated | {error: 1.1 * most}).verdict == "undecided"
