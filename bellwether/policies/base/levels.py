"""The levels that an interval must pass, once the apparatus's errors are allowed for."""

from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.evidence.apparatus.errors import Sensitivity, angle_a_degree
from bellwether.policies.base.problem import Problem

_LEAST_SLACK = 1e-4


class Levels(NamedTuple):
    """Those of one question. `axis_error` opens a gap between them, where neither is reached."""

    above: Array
    """The answer is yes once the lower end is above this."""
    below: Array
    """It is no once the upper end is down to this."""
    tolerance: Array

    def of(self, states: Array) -> "Levels":
        return Levels(*(field[states] for field in self))

    def aim(self, value: Array) -> Array:
        """Where the upper end is to go: down to a no, or far enough to give a yes up."""
        return np.where(self._in_gap(value), self.above + self.tolerance, self.below)

    def out_of_reach(self, value: Array, upper: Array) -> Array:
        return np.asarray(self._in_gap(value) & (upper <= self.above + self.tolerance))

    def _in_gap(self, value: Array) -> Array:
        is_open = self.below < self.above + self.tolerance
        return np.asarray(is_open & (value > self.below - self.tolerance))


class Allowance:
    """What `axis_error` does to a batch's levels, and how much error its claims survive."""

    def __init__(
        self,
        problem: Problem,
        sensitivity: Sensitivity,
        limit: Array | float = 0.0,
        qubits: Array | int = 2,
        stretch: float = 1.0,
        top: Array | float = 1.0,
    ) -> None:
        """`limit` is the most that a separable state has, and `top` that any has.

        `stretch` multiplies every angle.
        """
        self._problem, self._top, same = problem, top, np.ones(problem.size)
        self.rising = self.falling = sensitivity
        """Of the lower end and of the upper end, which other settings may give."""
        self._claims = {
            "entangled": (limit * same, stretch * angle_a_degree(qubits, separable=True)),
            "meets": (
                (problem.bar or 0) * same,
                stretch * angle_a_degree(qubits, separable=False),
            ),
        }
        self.separable_limit = self._raised("entangled")
        self.threshold = self._raised("meets")

    def undetected_levels(self) -> Levels:
        """For a linear question. Its tolerance must leave room above the limit."""
        limit = self.separable_limit
        slack = np.full_like(limit, self._problem.tolerance)
        if self._problem.threshold_tolerance is not None:
            slack = np.minimum(slack, np.maximum((self._top - limit) / 2, _LEAST_SLACK))
        return Levels(limit, limit + slack, slack)

    def separable_levels(self) -> Levels:
        tolerance = np.full(self._problem.size, self._problem.tolerance)
        return Levels(self.separable_limit, self._lowered(tolerance), tolerance)

    def threshold_levels(self) -> Levels:
        problem, (threshold, _) = self._problem, self._claims["meets"]
        slack = (
            problem.tolerance
            if problem.threshold_tolerance is None
            else problem.threshold_tolerance
        )
        return Levels(self.threshold, self._lowered(threshold + slack), slack + 0 * threshold)

    def survivals(self, claim: str, lower: Array) -> dict[str, Array]:
        """For each state whose lower end proves the claim: the most of each error that it bears."""
        return self._problem.errors.survivals(self.rising, *self._claims[claim], lower)

    def _raised(self, claim: str) -> Array:
        return self._problem.errors.raised(self.rising, *self._claims[claim])

    def _lowered(self, level: Array) -> Array:
        _, a_degree = self._claims["meets"]
        return self._problem.errors.lowered(self.falling, level, a_degree)
