"""The paper's lil'HDoC, batched into rounds, inside its workflow over witnesses."""

import numpy as np

from bellwether.arrays import Array
from bellwether.policies.families.iterated_logarithm import LilPolicy
from bellwether.policies.planning.allocation import Blocks

_OPTIMISM = 3  # so that under `stop_after` an unlucky start does not bury the state sought


class LilHdoc(LilPolicy):
    """A certified state leaves; one that a witness clears goes on to the next witness.

    Each goes on by itself. In the paper's passes, one state with S = 0 would hold up all others.
    """

    def _wanted_blocks(self, states: Array, round_cost: float) -> Blocks:
        states = self._most_hopeful(states, self._hope(states))
        # The paper pulls the arg max of this index. A round pulls all active arms in its order.
        rank = np.argsort(np.argsort(-np.add(*self._index(states)), kind="stable"))
        blocks = self._pull(states, self._current(states), rank, round_cost)
        if self.problem.stop_after is None:
            return blocks
        # Hard arms take the longest strides, and would spend before the easy ones end the run.
        pace = blocks.shots[self._hope(states).argmax()]
        return blocks._replace(shots=np.minimum(blocks.shots, pace))

    def _hope(self, states: Array) -> Array:
        mean, bonus = self._index(states)
        return np.asarray(_OPTIMISM * bonus - mean)

    def _current(self, states: Array) -> Array:
        return np.asarray(
            self._settings[self._cleared[states[:, None], self._settings].argmin(axis=1)]
        )

    def _index(self, states: Array) -> tuple[Array, Array]:
        """The two terms of HDoC's upper confidence index."""
        settings = self._current(states)
        pulls = np.maximum(self._pulls[states, settings], 1e-9)
        return self._mean(states, settings), np.sqrt(
            np.log(self.conclusions.shots / 2 + 2) / (2 * pulls)
        )
