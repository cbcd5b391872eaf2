"""The witness that an estimate violates most, among the operators that were measured."""

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.recorded.record import (
    IDENTITY,
    TRANSPOSE,
    Record,
    coordinates_of,
    matrix_of,
)
from bellwether.physics.algebra import projector

_AS_IT_IS = np.ones(16)
_BARRIERS = (0.05,) * 3 + (0.015,) * 4 + (0.004,) * 5 + (0.001,) * 7
"""One for each of Newton's steps. The last costs the witness about that much of its violation."""
_FINER = (2.5e-4,) * 4 + (6e-5,) * 4 + (1.5e-5,) * 6
"""Further steps for a lone estimate, whose violation is reported."""


def best_witness(record: Record, estimates: Array) -> Array:
    """For each estimate, an operator whose expectation is at least -N in every state."""
    if record.is_complete:
        vectors = np.linalg.eigh(matrix_of(estimates * TRANSPOSE))[1]
        return np.asarray(coordinates_of(projector(vectors[..., 0])) * TRANSPOSE)
    barriers = _BARRIERS + _FINER * (estimates.ndim == 1)
    _, dual = _best_completion(record, estimates, np.stack([_AS_IT_IS, TRANSPOSE]), barriers)
    positive, transposed = dual[..., 0, :], dual[..., 1, :] * TRANSPOSE
    witness = positive + transposed
    witness -= witness @ record.unmeasured.T @ record.unmeasured
    # However far the search got, this shift makes it a positive operator plus `transposed`.
    shortfall = -np.linalg.eigvalsh(matrix_of(witness - transposed))[..., :1]
    return np.asarray((witness + shortfall * IDENTITY) / (4 * transposed[..., :1]))


def lowest_eigenvalue(record: Record, view: Array = _AS_IT_IS) -> float:
    """Of the estimate, with what was not measured filled in as kindly as can be."""
    if record.is_complete:
        return float(np.linalg.eigvalsh(matrix_of(record.estimate * view))[0] / 4)
    level, _ = _best_completion(record, record.estimate, view[None], _BARRIERS)
    return float(level) + 4 * _BARRIERS[-1]  # the barrier keeps it below by at most this


def _best_completion(
    record: Record, estimates: Array, views: Array, barriers: tuple[float, ...]
) -> tuple[Array, Array]:
    """Choose the unmeasured expectations to raise the lowest eigenvalue of all `views` together.

    It is a small semidefinite programme, solved by damped Newton steps on a log-determinant
    barrier. Returns that eigenvalue, and for each view the dual operator's coordinates.
    """
    moves = np.concatenate([record.unmeasured, [-4 * IDENTITY]])  # the last raises the level
    directions = matrix_of(moves[:, None] * views) / 4
    start = matrix_of(estimates[..., None, :] * views) / 4
    point = np.zeros((*estimates.shape[:-1], len(moves)))
    point[..., -1] = np.linalg.eigvalsh(start).min(axis=(-1, -2)) - 4 * _BARRIERS[0]
    flat = directions.reshape(len(moves), -1)
    beside = directions.transpose(1, 2, 0, 3).reshape(len(views), 4, -1)
    for barrier in barriers:
        inverse = np.linalg.inv(start + (point @ flat).reshape(start.shape))
        # [..., view, row, move, column]: one wide product is far quicker than many of 4 by 4.
        turned = (inverse @ beside).reshape(*inverse.shape[:-1], len(moves), 4)
        gradient = (inverse.reshape(*point.shape[:-1], -1) @ flat.conj().T).real
        gradient[..., -1] += 1 / barrier
        left = np.moveaxis(turned, -2, -4).reshape(*point.shape, -1)
        right = turned.swapaxes(-1, -3).swapaxes(-1, -2).reshape(*point.shape[:-1], -1, len(moves))
        step = np.linalg.solve((left @ right).real, gradient[..., None])[..., 0]
        point += step / (1 + np.sqrt(np.abs((step * gradient).sum(axis=-1, keepdims=True))))
    inverse = np.linalg.inv(start + (point @ flat).reshape(start.shape))
    return point[..., -1], coordinates_of(inverse)
