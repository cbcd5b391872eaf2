"""The scores that a linear test has seen, kept so that its bets cost the same after any shots."""

from collections import defaultdict

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.bets.mean_bets import MeanBet

_EMPTY = -1  # in place of a step


class ScoreTallies:
    """A score is shared between the two steps around it, which can only lower a wealth."""

    def __init__(self, ranges: Array, steps: int) -> None:
        """`ranges` is [state, lowest and highest score]."""
        self._ranges, self._steps = ranges, steps
        self._weights = [defaultdict[tuple[int, int], float](float) for _ in ranges]
        """For each state: how many bets, by their stake's boost and their score's step."""

    def add(self, state: int, scores: Array, weights: Array, shots: int = 1) -> None:
        """Each score is the mean of about `shots`, which raises its stake."""
        (lowest, highest), tally, boost = self._ranges[state], self._weights[state], _boost(shots)
        places = self._steps * np.clip((scores - lowest) / (highest - lowest), 0, 1)
        for place, weight in zip(places.tolist(), weights.tolist(), strict=True):
            step = min(int(place), self._steps - 1)
            for where, share in ((step, step + 1 - place), (step + 1, place - step)):
                if share * weight:
                    tally[boost, where] += share * weight

    def add_worst(self, state: int, shots: int) -> None:
        """One that loses in either bet."""
        self._weights[state][_boost(shots), _EMPTY] += 1

    def bets(self, states: Array) -> tuple[MeanBet, MeanBet]:
        """That the mean is above a level, and that it is below."""
        # Both extreme scores are listed, whether they came or not: they are the bets' edges.
        cells = sorted({(1, 0), (1, self._steps)}.union(*(self._weights[s] for s in states)))
        (boosts, steps), ends = np.transpose(cells), self._ranges[states]
        weights = np.array([[self._weights[s].get(cell, 0.0) for cell in cells] for s in states])
        boosts = np.broadcast_to(boosts, weights.shape)

        def scores(worst: int) -> Array:
            shares = np.where(steps == _EMPTY, worst, steps / self._steps)
            return np.asarray(ends[:, :1] + np.diff(ends) * shares)

        return MeanBet(scores(0), weights, 1, boosts), MeanBet(scores(1), weights, -1, boosts)

    def means(self, states: Array) -> Array:
        """NaN where there is no score yet."""
        above, below = self.bets(states)
        weights = above.weights * (above.scores == below.scores) * np.asarray(above.boosts)
        total = weights.sum(axis=1)
        return np.asarray((above.scores * weights).sum(axis=1) / np.where(total, total, np.nan))


def _boost(shots: int) -> int:
    return 1 << (max(shots, 1).bit_length() - 1)
