"""GHZ states before their readout: exact values, and error rates on an imperfect apparatus."""

import json
from functools import reduce
from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

import bellwether
from bellwether.cli import main
from bellwether.evidence.linear.corrected_ghz import COHERENCE, POPULATION, CorrectedGhz
from bellwether.evidence.recorded.calibrated_ghz import _end
from bellwether.evidence.verdicts import ENTANGLED
from benchmarks.devices import (
    READOUTS,
    UNDER_A_HALF,
    asymmetric,
    corrected_runs,
    correlated,
    recorded,
)

GOAL = np.log(20)


def exact_evidence(draws, patterns, population, coherence):
    """Every draw shows its mean. `patterns` is of 100 shots."""
    found = CorrectedGhz(3)
    for _ in range(draws):
        found.add_calibration(patterns)
        found.add(POPULATION, population, 100)
        found.add(COHERENCE, coherence, 100)
    return found


def test_the_ends_close_in_on_the_exact_bounds():
    # Kept 0.8, rival 0.15 and contrast 0.7. The state has P = 0.75, whose rest is the rival's.
    patterns, coherence = {0: 80, 0b001: 15, 0b011: 5}, 0.7 * 0.5
    found = exact_evidence(4000, patterns, 0.75 * 0.8 + 0.25 * 0.15, coherence)
    assert found.as_measured == pytest.approx((0.6375 + 0.35) / 2)
    lower, warm = found.lower_ends(GOAL, np.array([0, 0.02]))
    assert 0.58 < lower < 0.625 < (0.6375 / 0.8 + 0.5) / 2 < found.upper_end(GOAL) < 0.66
    rival, kept = 0.15 / 0.98**3, 0.8 / 0.98**3
    assert warm < ((0.6375 - rival) / (kept - rival) + 0.5 * 0.96**3) / 2 < warm + 0.05
    assert lower - warm == pytest.approx(0.06, abs=0.015)


def test_a_short_calibration_costs_its_own_error():
    found = exact_evidence(40, {0: 85, 0b001: 15}, 0, 0.35)
    for _ in range(2000):
        found.add(COHERENCE, 0.35, 100)
    deviation = np.sqrt((1 - 0.7**2) / 4000)  # of the contrast; two of them cannot be ruled out
    assert 0.15 < found.lower_ends(GOAL, np.zeros(1))[0] < 0.35 / (0.7 + 2 * deviation) / 2


def test_a_readout_with_no_contrast_proves_nothing():
    found = exact_evidence(300, {0: 50, 0b001: 50}, 1, 0.5)
    assert found.lower_ends(GOAL, np.zeros(1)) == [0]


@pytest.mark.parametrize("name", READOUTS)
def test_live_intervals_hold_the_fidelity_before_the_readout(name):
    known = corrected_runs(12, 0.7, READOUTS[name], 1, precision=0.01).conclusions
    assert (known.verdict == ENTANGLED).all()
    assert (known.lower < 0.7).all()
    assert (known.upper > 0.7).all()
    assert known.value == pytest.approx(0.7, abs=0.05)


@pytest.mark.parametrize(
    ("readout", "warm"), [(asymmetric, 0), (correlated, 0), (asymmetric, 0.02)]
)
def test_a_fidelity_just_under_a_half_is_seldom_called_entangled(readout, warm):
    live = corrected_runs(
        8, UNDER_A_HALF, readout, 8, warm=warm, shots=3000, preparation_error=warm
    )
    rng = np.random.default_rng(0)
    states = (recorded(8, UNDER_A_HALF, readout, 3000, rng, warm=warm) for _ in range(12))
    found = [bellwether.analyze([one], preparation_error=warm).states[0].verdict for one in states]
    assert (live.verdict == ENTANGLED).sum() + found.count("entangled") <= 1


def test_a_preparation_error_that_is_not_stated_fakes_a_claim_that_does_not_survive_it():
    live = corrected_runs(8, UNDER_A_HALF, asymmetric, 1, warm=0.03).report(0)
    state = recorded(8, UNDER_A_HALF, asymmetric, 20_000, np.random.default_rng(0), warm=0.03)
    for found in (live, vars(bellwether.analyze([state], target="ghz").states[0])):
        assert found["verdict"] == "entangled"
        assert 0 < found["survives"]["entangled"]["preparation_error"] < 0.03


def exactly_read(state, rates, shots):
    """A density matrix of three qubits, by Born's rule and the assignment matrix."""
    assignment = reduce(np.kron, [[[1 - e0, e1], [e0, 1 - e1]] for e0, e1 in rates])
    turns = {
        "Z": np.eye(2),
        "X": [[1, 1], [1, -1]] / np.sqrt(2),
        "Y": [[1, -1j], [1, 1j]] / np.sqrt(2),
    }

    def counts(chances):
        return {f"{bits:03b}": round(shots * p) for bits, p in enumerate(assignment @ chances)}

    def along(basis):
        turn = reduce(np.kron, [turns[letter] for letter in basis])
        return counts(np.diag(turn @ state @ turn.conj().T).real)

    bases = ["ZZZ", *map("".join, product("XY", repeat=3))]
    calibration = {"zeros": counts(np.eye(8)[0]), "ones": counts(np.eye(8)[7])}
    return {"counts": {basis: along(basis) for basis in bases}, "calibration": calibration}


