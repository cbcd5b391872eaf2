"""A running least-squares estimate of each state. It guides bets; no guarantee rests on it."""

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.plans.pairs import FIRST_SIGN, PARITY, SECOND_SIGN, PairPlan


class StateEstimate:
    """Pauli expectations, fitted to local measurements along any axes."""

    def __init__(self, size: int) -> None:
        # One set of normal equations each for the two Bloch vectors and the correlations.
        self._grams = [np.tile(1e-6 * np.eye(n), (size, 1, 1)) for n in (3, 3, 9)]
        self._moments = [np.zeros((size, n)) for n in (3, 3, 9)]
        self.expectations = np.zeros((size, 4, 4))
        self.expectations[:, 0, 0] = 1

    def update(self, plan: PairPlan, counts: Array) -> None:
        first, second = plan.axes[:, 0], plan.axes[:, 1]
        features = (first, second, (first[:, :, None] * second[:, None, :]).reshape(-1, 9))
        states = np.unique(plan.state)
        fitted = []
        for gram, moment, feature, signs in zip(
            self._grams, self._moments, features, (FIRST_SIGN, SECOND_SIGN, PARITY), strict=True
        ):
            weighted = feature * plan.shots[:, None]
            np.add.at(gram, plan.state, weighted[:, :, None] * feature[:, None, :])
            np.add.at(moment, plan.state, feature * (counts @ signs)[:, None])
            fitted.append(np.linalg.solve(gram[states], moment[states][..., None])[..., 0])
        self.expectations[states, 1:, 0] = fitted[0]
        self.expectations[states, 0, 1:] = fitted[1]
        self.expectations[states, 1:, 1:] = fitted[2].reshape(-1, 3, 3)
