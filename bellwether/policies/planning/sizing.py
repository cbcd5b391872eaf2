"""How many shots a test should get next. Sizes change what a run costs, never its validity."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from bellwether.arrays import Array

_GROWTH = np.geomspace(0.01, 100, 41)  # the batches that are weighed, over the shots so far
_STEP = np.diff(_GROWTH, prepend=0)
_LONGEST_LEAP = 30  # times the shots so far: early widths say little of late ones
_LEAST_MISSING = 0.01  # nats: a test that is all but through still gets a batch
_LEAP_A_ROUND = 3  # the growth that an unfinished test would take one more round for
FREE_ROUND, _FREE_ROUND_SHARE = 0.5, 0.002
"""Shots, and a share of those so far: even a free round takes time."""
_DOUBT_A_ROOT, _DOUBT_A_LEAP, _LEAST_DOUBT, _MOST_DOUBT = 2, 0.03, 0.01, 0.9
"""A forecast's relative error: over the shots' root, for each e-fold of reach, least and most."""
_LEAST_GROWTH, _LEAST_OF_DOUBT = 0.02, 0.2  # so that the last steps to a precision are not many
FINE_BITS = 5  # of a batch for a precision, which is large, so that rounding up wastes 6% at most
LAST_ROUND = 1e13
"""The cost of a round at which a batch is all that is forecast."""
PRIOR_COST = 3
"""Nats that a test pays for not knowing its best stake."""
_UNAIMED_COST = 1.6  # times the shots: what the bets cost that give the width while it is large
_NEAR_FORECAST = 5  # times the shots so far: only the doubt up to there sets that least step


class Progress(NamedTuple):
    """Where a sequential test stands, as a z-score on its way to a boundary."""

    shots: Array
    score: Array
    boundary: Array

    @classmethod
    def from_evidence(cls, shots: Array, best: Array, missing: Array) -> "Progress":
        """From the log-wealth of the best stake in hindsight and the log-wealth still missing."""
        best = np.maximum(best, 0)
        return cls(
            shots, np.sqrt(2 * best), np.sqrt(2 * (best + np.maximum(missing, _LEAST_MISSING)))
        )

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
    # Finishing saves a round. So does each leap of a test that has not finished.
    leaps = np.cumsum((1 - finished) * _STEP / (1 + _GROWTH), axis=-1) / np.log(_LEAP_A_ROUND)
    saved, price = finished + leaps, np.maximum(round_cost, FREE_ROUND + _FREE_ROUND_SHARE * shots)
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


def narrowing_batch(
    shots: Array, width: Array, wanted: Array | float, round_cost: float, *, is_aimed: bool = False
) -> Array:
    """The batch that brings a width down to `wanted`, if it falls as one over the shots' root.

    Under a bet that `is_aimed` at that width, its excess falls as one over the shots.
    """
    shots = np.maximum(shots, 1)
    ratio = width / wanted
    need = shots * (np.maximum(2 * ratio - 1, ratio**2 / _UNAIMED_COST) if is_aimed else ratio**2)
    reach = _DOUBT_A_LEAP * np.log(np.maximum(need / shots, 1))
    doubt = np.minimum(_DOUBT_A_ROOT / np.sqrt(shots) + reach + _LEAST_DOUBT, _MOST_DOUBT)
    # Aim short where another round is cheaper than the overshoot, and long where it is costlier.
    aim = need * (1 + doubt * np.clip(np.log10((round_cost + 1) / (doubt * need + 1)) + 1, -1, 1))
    most = _LONGEST_LEAP * shots + round_cost
    least = (
        _LEAST_GROWTH * shots + _LEAST_OF_DOUBT * np.minimum(need, _NEAR_FORECAST * shots) * doubt
    )
    return np.where(width > wanted, coarse(np.clip(aim - shots, least, most), FINE_BITS), 0)


def coarse(shots: Array, bits: int = 3) -> Array:
    """Round up to a few significant bits, so that a simulator can run equal batches together."""
    shots = np.clip(shots, 1, 2.0**50)
    unit = 2 ** np.maximum(np.floor(np.log2(shots)) - bits + 1, 0)
    return np.asarray(np.ceil(shots / unit) * unit, dtype=np.int64)
