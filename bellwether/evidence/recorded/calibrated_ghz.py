"""A recorded GHZ state's fidelity before its readout. docs/proofs/ has the proof.

Each qubit is misread at two rates of its own, and then any random pattern of bits may flip.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.calibration import lowest_rate
from bellwether.evidence.apparatus.errors import (
    MOST_DEGREES,
    Sensitivity,
    StatedErrors,
    angle_a_degree,
)
from bellwether.evidence.recorded.certificate import Interval
from bellwether.evidence.recorded.ghz import (
    SEPARABLE_LIMIT,
    GhzCertificate,
    GhzRecord,
    Target,
    verdict_and_margin,
)
from bellwether.evidence.verdicts import UNDECIDED

# Shares of the chance of error: the parities, each of six rates, and all the minor rates together.
_PARITIES, _EACH_RATE, _MINOR = 0.3, 0.1, 0.1
_MOST_FLIPS, _MOST_EVIDENCE, _HALVINGS = 0.2, 300.0, 20
_TINY = 1e-12


class Calibration(NamedTuple):
    """Numbers of shots. The first index is the bit in which every qubit was prepared."""

    shots: Array
    right: Array
    opposite: Array
    even: Array
    """With an even number of qubits misread."""
    misread: Array
    """By qubit."""

    @classmethod
    def of(cls, zeros: Mapping[str, int], ones: Mapping[str, int]) -> "Calibration":
        rows = []
        for prepared, table in zip(b"01", (zeros, ones), strict=True):
            digits = np.frombuffer("".join(table).encode(), np.uint8).reshape(len(table), -1)
            wrong, counts = digits != prepared, np.array([*table.values()])
            kinds = ~wrong.any(axis=1), wrong.all(axis=1), wrong.sum(axis=1) % 2 == 0
            rows.append((counts.sum(), *(counts @ kind for kind in kinds), counts @ wrong))
        return cls(*map(np.array, zip(*rows, strict=True)))


def _end(hits: Array, shots: Array, side: int, level: float) -> Array:
    """Clopper and Pearson's: the rate is beyond it, on this side, with a chance of exp(-level)."""
    few = hits if side < 0 else shots - hits
    least = lowest_rate(few, shots, np.exp(-level))
    return np.asarray(least if side < 0 else 1 - least)


class _Ends:
    """Of the fidelity. Each fails with a chance of at most exp(-goal)."""

    def __init__(
        self, record: GhzRecord, target: Target, calibration: Calibration, goal: float
    ) -> None:
        self._record, self._target, self._calibration = record, target, calibration
        self._size, shots = record.parities.size, calibration.shots
        self._level = goal - np.log(_EACH_RATE)
        minor = goal + np.log((4 * self._size + 6) / _MINOR)
        rare, often = (_end(calibration.misread, shots[:, None], side, minor) for side in (-1, 1))
        self._often, self._opposite = often, _end(calibration.opposite, shots, 1, minor)
        self._least_right = np.maximum(_end(calibration.right, shots, -1, minor), _TINY)
        self.least_contrasts = 2 * _end(calibration.even, shots, -1, minor) - 1
        self._skew = (often - rare[::-1]).max(axis=0) / np.maximum(1 - often.sum(axis=0), _TINY)
        """The difference of a qubit's two rates, over its contrast."""
        self._parity = float(target.weights @ record.parities.means)
        spread = target.weights**2 @ (1 / record.parities.shots)
        self._noise = np.sqrt(2 * (goal + np.log(target.choices / _PARITIES)) * spread)

    def lower(self, flips: float) -> float:
        """Where a qubit of the calibration was prepared wrongly with a chance of up to `flips`."""
        if self._is_blind():
            return 0.0
        unflipped, target = max((1 - flips) ** self._size, _TINY), self._target
        seen = self._populations(-1) @ (unflipped / self._right(1))
        stray = self._often.max(axis=1)[::-1] @ (1 / self._least_right)
        own = 1 + (self._opposite[::-1] / self._least_right).max() / unflipped
        population = np.clip((seen - stray) / (own - stray), 0, 1) if stray < 1 else 0
        contrast = self._contrast(1) / max((1 - 2 * flips) ** self._size, _TINY)
        contrast /= np.sqrt(max(np.prod(1 - self._skew**2), _TINY))
        parity = self._parity - self._noise
        parity /= min(contrast, 1) if parity > 0 else self._contrast(-1)
        kept = population * max(1 - target.missed, 0) - (1 - population) * target.leak
        return float(max(kept + parity - self._partial(flips), 0) / 2)

    def upper(self, flips: float) -> float:
        if self._is_blind():
            return 1.0
        population = min(float(self._populations(1) @ (1 / self._right(-1))), 1)
        parity = max(self._parity + self._noise, 0) / self._contrast(-1) + self._partial(flips)
        target = self._target
        kept = max(population * (1 + target.missed - target.leak), 0) + target.leak
        return float(min((kept + parity) / 2, 1))

    def _is_blind(self) -> bool:
        return bool(self.least_contrasts.min() <= 0 or self._skew.max() >= 1)

    def _populations(self, side: int) -> Array:
        counts = self._record.populations
        return _end(counts[:2], counts.sum(), side, self._level)

    def _right(self, side: int) -> Array:
        found = _end(self._calibration.right, self._calibration.shots, side, self._level)
        return np.maximum(found, _TINY)

    def _contrast(self, side: int) -> float:
        both = 2 * _end(self._calibration.even, self._calibration.shots, side, self._level) - 1
        return float(np.sqrt(both.prod()))

    def reach(self, flips: float) -> float:
        """The most that a parity pays, once it is divided by the contrast."""
        return float(np.exp(min(np.log1p(self._skew + flips).sum(), 100)))

    def _partial(self, flips: float) -> float:
        """Unequal rates mix in the parities of fewer qubits."""
        return self._target.partial_leak * (self.reach(flips) - 1)


