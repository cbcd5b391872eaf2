"""The paper's estimator of S, and its confidence bound."""

import numpy as np

from bellwether.arrays import Array

POOLING_BIAS = 8 / 7
"""The most that pulls times `pair_mean` is off, for equal shots of eight unlike variants."""


def lil_width(pulls: Array, error_rate: float, epsilon: float, sigma: float) -> Array:
    """U(t, error_rate / c_epsilon): a one-sided radius that holds for all t at once."""
    t = np.maximum(pulls, 1)
    level = np.log(_peeling(t, epsilon) / error_rate)
    width = (1 + np.sqrt(epsilon)) * sigma * np.sqrt(2 * (1 + epsilon) * level / t)
    return np.where(pulls > 0, width, np.inf)


def lil_evidence(pulls: Array, width: Array, epsilon: float, sigma: float) -> Array:
    """Minus the log of the error rate at which `lil_width` is this width."""
    t = np.maximum(pulls, 1)
    level = t * (width / ((1 + np.sqrt(epsilon)) * sigma)) ** 2 / (2 * (1 + epsilon))
    return np.where((pulls > 0) & (width > 0), level - np.log(_peeling(t, epsilon)), -np.inf)


def _peeling(pulls: Array, epsilon: float) -> Array:
    constant = (2 + epsilon) / epsilon / np.log1p(epsilon) ** (1 + epsilon)
    return np.asarray(np.log((1 + epsilon) * pulls) * constant)


def pair_mean(counts: Array, form: Array) -> Array:
    """The paper's pair estimator, averaged over all ways to pair a batch's shots."""
    counts = counts.astype(float)
    shots = counts.sum(axis=-1)
    all_pairs = np.einsum("...i,...ij,...j->...", counts, form, counts)
    self_pairs = np.einsum("...i,...ii->...", counts, form)
    return np.asarray((all_pairs - self_pairs) / np.maximum(shots * (shots - 1), 1))
