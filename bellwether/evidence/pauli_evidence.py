"""Linear inversion of the nine Pauli settings, and how far it can stray."""

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.algebra import from_pauli_expectations, partial_transpose
from bellwether.physics.plans.pairs import FIRST_SIGN, PARITY, SECOND_SIGN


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


def variance_proxies(shots: Array) -> Array:
    """[state, 15]: the diagonal of a sub-Gaussian covariance bound on the expectations."""
    table = shots.reshape(-1, 3, 3)
    return np.concatenate([4 / (3 * shots), 4 / table.sum(axis=1), 4 / table.sum(axis=2)], axis=1)


def eigenvalue_proxy(shots: Array) -> Array:
    """A variance proxy for the estimate of any one fixed witness: 1 / 4n at n shots a setting."""
    return np.asarray(np.sort(variance_proxies(shots), axis=1)[:, -3:].sum(axis=1) / 16)