def _estimate(record: GhzRecord, target: Target, calibration: Calibration) -> float:
    rates = calibration.misread / calibration.shots[:, None]
    right = np.maximum(calibration.right / calibration.shots, _TINY)
    skew = np.diff(rates, axis=0)[0] / np.maximum(1 - rates.sum(axis=0), _TINY)
    both = np.maximum(2 * calibration.even / calibration.shots - 1, _TINY)
    contrast = np.sqrt(both.prod() / max(np.prod(1 - np.minimum(skew**2, 1)), _TINY))
    population = record.populations[:2] / record.populations.sum() @ (1 / right)
    return float(population + target.weights @ record.parities.means / contrast) / 2


def _most(holds: Callable[[float], bool], least: float, most: float) -> float:
    for _ in range(_HALVINGS):
        middle = (least + most) / 2
        least, most = (middle, most) if holds(middle) else (least, middle)
    return least


def correct_ghz(
    raw: GhzCertificate,
    record: GhzRecord,
    calibration: Calibration,
    goal: float,
    tolerance: float,
    errors: StatedErrors,
) -> GhzCertificate:
    """`raw` is the certificate of the same counts as measured. Its target and misfit carry over."""
    assert raw.target is not None
    target, size = raw.target, record.parities.size
    ends, value = _Ends(record, target, calibration, goal), _estimate(record, target, calibration)
    contrast = np.sqrt(np.maximum(ends.least_contrasts, _TINY).prod())
    widening = (2 * raw.misfit.residual + raw.misfit.defect) / contrast

    def limit(stated: StatedErrors) -> float:
        reach = ends.reach(stated.calibration_flips)
        sensitivity = Sensitivity((1 + target.leak) / 2 + reach * np.abs(target.weights).sum())
        a_degree = angle_a_degree(size, separable=True)
        return min(float(stated.raised(sensitivity, np.array(SEPARABLE_LIMIT), a_degree)), 1)

    def floor(stated: StatedErrors, found: _Ends = ends) -> float:
        """An estimate above 1 is in error by at least its excess."""
        return max(min(found.lower(stated.calibration_flips), 2 - value, 1), 0)

    def holds(stated: StatedErrors, found: _Ends = ends) -> bool:
        return bool(floor(stated, found) - widening > limit(stated))

    lower, upper = floor(errors), ends.upper(errors.calibration_flips)
    allowed, margin = verdict_and_margin(lower, upper, limit(errors), tolerance)
    stands = margin >= widening and not raw.is_impossible
    evidence = _most(
        lambda level: holds(errors, _Ends(record, target, calibration, level)), 0, _MOST_EVIDENCE
    )
    degrees, flips = errors.axis_error or 0, errors.preparation_error or 0
    survives = {
        "axis_error": _most(lambda x: holds(StatedErrors(x, flips)), degrees, MOST_DEGREES),
        "preparation_error": _most(
            lambda x: holds(StatedErrors(degrees, x)), flips, max(flips, _MOST_FLIPS)
        ),
    }
    return raw._replace(
        verdict=allowed if stands else UNDECIDED,
        withheld=UNDECIDED if stands else allowed,
        fidelity=Interval(
            value if lower > 0 else float(np.clip(value, 0, 1)),
            max(lower - widening, 0),
            min(upper + widening, 1),
        ),
        p_value=float(np.exp(-evidence)),
        robustness=float(min(margin * contrast / raw.leverage, 1)),
        best_value=value + (raw.best_value - raw.fidelity.value) / contrast,
        limit=limit(errors),
        survives=survives,
    )
