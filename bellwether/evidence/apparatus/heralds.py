"""Keeping only the shots in which other qubits read given bits.

That prepares a state like any other, if the share kept does not depend on the setting.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping

import numpy as np
from scipy.special import xlogy

from bellwether.arrays import Array

_FALSE_ALARM = 1e-7  # at each look


def kept_counts(counts: Mapping[str, int], bits: str) -> dict[str, int]:
    """The heralds are an outcome's last bits."""
    if not bits:
        return dict(counts)
    return {outcome[: -len(bits)]: n for outcome, n in counts.items() if outcome.endswith(bits)}


class HeraldTally:
    """One state's shots and kept shots: in all, by setting, and by each qubit's axis."""

    def __init__(self) -> None:
        self.shots = self.kept = 0
        self._groups: defaultdict[Hashable, Array] = defaultdict(lambda: np.zeros(2))

    @property
    def share(self) -> float | None:
        return self.kept / self.shots if self.shots else None

    def add(self, setting: str, axes: Iterable[Hashable], shots: int, kept: int) -> None:
        self.shots, self.kept = self.shots + shots, self.kept + kept
        for group in (setting, *enumerate(axes)):
            self._groups[group] += shots, kept

    def dependence(self) -> str | None:
        """In words, if some group's share differs from the others' beyond any chance."""
        if not 0 < self.kept < self.shots:
            return None
        inside = np.array(list(self._groups.values()))
        sides = np.stack([inside, [self.shots, self.kept] - inside])
        seen = np.stack([sides[..., 1], sides[..., 0] - sides[..., 1]])
        expected = (
            np.multiply.outer([self.kept, self.shots - self.kept], sides[..., 0]) / self.shots
        )
        surprise = xlogy(seen, seen / np.maximum(expected, 1e-300)).sum(axis=(0, 1))
        if surprise.max() < np.log(2 * len(inside) / _FALSE_ALARM):
            return None
        worst = int(surprise.argmax())
        group, (own, others) = list(self._groups)[worst], sides[:, worst, 1] / sides[:, worst, 0]
        where = (
            f"one axis of qubit {group[0]}" if isinstance(group, tuple) else f"the setting {group}"
        )
        return (
            f"the herald keeps {own:.1%} of the shots under {where}, and {others:.1%} of the "
            "others. So it depends on the measurement, and could select the outcomes"
        )
