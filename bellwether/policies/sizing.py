"""How many shots a test should get next. Sizes change what a run costs, never its validity."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from bellwether.arrays import Array

_GROWTH = np.geomspace(0.01, 100, 41)
_STEP = np.diff(_GROWTH, prepend=0)
_LONGEST_LEAP = 30  # times the shots so far: early widths say little of late ones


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

    def is_nearer_than(self, other: "Progress") -> Array:
        return np.asarray(self.score * other.boundary > other.score * self.boundary)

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


def finishing_batch(progress: Progress, round_cost: float) -> Array:
    """For tests that share their rounds. One is saved only if all of them finish.

    So each gets a wider margin than its share buys, if those shots cost less than the round.
    """
    tests = len(progress.shots)
    thrifty = next_batch(progress, round_cost / tests)
    for factor in (1, tests**-0.5) if tests > 1 and round_cost else ():
        if ((batch := next_batch(progress, factor * round_cost)) - thrifty).sum() <= round_cost:
            return batch
    return thrifty


def narrowing_batch(shots: Array, width: Array, wanted: Array | float, round_cost: float) -> Array:
    """The batch that brings a width down to `wanted`, if it falls as one over the shots' root."""
    shots = np.maximum(shots, 1)
    need = shots * (width / wanted) ** 2
    # A forecast is off by about this share: it comes from few shots, or reaches far beyond them.
    doubt = np.minimum(2 / np.sqrt(shots) + 0.03 * np.log(np.maximum(need / shots, 1)) + 0.01, 0.9)
    # Aim short where another round is cheaper than the overshoot, and long where it is dearer.
    aim = need * (1 + doubt * np.clip(np.log10((round_cost + 1) / (doubt * need + 1)) + 1, -1, 1))
    most = _LONGEST_LEAP * shots + round_cost
    batch = coarse(
        np.clip(aim - shots, 0.02 * shots + 0.2 * np.minimum(need, 5 * shots) * doubt, most), bits=5
    )
    return np.where(width > wanted, batch, 0)


def coarse(shots: Array, bits: int = 3) -> Array:
    """Round up to a few significant bits, so that a simulator can run equal batches together."""
    shots = np.clip(shots, 1, 2.0**50)
    unit = 2 ** np.maximum(np.floor(np.log2(shots)) - bits + 1, 0)
    return np.asarray(np.ceil(shots / unit) * unit, dtype=np.int64)
