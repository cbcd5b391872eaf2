"""The mean of any sum of Pauli strings, on up to ten qubits.

A shot reads every string that its setting covers, each weighted by its coefficient over the chance
of covering it.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np
from scipy.linalg import hadamard

from bellwether.arrays import Array
from bellwether.evidence.linear.designs import coverage
from bellwether.evidence.linear.linear_test import BLOCK, Draw, LinearTest, pauli_frames
from bellwether.physics.pauli_tables import codes_of

_CHUNK = 2**21  # scores at a time


class PauliTest(LinearTest):
    def __init__(
        self,
        terms: Array,
        weights: Mapping[str, int],
        limit: float,
        *,
        ideal: Array | None = None,
        frames: Array | None = None,
    ) -> None:
        """`weights` go by setting. The state with the `ideal` expectations scores alike in all."""
        self.limit, self.frames = limit, pauli_frames(terms.ndim) if frames is None else frames
        self._names, self._settings = list(weights), codes_of(list(weights))
        self._place = {name: place for place, name in enumerate(weights)}
        self._totals = np.cumsum(list(weights.values()))
        self._chances = np.diff(self._totals, prepend=0) / self._totals[-1]
        covered = coverage(self._settings, self._chances)
        self.slack = float(np.abs(terms[covered == 0]).sum())
        self._ratios = np.divide(
            terms, covered, out=np.zeros_like(terms), where=covered > 0
        ).ravel()
        self._offsets = np.zeros(len(weights))
        if ideal is not None:
            means = np.concatenate([self._ideal_means(rows, ideal) for rows in self._chunks()])
            self._offsets = self._chances @ means - means
        extremes = [(t.min(), t.max()) for t in map(self._score_tables, self._chunks())]
        self.lowest, self.highest = float(np.min(extremes)), float(np.max(extremes))

    def draw(self, rng: np.random.Generator) -> list[Draw]:
        """In whole numbers, so that every processor draws alike."""
        places = np.searchsorted(self._totals, rng.integers(self._totals[-1], size=BLOCK), "right")
        return [Draw(self._names[place], self.axes(self._names[place])) for place in places]

    def chances(self, most: int) -> dict[str, float] | None:
        if len(self._names) > most:
            return None
        return dict(zip(self._names, self._chances.tolist(), strict=True))

    def outcome_scores(self, setting: str, outcomes: Sequence[int]) -> Array:
        return np.asarray(self._score_tables(self._row_of(setting))[0, list(outcomes)])

    def _row_of(self, setting: str) -> slice:
        if setting not in self._place:
            raise ValueError(f"the test does not draw {setting[:40]}")
        return slice(self._place[setting], self._place[setting] + 1)

    def _chunks(self) -> Iterator[slice]:
        step = _CHUNK >> self.size
        return (slice(first, first + step) for first in range(0, len(self._names), step))

    def _covered(self, rows: slice) -> tuple[Array, Array]:
        """[setting, set of qubits]: the string's place in a table, and whether it is read."""
        members = np.arange(2**self.size) >> np.arange(self.size)[::-1, None] & 1
        settings = self._settings[rows].astype(float)  # whose products are far quicker
        places = (settings * 4 ** np.arange(self.size)[::-1]) @ members
        is_read = True if settings.all() else (settings == 0) @ members == 0
        return places.astype(np.int32), np.asarray(is_read)

    def _coefficients(self, rows: slice) -> Array:
        places, is_read = self._covered(rows)
        coefficients = self._ratios[places] * is_read
        coefficients[:, 0] += self._offsets[rows]
        return np.asarray(coefficients)

    def _ideal_means(self, rows: slice, ideal: Array) -> Array:
        places, is_read = self._covered(rows)
        return np.asarray(((self._ratios * ideal.ravel())[places] * is_read).sum(axis=1))

    def _score_tables(self, rows: slice) -> Array:
        return parity_sums(self._coefficients(rows))


def parity_sums(values: Array) -> Array:
    """The Walsh-Hadamard transform of the last axis, in two halves to save work."""
    size = values.shape[-1].bit_length() - 1
    high, low = _signs(size // 2), _signs(size - size // 2)
    halfway = (values.reshape(-1, len(low)) @ low).reshape(-1, len(high), len(low))
    return np.asarray(high @ halfway).reshape(values.shape)


@cache
def _signs(size: int) -> Array:
    return np.asarray(hadamard(2**size, dtype=float))
