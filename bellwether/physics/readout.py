"""Readout error that is independent between the two qubits."""

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.witnesses import DETECTORS


def assignment_matrix(errors: Array) -> Array:
    """P(read | true) over the bits 00, 01, 10, 11, from error rates [..., qubit, true bit]."""
    from_zero, from_one = errors[..., 0], errors[..., 1]
    single = np.stack([1 - from_zero, from_one, from_zero, 1 - from_one], axis=-1)
    single = single.reshape(*errors.shape, 2)
    joint = np.einsum("...ab,...cd->...acbd", single[..., 0, :, :], single[..., 1, :, :])
    return np.asarray(joint.reshape(*errors.shape[:-2], 4, 4))


def in_witness_order(matrix: Array, variant: int = 0) -> Array:
    """An assignment matrix, indexed by witness outcomes instead of bits."""
    return np.asarray(matrix[..., DETECTORS[variant], :][..., DETECTORS[variant]])
