"""A watch for samples that repeat more often than chance allows, as under a reused seed."""

from collections.abc import Hashable, Mapping

import numpy as np
from scipy.special import gammaln, xlogy

_ALARM = 1e9  # sound samples get there about once in as many comparisons
_STAKE = 0.5
_TELLING = 0.2  # a sample that is likelier than this says little by coming again
_REMEMBERED = 20_000


def chance_of_repeat(counts: Mapping[str, int]) -> float:
    """No distribution gives these counts more often than their own frequencies do."""
    n = np.array(list(counts.values()))
    return float(np.exp(gammaln(n.sum() + 1) + (xlogy(n, n / n.sum()) - gammaln(n + 1)).sum()))


class RepeatWatch:
    """Each sample is held against its circuit's last, and the last of any with as many shots.

    We bet on a match at fair odds, and start afresh whenever the wealth falls below 1.
    """

    def __init__(self) -> None:
        self._last: dict[Hashable, tuple[Mapping[str, int], float]] = {}
        self._wealth = {"circuit": 1.0, "shots": 1.0}

    def is_alarmed_by(self, circuit: Hashable, counts: Mapping[str, int]) -> bool:
        shots, chance = sum(counts.values()), chance_of_repeat(counts)
        for kind, key in (("circuit", (circuit, shots)), ("shots", shots)):
            if key in self._last:
                earlier, its_chance = self._last.pop(key)
                factor = (
                    1 - _STAKE + _STAKE * (counts == earlier) / max(its_chance, 1 / _ALARM**0.5)
                )
                self._wealth[kind] = max(self._wealth[kind] * factor, 1)
            if chance < _TELLING:
                self._last[key] = counts, chance
        while len(self._last) > _REMEMBERED:
            del self._last[next(iter(self._last))]
        return max(self._wealth.values()) >= _ALARM
