"""Fitting an efficiency to each detector, where every detector of one arm met each of the other."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.recorded.record import Record

_STEPS, _LARGEST_STEP = 12, 0.5


class Detectors(NamedTuple):
    """A detector is one projector of one arm. Those numbered 2k and 2k + 1 share an axis."""

    places: Array
    """[first arm's detector, second arm's]: their projector in the record."""
    vectors: tuple[Array, Array]
    """For each arm, [detector, 3]."""
    times: Array
    """As `places`: the exposure that was given."""

    @classmethod
    def of(cls, record: Record) -> "Detectors | None":
        times = record.exposure if record.sampling == "rates" else record.timing
        if times is None or record.sides is None or (record.setting < 0).any():
            return None
        vectors, numbers = [], []
        for arm in record.sides[..., 1:].swapaxes(0, 1):
            signs = np.sign(arm[range(len(arm)), np.abs(arm).argmax(axis=1)])
            axes, axis = np.unique(
                (arm * signs[:, None]).round(9) + 0.0, axis=0, return_inverse=True
            )
            vectors.append(np.stack([axes, -axes], axis=1).reshape(-1, 3))
            numbers.append(2 * axis + (signs < 0))
        shape = len(vectors[0]), len(vectors[1])
        if min(shape) < 4 or max(shape) > 6 or np.prod(shape) != len(record.counts):
            return None
        index = np.zeros(shape, dtype=int)
        index[numbers[0], numbers[1]] = range(len(record.counts))
        return cls(index, (vectors[0], vectors[1]), times[index] / times.max())

    def indicators(self) -> Array:
        """[projector, detector of either arm]: 1 where it takes part."""
        arms = np.unravel_index(np.argsort(self.places, axis=None), self.places.shape)
        return np.hstack(
            [np.eye(size)[arm] for size, arm in zip(self.places.shape, arms, strict=True)]
        )


class DetectorFit(NamedTuple):
    detectors: Detectors
    record: Record
    """With the efficiencies in its exposures."""
    efficiencies: tuple[Array, Array]
    """For each arm, relative to its best."""


def fit_detectors(record: Record) -> DetectorFit | None:
    """Gauss and Newton's method, from efficiencies that make each arm's own counts even."""
    if (detectors := Detectors.of(record)) is None:
        return None
    counts, indicators, times = record.counts, detectors.indicators(), np.zeros(len(record.counts))
    times[detectors.places] = detectors.times
    logs = np.log((counts + 0.5) / times @ indicators)
    deviation = np.sqrt(counts + 1.0)
    for _ in range(_STEPS):
        exposure = times * np.exp(indicators @ logs - (indicators @ logs).max())
        design = exposure[:, None] * record.projectors / deviation[:, None]
        fitted = design @ np.linalg.lstsq(design, counts / deviation, 1e-10)[0]
        both = np.hstack([design, fitted[:, None] * indicators])
        scale = np.maximum(np.linalg.norm(both, axis=0), 1e-300)
        step = np.linalg.lstsq(both / scale, counts / deviation - fitted, 1e-6)[0] / scale
        logs += np.clip(step[-len(logs) :], -_LARGEST_STEP, _LARGEST_STEP)
    first, second = (np.exp(arm - arm.max()) for arm in np.split(logs, [len(detectors.places)]))
    exposure = times * np.exp(indicators @ np.log([*first, *second]))
    corrected = replace(record, sampling="rates", exposure=exposure / exposure.max(), timing=None)
    return DetectorFit(detectors, corrected, (first, second)) if corrected.brightness > 0 else None


def from_odds_ratios(record: Record, detectors: Detectors) -> Array:
    """An estimate with no marginals, whose correlations no efficiency can change (Yule's Y)."""
    signs, padded = np.array([[1, -1], [-1, 1]]), record.counts[detectors.places] + 0.5
    shape = len(padded) // 2, 2, -1, 2
    logs = np.einsum("aibj,ij->ab", np.log(padded / detectors.times).reshape(shape), signs)
    is_seen = logs**2 > 4 * (1 / padded).reshape(shape).sum(axis=(1, 3))
    rates = np.zeros(len(record.counts))
    rates[detectors.places] = (1 + np.kron(np.tanh(logs / 4) * is_seen, signs)) / 4
    return np.asarray(rates @ replace(record, exposure=np.ones(len(rates))).duals)
