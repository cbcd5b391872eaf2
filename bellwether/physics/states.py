"""Exact density matrices of the paper's state families."""

from collections.abc import Sequence

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.algebra import projector

BELL_NAMES = ("phi+", "psi+", "psi-", "phi-")
BELL_VECTORS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1, -1, 0], [1, 0, 0, -1]]) / np.sqrt(2)


def bell_diagonal(probabilities: Sequence[float] | Array) -> Array:
    return np.asarray((BELL_VECTORS.T * probabilities) @ BELL_VECTORS, dtype=complex)


def depolarized_probabilities(bell: str, w: float) -> list[float]:
    """The Bell weights of w |bell><bell| + (1 - w) I / 4."""
    return [max((1 - w) / 4 + w * (name == bell), 0.0) for name in BELL_NAMES]


def damp(state: Array, r: float) -> Array:
    """Amplitude damping with probability r on each qubit."""
    single = np.array([[[1, 0], [0, np.sqrt(1 - r)]], [[0, np.sqrt(r)], [0, 0]]])
    kraus = np.einsum("iab,jcd->ijacbd", single, single).reshape(4, 4, 4)
    return np.asarray((kraus @ state @ kraus.swapaxes(1, 2)).sum(axis=0))


def is_bell_diagonal(state: Array) -> bool:
    in_bell_basis = BELL_VECTORS @ state @ BELL_VECTORS.T
    return np.allclose(in_bell_basis, np.diag(np.diag(in_bell_basis)), atol=1e-9)


def random_states(count: int, seed: int | np.random.Generator | None = None) -> Array:
    """Density matrices as the paper draws them: A A^dagger over its trace, for complex Gaussian A.

    >>> random_states(3, seed=0).shape
    (3, 4, 4)
    """
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(count, 4, 4)) + 1j * rng.normal(size=(count, 4, 4))
    states = roots @ roots.conj().swapaxes(1, 2)
    return np.asarray(states / np.trace(states, axis1=1, axis2=2)[:, None, None])


def w_vector(size: int) -> Array:
    vector = np.zeros(2**size, dtype=complex)
    vector[2 ** np.arange(size)] = size**-0.5
    return vector


def pure(vector: Sequence[complex] | Array) -> Array:
    return projector(np.asarray(vector, dtype=complex) / np.linalg.norm(vector))


def purifying_qubits(state: Array) -> int:
    """How many more qubits a pure state needs in order to have this one as a part."""
    rank = int((np.linalg.eigvalsh(state) > 1e-12).sum())
    return (rank - 1).bit_length()
