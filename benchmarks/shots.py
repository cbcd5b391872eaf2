"""Shots that each policy needs, beside the baselines and the lower bound."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

import bellwether
from bellwether.evidence.verdicts import ENTANGLED, SEPARABLE, UNDETECTED
from bellwether.physics.algebra import negativity
from bellwether.physics.states import bell_diagonal, random_states
from benchmarks.cases import (
    OUTLIER,
    REFERENCE,
    SEPARABLE_BOUNDARY,
    in_random_bases,
    random_bell_diagonal,
)
from benchmarks.questions import in_own_database
from benchmarks.reporting import AMBER, GREY, TEAL, VIOLET, print_table, save, trials
from benchmarks.simulation import lower_bound, simulate

_GHZ = "OPENQASM 3; qubit[8] q; h q[0]; for int i in [0:6] { cx q[i], q[i + 1]; }"


def _reference(seed):
    return REFERENCE


def _bell_diagonal(seed):
    return [bell_diagonal(p) for p in random_bell_diagonal(100, np.random.default_rng([seed, 1]))]


def _random(seed):
    return random_states(5, np.random.default_rng([seed, 1]))


def _outlier(seed):
    return [OUTLIER, *REFERENCE[:4]]


def _product(seed):
    return in_random_bases(SEPARABLE_BOUNDARY["product 00"], 1, [seed, 1])


def _mixture(seed):
    return in_random_bases(SEPARABLE_BOUNDARY["mixture of 00 and 11"], 1, [seed, 1])


def _all_pairs(seed):
    result, _ = in_own_database(bellwether.detect, _GHZ, all_pairs=True, backend="exact", seed=seed)
    return result.tally["separable"], result.shots, result.executions


def _run(name, batch, options, seed):
    states = np.asarray(batch(seed))
    policy = simulate(name, states, seed, **options)
    return policy.rounds, policy.copies(np.arange(len(states))), policy.verdict, negativity(states)


class Runs:
    def __init__(self, seeds, name, batch, **options):
        results = trials(
            f"{name} on {batch.__name__[1:]}", partial(_run, name, batch, options), range(seeds)
        )
        rounds, self.each, self.verdicts, self.truth = map(np.array, zip(*results, strict=True))
        self.rounds, totals = rounds.mean(), self.each.sum(axis=1)
        self.copies, self.error = totals.mean(), totals.std() / seeds**0.5

    def __str__(self):
        return f"{self.copies:,.0f} ± {self.error:,.0f}"


def report(seeds, folder):
    runs = partial(Runs, seeds)
    bound = lower_bound(REFERENCE, 0.05)
    betting = {
        cost: runs("betting", _reference, tolerance=0, round_cost=cost)
        for cost in (0, 100, 1000, 6000, 20_000)
    }
    baselines = {
        "`tomography`, ε = 0.01": runs("tomography", _reference, tolerance=0),
        "`lil_hdoc`, σ = 2.5": runs("lil_hdoc", _reference, tolerance=0),
        "`lil_hdoc`, σ = 1 (no guarantee)": runs("lil_hdoc", _reference, tolerance=0, sigma=1),
        "`complete`": runs("complete", _reference, tolerance=0),
    }
    methods = baselines | {
        f"`betting`, `round_cost` {cost:,}": run for cost, run in betting.items()
    }
    print_table(
        "The reference batch at tolerance 0",
        ["Method", "Shots", "Rounds"],
        [
            *([name, run, f"{run.rounds:.2f}"] for name, run in methods.items()),
            ["Lower bound", f"{bound:,.0f}", ""],
        ],
    )

    random = runs("complete", _random)
    print_table("At tolerance 0.01", ["Case", "Measured"], _other_cases(runs, random))
    _plot(betting, baselines, bound, random, folder)


def _other_cases(runs, random):
    paper = runs("lil_hdoc", _bell_diagonal, max_shots=10**10).copies
    clear, middling = random.truth > 0.01, (random.truth > 0.05) & (random.truth < 0.1)
    outlier = runs("complete", _outlier)
    missed = runs("betting", _outlier, witnesses=(1, 2, 3, 4, 5, 6))
    separable, shots, executions = np.transpose(trials("all pairs", _all_pairs, range(20)))
    boundary = {"A product state": _product, "The mixture of 00 and 11": _mixture}
    return [
        [
            "100 Bell-diagonal states, `lil_hdoc` over `betting`",
            f"{paper / runs('betting', _bell_diagonal).copies:.0f} times",
        ],
        [
            "Batches of five random states",
            f"{random} shots; found {(random.verdicts == ENTANGLED)[clear].sum()} of {clear.sum()}",
        ],
        ["Those of negativity 0.05 to 0.1", f"{random.each[middling].mean():,.0f} shots"],
        [
            "Outlier, `betting`",
            f"`undetected` in {np.mean(missed.verdicts[:, 0] == UNDETECTED):.1%}",
        ],
        [
            "Outlier, `complete`",
            f"`entangled` in {np.mean(outlier.verdicts[:, 0] == ENTANGLED):.1%}, "
            f"{outlier.each[:, 0].mean():,.0f} shots",
        ],
        *(
            [name, f"`separable` in {np.mean(run.verdicts == SEPARABLE):.1%}, {run} shots"]
            for name, run in ((name, runs("complete", batch)) for name, batch in boundary.items())
        ),
        [
            "All pairs of an 8-qubit GHZ circuit, 20 seeds",
            f"{separable.mean():.2f} `separable`, {shots.mean():,.0f} shots, "
            f"{executions.mean():,.0f} executions (at most {executions.max():,})",
        ],
    ]


def _plot(betting, baselines, bound, random, folder):
    figure = Figure(figsize=(10, 4))
    left, right = figure.subplots(1, 2)
    left.plot(
        *zip(*((r.rounds, r.copies) for r in betting.values()), strict=True), "o-", color=TEAL
    )
    left.annotate(
        "betting, by round_cost",
        (betting[1000].rounds, betting[1000].copies),
        (6, 8),
        textcoords="offset points",
        color=TEAL,
    )
    for name, run in baselines.items():
        side = -1 if run.rounds > 5 else 1
        left.plot(run.rounds, run.copies, "s", color=VIOLET)
        left.annotate(
            name.replace("`", ""),
            (run.rounds, run.copies),
            (7 * side, -3),
            textcoords="offset points",
            ha="right" if side < 0 else "left",
        )
    left.axhline(bound, color=GREY, linestyle="--")
    left.text(1, 1.12 * bound, "lower bound", color=GREY)
    left.set(
        xscale="log", yscale="log", xlabel="rounds", ylabel="shots", title="The reference batch"
    )

    for verdict, name, colour, marker in (
        (ENTANGLED, "entangled", TEAL, "."),
        (SEPARABLE, "separable", AMBER, "x"),
    ):
        chosen = random.verdicts == verdict
        right.plot(
            random.truth[chosen],
            random.each[chosen],
            marker,
            color=colour,
            markersize=4,
            label=name,
        )
    right.set(
        yscale="log",
        xlabel="true negativity",
        ylabel="shots a state",
        title="complete on random states",
    )
    right.legend(frameon=False)
    save(figure, folder, "shots")
