"""The policy `fidelity` under rules 1, for a batch that has states of more than two qubits."""

from collections.abc import Sequence

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.linear.linear_test import BLOCK, Draw, LinearTest
from bellwether.evidence.linear.questions import Question
from bellwether.policies.families.linear import LinearFidelity
from bellwether.policies.superseded.drawn_tests import PairTest, drawn_test


class DrawnFidelity(LinearFidelity):
    """It always draws its settings, and keeps its scores more coarsely."""

    _steps = 32
    _most_measurements = 0

    def _test_for(self, question: Question) -> LinearTest:
        assert question.target is not None
        return drawn_test(question.target)

    def _are_reversed_alike(self, state: int, draws: Sequence[Draw], axes: Array) -> bool:
        """Another NumPy may choose another frame for a pair."""
        if not isinstance(test := self._tests[state], PairTest):
            return super()._are_reversed_alike(state, draws, axes)
        own = np.resize(test.frames.swapaxes(0, 1), axes.shape)
        plain = axes * np.sign((own * [draw.axes for draw in draws]).sum(axis=-1, keepdims=True))
        return np.array_equal(plain, np.resize(plain[:BLOCK], plain.shape))
