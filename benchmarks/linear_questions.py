"""What any target, an inequality and a herald cost, and how often their claims are wrong."""

import resource
import time
from functools import cache

import numpy as np

import bellwether
from bellwether.evidence.linear.inequalities import INEQUALITIES
from bellwether.evidence.linear.questions import Question, design_for, linear_test_of
from bellwether.evidence.verdicts import ENTANGLED
from bellwether.policies.complete import HeraldedComplete
from benchmarks.dense_states import (
    dicke,
    heralded,
    nearest_biseparable,
    pure,
    random_vector,
    recorded,
    runs_alone,
    with_fidelity,
)
from benchmarks.reporting import judged, print_table, trials

BELL = np.array([1, 0, 0, 1]) / 2**0.5 + 0j
GHZ = np.eye(8)[[0, 7]].sum(axis=0) / 2**0.5 + 0j
TARGETS = {
    "W of 3": (dicke(3, 1), 80),
    "W of 5": (dicke(5, 1), 700),
    "Dicke, 3 of 6": (dicke(6, 3), 320),
    "Random, of 6": (random_vector(6, 0), 600),
}
CHSH = Question(BELL, INEQUALITIES["chsh"](2))
MERMIN = Question(GHZ, INEQUALITIES["mermin"](3))
CLASSICAL = np.diag([0.5, 0, 0, 0.5])
_READOUT = (0.005, 0.05)


def local_strategy(rng):
    """Counts of a model that always answers 0, and so has S = 2, on random settings."""
    totals = rng.multinomial(245, [0.25] * 4)
    return {
        basis: {"00": int(n)} for basis, n in zip(("XX", "XZ", "ZX", "ZZ"), totals, strict=True)
    }


def shifty_strategy(rng):
    """In each trial it gives up one of the four settings, at random."""
    wins = rng.binomial(totals := rng.multinomial(245, [0.25] * 4), 0.75)
    agreeing = [*wins[:3], totals[3] - wins[3]]
    cells = [
        [*rng.multinomial(n, [0.5, 0.5]), *rng.multinomial(total - n, [0.5, 0.5])]
        for n, total in zip(agreeing, totals, strict=True)
    ]
    return {
        basis: dict(zip(("00", "11", "01", "10"), map(int, row), strict=True))
        for basis, row in zip(("XX", "XZ", "ZX", "ZZ"), cells, strict=True)
    }


@cache
def _question(name):
    question = CHSH if name == "CHSH" else Question(TARGETS[name][0])
    return question._replace(design=design_for(question))


def _shots(job):
    name, seed = job
    fidelity = (1 + 3 * 2.6 / 8**0.5) / 4 if name == "CHSH" else 0.95
    question = _question(name)
    run = runs_alone(with_fidelity(question.target, fidelity), question, 1, seed=seed)
    assert run.conclusions.verdict[0] == ENTANGLED
    return run.conclusions.shots


def boundary_cases():
    """Each a state that is not entangled, a question, and the options of its runs."""
    cases = {
        f"{name}: the nearest biseparable state": (
            pure(nearest_biseparable(vector)),
            Question(vector),
            {},
        )
        for name, (vector, _) in TARGETS.items()
    }
    w, bell_and_plus = dicke(3, 1), np.kron(BELL, [2**-0.5] * 2)
    cases["W of 3, with readout errors"] = (
        pure(nearest_biseparable(w)),
        Question(w),
        {"readout": _READOUT, "symmetrize": True},
    )
    cases["Mermin: a Bell pair beside a qubit"] = pure(bell_and_plus), MERMIN, {}
    cases["CHSH at S = 2"] = with_fidelity(BELL, (1 + 3 / 2**0.5) / 4), CHSH, {}
    for share in (0.25, 0.01):
        matrix, shots = (
            heralded(CLASSICAL, share, pure(BELL)),
            {"shots_each": int(1000 / share), "herald": "1"},
        )
        cases[f"A herald at {share:.0%}, fidelity"] = matrix, Question(BELL), shots
        cases[f"A herald at {share:.0%}, negativity"] = (
            matrix,
            Question(BELL),
            shots | {"policy": HeraldedComplete},
        )
    return cases


def wrong_share(name, runs, **options):
    matrix, question, own = boundary_cases()[name]
    run = runs_alone(
        matrix, question, runs, **({"shots_each": 1000, "tolerance": 0} | own | options)
    )
    return np.mean(run.conclusions.verdict == ENTANGLED)


def _wrong(job):
    return wrong_share(*job)


def recorded_wrong_share(vector, shots, runs, delta=0.05, readout=None):
    rng, matrix = np.random.default_rng(0), pure(nearest_biseparable(vector))
    tables = (recorded(matrix, shots, rng, readout=readout) for _ in range(runs))
    options = {"target": vector, "delta": delta} | ({} if readout else {"readout_bias": 0})
    return np.mean(
        [bellwether.analyze(t, **options).states[0].verdict == "entangled" for t in tables]
    )


def violated_share(strategy, runs, delta=0.05):
    rng = np.random.default_rng(0)
    found = (bellwether.analyze(strategy(rng), delta=delta).states[0].bell for _ in range(runs))
    return np.mean([bool(bell and bell.violated) for bell in found])


def _planning():
    began, vector = time.perf_counter(), random_vector(10, 0)
    linear_test_of(Question(vector))
    seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"\nPlanning a random target of 10 qubits: {seconds:.1f} s and {peak / 1024:.0f} MiB.")


def report(seeds):
    _planning()
    rows = []
    for name, most in [(name, most) for name, (_, most) in TARGETS.items()] + [("CHSH", 300)]:
        mean = np.mean(trials(name, _shots, [(name, seed) for seed in range(seeds)]))
        limit = linear_test_of(_question(name)).limit
        rows.append([name, f"{limit:.3f}", f"{mean:.0f}", most, judged(mean <= most)])
    print_table("Shots to 'entangled'", ["Question", "Limit", "Mean", "Target", ""], rows)

    names = list(boundary_cases())
    rows = list(
        zip(names, trials("boundary", _wrong, [(name, seeds) for name in names]), strict=True)
    )
    rows += [
        ("Recorded, W of 3", recorded_wrong_share(dicke(3, 1), 100, seeds)),
        (
            "The same, with readout errors",
            recorded_wrong_share(dicke(3, 1), 10**5, seeds, readout=_READOUT),
        ),
        ("Recorded CHSH, one local strategy", violated_share(local_strategy, 2 * seeds)),
        ("The same, a new strategy in each trial", violated_share(shifty_strategy, 2 * seeds)),
    ]
    print_table("Wrong claims at delta 0.05", ["Case", "Runs"], [(n, f"{x:.1%}") for n, x in rows])
