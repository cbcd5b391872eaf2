"""How far misaligned axes, and errors of preparation, can move a measured quantity.

docs/proofs/ proves the bounds. Axes that are off measure a state that has been turned, and
an *angle* here is the Bures angle of that turn, in radians.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array

MOST_DEGREES = 10.0
"""The largest `axis_error` that can be asked for."""
WITNESS_SPAN = (1 + 5**0.5) / 2
"""The most that the payoffs' ranges add up to, over the three settings of a pair's witness."""
SEPARATE_PROJECTORS = 2.1
"""Where each outcome is counted with the analysers set anew, the angle is this many times more."""


def angle_a_degree(qubits: Array | int, *, separable: bool) -> Array:
    """The turns of a separable state's two parts add in quadrature, and any other's in full."""
    turned = np.hypot(1, np.subtract(qubits, 1)) if separable else qubits
    return np.asarray(np.radians(1) / 2 * turned)


def flips_of_axis_error(degrees: Array | float) -> Array:
    """How often a Z axis that is off by this much misreads a calibration's 0 or 1."""
    return np.asarray(np.sin(np.radians(degrees) / 2) ** 2)


def overcorrection(flips: Array | float) -> Array:
    """The total variation that correcting a pair for flips, which its readout never made, adds."""
    return np.asarray(((1 - 2 * np.asarray(flips)) ** -2.0 - 1) / 2)


def flips_of_overcorrection(variation: Array | float) -> Array:
    return np.asarray((1 - (1 + 2 * np.maximum(variation, 0)) ** -0.5) / 2)


@dataclass
class Sensitivity:
    """Of a sum of mean payoffs. Arrays go by state."""

    span: Array
    """The payoffs' ranges, added up over the settings."""

    def raised(self, level: Array, angle: Array) -> Array:
        """The most that a state at this level can show, once it is turned by the angle."""
        return np.asarray(level + self.span * np.sin(np.minimum(angle, np.pi / 2)))

    def lowered(self, level: Array, angle: Array) -> Array:
        return np.asarray(2 * level - self.raised(level, angle))

    def angle(self, level: Array, shown: Array) -> Array:
        """The inverse of `raised`."""
        return np.asarray(np.arcsin(np.clip((shown - level) / self.span, 0, 1)))


@dataclass
class ScoreSensitivity(Sensitivity):
    """Of one mean score, which moves least near the ends of its range."""

    lowest: Array

    def raised(self, level: Array, angle: Array) -> Array:
        turned = np.clip(self._place(level) + angle, 0, np.pi / 2)
        return np.asarray(np.maximum(self.lowest + self.span * np.sin(turned) ** 2, level))

    def lowered(self, level: Array, angle: Array) -> Array:
        turned = np.clip(self._place(level) - angle, 0, np.pi / 2)
        return np.asarray(np.minimum(self.lowest + self.span * np.sin(turned) ** 2, level))

    def angle(self, level: Array, shown: Array) -> Array:
        return np.asarray(np.maximum(self._place(shown) - self._place(level), 0))

    def _place(self, level: Array) -> Array:
        return np.asarray(np.arcsin(np.sqrt(np.clip((level - self.lowest) / self.span, 0, 1))))


class StatedErrors(NamedTuple):
    """What the user says of the apparatus. None where that error cannot bear on the result."""

    axis_error: float | None = None
    preparation_error: float | None = None

    @property
    def calibration_flips(self) -> float:
        """The most of each calibrated error rate that is not the readout's."""
        if self.preparation_error is None:
            return 0.0
        return self.preparation_error + float(flips_of_axis_error(self.axis_error or 0))

    def raised(self, sensitivity: Sensitivity, level: Array, a_degree: Array) -> Array:
        return sensitivity.raised(level, self.axis_error * a_degree) if self.axis_error else level

    def lowered(self, sensitivity: Sensitivity, level: Array, a_degree: Array) -> Array:
        return sensitivity.lowered(level, self.axis_error * a_degree) if self.axis_error else level

    def survivals(
        self, sensitivity: Sensitivity, level: Array, a_degree: Array, lower: Array
    ) -> dict[str, Array]:
        """The most of each error, with the other as stated, at which `lower` is above the level."""
        found = {}
        if self.axis_error is not None:
            degrees = np.minimum(sensitivity.angle(level, lower) / a_degree, MOST_DEGREES)
            if self.preparation_error is not None:  # the calibration's own axis is off too
                inflation = sensitivity.span * overcorrection(flips_of_axis_error(degrees))
                degrees = sensitivity.angle(level, lower - inflation) / a_degree
            found["axis_error"] = np.clip(degrees, self.axis_error, MOST_DEGREES)
        if self.preparation_error is not None:
            margin = lower - self.raised(sensitivity, level, a_degree)
            further = flips_of_overcorrection(margin / sensitivity.span)
            found["preparation_error"] = (
                self.preparation_error + (1 - 2 * self.calibration_flips) * further
            )
        return found
