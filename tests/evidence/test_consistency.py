"""The test of a bench's round: honest counts pass, and slips are named."""

from dataclasses import replace

import numpy as np
import pytest

from bellwether.evidence.apparatus.consistency import doubts
from bellwether.physics.plans.pairs import FIXED_AXES, PairPlan
from benchmarks.apparatus import BLOCH, MIXTURE, OPPOSITE, bench_round, turned
from benchmarks.cases import ASYMMETRIC, SEPARABLE_BOUNDARY, werner

WAYS = {"four detectors": {}, "one detector": {"single": True}, "fixed shots": {"timed": False}}


def recounted(plan, counts):
    return replace(plan, shots=counts.sum(axis=1)), counts


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", ["fidelity", "complete"])
def test_honest_benches_pass_with_uneven_detectors_and_biased_readout(name, way):
    for state in (werner(1), *SEPARABLE_BOUNDARY.values()):
        for shots in (3, 100, 10**6):
            assert not doubts(*bench_round(name, state, 8, shots, readout=ASYMMETRIC, **WAYS[way]))


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize(
    ("shots", "slip"), [(112, lambda n: 10 * n + 8), (1150, lambda n: n // 10)]
)
def test_a_doubled_or_dropped_digit_is_found(single, shots, slip):
    plan, counts = bench_round("fidelity", MIXTURE, 20, shots, single=single)
    rows = 12 * np.arange(0, 20, 2) + np.arange(10) % 8
    counts[rows, 0] = slip(counts[rows, 0])
    found = doubts(*recounted(plan, counts))
    assert len(found) >= (6 if single and shots > 1000 else 10)
    for doubt in found:
        assert str(rows[doubt.state // 2]) in doubt.reason.partition("measurement ")[2]
        assert doubt.state % 2 == 0


def test_two_counts_that_changed_places_are_found_under_fixed_shots():
    plan, counts = bench_round("fidelity", werner(0.9), 1, 200, timed=False)
    counts[5, :2] = counts[5, 1::-1]
    [doubt] = doubts(plan, counts)
    assert doubt.reason.startswith("measurement 5 has")


def test_a_witness_with_no_variants_is_held_against_the_shots_asked_for():
    setting, asked = np.arange(3), np.array([100, 2000, 2000])
    plan = PairPlan(0 * setting, setting, asked, 0 * setting, FIXED_AXES[setting], asked)
    by_shots, by_one_time = np.outer(asked, [1] * 4) // 4, np.full((3, 4), 50)
    for counts in (by_shots, by_one_time):
        assert not doubts(*recounted(plan, counts))
        counts[0, 2] *= 10
        assert "W1 (measurement 0)" in doubts(*recounted(plan, counts))[0].reason


def test_a_short_variant_is_doubted_only_where_the_detectors_are_uneven():
    plan, uneven = bench_round("fidelity", MIXTURE, 1, 10_000)
    even = np.random.default_rng(0).poisson(10_000 * plan.probabilities(MIXTURE[None]))
    for counts in (even, uneven):
        counts[2] //= 10
    assert not doubts(*recounted(plan, even))
    assert "variants of XX differ" in doubts(*recounted(plan, uneven))[0].reason


def test_a_bench_whose_variants_are_turned_within_the_stated_error_passes():
    plan, _ = bench_round("fidelity", OPPOSITE, 1, 10**6, timed=False)
    axes = plan.axes.copy()
    axes[0] = turned(axes[0], BLOCH, 10)
    axes[1:4] = turned(axes[1:4], BLOCH, -10)
    counts = (10**6 * replace(plan, axes=axes).probabilities(OPPOSITE[None])).round()
    assert doubts(*recounted(plan, counts))
    assert not doubts(*recounted(plan, counts), axis_error=10)
