"""Copies that each policy needs, beside the baselines and the lower bound."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from bellwether.physics.algebra import negativity
from bellwether.physics.states import bell_diagonal, random_states
from bellwether.policies.base import ENTANGLED, SEPARABLE, UNDETECTED
from benchmarks.cases import OUTLIER, REFERENCE, ZERO, product, random_bell_diagonal
from benchmarks.reporting import AMBER, GREY, TEAL, VIOLET, judged, print_table, save, trials
from benchmarks.simulation import lower_bound, simulate


def _reference(seed):
    return REFERENCE


def _bell_diagonal(seed):
    return [bell_diagonal(p) for p in random_bell_diagonal(100, np.random.default_rng([seed, 1]))]


def _random(seed):
    return random_states(5, np.random.default_rng([seed, 1]))


def _outlier(seed):
    return [OUTLIER, *REFERENCE[:4]]


def _product(seed):
    return [product(ZERO, ZERO)]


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
        ["Method", "Copies", "Rounds"],
        [
            *([name, run, f"{run.rounds:.2f}"] for name, run in methods.items()),
            ["Lower bound", f"{bound:,.0f}", ""],
        ],
    )

    ratio = (
        runs("lil_hdoc", _bell_diagonal, max_shots=10**10).copies
        / runs("betting", _bell_diagonal).copies
    )
    random, zero = runs("complete", _random), runs("complete", _product)
    outlier, missed = (
        runs("complete", _outlier),
        runs("betting", _outlier, witnesses=(1, 2, 3, 4, 5, 6)),
    )
    clear, middling = random.truth > 0.01, (random.truth > 0.05) & (random.truth < 0.1)
    complete_batches = ((random.verdicts == ENTANGLED) | ~clear).all(axis=1).mean()
    middling_copies, outlier_copies = random.each[middling].mean(), outlier.each[:, 0].mean()
    undetected, found = (
        (missed.verdicts[:, 0] == UNDETECTED).mean(),
        (outlier.verdicts[:, 0] == ENTANGLED).mean(),
    )
    separable = (zero.verdicts == SEPARABLE).mean()
    free, dear = betting[0], betting[6000]
    rows = [
        ("Reference batch, `round_cost` 0", f"{free} copies", "2,700", free.copies <= 2700),
        (
            "The same, against twice the bound",
            f"{free.copies / bound:.2f} times",
            "2",
            free.copies <= 1940,
        ),
        (
            "Reference batch, `round_cost` 6,000",
            f"{dear} copies, {dear.rounds:.2f} rounds",
            "12,000 and 2.2",
            dear.copies <= 12_000 and dear.rounds <= 2.2,
        ),
        (
            "100 Bell-diagonal states, `lil_hdoc` over `betting`",
            f"{ratio:.0f} times",
            "at least 40",
            ratio >= 40,
        ),
        (
            "Random states: batches with all above 0.01 found",
            f"{complete_batches:.1%} ({clear.sum()} states)",
            "at least 95%",
            complete_batches >= 0.95,
        ),
        (
            "Random states of negativity 0.05 to 0.1",
            f"{middling_copies:,.0f} copies",
            "5,000",
            middling_copies <= 5000,
        ),
        (
            "Outlier, `betting`",
            f"`undetected` in {undetected:.1%}",
            "at least 95%",
            undetected >= 0.95,
        ),
        (
            "Outlier, `complete`",
            f"`entangled` in {found:.1%}, {outlier_copies:,.0f} copies",
            "35,000",
            outlier_copies <= 35_000 and found >= 0.95,
        ),
        (
            "Product state 00, `complete`",
            f"`separable` in {separable:.1%}, {zero} copies",
            "500,000",
            zero.copies <= 500_000 and separable >= 0.95,
        ),
    ]
    print_table(
        "Targets", ["Case", "Measured", "Target", ""], [[*row[:3], judged(row[3])] for row in rows]
    )
    _plot(betting, baselines, bound, random, folder)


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
        xscale="log", yscale="log", xlabel="rounds", ylabel="copies", title="The reference batch"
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
        ylabel="copies a state",
        title="complete on random states",
    )
    right.legend(frameon=False)
    save(figure, folder, "shots")
