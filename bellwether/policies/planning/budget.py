"""What a detection may spend, what that makes a round cost, and which states are worth it."""

from dataclasses import dataclass

import numpy as np

from bellwether.arrays import Array

_TYPICAL_SETTINGS = 12  # of a state in a round
_COSTLIEST_ROUND = 1 / 4  # of the shots left, so that a tight budget still lasts a few rounds
_LAST_ROUND_COST, _COST_A_ROUND_EARLIER = 1e6, 0.2  # the last round is worth nearly any shots
_HOPEFULS = 2  # for each state still wanted
_NEGLECT = 4  # a state gets shots again once it is this far, times the states, behind the leader


@dataclass(frozen=True)
class Budget:
    """What the whole detection may spend, and what the backend takes in one round."""

    max_shots: int = 10**8
    max_rounds: int = 10_000
    round_cost: float = 0.0
    setting_cost: float = 0.0
    """In shots. No measurement gets fewer, so that counting takes as long as turning."""
    round_shots: int = 10**13
    round_measurements: int = 10**6
    equal_shots: bool = False
    """The provider wants one shot count a job, so all counts must be multiples of one unit."""
    round_circuits: int = 10**7
    """With `equal_shots`: how many times a round may spend that unit."""

    @property
    def most_measurements(self) -> int:
        """In a round."""
        return min(self.round_measurements, self.round_circuits)


def round_cost(budget: Budget, shots: int, rounds: int, open_states: int) -> float:
    """In shots, after these shots and rounds.

    A tight shot budget makes shots costly, and the last few rounds make rounds costly.
    """
    shots_left, rounds_left = budget.max_shots - shots, budget.max_rounds - rounds
    turning = budget.setting_cost * _TYPICAL_SETTINGS * open_states
    return max(
        min(max(budget.round_cost, turning), _COSTLIEST_ROUND * shots_left),
        min(shots_left, _LAST_ROUND_COST) * _COST_A_ROUND_EARLIER ** (rounds_left - 1),
    )


def affordable(amounts: Array, prices: Array | int, allowed: int) -> Array:
    """As much of each in turn as is left to pay for."""
    spent_before = np.cumsum(amounts * prices) - amounts * prices
    return np.asarray(np.minimum(amounts, np.maximum(allowed - spent_before, 0) // prices))


def most_hopeful(states: Array, hope: Array, copies: Array, wanted: int | None) -> Array:
    """Where only some states are `wanted`, the few that are most likely to be those."""
    if wanted is None or not copies.all():
        return states
    chosen = np.argsort(np.argsort(-hope, kind="stable")) < _HOPEFULS * wanted
    # An unlucky start must not sideline a state for ever behind some on the boundary.
    return np.asarray(states[chosen | (_NEGLECT * len(states) * copies < copies.max())])
