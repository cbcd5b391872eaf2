"""The tests of `fidelity` under rules 1, which stored no design."""

from collections.abc import Sequence

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.estimators.target_scores import (
    separable_limit,
    target_frames,
    target_scores,
)
from bellwether.evidence.linear.linear_test import Counts, Draw, LinearTest
from bellwether.evidence.linear.stabiliser_tests import stabiliser_test
from bellwether.physics.plans.pairs import OUTCOMES
from bellwether.physics.stabilisers import Tableau, from_vector


def drawn_test(target: Array | Tableau) -> LinearTest:
    """Beyond pairs, amplitudes stood for the stabiliser state near them."""
    if not isinstance(target, np.ndarray):
        return stabiliser_test(target)
    return PairTest(target) if len(target) == 4 else stabiliser_test(from_vector(target))


class PairTest(LinearTest):
    """For the pairs in a batch that has larger states too. It scores by the axes measured."""

    def __init__(self, target: Array) -> None:
        self._target = target[None]
        self._frames = target_frames(self._target)
        self.frames = self._frames[0].swapaxes(0, 1)
        scores = target_scores(self._target, self._frames)
        self.lowest, self.highest = float(scores.min()), float(scores.max())
        self.limit = float(separable_limit(self._target)[0])

    def draw(self, rng: np.random.Generator) -> list[Draw]:
        return [
            Draw(f"schmidt_{2 * a}", axes) for a, axes in zip("xyz", self._frames[0], strict=True)
        ]

    def scores(self, block: Sequence[Draw], counts: Sequence[Counts]) -> list[float]:
        [table] = target_scores(self._target, np.array([[draw.axes for draw in block]]))
        seen = np.array([[outcomes.get(bits, 0) for bits in OUTCOMES] for outcomes in counts])
        return list((table * seen).sum(axis=1) / seen.sum(axis=1))

    def chances(self, most: int) -> None:
        return None

    def outcome_scores(self, setting: str, outcomes: Sequence[int]) -> Array:
        raise ValueError("these rules only draw their settings")
