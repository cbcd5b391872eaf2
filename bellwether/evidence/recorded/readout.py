"""Readout error in counts by bit string. docs/guarantees.md has the proofs.

A qubit that misreads 0 with the chance e0, and 1 with e1, has the *bias* e1 - e0. That adds the
bias to each of its three Bloch coordinates, which no physical noise does.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.recorded.record import Record, products

USUAL_BIAS = 0.05


def with_readout(record: Record, errors: Array | None, bias: float) -> Record:
    """`errors` is [qubit, true bit], to be corrected. Each true bias is within `bias` of theirs."""
    contrast = np.ones(2)
    if errors is not None:
        assert record.sides is not None
        contrast, sides = 1 - errors.sum(axis=1), record.sides.copy()
        sides[..., 0] += (errors[:, 1] - errors[:, 0]) * sides[..., 1:].sum(axis=-1)
        sides[..., 1:] *= contrast[:, None]
        record = replace(record, projectors=products(sides))
    if not bias:
        return record
    # A rate that is smaller than given also leaves more contrast, which must not be stretched.
    shrinking = contrast / np.minimum(contrast + bias, 1)
    return replace(record, corners=_corners(bias / contrast, shrinking))


def _corners(biases: Array, shrinking: Array) -> Array:
    """[corner, 16, 16]. An operator times one has, in biased counts, its mean in unbiased ones."""
    shift = np.outer([0, 1, 1, 1], [1, 0, 0, 0])
    undoings = [
        [np.diag([1, *[factor] * 3]) @ (np.eye(4) + sign * bias * shift) for sign in (1, -1)]
        for bias, factor in zip(biases, shrinking, strict=True)
    ]
    return np.array([np.kron(first, second) for first, second in product(*undoings)])


def ghz_allowance(size: int, bias: float, leak: float, partial_leak: float) -> float:
    """The most that a bias on each qubit adds to the GHZ fidelity of a biseparable state.

    A biased qubit is one that, with a chance of its bias, gives a fixed bit whatever its state.
    """
    curvature = 4 * partial_leak - 1 - leak
    best = min(2 * partial_leak / curvature, 1) if curvature > 0 else 1
    gain = (4 * partial_leak * best - curvature * best**2 - leak - 1) / 2
    some_fixed, a_side_fixed = 1 - (1 - bias) ** size, bias + bias ** (size - 1)
    return some_fixed * gain + a_side_fixed * partial_leak / 2
