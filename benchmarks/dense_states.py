"""States of a few qubits as matrices, measured by Born's rule with no backend in between."""

from functools import reduce
from itertools import product

import numpy as np

from bellwether.evidence.linear.limits import all_cuts
from bellwether.evidence.linear.questions import design_for
from bellwether.policies.families.linear import LinearFidelity
from bellwether.policies.observable import Observable
from benchmarks.simulation import drive

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
AXES = dict(zip("XYZ", np.eye(3), strict=True))


def pure(vector):
    return np.outer(vector, np.conj(vector))


def dicke(size, ones):
    vector = np.array([value.bit_count() == ones for value in range(2**size)], dtype=complex)
    return vector / np.linalg.norm(vector)


def random_vector(size, seed):
    vector = np.random.default_rng(seed).normal(size=(2**size, 2)) @ [1, 1j]
    return vector / np.linalg.norm(vector)


def with_fidelity(vector, fidelity):
    """Mixed with white noise."""
    noise = (1 - fidelity) / (1 - 1 / len(vector))
    return (1 - noise) * pure(vector) + noise * np.eye(len(vector)) / len(vector)


def nearest_biseparable(vector):
    """The product, across whichever cut, that overlaps it most."""
    size, found = len(vector).bit_length() - 1, []
    for cut in all_cuts(size):
        order = [*cut, *(qubit for qubit in range(size) if qubit not in cut)]
        left, _, right = np.linalg.svd(
            vector.reshape([2] * size).transpose(order).reshape(2 ** len(cut), -1)
        )
        found.append(
            np.outer(left[:, 0], right[0]).reshape([2] * size).transpose(np.argsort(order)).ravel()
        )
    return max(found, key=lambda one: abs(np.vdot(one, vector)))


def chances(matrix, axes, readout=None):
    """Of each outcome. `readout` is every qubit's two chances of misreading."""
    operators = np.tensordot(axes, [PAULIS[letter] for letter in "XYZ"], 1)
    basis = reduce(np.kron, np.linalg.eigh(operators)[1][..., ::-1])
    found = np.maximum((basis.conj() * (matrix @ basis)).sum(axis=0).real, 0)
    if readout is not None:
        (up, down), size = readout, len(axes)
        found = reduce(np.kron, [np.array([[1 - up, down], [up, 1 - down]])] * size) @ found
    return found / found.sum()


def measure(matrix, axes, shots, rng, readout=None):
    counts = rng.multinomial(shots, chances(matrix, axes, readout))
    return {f"{value:0{len(axes)}b}": int(counts[value]) for value in np.flatnonzero(counts)}


def recorded(matrix, shots, rng, bases=None, readout=None):
    """A table of counts, by default of all Pauli settings."""
    bases = bases or map("".join, product("XYZ", repeat=len(matrix).bit_length() - 1))
    return {b: measure(matrix, [AXES[letter] for letter in b], shots, rng, readout) for b in bases}


def heralded(matrix, share, otherwise):
    """With one more qubit, which reads 1 for this share of the shots."""
    return share * np.kron(matrix, np.diag([0, 1])) + (1 - share) * np.kron(
        otherwise, np.diag([1, 0])
    )


def runs_alone(
    matrix, question, runs, *, delta=0.05, shots_each=10**6, seed=0, readout=None, **options
):
    """Many runs at once, each with the whole of this delta."""
    rng = np.random.default_rng(seed)

    def sample(_, plan):
        rows = zip(plan.axes, plan.shots, strict=True)
        return np.array([measure(matrix, axes, shots, rng, readout) for axes, shots in rows])

    question = question._replace(design=question.design or design_for(question))
    policy = options.pop("policy", Observable if question.inequality else LinearFidelity)
    options |= {"delta": delta * runs, "max_shots": shots_each * runs, "seed": seed}
    options["sides"] = 1 + bool(options.keys() & {"precision", "min_fidelity"})
    options["heralds"] = (options.pop("herald", ""),) * runs
    return drive(policy, runs, sample, questions=(question,) * runs, **options)
