"""The product's policies on exact draws, with no service in between."""

from dataclasses import fields

import numpy as np
from scipy.optimize import minimize_scalar

from bellwether.backends import backend_class
from bellwether.engine.admission import admit
from bellwether.evidence.verdicts import ENTANGLED, SEPARABLE, UNDETECTED
from bellwether.physics.algebra import PAULI_PRODUCTS, negativity
from bellwether.physics.plans.pairs import PAULI
from bellwether.physics.readout import assignment_matrix, in_witness_order
from bellwether.physics.witnesses import DETECTORS, WITNESS_BASES, payoffs, violation
from bellwether.policies import POLICIES
from bellwether.policies.base.problem import QUESTIONS, Problem
from bellwether.policies.planning.budget import Budget
from bellwether.schemas.request import parse_request
from bellwether.settings import Settings


def drive(name, size, sample, **options):
    """Run a policy, by name or class, to its end on the counts of `sample(policy, plan)`."""
    budget = Budget(**{f.name: options.pop(f.name) for f in fields(Budget) if f.name in options})
    problem = Problem(size=size, **({"aimed_precision": options.get("precision")} | options))
    policy = POLICIES.get(name, name).for_problem(problem)(problem)
    while (plan := policy.plan(budget)) is not None:
        policy.add_round(plan, sample(policy, plan))
    return policy


def simulate(name, states, seed, *, readout=None, drift=None, **options):
    """Draws as the backend `exact` does. `drift(policy, rng)` may swap the states each round."""
    rng, states = np.random.default_rng(seed), np.asarray(states)

    def sample(policy, plan):
        probabilities = plan.probabilities(drift(policy, rng) if drift else states)
        if readout is not None:
            matrix = assignment_matrix(readout)
            by_variant = np.array([in_witness_order(matrix, v) for v in range(len(DETECTORS))])
            probabilities = np.where(
                plan.setting[:, None] < PAULI,
                np.einsum("mij,mj->mi", by_variant[plan.variants()], probabilities),
                probabilities @ matrix.T,
            )
        return rng.multinomial(plan.shots, probabilities)

    return drive(name, len(states), sample, **options)


def backend_for(request):
    """The request's backend, with its states placed."""
    parsed = parse_request(request)
    options, unplaced = admit(parsed, Settings()).options, [None] * len(parsed.states)
    backend = backend_class(parsed.backend)(options, parsed.states, unplaced, Settings())
    backend.layouts = list(backend.choose_layouts())
    return backend


def alone(name, state, runs, *, delta=0.05, target=None, shots_each=10**7, seed=0, **options):
    """Many runs of one state at once, each with the whole of this delta and of its round cost."""
    sides = 1 + any(question in options for question in QUESTIONS)
    options |= {"delta": delta * runs, "max_shots": shots_each * runs, "sides": sides}
    options["round_cost"] = runs * options.get("round_cost", 0)
    options["readout_group"] = tuple(range(runs))
    return simulate(name, [state] * runs, seed, targets=(target,) * runs, **options)


def error_rate(name, state, verdict, delta, trials, *, shots_each=10**7, **options):
    """How often a state, alone at this delta, gets this verdict.

    Policies split delta evenly, so a batch of copies at trials * delta runs all trials at once.
    """
    if name == "tomography":  # its shot formula takes delta itself, and not a share of it
        runs = [simulate(name, [state], seed, delta=delta, **options) for seed in range(trials)]
        return np.mean([run.verdict[0] == verdict for run in runs])
    options |= {"delta": delta * trials, "max_shots": shots_each * trials}
    return np.mean(simulate(name, [state] * trials, 0, **options).verdict == verdict)


def evasive_drift(policy, rng):
    """A separable source that reacts to the counts.

    While its estimate looks entangled it holds still on the Werner boundary. Otherwise it jumps
    among the anticorrelated mixtures along X, Y and Z, which lie on the same face.
    """
    mixtures = (np.eye(4) - PAULI_PRODUCTS[[1, 2, 3], [1, 2, 3]]) / 4
    leaning = np.nan_to_num(policy.value) > 0
    choices = mixtures[rng.integers(3, size=len(leaning))]
    return np.where(leaning[:, None, None], mixtures.mean(axis=0), choices)


def witness_distributions(states, witnesses=(1, 2, 3, 4, 5, 6)):
    bases = WITNESS_BASES[np.array(witnesses) - 1]
    return np.einsum("woi,sij,woj->swo", bases.conj(), np.asarray(states), bases).real


def wrong_verdicts(policy, states):
    """Which verdicts contradict the exact eigenvalues, for `betting` and the local policies."""
    truth, tolerance = negativity(np.asarray(states)), policy.problem.tolerance
    violated = violation(witness_distributions(states, policy.problem.witnesses)).max(axis=1)
    return (
        ((policy.verdict == ENTANGLED) & (truth < 1e-9))
        | ((policy.verdict == SEPARABLE) & (truth >= tolerance))
        | ((policy.verdict == UNDETECTED) & (violated > tolerance))
    )


def lower_bound(states, delta, witnesses=(1, 2)):
    """Mean copies that any delta-correct policy needs on these witnesses, at tolerance 0."""
    total = 0.0
    for arms in witness_distributions(states, witnesses):
        violated = [f for f in arms if violation(f) > 0]
        if violated:
            total += 1 / max(map(_divergence_to_boundary, violated))
        else:
            total += sum(1 / _divergence_to_boundary(f) for f in arms)
    return total * (1 - 2 * delta) * np.log((1 - delta) / delta)


def _divergence_to_boundary(f):
    """The divergence to the surface S = 0 equals the growth rate of the best bet across it."""
    sign = 1 if violation(f) > 0 else -1

    def growth(angle):
        g = sign * payoffs(np.array(angle))
        stakes = (0, 1 / max(g.max(), 1e-6) - 1e-9)
        return -minimize_scalar(lambda s: -f @ np.log1p(-s * g), bounds=stakes).fun

    centre = np.arctan2(f[3] - f[2], f[1] - f[0])
    return sign * max(sign * growth(angle) for angle in centre + np.linspace(-0.5, 0.5, 21))
