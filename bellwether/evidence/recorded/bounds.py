"""Bounds on expectations that were fixed before the counts. docs/proofs/ proves them."""

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.recorded.record import (
    IDENTITY,
    TRANSPOSE,
    Record,
    coordinates_of,
    matrix_of,
)
from bellwether.physics.algebra import projector

_VARIANCE_SHARE = 0.1  # of the chance of error, for bounding each projector's mean count


def noise_form(record: Record, means: Array) -> Array:
    """[16, 16]. `o @ form @ o` is the variance of o's estimate, at these mean counts."""
    payoffs = record.duals / record.exposure[:, None]
    weighted = means[:, None] * payoffs
    form = payoffs.T @ weighted
    if record.sampling != "rates":  # a setting's shots are fixed, so only differences matter
        sums = record.members @ weighted
        form -= sums.T @ (sums / (record.members @ means)[:, None])
    return np.asarray(form)


def widest_noise(form: Array) -> float:
    """The largest standard deviation of any traceless operator of unit Frobenius norm."""
    return float(np.sqrt(max(np.linalg.eigvalsh(form[1:, 1:])[-1], 0) / 4))


class Bernstein:
    """For independent events. Each bound fails with probability at most exp(-goal)."""

    def __init__(self, record: Record, goal: float) -> None:
        self._record = record
        self._goal = goal - np.log(1 - _VARIANCE_SHARE)
        level, counts = goal + np.log(len(record.counts) / _VARIANCE_SHARE), record.counts
        self._form = noise_form(record, counts + level + np.sqrt(2 * level * counts + level**2))

    def reach(self, operator: Array) -> float:
        """How far the expectation may lie from its estimate, on either one side."""
        record, weights = self._record, self._record.duals @ operator
        extreme = np.abs(np.linalg.eigvalsh(matrix_of(operator))).max()
        spread = self._spread(operator - record.estimate @ operator * IDENTITY)
        return self._solved(np.sqrt(2 * self._goal) * spread, weights, weights, extreme)

    def most_negativity(self) -> float:
        """The bound is needed only for the true lowest eigenvector, but we do not know it.

        If it lies at an angle from the estimated one, its witness may be noisier, but the estimate
        then also violates it less. We take the worst angle.
        """
        record, z = self._record, np.sqrt(2 * self._goal)
        values, vectors = np.linalg.eigh(matrix_of(record.estimate * TRANSPOSE) / 4)
        witness = coordinates_of(projector(vectors[:, 0])) * TRANSPOSE
        aligned, widest = self._spread(witness - values[0] * IDENTITY), widest_noise(self._form)
        anywhere = np.sqrt(3 / 4) * widest + abs(1 / 4 - values[0]) * self._spread(IDENTITY)
        slope, gap = np.sqrt(2) * widest, record.brightness * (values[1] - values[0])
        sine = np.clip(min(z * slope / max(2 * gap, 1e-300), (anywhere - aligned) / slope), 0, 1)
        noise = z * min(aligned + slope * sine, anywhere) - gap * sine**2
        ends = np.linalg.eigvalsh(matrix_of(record.duals * TRANSPOSE) / 4)
        return float(-values[0] + self._solved(noise, ends[:, 0], ends[:, -1], 1 / 2))

    def _spread(self, operator: Array) -> float:
        return float(np.sqrt(max(operator @ self._form @ operator, 0)))

    def _solved(self, noise: float, least: Array, most: Array, extreme: float) -> float:
        """Each projector's weight lies from `least` to `most`, and the mean within `extreme`."""
        record = self._record
        if record.sampling == "rates":
            jumps = np.maximum(-least, most) + extreme * np.abs(record.duals[:, 0])
        else:
            jumps = most - np.where(record.members, least, np.inf).min(axis=1)[record.setting]
        room = record.brightness - np.sqrt(2 * self._goal) * self._spread(IDENTITY)
        jump = (jumps / record.exposure).max()
        return float((noise + jump * self._goal / 3) / room) if room > 0 else np.inf


class Box:
    """For expectation values that may share shots: Hoeffding's bound on all of them at once.

    It holds for every operator together, so a witness may be chosen from the same values.
    """

    def __init__(self, record: Record, goal: float) -> None:
        self._record = record
        self._union = float(np.log(len(record.counts)))  # each value, on both sides
        self._goal = goal
        self._scales = np.sqrt(2 / record.exposure[::2])

    def reach(self, operator: Array) -> float:
        return self._unit(operator) * float(np.sqrt(self._goal + self._union))

    def log_evidence(self, witness: Array, margin: float) -> float:
        """The largest goal at which the witness is violated by more than `margin`."""
        excess = max(-self._record.estimate @ witness - margin, 0)
        return float((excess / max(self._unit(witness), 1e-300)) ** 2 - self._union)

    def most_negativity(self) -> float:
        """A witness's 15 coordinates have squares that add up to 3/16."""
        lowest = np.linalg.eigvalsh(matrix_of(self._record.estimate * TRANSPOSE) / 4)[0]
        return float(
            -lowest + np.sqrt(3 / 16 * (self._goal + self._union) * (self._scales**2).sum())
        )

    def _unit(self, operator: Array) -> float:
        weights = self._record.duals @ operator
        return float(np.abs(weights[::2] - weights[1::2]) / 2 @ self._scales)


class BoxedWitness:
    """What the box proves of one witness, in the terms of a `SplitSampleBet`."""

    def __init__(self, record: Record, witness: Array, goal: float) -> None:
        self._box, self._witnesses = Box(record, goal), above_unbiased(record, witness)
        self._values = -self._witnesses @ record.estimate
        self.span = record.span(self._witnesses @ record.duals.T)

    def log_wealth(self, margin: float) -> float:
        return min(self._box.log_evidence(witness, margin) for witness in self._witnesses)

    def lower_end(self) -> float:
        return float(min(self._values - [self._box.reach(one) for one in self._witnesses]))


def above_unbiased(record: Record, operator: Array) -> Array:
    """[corner, 16]: measured operators, one of whose means is at least this one's without bias.

    An expectation value that a corner needs, and that was not given, counts as its worst.
    """
    operators = record.unbiased(operator)
    missing = operators @ record.unmeasured.T @ record.unmeasured
    return np.asarray(operators - missing + np.abs(missing).sum(axis=1, keepdims=True) * IDENTITY)
