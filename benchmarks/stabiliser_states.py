"""Mixtures of stabiliser states, measured by Stim with no backend in between."""

from collections import Counter
from functools import cache

import numpy as np
import stim

from bellwether.physics.plans import LocalPlan
from bellwether.physics.stabilisers import from_stabilisers, ghz_stabilisers
from bellwether.policies.families.linear import LinearFidelity
from benchmarks.simulation import drive

_CROWD = 200


def ghz_circuit(qubits):
    first, *others = qubits
    return f"H {first}\nCX {' '.join(f'{first} {other}' for other in others)}\n"


def ghz_with_fidelity(size, fidelity):
    """As (weight, Stim's circuit). What is lost goes half to the phase and half to a bit."""
    whole, lost = ghz_circuit(range(size)), (1 - fidelity) / 2
    return (fidelity, whole), (lost, whole + "Z 0"), (lost, whole + "X 1")


def not_entangled(size):
    """None has a fidelity above 1/2, and all but the last are separable across some cut."""
    half = size // 2
    whole = ghz_circuit(range(size))
    return {
        "Mixture of all zeros and all ones": ((0.5, whole), (0.5, whole + "Z 0")),
        "GHZ on all but one qubit": ((1, ghz_circuit(range(1, size)) + "H 0"),),
        "Two GHZ halves": ((1, ghz_circuit(range(half)) + ghz_circuit(range(half, size))),),
        "All zeros": ((1, ""),),
        "Fidelity 0.499": ghz_with_fidelity(size, 0.499),
    }


@cache
def ghz_target(size):
    return from_stabilisers(ghz_stabilisers(size))


def measure(mixture, axes, shots, rng):
    letters = np.abs(axes).argmax(axis=1)
    readout = "".join(f"\nM{'XYZ'[letter]} {qubit}" for qubit, letter in enumerate(letters))
    weights, circuits = zip(*mixture, strict=True)
    counts = Counter()
    for circuit, share in zip(circuits, rng.multinomial(shots, weights), strict=True):
        if share:
            sampler = stim.Circuit(circuit + readout).compile_sampler(seed=int(rng.integers(2**63)))
            bits = sampler.sample(int(share)) ^ (np.sum(axes, axis=1) < 0)
            counts.update(row.tobytes().decode() for row in bits.astype(np.uint8) + ord("0"))
    return dict(counts)


class Crowded(LinearFidelity):
    """Gives every draw far more shots than the planner would."""

    def _next_round(self, budget):
        states = self.open_states()[: (budget.max_shots - self.shots) // (3 * _CROWD)]
        if not len(states):
            return None
        settings, axes = zip(*(d for s in states.tolist() for d in self._drawn(s, 1)), strict=True)
        return LocalPlan(np.repeat(states, 3), settings, np.full(len(settings), _CROWD), axes)


def runs_alone(mixture, target, runs, *, delta=0.05, shots_each=10**6, seed=0, **options):
    """Many runs at once, each with the whole of this delta."""
    rng = np.random.default_rng(seed)

    def sample(_, plan):
        rows = zip(plan.axes, plan.shots, strict=True)
        return np.array([measure(mixture, axes, shots, rng) for axes, shots in rows])

    options |= {"delta": delta * runs, "max_shots": shots_each * runs, "seed": seed}
    options["sides"] = 1 + bool(options.keys() & {"precision", "min_fidelity"})
    return drive(
        options.pop("policy", LinearFidelity), runs, sample, targets=(target,) * runs, **options
    )


def parity_scan(size, fidelity, shots, rng, *, phase=0.0):
    """The usual experiment on `ghz_with_fidelity`: Z, and 2n + 2 phases round the circle."""
    lost, phases = (1 - fidelity) / 2, np.arange(2 * size + 2) * np.pi / (size + 1)
    means = (fidelity - lost) * np.cos(size * phases - phase) + lost * np.cos((size - 2) * phases)
    even = rng.binomial(shots, (1 + means) / 2).tolist()
    zeros, ones, others = rng.multinomial(shots, [(1 - lost) / 2] * 2 + [lost]).tolist()
    return {
        "populations": {"size": size, "zeros": zeros, "ones": ones, "others": others},
        "parities": [
            {"phase": float(phi), "even": n, "odd": shots - n}
            for phi, n in zip(phases, even, strict=True)
        ],
    }
