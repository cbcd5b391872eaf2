"""False claims on an imperfect apparatus: turned axes, warm qubits, biased readout, and slips."""

from dataclasses import replace
from functools import partial

import numpy as np

from bellwether.evidence.apparatus.consistency import doubts
from bellwether.evidence.verdicts import ENTANGLED
from bellwether.physics import states
from bellwether.physics.plans.pairs import CALIBRATION
from bellwether.physics.readout import assignment_matrix
from bellwether.policies import POLICIES
from bellwether.policies.base.conclusions import MET
from bellwether.policies.base.problem import QUESTIONS, Problem
from bellwether.policies.planning.budget import Budget
from benchmarks import recordings
from benchmarks.cases import (
    ASYMMETRIC,
    FOOLED_BY_READOUT,
    SEPARABLE_BOUNDARY,
    SINGLET,
    bloch_product,
    werner,
    with_negativity,
)
from benchmarks.reporting import print_table, trials
from benchmarks.simulation import drive
from benchmarks.timed import EFFICIENCIES

BLOCH = np.array([[1, 1, 1], [-1, -1, -1]]) / np.sqrt(3)
OPPOSITE = bloch_product(*BLOCH)
"""A product state whose fidelity with the singlet is 1/2."""
BIASED = partial(recordings.settings, recordings.NINE, distortion=assignment_matrix(ASYMMETRIC))
MIXTURE = SEPARABLE_BOUNDARY["mixture of 00 and 11"]


def turned(axes, toward, degrees):
    """Each axis leans toward its qubit's Bloch vector, or toward the opposite if that is nearer."""
    along = (axes * toward).sum(axis=-1, keepdims=True)
    across = np.sign(along) * (toward - along * axes)
    across /= np.maximum(np.linalg.norm(across, axis=-1, keepdims=True), 1e-12)
    return np.cos(np.radians(degrees)) * axes + np.sin(np.radians(degrees)) * across


def runs_on(name, state, runs, *, degrees=0, thermal=0, readout=0, shots_each=10**6, **options):
    """Many runs at once, each with a delta of 0.05. `thermal` spoils the calibration alone."""
    rng, batch = np.random.default_rng(0), np.array([state] * runs)
    warm, misread = (assignment_matrix(np.full((2, 2), rate)) for rate in (thermal, readout))

    def sample(_, plan):
        chances = replace(plan, axes=turned(plan.axes, BLOCH, degrees)).probabilities(batch)
        chances = np.where(plan.setting[:, None] >= CALIBRATION, chances @ warm.T, chances)
        return rng.multinomial(plan.shots, chances @ misread.T)

    options |= {"delta": 0.05 * runs, "max_shots": shots_each * runs, "round_cost": 3000 * runs}
    options |= {"sides": 1 + any(name in options for name in QUESTIONS)}
    groups = tuple(range(runs))
    return drive(name, runs, sample, targets=(SINGLET,) * runs, readout_group=groups, **options)


def warm_singlet(thermal):
    """What the singlet's circuit makes of two qubits that are each excited this often."""
    wrong = thermal * (1 - thermal)
    weights = states.depolarized_probabilities("psi-", 1)
    others = iter([wrong, wrong, thermal**2])
    return states.bell_diagonal([(1 - thermal) ** 2 if w else next(others) for w in weights])


def bench_round(name, state, runs, shots, *, single=False, timed=True, readout=0 * ASYMMETRIC):
    """The first round of many honest benches, with uneven detectors."""
    rng = np.random.default_rng(shots)
    problem = Problem(runs, symmetrize=True, targets=(SINGLET,) * runs)
    plan = POLICIES[name](problem).plan(Budget(10**13, setting_cost=shots))
    plan = replace(plan, shots=np.full(len(plan), shots))
    chances = plan.probabilities(np.array([state] * runs)) @ assignment_matrix(readout).T
    chances *= [1, 0, 0, 0] if single else EFFICIENCIES
    if not timed:
        return plan, rng.multinomial(shots, chances / chances.sum(axis=1, keepdims=True))
    counts = rng.poisson(shots * chances)
    return plan.with_shots(counts.sum(axis=1)), counts


def _axes(job):
    name, state, stated = job
    run = runs_on(name, state, 100, degrees=2, axis_error=stated, tolerance=0.002)
    return f"{np.mean(run.verdict == ENTANGLED):.0%} in {run.shots / 100:,.0f} shots"


def _warm(job):
    stated, options = job, {"min_fidelity": 0.99, "threshold_tolerance": 0.001, "symmetrize": True}
    options |= {"calibration_shots": 100_000, "preparation_error": stated}
    run = runs_on("fidelity", warm_singlet(0.02), 100, thermal=0.02, readout=0.02, **options)
    return f"{np.mean(run.meets == MET):.0%}"


def _recorded(job):
    state, shots, runs, options = job
    return f"{recordings.share(recordings.analysed(BIASED, state, 9 * shots, runs, **options)):.1%}"


def _slips(job):
    shots, single, runs = job
    plan, counts = bench_round("fidelity", MIXTURE, runs, shots, single=single)
    honest = len(doubts(plan, counts))
    counts[::12, 0] = 10 * counts[::12, 0] + 8
    found = len(doubts(replace(plan, shots=counts.sum(axis=1)), counts))
    return [shots, "one" if single else "four", f"{honest / runs:.2%}", f"{found / runs:.1%}"]


def report(runs):
    cases = {"product": OPPOSITE, "Werner, w = 0.9": werner(0.9)}
    rows = [
        [f"`{name}`", case, *trials("axes", _axes, [(name, state, 0.0), (name, state, 2.0)])]
        for name in ("fidelity", "complete")
        for case, state in cases.items()
    ]
    header = ["Policy", "State", "Not stated", "`axis_error=2`"]
    print_table("Called entangled with axes 2 degrees off, 100 runs", header, rows)
    header = ["`preparation_error`", "Meets 0.99"]
    rows = [[stated, _warm(stated)] for stated in (None, 0.0, 0.02)]
    print_table("A fidelity of 0.96, from 2% thermal population, 100 runs", header, rows)

    ways = [{"readout_bias": 0}, {}, {"readout_errors": ASYMMETRIC.tolist()}]
    sizes = (1024, 4096, 16_384, 100_000, 10**6)
    jobs = [(name, n) for name in FOOLED_BY_READOUT for n in sizes] + [("Werner, N = 0.05", 1000)]
    known = FOOLED_BY_READOUT | {"Werner, N = 0.05": with_negativity(0.05)}
    found = iter(
        trials("readout", _recorded, [(known[c], n, runs, w) for c, n in jobs for w in ways])
    )
    rows = [[case, f"{shots:,}", *(next(found) for _ in ways)] for case, shots in jobs]
    header = ["State", "Shots a setting", "`readout_bias=0`", "Default", "`readout_errors`"]
    print_table(f"Recorded with errors of 0.5% and 5%, called entangled, {runs} runs", header, rows)
    sound = recordings.analysed(
        recordings.MEASUREMENTS["9 bases"], with_negativity(0.05), 9000, 2000
    )
    print(
        f"\nWerner, N = 0.05, with no readout error and 9,000 events: {recordings.share(sound):.1%}"
    )

    jobs = [(shots, single, 10 * runs) for shots in (30, 112, 10_000) for single in (True, False)]
    header = ["Shots asked", "Detectors", "Honest rounds doubted", "A doubled digit found"]
    print_table(f"A bench's round, {10 * runs} runs", header, trials("slips", _slips, jobs))
