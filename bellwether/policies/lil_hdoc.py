"""The paper's lil'HDoC, batched into rounds, inside its workflow over witnesses."""

import numpy as np

from bellwether.arrays import Array
from bellwether.policies.allocation import Wishes
from bellwether.policies.lil_bound import LilPolicy


class LilHdoc(LilPolicy):
    """One pass a witness: certified states leave, and the rest go on to the next witness."""

    def _wish(self, states: Array, round_cost: float) -> Wishes:
        waiting = ~self._cleared[states[:, None], self._settings]
        current = int(waiting.any(axis=0).argmax())
        active = states[waiting[:, current]]
        settings = np.full(len(active), self._settings[current])

        # The paper pulls the arg max of this index. A round pulls all active arms in its order.
        pulls = self._pulls[active, settings]
        time = max(int(self._pulls[:, self._settings[current]].sum()), 1)
        index = self._mean(active, settings) + np.sqrt(np.log(time) / (2 * np.maximum(pulls, 1)))
        rank = np.argsort(np.argsort(np.where(pulls > 0, -index, -np.inf), kind="stable"))
        return self._pull(active, settings, rank, round_cost)
