"""How often timed counting calls a boundary state entangled, with uneven detectors."""

import numpy as np

from bellwether.evidence.verdicts import ENTANGLED
from bellwether.physics.plans.pairs import PAULI, SETTINGS
from bellwether.physics.witnesses import DETECTORS
from bellwether.policies import POLICIES
from bellwether.policies.base.problem import Problem
from bellwether.policies.planning.budget import Budget
from benchmarks.cases import SEPARABLE_BOUNDARY, SINGLET
from benchmarks.reporting import print_table, trials

EFFICIENCIES = np.kron([1, 0.5], [0.6, 1])


def run_timed(name, state, runs, *, delta, shots_each, single=False, symmetrize=True, seed=0):
    """Many runs at once. The brightness changes between settings, by up to a factor of 20."""
    rng, states = np.random.default_rng(seed), np.array([state] * runs)
    problem = Problem(runs, delta * runs, 0, symmetrize=symmetrize, targets=(SINGLET,) * runs)
    policy = POLICIES[name](problem)
    budget = Budget(shots_each * runs, round_cost=300 * runs, setting_cost=10)
    while (plan := policy.plan(budget)) is not None:
        brightness = rng.uniform(0.15, 3, (runs, len(SETTINGS)))[plan.state, plan.setting]
        detectors = np.where(plan.setting[:, None] < PAULI, DETECTORS[plan.variants()], range(4))
        seen = [1, 0, 0, 0] if single else EFFICIENCIES[detectors]
        counts = rng.poisson((brightness * plan.shots)[:, None] * seen * plan.probabilities(states))
        policy.add_round(plan.with_shots(counts.sum(axis=1)), counts)
    return policy


def _wrong(job):
    case, (name, single), runs = job
    run = run_timed(
        name, SEPARABLE_BOUNDARY[case], runs, delta=0.05, shots_each=10**5, single=single
    )
    return f"{np.mean(run.verdict == ENTANGLED):.1%}"


def report(runs):
    ways = [("complete", False), ("complete", True), ("fidelity", False), ("betting", False)]
    wrong = iter(
        trials("timed", _wrong, [(c, way, runs) for c in SEPARABLE_BOUNDARY for way in ways])
    )
    rows = [[case, *(next(wrong) for _ in ways)] for case in SEPARABLE_BOUNDARY]
    header = ["State", *(f"`{name}`" + ", one detector" * single for name, single in ways)]
    print_table(f"Falsely entangled under timed counting, {runs} runs", header, rows)
