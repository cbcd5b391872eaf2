"""Estimating a pair from nine local settings, along any axes and with any shares of the shots.

A state is given by its 16 Pauli expectations, in the order II, IX, ... ZZ.
"""

from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.algebra import PAULI_PRODUCTS, partial_transpose
from bellwether.physics.plans.pairs import FIRST_SIGN, SECOND_SIGN

TRANSPOSED = partial_transpose(PAULI_PRODUCTS.reshape(16, 4, 4)) / 4
"""A state's partial transpose is the sum of these, each times its expectation."""


def transposed(expectations: Array) -> Array:
    return np.asarray(np.tensordot(expectations, TRANSPOSED, axes=1))


def frame_axes(frames: Array) -> Array:
    """[state, XX to ZZ, qubit, 3], from each qubit's three axes [state, XYZ, qubit, 3]."""
    first, second = np.divmod(np.arange(9), 3)
    return np.stack([frames[:, first, 0], frames[:, second, 1]], axis=2)


class Design(NamedTuple):
    projectors: Array
    """[state, setting, outcome, 16]: times a state's expectations, each outcome's probability."""
    chances: Array
    """[state, setting, outcome]: those probabilities in a guess at the state. None is 0."""

    @classmethod
    def of(cls, axes: Array, guess: Array) -> "Design":
        """`axes` is [state, setting, qubit, 3], and `guess` is [state, 16]."""
        signs = np.stack([FIRST_SIGN, SECOND_SIGN], axis=1)[..., None]
        vectors = axes[:, :, None] * signs
        sides = np.concatenate([np.ones_like(vectors[..., :1]), vectors], axis=-1) / 2
        products = sides[..., 0, :, None] * sides[..., 1, None, :]
        projectors = products.reshape(*axes.shape[:2], 4, 16)
        return cls(projectors, (projectors @ guess[:, None, :, None])[..., 0])

    def estimates(self, shares: Array) -> Array:
        """[state, setting, outcome, 16]: what one shot says that the state is.

        Over shots in these shares, their mean is the true state, whatever the guess. It is the
        weighted least-squares fit, so at the guess it has the least variance.
        """
        size = len(shares)
        scores = self.projectors / self.chances[..., None]
        weighted = (self.projectors * shares[:, :, None, None]).reshape(size, -1, 16)
        information = weighted.swapaxes(1, 2) @ scores.reshape(size, -1, 16)
        return np.asarray(scores @ np.linalg.inv(information)[:, None])

    def surprises(self, estimates: Array) -> Array:
        """The estimates, less each setting's mean in the guess."""
        return np.asarray(estimates - self.chances[:, :, None] @ estimates)
