"""The bet on a witness measured by three local settings. docs/proofs/ proves it."""

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.calibration import Calibration
from bellwether.evidence.bets.stakes import STAKES
from bellwether.physics.plans.pairs import FIRST_SIGN, PARITY, SECOND_SIGN


def witness_means(expectations: Array, frames: Array) -> Array:
    """The expectation of the witness that looks most violated in these frames."""
    parity, polarisation = _correlations(expectations, frames)
    return np.asarray((1 + parity[:, 2] - np.hypot(parity[:, 0] + parity[:, 1], polarisation)) / 4)


def _correlations(expectations: Array, frames: Array) -> tuple[Array, Array]:
    """The three settings' parities, and ZI + IZ."""
    first, second = frames[:, :, 0], frames[:, :, 1]
    parity = np.einsum("sia,sab,sib->si", first, expectations[:, 1:, 1:], second)
    along_z = first[:, 2] * expectations[:, 1:, 0] + second[:, 2] * expectations[:, 0, 1:]
    return parity, along_z.sum(1)


def witness_payoffs(expectations: Array, frames: Array) -> Array:
    """Payoffs [state, XYZ, outcome] of the witness that looks most violated in these frames.

    The three means add up to the witness's expectation.
    """
    parity, polarisation = _correlations(expectations, frames)
    angle = np.arctan2(-parity[:, 0] - parity[:, 1], -polarisation)[:, None]
    cos, sin = np.cos(angle), np.sin(angle)
    along_z = 1 + PARITY + cos * (FIRST_SIGN + SECOND_SIGN)
    payoffs = np.stack([sin * PARITY, sin * PARITY, along_z], axis=1) / 4

    # Offsets that sum to zero leave the witness alone, and remove variance between settings.
    means = np.concatenate(
        [sin * parity[:, :2], 1 + parity[:, 2:] + cos * polarisation[:, None]], axis=1
    )
    offsets = (means - means.mean(axis=1, keepdims=True)) / 4
    return np.asarray(payoffs - offsets[..., None])


def bet_on_witness(
    states: Array, payoffs: Array, counts: Array, calibration: Calibration | None
) -> tuple[Array, Array]:
    """One round's log-gain and exposure for each stake. The three settings have equal shots."""
    if calibration is not None:
        payoffs = calibration.highest(states, payoffs)
    stakes = STAKES / payoffs.max(axis=(1, 2))[:, None]
    factors = np.log1p(-stakes[:, :, None, None] * payoffs[:, None])
    return np.einsum("skio,sio->sk", factors, counts), stakes * counts[:, :1].sum(axis=-1)
