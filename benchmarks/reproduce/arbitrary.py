"""Random batches of five with one entangled state: how often it is found, and with what."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from bellwether.evidence.verdicts import ENTANGLED
from bellwether.physics.witnesses import s_value
from benchmarks.cases import batch_with_one_entangled
from benchmarks.reporting import AMBER, GREY, TEAL, print_table, save, trials
from benchmarks.simulation import simulate, witness_distributions

_SHARED = {"stop_after": 1, "tolerance": 0.001, "max_shots": 10**12, "round_cost": 10**5}


def _run(job):
    delta, seed = job
    rng = np.random.default_rng([seed, 1])
    batch, index = batch_with_one_entangled(rng)
    order = tuple(rng.permutation(6) + 1)
    paper = simulate(
        "lil_hdoc", batch, seed, delta=delta, witnesses=order, threshold=-0.001, sigma=1, **_SHARED
    )
    complete = simulate("complete", batch, seed, delta=delta, **_SHARED)
    found = [list(np.flatnonzero(policy.verdict == ENTANGLED)) for policy in (paper, complete)]
    used = order.index(paper.witness[index]) + 1 if index in found[0] else 0
    visible = (s_value(witness_distributions(batch[[index]])) < 0).any()
    return *(f == [index] for f in found), *(bool(set(f) - {index}) for f in found), used, visible


def report(scale, folder):
    results = trials("arbitrary states", _run, product(scale.deltas, range(scale.batches)))
    paper, complete, paper_wrong, complete_wrong, used, visible = np.reshape(
        np.transpose(results), (6, len(scale.deltas), -1)
    )
    within = np.array(
        [
            [((row > 0) & (row <= n)).sum() / max((row > 0).sum(), 1) for n in range(1, 7)]
            for row in used
        ]
    )

    figure = Figure(figsize=(10, 3.8))
    left, right = figure.subplots(1, 2)
    left.plot(scale.deltas, complete.mean(axis=1), "o-", color=TEAL, label="complete")
    left.plot(
        scale.deltas, paper.mean(axis=1), "s-", color=AMBER, label="lil_hdoc, σ = 1, six witnesses"
    )
    left.axhline(visible.mean(), color=GREY, linestyle=":", label="states that violate a witness")
    left.set(xscale="log", ylim=(0, 1.03), xlabel="δ", ylabel="detection ratio")
    left.legend(frameon=False, loc="center left", bbox_to_anchor=(0, 0.6))
    for offset, row, colour in ((-0.2, 0, TEAL), (0.2, -1, AMBER)):
        right.bar(
            np.arange(1, 7) + offset,
            within[row],
            0.4,
            color=colour,
            label=f"δ = {scale.deltas[row]}",
        )
    right.set(
        xlabel="witnesses used, in random order", ylabel="share of the detections, cumulative"
    )
    right.legend(frameon=False)
    save(figure, folder, "arbitrary")

    table = {
        "Found by the witnesses": paper.mean(axis=1),
        "Of those, with at most three witnesses": within[:, 2],
        "Wrong state named by the witnesses": paper_wrong.mean(axis=1),
        "Found by `complete`": complete.mean(axis=1),
        "Wrong state named by `complete`": complete_wrong.mean(axis=1),
    }
    rows = [[name, *(f"{share:.1%}" for share in shares)] for name, shares in table.items()]
    print_table("Arbitrary states", ["", *(f"δ = {d}" for d in scale.deltas)], rows)
    print(f"\n{visible.mean():.1%} of the entangled states violate a witness.")
    return table