def test_recorded_counts_give_the_exact_fidelity_and_a_product_gains_nothing():
    ghz, rates = np.eye(8)[[0, 7]].sum(axis=0) / 2**0.5, [(0.01, 0.08), (0.05, 0.03), (0.02, 0.1)]
    state = exactly_read(0.8 * np.outer(ghz, ghz) + 0.2 * np.eye(8) / 8, rates, 10**9)
    [found] = bellwether.analyze([state], target="ghz").states
    [plain] = bellwether.analyze([state], target="ghz", mitigation="none").states
    errors = np.transpose(rates)
    right, opposite, stray = (1 - errors).prod(axis=1), errors.prod(axis=1), errors.max(axis=1)
    seen = np.sum([state["counts"]["ZZZ"][bits] / 10**9 for bits in ("000", "111")] / right)
    stray, own = (stray[::-1] / right).sum(), 1 + (opposite[::-1] / right).max()
    skew = np.ptp(errors, axis=0) / (1 - errors.sum(axis=0))
    partial, coherence = np.prod(1 + skew) - 1, 0.8 / np.prod(1 - skew**2) ** 0.5
    lower = ((seen - stray) / (own - stray) + 0.8 - partial) / 2
    assert found.estimate.lower == pytest.approx(lower, abs=3e-4)
    assert found.estimate.upper == pytest.approx((seen + coherence + partial) / 2, abs=3e-4)
    assert found.estimate.value == pytest.approx(0.825, abs=0.01)
    assert found.estimate.raw_value == plain.estimate.value < 0.75

    # Unequal rates turn the parities of fewer qubits into one of all three.
    beside = np.kron([1, 1], [1, 0, 0, 1]) / 2
    state = exactly_read(np.outer(beside, beside), [(0, 0.3), (0, 0), (0, 0)], 10**8)
    estimate = bellwether.analyze([state], target="ghz").states[0].estimate
    assert estimate.lower <= (ghz @ beside) ** 2 < 0.6 < estimate.value


def test_a_large_recorded_state_is_corrected_from_the_command_line(tmp_path, capsys):
    state = recorded(24, 0.8, correlated, 40_000, np.random.default_rng(0))
    (tmp_path / "calibration.json").write_text(json.dumps(state.pop("calibration")), "utf-16")
    (tmp_path / "ghz.json").write_text(json.dumps(state))
    command = ["analyze", str(tmp_path / "ghz.json"), "--json", "--check"]
    assert main(command) == 4
    capsys.readouterr()
    assert main([*command, "--calibration", str(tmp_path / "calibration.json")]) == 0
    estimate = json.loads(capsys.readouterr().out)["states"][0]["estimate"]
    assert estimate["raw_value"] < 0.5 < estimate["lower"] < 0.8 < estimate["upper"]


def test_the_stated_preparation_error_counts_for_each_of_many_qubits():
    size, shots, flips = 500, 10**7, 5e-4
    right, single = (1 - flips) ** size, flips * (1 - flips) ** (size - 1)
    odd = (1 - (1 - 2 * flips) ** size) / 2

    def read(bit, other):
        """The rest of the odd shots have three flips, and that of the even ones two."""
        each = {1: single, 2: (1 - odd - right) / size, 3: odd / size - single}
        twice = {k: (other * k + bit * (size - k)) * 2 for k in each}
        found = {
            twice[k][at : at + size]: round(shots * p)
            for k, p in each.items()
            for at in range(size)
        }
        return found | {bit * size: round(shots * right)}

    phases = np.arange(2 * size + 2) * np.pi / (size + 1)
    even = np.round(10**4 * (1 + 0.49 * np.cos(size * phases)) / 2).astype(int).tolist()
    state = {
        "populations": {"size": size, "zeros": 2_450_000, "ones": 2_450_000, "others": 5_100_000},
        "parities": [
            {"phase": phi, "even": n, "odd": 10**4 - n}
            for phi, n in zip(phases.tolist(), even, strict=True)
        ],
        "calibration": {"zeros": read("0", "1"), "ones": read("1", "0")},
    }
    [found] = bellwether.analyze([state], target="ghz", preparation_error=flips).states
    assert 0.45 < found.estimate.lower < 0.49 < 0.7 < found.estimate.value


@pytest.mark.parametrize("shots", [10**7, 10**9, 10**11])
def test_a_rate_is_bounded_where_scipys_inverse_fails(shots):
    least = _end(np.array(1000), np.array(shots), -1, GOAL)
    assert 0.04 < binom.sf(999, shots, least) <= 0.0501


def test_axes_that_are_off_raise_the_limit_as_without_the_correction():
    found = corrected_runs(2, 1, asymmetric, 1, axis_error=2, shots=100).report(0)
    assert found["separable_limit"] == pytest.approx(0.535, abs=5e-4)


CALIBRATION = {"zeros": {"000": 9}, "ones": {"111": 9}}
GHZ = {"ZZZ": {"000": 5, "111": 5}, "XXX": {"000": 10}}


@pytest.mark.parametrize(
    ("counts", "options", "cause"),
    [
        (GHZ, {"mitigation": "readout"}, "needs the counts of all zeros and of all ones"),
        (GHZ, {"calibration": {"zeros": {"111": 9}, "ones": {"000": 9}}}, "swapped"),
        (GHZ, {"calibration": {"zeros": {"00": 9}, "ones": {"11": 9}}}, "is of 2 qubits"),
        (GHZ, {"calibration": {"zeros": {"000": 9}, "ones": {"11": 9}}}, "not an outcome of 3"),
        (GHZ, {"calibration": CALIBRATION, "readout_bias": 0}, "not both"),
        (GHZ, {"calibration": CALIBRATION, "target": "w"}, "only the fidelity with a GHZ"),
        ({"ZZ": {"00": 5}}, {"calibration": CALIBRATION}, "For a pair, give the error rates"),
    ],
)
def test_a_calibration_that_cannot_serve_is_refused(counts, options, cause):
    with pytest.raises(bellwether.InputError, match=cause):
        bellwether.analyze([{"counts": counts}], **options)
