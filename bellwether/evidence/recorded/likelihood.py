"""The physical state under which the counts are most likely. No verdict rests on it."""

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.recorded.record import SIGMAS, Record, coordinates_of, matrix_of
from bellwether.physics.algebra import nearest_state

_LAST_BARRIER = 0.01  # in counts: an eigenvalue of 0 comes out as about this over the events
_MOST_STEPS = 100


def fitted_state(record: Record) -> Array:
    """Newton's method on the Poisson likelihood, with a barrier that keeps the state physical.

    For settings of fixed shots that likelihood has the same maximum as theirs.
    """
    counts, events = record.counts, float(record.counts.sum())
    design = record.exposure[:, None] * record.projectors
    start = nearest_state(matrix_of(record.estimate) / 4)
    barrier = max(np.sqrt(events) / 30, _LAST_BARRIER)
    point = 4 * coordinates_of(start + np.eye(4) * max(barrier / events, 1e-6))
    design = design * events / (design @ point).sum()

    def cost(expectations: Array) -> float:
        if (values := np.linalg.eigvalsh(matrix_of(expectations)))[0] <= 0:
            return np.inf
        means = design @ expectations
        misfit = (means - counts - counts * np.log(means / np.maximum(counts, 1))).sum()
        return float(misfit - barrier * np.log(values).sum())

    for _ in range(_MOST_STEPS):
        means, turned = design @ point, np.linalg.inv(matrix_of(point)) @ SIGMAS
        gradient = design.T @ (1 - counts / means) - barrier * np.einsum("aii->a", turned).real
        curvature = (turned.reshape(16, 16) @ turned.swapaxes(1, 2).reshape(16, 16).T).real
        hessian = design.T @ (design * (counts / means**2)[:, None]) + barrier * curvature
        step = -np.linalg.lstsq(hessian, gradient, 1e-15)[0]
        gain, now, length = float(-gradient @ step), cost(point), 1.0
        while length > 1e-6 and cost(point + length * step) > now - length * gain / 10:
            length /= 3
        point = point + length * step * (length > 1e-6)
        if gain < barrier or length <= 1e-6:
            if barrier <= _LAST_BARRIER:
                break
            barrier = max(barrier / 30, _LAST_BARRIER)
    return np.asarray(matrix_of(point) / (4 * point[0]))
