"""The paper's non-adaptive baseline for Bell-diagonal states."""

import math
from collections.abc import Sequence

import numpy as np

from bellwether.arrays import Array, frequencies
from bellwether.errors import InputError
from bellwether.evidence.verdicts import ENTANGLED, SEPARABLE
from bellwether.physics.plans.pairs import PARITY, PAULI, SCHMIDT, STRIDE, PairPlan
from bellwether.policies.base.pair_policy import PairPolicy
from bellwether.policies.base.problem import FixedCost, Problem, StateTraits
from bellwether.policies.planning.allocation import Blocks

_SIGNS = np.array([[1, -1, 1], [1, 1, -1], [-1, -1, -1], [-1, 1, 1]])
_PAYOFFS = _SIGNS[:, :, None] * PARITY / 4
"""[Bell state, XX YY ZZ, outcome]: the three means add up to that state's weight less 1/4."""


def shots_per_setting(epsilon: float, delta: float) -> int:
    """The paper's formula for a trace distance of epsilon."""
    return math.ceil(9 / (2 * epsilon**2) * math.log(6 / delta))


class Tomography(PairPolicy):
    quantity = "negativity"
    bounds = (0.0, 0.5)
    test = "bell_weights"
    joint = False
    shots_per_calibration_shot = math.inf  # it decides only at the end, so it must get there
    options = frozenset({"mitigation", "symmetrize", "epsilon"})
    questions = frozenset({"axis_error"})
    method = (
        "XX, YY and ZZ were measured a fixed number of times, and Hoeffding's inequality bounded "
        "the weight of each Bell state. The largest weight less 1/2 is the negativity of a "
        "Bell-diagonal state, and a lower bound on that of any other."
    )

    @classmethod
    def check(cls, state: StateTraits) -> None:
        super().check(state)
        if not state.is_known_bell_diagonal():
            raise InputError(
                "tomography takes only states known to be Bell-diagonal; use 'complete'"
            )

    @classmethod
    def fixed_cost(cls, problem: Problem) -> FixedCost:
        shots = shots_per_setting(problem.epsilon, problem.delta)
        shots += -shots % 4 * problem.symmetrize  # each of the four reversals gets the same
        cause = f"tomography at epsilon {problem.epsilon:g}"
        return FixedCost(3 * problem.size * shots, cause, "epsilon")

    def notes(self) -> list[str]:
        notes = super().notes()
        if (self.conclusions.verdict == SEPARABLE).any():
            notes.append("'separable' rests on the state being Bell-diagonal as measured.")
        return notes

    def open_states(self) -> Array:
        states = super().open_states()
        return np.asarray(states[self._missing(states) > 0])

    def check_round(self, plan: PairPlan) -> None:
        super().check_round(plan)
        if not self._is_calibration(plan) and (self._missing(plan.state) <= 0).any():
            raise ValueError("it measures a state that has its fixed number of shots already")

    def _setting_groups(self) -> Sequence[range]:
        return [range(PAULI, SCHMIDT, STRIDE)]

    def _verdict_out_of_reach(self) -> Array:
        is_done = self._missing(np.arange(self.problem.size)) <= 0
        return np.asarray(is_done & (self.conclusions.lower > 0))

    def _missing(self, states: Array) -> Array:
        wanted = shots_per_setting(self.problem.epsilon, self.problem.delta)
        return np.asarray(wanted - self.counts[states, PAULI].sum(axis=-1))

    def _wanted_blocks(self, states: Array, round_cost: float) -> Blocks:
        same = np.ones_like(states)
        return Blocks(states, PAULI * same, 3 * same, self._missing(states), 0 * same, STRIDE)

    def _absorb(self, plan: PairPlan, counts: Array) -> None:
        known = self.conclusions
        states = np.unique(plan.state)
        f = frequencies(self.counts[states, PAULI:SCHMIDT:STRIDE])
        corrected = self.calibration.correct(states, f) if self.calibration else f
        known.value[states] = _excess(_PAYOFFS, corrected).max(axis=1)
        self.raw_value[states] = np.maximum(_excess(_PAYOFFS, f).max(axis=1), 0)

        # The bound holds for one fixed sample size, so there is no look before the end.
        done = self._missing(states) <= 0
        states, f = states[done], f[done]
        if not len(states):
            return
        low = high = np.broadcast_to(_PAYOFFS, (len(states), *_PAYOFFS.shape))
        if self.calibration is not None:
            low, high = self.calibration.lowest(states, low), self.calibration.highest(states, high)
        lower = (_excess(low, f) - self._radius(states, low)).max(axis=1)
        upper = (_excess(high, f) + self._radius(states, high)).max(axis=1)
        known.set_interval(states, lower, upper)
        levels = known.allowance.separable_levels().of(states)
        margins = np.maximum(_excess(low, f) - levels.above[:, None], 0)
        exponents = margins**2 / (2 * self._proxy(states, low))
        known.note_evidence(states, exponents.max(axis=1) - np.log(4))
        known.decide(states[lower > levels.above], ENTANGLED)
        known.decide(states[upper < levels.below], SEPARABLE)

    def _radius(self, states: Array, payoffs: Array) -> Array:
        """The paper's epsilon, widened where Hoeffding's bound for the whole batch needs more."""
        radius = np.sqrt(2 * self._proxy(states, payoffs) * (self.goal + np.log(4)))
        return np.asarray(np.maximum(radius, self.problem.epsilon))

    def _proxy(self, states: Array, payoffs: Array) -> Array:
        """Hoeffding's stand-in for the variance of each weight."""
        shots = self.counts[states, PAULI].sum(axis=-1, keepdims=True)
        return np.asarray(((np.ptp(payoffs, axis=-1) / 2) ** 2).sum(axis=-1) / shots)


def _excess(payoffs: Array, f: Array) -> Array:
    """Each Bell state's weight less 1/2."""
    return np.asarray((payoffs * f[:, None]).sum(axis=(-1, -2)) - 1 / 4)
