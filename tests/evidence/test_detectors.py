"""Detectors of unknown efficiency, and a readout bias along any axes."""

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from bellwether import analyze
from bellwether.analysis.records import pair_record
from bellwether.evidence.recorded.detector_bounds import DetectorBounds
from bellwether.schemas.analysis import RecordedState
from benchmarks import cases, recordings

SAMPLES = Path(__file__).parents[1] / "readers/samples"


def test_the_efficiencies_are_fitted_and_named():
    analysis = analyze(SAMPLES / "eight_detectors.csv")
    [state] = analysis.states
    made_with = [[1, 0.75, 0.45, 0.6], [1, 0.55, 0.7, 0.9]]
    fitted = [[arm[letter] for letter in "HVDA"] for arm in state.detector_efficiencies]
    assert np.array(fitted) == pytest.approx(np.array(made_with), abs=0.01)
    assert state.estimate.value == pytest.approx((2 * 0.83 - 1) / 2, abs=0.003)
    assert 0.25 < state.estimate.lower < 0.3
    assert "detectors are uneven" in " ".join(analysis.notes)
    assert "drifting" not in " ".join(analysis.notes)


@pytest.mark.parametrize("state", ["on the boundary", "entangled"])
def test_the_bound_keeps_its_error_rate_whatever_the_efficiencies(state):
    """At a chance of error so large that a bound which is slightly wrong would show."""
    matrix = cases.werner(0.5 if state == "on the boundary" else 0.9)
    paulis = [np.kron(*[recordings.PAULIS[name]] * 2) for name in "XZ"]
    rng, goal, ends = np.random.default_rng(0), np.log(1 / 0.5), []
    signs = [np.sign(np.trace(matrix @ pauli).real) for pauli in paulis]
    truth = sum(abs(np.trace(matrix @ pauli)) for pauli in paulis) / 2
    operator = np.array(signs) @ np.eye(16)[[5, 15]] / 2
    for _ in range(60):
        made = RecordedState(**recordings.own_detectors("HVDA", matrix, 100_000, rng))
        ends.append(DetectorBounds.of(pair_record(made, 0, 1), goal).least(operator, goal))
    assert np.mean(np.array(ends) > truth) <= 0.5
    assert np.median(ends) > truth - 0.015


@pytest.mark.parametrize("events", [5000, 5_000_000])
def test_uneven_detectors_do_not_entangle_a_product_state(events):
    make = partial(recordings.own_detectors, "HVDA")
    found = recordings.analysed(make, cases.SEPARABLE_BOUNDARY["product 00"], events, 20)
    assert recordings.share(found) == 0


def test_separable_stands_where_the_widened_interval_allows_and_qubits_have_no_brightness():
    analysis = analyze(SAMPLES / "white_noise_slight_misfit.json")
    assert (analysis.states[0].verdict, analysis.states[0].misfit > 0) == ("separable", True)
    assert "The verdict stands" in " ".join(analysis.notes)
    assert "brightness" not in " ".join(analysis.notes)


@pytest.mark.parametrize("angles", [(0, 70), (0, 50, 100, 200)], ids=["two axes", "four"])
def test_asymmetric_readout_along_any_axes_fakes_nothing(angles):
    axes = [np.array([np.sin(x), 0, np.cos(x)]) for x in np.radians(angles)]
    leaning = np.array([np.sin(np.radians(35)), 0, np.cos(np.radians(35))])
    reads = [
        np.array([[1, 0.05], [0, 0.95]]) @ (1 + np.array([1, -1]) * (a @ leaning)) / 2 for a in axes
    ]
    settings = [
        {
            "axes": [axes[a].tolist(), axes[b].tolist()],
            "counts": {
                f"{n:02b}": round(1e7 * p) for n, p in enumerate(np.kron(reads[a], reads[b]))
            },
        }
        for a, b in product(range(len(axes)), repeat=2)
    ]
    trusting, allowing = (
        analyze({"settings": settings}, readout_bias=b).states[0] for b in (0, 0.05)
    )
    assert allowing.verdict != "entangled"
    assert allowing.fidelity.lower < trusting.fidelity.lower
    corrected = analyze({"settings": settings}, readout_errors=[[0, 0.05]] * 2).states[0]
    assert (corrected.misfit, corrected.verdict) == (0, "undecided")
