"""The stakes that every betting test mixes over, and bounds read from their wealth."""

import numpy as np

from bellwether.arrays import Array, log_sum_exp

_ODDS = np.geomspace(3e-4, 20, 24)
STAKES = _ODDS / (1 + _ODDS)
"""Fractions of the largest bet that cannot go bankrupt. The best is about twice the gap."""


def log_normal(grid: Array, centre: float, width: float) -> Array:
    """Weights on the grid that add up to 1."""
    weights = np.exp(-0.5 * (np.log(grid / centre) / width) ** 2)
    return np.asarray(weights / weights.sum())


# Most weight goes to gaps of 0.03 to 0.2; the flat part caps the loss on any other at 5.5 nats.
_PRIOR = 0.9 * log_normal(_ODDS, 0.17, 0.9) + 0.1 / len(STAKES)
LOG_PRIOR = np.log(_PRIOR)

# A fidelity F is best proved above a level m at the stake (F - m) / (1 - m), which may be anything.
_EVEN = STAKES * (1 - STAKES)
LOG_PRIOR_ABOVE = np.log(0.75 * _EVEN / _EVEN.sum() + 0.25 / len(STAKES))
# Below a level the best stake is about the gap itself, and so is usually small.
LOG_PRIOR_BELOW = np.log(0.8 * log_normal(_ODDS, 0.04, 1.4) + 0.2 / len(STAKES))


def log_prior_near(tolerance: float) -> Array:
    """A prior for tests whose gap is often the tolerance itself, as on product states."""
    if tolerance == 0:
        return LOG_PRIOR
    return np.asarray(
        np.log(0.4 * _PRIOR + 0.6 * log_normal(_ODDS, max(2.5 * tolerance, 1e-3), 0.8))
    )


def log_prior_around(odds: float) -> Array:
    """For a fixed number of shots, which tells the best stake beforehand."""
    centre = min(max(odds, _ODDS[0]), _ODDS[-1])
    return np.asarray(np.log(0.9 * log_normal(_ODDS, centre, 0.7) + 0.1 / len(STAKES)))


def excluded_margin(log_wealth: Array, exposure: Array, goal: float) -> Array:
    """The largest x for which sum(exp(log_wealth - x * exposure)) still reaches exp(goal).

    `log_wealth` includes the prior. The sum is convex and falls with x, so Newton's steps from
    the best single stake approach the root from the safe side.
    """
    exposure = np.maximum(exposure, 1e-9)
    margin = ((log_wealth - goal) / exposure).max(axis=-1)
    for _ in range(4):
        terms = log_wealth - margin[..., None] * exposure
        total = log_sum_exp(terms)
        slope = (np.exp(terms - total[..., None]) * exposure).sum(axis=-1)
        margin = margin + (total - goal) / slope
    return np.asarray(margin)
