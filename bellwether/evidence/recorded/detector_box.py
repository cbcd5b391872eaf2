"""How far one arm's efficiencies can be from a pilot sample's. docs/proofs/ has the proof.

Each detector's true correction is the pilot's times an unknown *ratio*, and the arm's ratios have
the mean 1. An axis's two ratios are its *mean* plus and minus its *tilt*.
"""

from itertools import product

import numpy as np

from bellwether.arrays import Array

_NARROWINGS = 6
_STAGES = ((0.1, 0.05), (0.35, 0.05), (1.0, 0.9))
"""Stakes, as a part of the best, and their shares of the error. A wide box needs small ones."""
_SUM_AND_DIFFERENCE = np.array([[1, 1], [1, -1]])


class Balances:
    """Whatever the other arm sees, the corrected counts of each axis add up to the same.

    So sums that weigh one axis against another have the mean 0 at the true ratios. Tables are
    [this arm's detector, the other's].
    """

    def __init__(self, exposure: Array, means: Array, goal: float) -> None:
        """`means` are the counts that the pilot predicts."""
        self.axes = axes = len(means) // 2
        against_first = np.kron(np.eye(axes)[1:] - np.eye(axes)[0], [1, 1])
        sums = np.einsum("ai,bj->abij", against_first, np.eye(means.shape[1])) / exposure
        sums = sums.reshape(-1, *means.shape)
        sums /= np.sqrt((sums**2 * means).sum(axis=(1, 2)))[:, None, None]
        self._to_ratios = np.kron(np.eye(axes), _SUM_AND_DIFFERENCE)
        self._overall = np.tile([1 / axes, 0], axes)
        model = np.vstack([(sums * means).sum(axis=2) @ self._to_ratios, 1e4 * self._overall])
        gauges = np.tensordot(np.linalg.pinv(model)[1:, :-1], sums, 1)
        """For each unknown but the first mean: the sum that best shows how wrong it is."""
        noise = np.sqrt((gauges**2 * means).sum(axis=(1, 2))) + 1e-300
        self._union = np.log(4 * len(gauges))  # two sides, on two arms
        score = np.sqrt(2 * (goal + self._union))
        self.tilt_gauges, self.tilt_reaches = gauges[::2], score * noise[::2]
        self._payoffs = gauges * (score / noise)[:, None, None]

    def box(self, counts: Array, level: float) -> Array:
        """[unknown, end]: each axis's mean and tilt. Either arm's fails with chance exp(-level)."""
        ends = np.tile([[0.0, self.axes], [-self.axes, self.axes]], (self.axes, 1))
        for scale, share in _STAGES:
            self._narrow(ends, scale * self._payoffs, counts, level + self._union - np.log(share))
        return np.sort(ends)

    def _narrow(self, ends: Array, payoffs: Array, counts: Array, level: float) -> None:
        system = np.vstack([(payoffs * counts).sum(axis=2) @ self._to_ratios, self._overall])
        if np.linalg.cond(system) > 1e9:
            return
        axes, inverse = self.axes, np.linalg.inv(system)
        squares, largest = (payoffs**2 * counts).sum(axis=2), np.abs(payoffs).max(axis=2)
        # The ratios add up to a constant, which bounds them better than the first box does.
        most = [2 * axes * largest.max(axis=1), (2 * axes) ** 2 * squares.max(axis=1)]
        for _ in range(_NARROWINGS):
            extremes = np.array([[*product(*one)] for one in ends.reshape(axes, 2, 2)])
            extremes = (extremes @ _SUM_AND_DIFFERENCE).clip(0)
            steps = np.minimum((largest * extremes.max(axis=1).ravel()).max(axis=1), most[0])
            curvature = np.einsum("pxk,xck->pxc", squares.reshape(-1, axes, 2), extremes**2)
            curvature = np.minimum(curvature.max(axis=2).sum(axis=1), most[1])
            noise = level + curvature / (2 * np.maximum(1 - steps, 1e-9))
            reach = np.abs(inverse[:, :-1]) @ noise
            ends[:, 0] = np.maximum(ends[:, 0], inverse[:, -1] - reach)
            ends[:, 1] = np.minimum(ends[:, 1], inverse[:, -1] + reach)

    def corners(self, counts: Array, level: float) -> tuple[Array, Array]:
        """Of the box, cut where a tilt is 0: [corner, detector] ratios, and the tilts' signs."""
        ends = self.box(counts, level)
        means = np.array([*product(*ends[2::2])])
        means = np.hstack([self.axes - means.sum(axis=1, keepdims=True), means])
        pieces = [
            [(min(end, 0), -1) for end in (low, high) if low <= 0]
            + [(max(end, 0), 1) for end in (low, high) if high > 0]
            for low, high in ends[1::2]
        ]
        tilts = np.array([*product(*pieces)]).repeat(len(means), axis=0)
        unknowns = np.stack([np.resize(means, tilts.shape[:2]), tilts[..., 0]], axis=2)
        return unknowns.reshape(len(tilts), -1) @ self._to_ratios, tilts[..., 1]
