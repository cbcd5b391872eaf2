"""The paper's six witness measurements and the criteria computed from their outcomes."""

import numpy as np

from bellwether.arrays import Array

_I = np.eye(2, dtype=complex)
_X = _I[::-1]
_C = np.array([[1, -1j], [1, 1j]]) / np.sqrt(2)  # H S^dagger, which permutes the Paulis
_C_DAGGER = _C.conj().T

LOCAL_UNITARIES = (
    (_I, _I),
    (_I, _X),
    (_C_DAGGER, _C),
    (_C_DAGGER, _X @ _C),
    (_C, _C_DAGGER),
    (_C, _X @ _C_DAGGER),
)

_HALF = np.sqrt(0.5)
_BASE = np.array([[1, 0, 0, 0], [0, 0, 0, 1], [0, _HALF, _HALF, 0], [0, _HALF, -_HALF, 0]])

WITNESS_BASES = np.array([_BASE @ np.kron(*pair).conj() for pair in LOCAL_UNITARIES])
"""Outcome vectors as rows, [witness - 1, outcome - 1, amplitude]."""

OUTCOME_BITS = np.array([0b00, 0b10, 0b01, 0b11])
"""The bits on which a witness circuit reports outcomes 1 to 4."""

SWAP_PRODUCTS, SWAP_BELLS, FLIP_PARITY = 4, 2, 1
DETECTORS = np.array(
    [
        OUTCOME_BITS[np.arange(4) ^ np.repeat([v & SWAP_PRODUCTS > 0, v & SWAP_BELLS > 0], 2)]
        ^ (v & FLIP_PARITY)
        for v in range(8)
    ]
)
"""[variant, outcome]: the same for each variant of the circuit.

They are the eight ways to give the outcomes to detectors that keep 1 with 2, and 3 with 4.
"""

S_FORM = np.array([[0, 2, 0, 0], [2, 0, 0, 0], [0, 0, -1, 1], [0, 0, 1, -1]], dtype=float)
"""S = f^T S_FORM f."""


def s_value(f: Array) -> Array:
    """The paper's criterion. It is at least 0 for every separable state."""
    return np.asarray(4 * f[..., 0] * f[..., 1] - (f[..., 2] - f[..., 3]) ** 2)


def violation(f: Array) -> Array:
    """Minus the lowest mean payoff. Positive exactly where S < 0, and at most the negativity."""
    reach = np.hypot(f[..., 0] - f[..., 1], f[..., 2] - f[..., 3])
    return np.asarray((reach - f[..., 0] - f[..., 1]) / 2)


def payoffs(angle: Array, radius: float = 1.0) -> Array:
    """Outcome payoffs whose mean, at radius 1, is at least 0 for every separable state."""
    x, z = radius * np.cos(angle), radius * np.sin(angle)
    return np.stack([1 + x, 1 - x, z, -z], axis=-1) / 2
