"""A GHZ state's fidelity before its readout. docs/proofs/ has the proof.

With each axis reversed at random, the readout flips a random pattern of bits, whatever the state.
It *keeps* a shot if it flips none or all, and its *contrast* is the mean parity of the pattern.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.bets.mean_bets import MeanBet
from bellwether.evidence.bets.score_tallies import ScoreTallies
from bellwether.evidence.bets.stakes import LOG_PRIOR_ABOVE

POPULATION, COHERENCE, CONTRAST, KEPT = range(4)
"""What is averaged over draws, all as read. The last two come from the calibration."""
_RANGES = np.array([(0.0, 1.0), (-1.0, 1.0), (-1.0, 1.0), (0.0, 1.0)])
_JOINT, _EACH_OTHER = 0.76, 0.06  # shares of the chance of error
_IDLE = 0.3  # of each wealth in the joint test, which is not staked
_RIVAL_STAKE = 1.2
_GRID, _STEPS = 24, 512


class _Region(NamedTuple):
    """Corners that cover all that is not ruled out, on one side of the fidelity."""

    population: Array
    coherence: Array
    contrast: Array
    kept: float
    rival: float
    """The most chance that any other pattern has, with its opposite."""


class CorrectedGhz:
    def __init__(self, size: int) -> None:
        self._size, self._tallies = size, ScoreTallies(_RANGES, _STEPS)
        self._patterns = defaultdict[int, float](float)
        """For each but the kept ones: its shares of the calibration's draws, added up."""
        self.draws = np.zeros(len(_RANGES), dtype=int)

    def add(self, quantity: int, mean: float, shots: int) -> None:
        """One draw, since shots that share a setting and its reversals are not independent."""
        self._tallies.add(quantity, np.array([mean]), np.ones(1), shots)
        self.draws[quantity] += 1

    def add_calibration(self, flips: Mapping[int, int]) -> None:
        """How often each pattern came, in one draw."""
        shots, every = sum(flips.values()), (1 << self._size) - 1
        odd = sum(count for pattern, count in flips.items() if pattern.bit_count() % 2)
        self.add(CONTRAST, 1 - 2 * odd / shots, shots)
        self.add(KEPT, (flips.get(0, 0) + flips.get(every, 0)) / shots, shots)
        for pattern, count in flips.items():
            if 0 < pattern < every:
                self._patterns[min(pattern, every ^ pattern)] += count / shots

    @property
    def means(self) -> Array:
        return self._tallies.means(np.arange(len(_RANGES)))

    @property
    def as_measured(self) -> float:
        return float(self.means[[POPULATION, COHERENCE]].mean())

    @property
    def value(self) -> float:
        population, coherence, contrast, kept = self.means
        return float(population / max(kept, 1e-3) + coherence / max(contrast, 1e-3)) / 2

    def lower_ends(self, goal: float, flips: Array) -> Array:
        """For each chance that a qubit of the calibration was prepared as 1."""
        found, flips = self._region(1, goal), flips[:, None]
        if self._bet(CONTRAST, 1).end(goal - np.log(_EACH_OTHER))[0] <= 0:
            return np.zeros(len(flips))
        unflipped = (1 - flips) ** self._size
        kept, rival = np.minimum(found.kept / unflipped, 1), found.rival / unflipped
        population = (found.population - rival) / np.maximum(kept - rival, 1e-12)
        contrast = np.clip(
            found.contrast / np.maximum((1 - 2 * flips) ** self._size, 1e-300), 1e-12, 1
        )
        coherence = np.where(found.coherence >= 0, np.minimum(found.coherence / contrast, 1), -1)
        population = np.where(kept > rival, population.clip(0, 1), 0)
        return np.asarray(((population + coherence) / 2).min(axis=1).clip(0))

    def upper_end(self, goal: float) -> float:
        """Errors of preparation could only lower it."""
        found = self._region(-1, goal)
        population = np.minimum(found.population / max(found.kept, 1e-12), 1)
        coherence = np.clip(found.coherence / np.maximum(found.contrast, 1e-12), 0, 1)
        return float((population + np.where(found.contrast > 0, coherence, 1)).max() / 2)

    def _bet(self, quantity: int, side: int) -> MeanBet:
        above, below = self._tallies.bets(np.array([quantity]))
        return (above if side > 0 else below)._replace(log_prior=LOG_PRIOR_ABOVE)

    def _region(self, side: int, goal: float) -> _Region:
        """The three main figures come from different draws, so their wealths multiply."""
        level, other = goal - np.log(_JOINT), goal - np.log(_EACH_OTHER)
        ends, wealths = [], []
        for quantity, direction in ((POPULATION, side), (COHERENCE, side), (CONTRAST, -side)):
            bet = self._bet(quantity, direction)
            far = bet.end(level - 2 * np.log(_IDLE) - np.log(1 - _IDLE))[0]
            grid = np.linspace(far, self.means[quantity], _GRID)
            staked = bet.log_wealth(grid[1:]) + np.log(1 - _IDLE)
            # Each cell counts with its worst end and its least wealth. The last has no far side.
            ends.append(grid)
            wealths.append(np.append(np.logaddexp(staked, np.log(_IDLE)), np.log(_IDLE)))
        cells = np.nonzero(sum(np.ix_(*wealths)) < level)
        kept = float(self._bet(KEPT, -side).end(other)[0])
        stake, most = _RIVAL_STAKE, max(self._patterns.values(), default=0)
        rival = (other + stake * most) / (self.draws[KEPT] * -np.expm1(-stake))
        rival = min(rival, 1 - self._bet(KEPT, 1).end(other)[0])
        population, coherence, contrast = (one[cell] for one, cell in zip(ends, cells, strict=True))
        return _Region(population, coherence, contrast, kept, float(rival))
