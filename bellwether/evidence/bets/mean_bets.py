"""Bets on the mean of a bounded score, such as a fidelity's. docs/proofs/ proves them."""

from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array, log_sum_exp
from bellwether.evidence.bets.stakes import LOG_PRIOR_ABOVE, LOG_PRIOR_BELOW, STAKES

_NEWTON_STEPS = 8
_TINY = 1e-12


class MeanBet(NamedTuple):
    """Bets that each state's mean score lies on one side of a level.

    At stake u, a score that is d inside `edge` multiplies the wealth by 1 - u + u d / m, where m is
    the level's own distance from the edge.
    """

    scores: Array
    """[state, value]: the values that the score can take."""
    weights: Array
    """[state, value]: how often each came."""
    side: int
    """1 for a mean above the level, and -1 for one below it."""
    boosts: Array | None = None
    """[state, value]: by how much a stake's odds are raised, for a mean of that many shots."""
    log_prior: Array | None = None
    """[stake]: by default, one that suits a test that stops as soon as it can."""

    @property
    def edge(self) -> Array:
        """The score that loses the whole stake."""
        return np.asarray(self.side * (self.side * self.scores).min(axis=1))

    def log_wealths(self, level: Array | float) -> Array:
        """[state, stake]."""
        distance = np.maximum(self.side * (level - self.edge), _TINY)
        return self._log_wealths(np.log(distance))[0]

    def log_wealth(self, level: Array | float) -> Array:
        return log_sum_exp(self.log_wealths(level) + self._log_prior)

    def end(self, goal: float) -> Array:
        """The level nearest to the mean at which the wealth still reaches exp(goal).

        The log-wealth is convex in the log of the level's distance from the edge. So every one of
        Newton's steps lands on the safe side.
        """
        gains, total = self._gains, np.maximum(self.weights.sum(axis=1), _TINY)
        mean = np.maximum((gains * self.weights).sum(axis=1) / total, _TINY)
        variance = ((gains - mean[:, None]) ** 2 * self.weights).sum(axis=1) / total
        rate = (goal + 2) / total
        place = np.log(mean) - np.minimum(np.sqrt(2 * rate * variance) / mean + rate, 10)
        for _ in range(_NEWTON_STEPS):
            wealths, slopes = self._log_wealths(place)
            mixed = log_sum_exp(terms := wealths + self._log_prior)
            slope = (np.exp(terms - mixed[:, None]) * slopes).sum(axis=1)
            place = np.maximum(place + (mixed - goal) / np.maximum(slope, _TINY), np.log(_TINY))
        return np.asarray(self.edge + self.side * (np.exp(place) - _TINY))

    @property
    def _gains(self) -> Array:
        return np.asarray(self.side * (self.scores - self.edge[:, None]))

    @property
    def _log_prior(self) -> Array:
        if self.log_prior is not None:
            return self.log_prior
        return LOG_PRIOR_ABOVE if self.side > 0 else LOG_PRIOR_BELOW

    def _log_wealths(self, log_distance: Array) -> tuple[Array, Array]:
        """And how fast each falls as `log_distance` grows."""
        stakes = STAKES[:, None]
        if self.boosts is not None:
            stakes = stakes * self.boosts[:, None] / (1 + stakes * (self.boosts[:, None] - 1))
        won = stakes * (self._gains * np.exp(-log_distance)[:, None])[:, None]
        factors, weights = 1 - stakes + won, self.weights[:, :, None]
        return (np.log(factors) @ weights)[..., 0], ((won / factors) @ weights)[..., 0]
