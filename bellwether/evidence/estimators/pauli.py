"""Linear inversion of the nine Pauli settings."""

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.algebra import from_pauli_expectations, partial_transpose
from bellwether.physics.plans.pairs import FIRST_SIGN, PARITY, SECOND_SIGN


def evened(counts: Array) -> Array:
    """[state, setting, outcome], with each setting weighted down to the least total of them all."""
    shots = counts.sum(axis=-1, keepdims=True)
    return np.asarray(counts * (shots.min(axis=1, keepdims=True) / np.maximum(shots, 1)))


def pauli_expectations(counts: Array) -> Array:
    """[state, 4, 4] from counts [state, 9, outcome]. Marginals pool their three settings."""
    table = counts.reshape(-1, 3, 3, 4)
    shots = np.maximum(table.sum(axis=-1), 1e-12)
    expectations = np.ones((len(table), 4, 4))
    expectations[:, 1:, 1:] = table @ PARITY / shots
    expectations[:, 1:, 0] = (table @ FIRST_SIGN).sum(axis=2) / shots.sum(axis=2)
    expectations[:, 0, 1:] = (table @ SECOND_SIGN).sum(axis=1) / shots.sum(axis=1)
    return expectations


def lowest_eigenvalue(expectations: Array) -> Array:
    """Of the partial transpose."""
    return np.linalg.eigvalsh(partial_transpose(from_pauli_expectations(expectations)))[..., 0]
