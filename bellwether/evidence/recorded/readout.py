"""Readout error in counts by bit string. docs/proofs/ has the proofs.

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
        signs = sides[..., 1:].sum(axis=-1) if record.signs is None else record.signs
        sides[..., 0] += (errors[:, 1] - errors[:, 0]) * signs
        sides[..., 1:] *= contrast[:, None]
        record = replace(record, projectors=products(sides))
    if not bias:
        return record
    # A rate that is smaller than given also leaves more contrast, which must not be stretched.
    shrinking = contrast / np.minimum(contrast + bias, 1)
    if (shifts := _shifts(record)) is None:
        return replace(record, stray=(1 + 2 * (errors is not None)) * (bias + bias**2))
    return replace(record, corners=_corners(shifts * (bias / contrast)[:, None], shrinking))


def _shifts(record: Record) -> Array | None:
    """[qubit, 3]: the vector that adds 1 along each measured axis, if there is one."""
    if record.signs is None or record.sides is None:
        return np.ones((2, 3))
    axes, signs = record.sides[..., 1:].swapaxes(0, 1), record.signs.T[..., None]
    shifts = np.linalg.pinv(axes, 1e-9) @ signs
    return np.asarray(shifts[..., 0]) if np.allclose(axes @ shifts, signs, 0, 1e-6) else None


def _corners(shifts: Array, shrinking: Array) -> Array:
    """[corner, 16, 16]. An operator times one has, in biased counts, its mean in unbiased ones."""
    moves = [np.outer([0, *shift], [1, 0, 0, 0]) for shift in shifts]
    undoings = [
        [np.diag([1, *[factor] * 3]) @ (np.eye(4) + sign * move) for sign in (1, -1)]
        for move, factor in zip(moves, shrinking, strict=True)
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
