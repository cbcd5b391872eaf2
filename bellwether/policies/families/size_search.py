"""Closing in on the largest GHZ state, from rough fidelities at a few sizes."""

import numpy as np

from bellwether.arrays import Array

_FIRST_SIZES = 6


def first_sizes(sizes: Array) -> Array:
    """Places in `sizes`, spread from the least to the most."""
    wanted = np.linspace(sizes.min() ** 0.5, sizes.max() ** 0.5, _FIRST_SIZES) ** 2
    return np.unique(np.abs(sizes - wanted[:, None]).argmin(axis=1))


def expected_fidelities(sizes: Array, value: Array, width: Array) -> Array:
    """For every size: an exponential decay, fitted to the measured ones near it."""
    known = np.flatnonzero(~np.isnan(value) & (width < 1))
    known = known if len(known) > 1 else np.flatnonzero(~np.isnan(value))
    at, logs = np.append(sizes[known], 0), np.append(np.log(value[known].clip(0.1, 1)), 0)
    noise = np.append(width[known] / value[known].clip(0.1, 1), 0.1)
    expected = []
    for size in sizes:
        weights = 1 / np.hypot(noise / 6, 0.01 + 0.5 * ((at - size) / (size + 10)) ** 2)
        slope, level = np.polyfit(at - size, logs, 1, w=weights)
        expected.append(
            np.exp(level) if slope < 0 else np.exp(np.average(logs, weights=weights**2))
        )
    return np.array(expected)
