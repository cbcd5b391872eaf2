"""The array type used in annotations, and small helpers for arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def log_sum_exp(values: Array, axis: int | tuple[int, ...] = -1) -> Array:
    """SciPy's version is several times slower on the small arrays of a typical round."""
    peak = values.max(axis=axis, keepdims=True)
    total = np.log(np.exp(values - peak).sum(axis=axis, keepdims=True)) + peak
    return np.asarray(total.squeeze(axis))


def frequencies(counts: Array, prior: float = 0.0) -> Array:
    """Relative frequencies along the last axis; uniform where nothing was counted."""
    padded = counts + max(prior, 1e-12)
    return np.asarray(padded / padded.sum(axis=-1, keepdims=True))
