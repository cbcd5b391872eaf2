"""How many shots a test should get next. Sizes change what a run costs, never its validity."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from bellwether.arrays import Array

_GROWTH = np.geomspace(0.01, 100, 41)
_STEP = np.diff(_GROWTH, prepend=0)


class Progress(NamedTuple):
    """Where a sequential test stands, as a z-score on its way to a boundary."""

    shots: Array
    score: Array
    boundary: Array

    @classmethod
    def from_evidence(cls, shots: Array, best: Array, missing: Array) -> "Progress":
        """From the log-wealth of the best stake in hindsight and the log-wealth still missing."""
        best = np.maximum(best, 0)
        return cls(shots, np.sqrt(2 * best), np.sqrt(2 * (best + np.maximum(missing, 0.01))))

    def need(self) -> Array:
        """Shots until the boundary if the trend holds, taking no trend for one standard error."""
        ratio = self.boundary / np.maximum(self.score, np.minimum(1, self.boundary / 2))
        return np.asarray(self.shots * (ratio**2 - 1))

    def where(self, mask: Array, other: "Progress") -> "Progress":
        return Progress(*(np.where(mask, a, b) for a, b in zip(self, other, strict=True)))


def next_batch(progress: Progress, round_cost: float) -> Array:
    """The batch that best trades shots past the boundary against further rounds."""
    shots, score, boundary = (field[..., None] for field in progress)
    drift, spread = score * np.sqrt(1 + _GROWTH), np.sqrt(_GROWTH)
    finished = ndtr((drift - boundary) / spread) + ndtr((-drift - boundary) / spread)
    wasted = shots * np.cumsum(finished * _STEP, axis=-1)
    # Finishing saves a round. So does each tripling of a test that has not finished.
    saved = finished + np.cumsum((1 - finished) * _STEP / (1 + _GROWTH), axis=-1) / np.log(3)
    # Even a free round takes time, so it is never valued below a sliver of the shots so far.
    price = np.maximum(round_cost, 0.5 + 0.002 * shots)
    growth = _GROWTH[np.argmin(wasted - price * saved, axis=-1)]
    return coarse(progress.shots * growth)


def coarse(shots: Array) -> Array:
    """Round up to three significant bits, so that a simulator can run equal batches together."""
    shots = np.clip(shots, 1, 2.0**50)
    unit = 2 ** np.maximum(np.floor(np.log2(shots)) - 2, 0)
    return np.asarray(np.ceil(shots / unit) * unit, dtype=np.int64)
