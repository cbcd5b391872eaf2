"""Readout correction whose guarantee covers the calibration's own error."""

from itertools import product

import numpy as np
from scipy.special import betainc, betaincinv, betaln, xlog1py, xlogy

from bellwether.arrays import Array
from bellwether.physics.plans.pairs import FIRST_SIGN, SECOND_SIGN
from bellwether.physics.readout import assignment_matrix, in_witness_order

DELTA_SHARE = 0.1
_CORNERS = np.array(list(product((0, 1), repeat=4))).reshape(16, 2, 2)
_LEAST_CONTRAST = 0.1
_BISECTIONS = 30


class Calibration:
    """A confidence box around each state's four readout error rates.

    Arrays are indexed by state first. A payoff on true outcomes becomes a payoff on read
    outcomes through the inverse assignment matrix. That is monotone in each rate, so its
    extremes over the box lie on the corners.
    """

    def __init__(
        self, counts: Array, error_rate: float, *, joint: bool, symmetric: bool, flips: float = 0
    ) -> None:
        """`counts` is [state, prepared 00 or 11, outcome]; one box fails with `error_rate`.

        Up to `flips` of each rate may have come from the preparation, and not from the readout.
        """
        shots = counts.sum(axis=-1)[:, None, :]
        ones = np.stack([counts[..., 2:].sum(axis=-1), counts[..., 1::2].sum(axis=-1)], axis=1)
        wrong = np.where([False, True], shots - ones, ones)
        self.errors = wrong / np.maximum(shots, 1)
        low = np.maximum(lowest_rate(wrong, shots, error_rate / 8) - flips, 0)
        high = 1 - lowest_rate(shots - wrong, shots, error_rate / 8)
        self.usable = (1 - high.sum(axis=-1) > _LEAST_CONTRAST).all(axis=-1)

        rates = np.where(_CORNERS, high[:, None], low[:, None])
        rates = np.concatenate([self.errors[:, None], rates], axis=1)
        rates[~self.usable] = 0
        if symmetric:
            rates[:] = rates.mean(axis=-1, keepdims=True)
        self.contrast = 1 - rates.sum(axis=-1)
        """[state, estimate then corners, qubit]: the factor by which readout shrinks a Pauli."""
        matrices = assignment_matrix(rates)
        matrices = in_witness_order(matrices) if joint else matrices
        inverses = np.linalg.inv(matrices)
        self.inverse, self._corner_inverses = inverses[:, 0], inverses[:, 1:]
        residual = self.inverse[:, None] @ matrices[:, 1:] - np.eye(4)
        self.residual = np.abs(residual).sum(axis=-2).max(axis=(1, 2))
        """The largest 1-norm error left in a distribution corrected with `inverse`."""

    def correct(self, states: Array, distributions: Array) -> Array:
        return np.asarray(np.einsum("sij,s...j->s...i", self.inverse[states], distributions))

    def highest(self, states: Array, payoffs: Array) -> Array:
        """Payoffs on read outcomes whose mean is at least that of `payoffs` on true outcomes."""
        flat = payoffs.reshape(len(states), 1, -1, 4)
        return np.asarray((flat @ self._corner_inverses[states]).max(axis=1).reshape(payoffs.shape))

    def lowest(self, states: Array, payoffs: Array) -> Array:
        return -self.highest(states, -payoffs)


class RunningCalibration:
    """Each qubit's contrast, 1 less its two error rates, from a calibration that goes on.

    Its box holds at all times at once. Until it is given shots, the readout is taken as perfect.
    """

    AGREEMENTS = np.array([1, -1])[:, None, None] * np.stack([FIRST_SIGN, SECOND_SIGN], axis=1)
    """[prepared 00 or 11, outcome, qubit]: 1 where read right, so the mean is the contrast."""

    def __init__(self, size: int, error_rate: float, flips: float = 0) -> None:
        """One state's box ever fails with `error_rate`."""
        self.counts = np.zeros((size, 2, 4))
        self.errors = np.zeros((size, 2, 2))
        self.contrast = np.ones((size, 2))
        self.box = np.ones((size, 2, 2))
        """[state, qubit, least and most]."""
        self.flips, self._goal = flips, -np.log(error_rate / 4)

    def add(self, states: Array, counts: Array) -> None:
        self.counts[states] += counts
        shots = self.counts[states].sum(axis=-1)[:, None]
        wrong = np.einsum("spo,poq->sqp", self.counts[states], self.AGREEMENTS < 0)
        self.errors[states] = wrong / np.maximum(shots, 1)
        low = np.maximum(_ever_lowest_rate(wrong, shots, self._goal) - self.flips, 0)
        high = 1 - _ever_lowest_rate(shots - wrong, shots, self._goal)
        self.contrast[states] = np.maximum(1 - self.errors[states].sum(axis=-1), _LEAST_CONTRAST)
        # A state is measured only if its first calibration shows that much.
        self.box[states] = np.maximum(1 - np.stack([high, low], -1).sum(axis=2), _LEAST_CONTRAST)

    def corrected(self, states: Array, scores: Array) -> Array:
        """On outcomes as they are read, with symmetrised readout."""
        rates = np.repeat((1 - self.contrast[states, :, None]) / 2, 2, axis=-1)
        return np.asarray(scores @ np.linalg.inv(assignment_matrix(rates)))


def _ever_lowest_rate(events: Array, trials: Array, goal: float) -> Array:
    """Robbins's confidence sequence, which mixes the likelihood ratio over an even prior."""
    level = betaln(events + 1, trials - events + 1) - goal
    outside, inside = np.zeros_like(level), events / np.maximum(trials, 1)
    for _ in range(_BISECTIONS):
        middle = (outside + inside) / 2
        is_out = xlogy(events, middle) + xlog1py(trials - events, -middle) < level
        outside, inside = np.where(is_out, middle, outside), np.where(is_out, inside, middle)
    return np.asarray(outside)


def lowest_rate(events: Array, trials: Array, error_rate: float) -> Array:
    """The Clopper-Pearson lower bound."""
    some = np.maximum(events, 1)
    rate = betaincinv(some, trials - some + 1, error_rate)
    # SciPy's inverse fails at exactly 1,000 events in very many trials. One fewer is safe.
    failed = betainc(some, trials - some + 1, rate) > 1.001 * error_rate
    rate = np.where(failed, betaincinv(some - 1, trials - some + 2, error_rate), rate)
    return np.where(events > 0, np.nan_to_num(rate), 0)
