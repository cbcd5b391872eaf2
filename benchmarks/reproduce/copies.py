"""Copies against log(1 / delta), on Aer and on a fake device."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from bellwether.policies.tomography import shots_per_setting
from benchmarks.cases import REFERENCE
from benchmarks.reporting import AMBER, GREY, TEAL, VIOLET, print_table, save, trials
from benchmarks.reproduce.recordings import record, replay
from benchmarks.simulation import lower_bound

METHODS = {
    "lil_hdoc, σ = 2.5": ("lil_hdoc", {}, VIOLET),
    "lil_hdoc, σ = 1": ("lil_hdoc", {"sigma": 1}, AMBER),
    "betting": ("betting", {}, TEAL),
}


def _run(job):
    seed, (recording, method, delta, _) = job
    name, options, _ = METHODS[method]
    return replay(name, recording, seed, delta=delta, **options).shots


def report(scale, folder):
    devices, deltas = ("aer", scale.device), np.array(scale.deltas)
    jobs = enumerate(
        product([record(d, scale.shots) for d in devices], METHODS, scale.deltas, range(scale.runs))
    )
    copies = np.reshape(trials("copies", _run, jobs), (2, len(METHODS), len(deltas), -1))
    tomography = [15 * shots_per_setting(0.01, delta) for delta in deltas]
    bounded = deltas[deltas < 0.5]  # from 1/2 on, a coin toss is delta-correct
    bound = [lower_bound(REFERENCE, delta) for delta in bounded]

    figure = Figure(figsize=(8.5, 4.4))
    axes, x = figure.subplots(), np.log(1 / deltas)
    axes.plot(x, tomography, "^-", color=GREY, label="tomography, ε = 0.01")
    rows = [["tomography", "any", *(f"{n:,}" for n in tomography)]]
    for (row, method), (column, device) in product(enumerate(METHODS), enumerate(devices)):
        runs, style = copies[column, row], ("o-", "s--")[column]
        axes.errorbar(
            x,
            runs.mean(axis=1),
            runs.std(axis=1),
            fmt=style,
            color=METHODS[method][2],
            capsize=2,
            label=f"{method}, {device}",
        )
        rows.append([method, device, *(f"{n:,.0f}" for n in runs.mean(axis=1))])
    axes.plot(np.log(1 / bounded), bound, ":", color="black", label="lower bound, no noise")
    axes.set(yscale="log", xlabel="log(1 / δ)", ylabel="shots (mean and standard deviation)")
    figure.legend(loc="outside right center", frameon=False)
    save(figure, folder, "copies")
    print_table("Shots", ["Method", "Backend", *(f"δ = {d}" for d in deltas)], rows)
    return copies
