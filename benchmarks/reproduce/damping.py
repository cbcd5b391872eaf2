"""Where damped, depolarised Bell states stay entangled."""

import numpy as np
from matplotlib.figure import Figure

from bellwether.evidence.verdicts import ENTANGLED, UNDETECTED
from bellwether.physics.algebra import negativity
from bellwether.physics.states import bell_diagonal, damp, depolarized_probabilities
from benchmarks.reporting import AMBER, TEAL, print_table, save
from benchmarks.simulation import simulate, wrong_verdicts


def _grid(bell, points):
    r, w = np.meshgrid(np.linspace(0, 1, points), np.linspace(0, 1, points))
    pairs = zip(w.ravel(), r.ravel(), strict=True)
    return (
        r,
        w,
        np.array([damp(bell_diagonal(depolarized_probabilities(bell, a)), b) for a, b in pairs]),
    )


def report(scale, folder):
    figure, rows = Figure(figsize=(9, 4.4)), []
    for axes, bell in zip(figure.subplots(1, 2), ("phi+", "psi-"), strict=True):
        r, w, states = _grid(bell, 10 * scale.grid)
        truth = negativity(states).reshape(r.shape)
        axes.contourf(r, w, truth, [1e-9, 1], colors=[TEAL], alpha=0.15)
        axes.contour(r, w, truth, [0.01], colors=[TEAL], linestyles="dashed", linewidths=1)

        r, w, states = _grid(bell, scale.grid)
        policy = simulate("betting", states, 0, round_cost=10**5, max_shots=10**9)
        for verdict, name, marker, colour in (
            (ENTANGLED, "entangled", "o", TEAL),
            (UNDETECTED, "undetected", "x", AMBER),
        ):
            chosen = policy.verdict == verdict
            axes.plot(
                r.ravel()[chosen],
                w.ravel()[chosen],
                marker,
                color=colour,
                markersize=3.5,
                clip_on=False,
                label=name,
            )
        axes.set(xlabel="damping r", ylabel="w", title=bell)
        clear = negativity(states) > 0.01
        found = (policy.verdict[clear] == ENTANGLED).sum()
        rows.append([bell, len(states), clear.sum(), found, wrong_verdicts(policy, states).sum()])
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    save(figure, folder, "damping")
    print_table(
        "Damped states",
        ["Bell state", "States", "Negativity above 0.01", "Of those, found", "Wrong"],
        rows,
    )
    return rows
