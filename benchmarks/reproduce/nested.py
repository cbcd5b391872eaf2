"""The paper's nested mitigation, which the service does not offer, beside the sound correction."""

import numpy as np
from matplotlib.figure import Figure

from bellwether.arrays import frequencies
from bellwether.evidence.apparatus.calibration import Calibration
from bellwether.evidence.estimators.iterated_logarithm import lil_width
from bellwether.evidence.verdicts import ENTANGLED
from bellwether.physics.plans.pairs import CALIBRATION
from bellwether.physics.readout import assignment_matrix, in_witness_order
from bellwether.physics.witnesses import s_value
from benchmarks.cases import werner
from benchmarks.reporting import print_table, save
from benchmarks.reproduce.recordings import record, replay
from benchmarks.simulation import witness_distributions

PERIODS = (50, 100, 200, 400, 800, 1600, 3200, 6400, 10_000)
TRUTH = [True, True, True, False, False]
_STEP, _MOST_SHOTS, _CALIBRATION_SHOTS = 50, 10**6, 100_000


def _mitigated(counts, inverse):
    return frequencies(np.maximum(counts @ inverse.T, 0)) * counts.sum(axis=-1, keepdims=True)


def _nested(arms, inverse, period, deltas, runs):
    """Mean copies, and the share of wrong runs, of lil'HDoC at sigma 1 on counts fed back."""
    rng, shape = np.random.default_rng(period), (len(deltas), runs, 5, 2)
    counts, stopped, certified = np.zeros((*shape, 4)), np.zeros(shape), np.zeros(shape, dtype=bool)
    rates = np.reshape(deltas, (-1, 1, 1, 1)) / 10
    for shots in range(_STEP, _MOST_SHOTS + 1, _STEP):
        counts += rng.multinomial(_STEP, arms, size=shape)
        if shots % period == 0:
            counts = _mitigated(counts, inverse)
        estimate = s_value(counts / shots)
        ends = (stopped == 0) & (np.abs(estimate) > lil_width(np.array(shots // 2), rates, 0.01, 1))
        stopped[ends], certified[ends] = shots, estimate[ends] < 0
        if stopped.all():
            break
    stopped[stopped == 0] = _MOST_SHOTS
    copies = (stopped[..., 0] + stopped[..., 1] * ~certified[..., 0]).sum(axis=-1)
    return copies.mean(axis=1), (certified.any(axis=-1) != TRUTH).any(axis=-1).mean(axis=1)


def _sound(recording, deltas, runs, calibration_shots):
    """The same figures for the product's lil_hdoc at sigma 1, with calibration shots left out."""

    def run(delta, seed):
        options = {"delta": delta, "sigma": 1, "calibration_shots": calibration_shots}
        policy = replay("lil_hdoc", recording, seed, **options)
        return policy.copies(np.arange(5)).sum(), list(policy.verdict == ENTANGLED) != TRUTH

    return np.mean([[run(delta, seed) for seed in range(runs)] for delta in deltas], axis=1).T


def separable_state_under_passes(passes):
    """S of the Werner state w = 0.3, read with 2% error, after each pass over the same counts."""
    matrix = in_witness_order(assignment_matrix(np.full((2, 2), 0.02)))
    f, values = matrix @ witness_distributions([werner(0.3)])[0, 0], []
    for _ in range(passes):
        f = _mitigated(f, np.linalg.inv(matrix))
        values.append(s_value(f))
    return np.array(values)


def report(scale, folder):
    recording = record(scale.device, scale.shots)
    arms, calibration = frequencies(recording[:, :2]), recording[0, CALIBRATION:]
    inverse = Calibration(calibration[None], 0.01, joint=True, symmetric=False).inverse[0]
    deltas, runs = scale.deltas, scale.runs
    plain, _ = _nested(arms, inverse, 2 * _MOST_SHOTS, deltas, runs)
    copies, wrong = np.transpose(
        [_nested(arms, inverse, period, deltas, runs) for period in PERIODS], (1, 2, 0)
    )
    uncorrected, _ = _sound(recording, deltas, runs, 0)
    corrected, sound_wrong = _sound(recording, deltas, runs, _CALIBRATION_SHOTS)
    saved, sound_saved = 100 * (1 - copies / plain[:, None]), 100 * (1 - corrected / uncorrected)

    figure = Figure(figsize=(10, 4))
    left, right = figure.subplots(1, 2, width_ratios=[len(PERIODS), 1], sharey=True)
    for axes, values, errors in (
        (left, saved, wrong),
        (right, sound_saved[:, None], sound_wrong[:, None]),
    ):
        image = axes.imshow(values, cmap="BrBG", vmin=-150, vmax=150, aspect="auto")
        for (row, column), value in np.ndenumerate(values):
            mark = f"\n✕ {errors[row, column]:.0%}" if errors[row, column] else ""
            axes.text(column, row, f"{value:+.0f}{mark}", ha="center", va="center", fontsize=9)
    left.set(
        xticks=range(len(PERIODS)),
        xticklabels=PERIODS,
        yticks=range(len(deltas)),
        yticklabels=deltas,
    )
    left.set(
        xlabel="shots between passes, F",
        ylabel="δ",
        title="Nested (✕ marks the share of runs with a wrong verdict)",
    )
    right.set(xticks=[], title="Sound")
    figure.colorbar(
        image, ax=right, label="shots saved, %", ticks=[-100, -50, 0, 50, 100], aspect=30
    )
    save(figure, folder, "nested")

    rows = [
        [f"nested, F = {period}", f"{saved[:, i].mean():+.0f}%", f"{wrong[:, i].mean():.0%}"]
        for i, period in enumerate(PERIODS)
    ]
    rows.append(["sound", f"{sound_saved.mean():+.0f}%", f"{sound_wrong.mean():.0%}"])
    print_table("Mitigation, averaged over δ", ["Scheme", "Shots saved", "Wrong runs"], rows)
    drift = separable_state_under_passes(100)
    print(
        f"\nA separable state's S is negative from pass {np.argmax(drift < 0) + 1}, "
        f"and reaches {drift.min():.2f}."
    )
    return wrong, sound_wrong
