"""The two bets on a witness measurement. docs/proofs/ proves them."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from bellwether.arrays import Array, frequencies, log_sum_exp
from bellwether.evidence.apparatus.calibration import Calibration
from bellwether.evidence.bets.stakes import LOG_PRIOR, STAKES
from bellwether.physics.witnesses import payoffs

_BELL_ANGLES = np.array([np.pi / 2, -np.pi / 2])
_BELL_WEIGHT = 0.7  # the best angle of every Bell-diagonal state is one of those two
_FAN = np.arange(-3, 4)

_SIDES = 128
# The polygon is drawn around the circle of angles, so no angle lies beyond all of its corners.
_CORNER_PAYOFFS = payoffs(
    2 * np.pi * (np.arange(_SIDES) + 0.5) / _SIDES, 1 / np.cos(np.pi / _SIDES)
)


def choose_angles(
    states: Array, past: Array, calibration: Calibration | None
) -> tuple[Array, Array]:
    """Angles to bet on and their log-weights, [state, witness, angle], from past counts alone.

    The weights approximate the chance that each angle of each witness is the violated one.
    """
    shots = past.sum(axis=-1, keepdims=True) + 2.0
    f = frequencies(past, prior=0.5)
    if calibration is not None:
        f = calibration.correct(states, f)
    x, z = f[..., :1] - f[..., 1:2], f[..., 2:3] - f[..., 3:]
    spacing = np.minimum(0.7 / np.sqrt(shots * (x**2 + z**2) + 1e-9), 2 * np.pi / len(_FAN))
    fan = np.arctan2(-z, -x) + spacing * _FAN
    angles = np.concatenate([np.broadcast_to(_BELL_ANGLES, (*x.shape[:2], 2)), fan], axis=-1)
    prior = np.full(angles.shape, _BELL_WEIGHT / 2)
    prior[..., 2:] = (1 - _BELL_WEIGHT) * spacing / (2 * np.pi)

    cos, sin = np.cos(angles), np.sin(angles)
    product_weight = np.clip(f[..., :1] + f[..., 1:2], 1 / shots, 1 - 1 / shots)
    sideways_variance = (sin**2 * product_weight + cos**2 * (1 - product_weight)) / shots
    direction = np.log(prior) - 0.5 * (
        (cos * z - sin * x) ** 2 / sideways_variance + np.log(sideways_variance)
    )
    direction -= log_sum_exp(direction)[..., None]
    mean = (product_weight + cos * x + sin * z) / 2
    weights = direction + log_ndtr(-2 * mean * np.sqrt(shots))
    return angles, weights - log_sum_exp(weights, axis=(1, 2))[:, None, None]


def bet_on_violation(
    states: Array, past: Array, fresh: Array, calibration: Calibration | None
) -> tuple[Array, Array]:
    """One round's log-gain and exposure for each stake; counts are [state, witness, outcome]."""
    angles, weights = choose_angles(states, past, calibration)
    g = payoffs(angles)
    if calibration is not None:
        g = calibration.highest(states, g)
    scale = 1 / g.max(axis=-1)

    measured = fresh.any(axis=-1)
    factors = np.log1p(-STAKES[:, None] * (g * scale[..., None])[measured][:, :, None])
    gains = np.zeros((*weights.shape, len(STAKES)))
    gains[measured] = np.einsum("mako,mo->mak", factors, fresh[measured])
    gain = log_sum_exp(weights[..., None] + gains, axis=(1, 2))
    exposure = (fresh.sum(axis=-1) * scale.max(axis=-1)).max(axis=1)
    return gain, exposure[:, None] * STAKES


class Clearance(NamedTuple):
    """The evidence that a witness is violated by less than the tolerance."""

    log_wealth: Array
    best: Array
    """The log-wealth of the best single stake, at the corner with the least wealth."""
    ceiling: Array
    """An upper confidence bound on the violation."""


class ClearanceBet:
    """Bets against every corner of the polygon; the poorest corner counts."""

    def __init__(self, tolerance: float, goal: float) -> None:
        self._tolerance = tolerance
        self._goal = goal
        self._plain = self._tables(_CORNER_PAYOFFS)

    def evaluate(self, states: Array, counts: Array, calibration: Calibration | None) -> Clearance:
        """From all counts [arm, outcome] of these arms so far."""
        if calibration is None:
            factors, stakes = self._plain
            wealth = (counts @ factors.reshape(-1, 4).T).reshape(-1, *stakes.shape)
        else:
            corners = np.broadcast_to(_CORNER_PAYOFFS, (len(states), _SIDES, 4))
            factors, stakes = self._tables(calibration.lowest(states, corners))
            wealth = np.einsum("mvko,mo->mvk", factors, counts)
        weighted = wealth + LOG_PRIOR
        mixed = log_sum_exp(weighted)
        arms, poorest = np.arange(len(counts)), mixed.argmin(axis=1)
        excess = ((self._goal - weighted) / stakes).min(axis=-1).max(axis=-1) / counts.sum(axis=-1)
        return Clearance(
            mixed[arms, poorest], wealth[arms, poorest].max(axis=-1), self._tolerance + excess
        )

    def _tables(self, corner_payoffs: Array) -> tuple[Array, Array]:
        shifted = corner_payoffs + self._tolerance
        stakes = STAKES / np.maximum(-shifted.min(axis=-1, keepdims=True), 0.05)
        return np.log1p(stakes[..., None] * shifted[..., None, :]), stakes
