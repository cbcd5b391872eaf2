"""Fitting what a policy wishes to measure into the budget and the backend's limits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.plans.pairs import CALIBRATION, FIXED_AXES, FRAME, PAULI, PairPlan
from bellwether.physics.witnesses import DETECTORS
from bellwether.policies.problem import Budget

_LARGEST_UNIT = 2**16  # shots a circuit: within every IBM device's limit
_UNIT_GROWTH = 8  # it grows by an eighth at a time, until the round's circuits are few enough
_SPARE_CIRCUITS, _CIRCUITS_A_MEASUREMENT = 64, 2  # what a job may hold, to keep rounding small
_HELD_BACK = 2  # times a cheaper state's need, since needs are rough
_LEAST_ROUNDS = 4  # that a budget must last, however dear the settings


class Wishes(NamedTuple):
    """Blocks of measurements. All measurements of one block get the same number of shots."""

    state: Array
    setting: Array
    """The block's first setting; `span` settings follow at intervals of `stride`."""
    span: Array
    shots: Array
    need: Array
    """Copies that this block's state is expected to take before it is decided."""
    stride: int = 1

    @classmethod
    def joined(cls, parts: Sequence["Wishes"]) -> "Wishes":
        *columns, strides = zip(*parts, strict=True)
        state, setting, span, shots, need = map(np.concatenate, columns)
        return cls(state, setting, span, shots, need, strides[0])

    def select(self, rows: Array) -> "Wishes":
        return Wishes(
            self.state[rows],
            self.setting[rows],
            self.span[rows],
            self.shots[rows],
            self.need[rows],
            self.stride,
        )


def allocate(wishes: Wishes, shots_left: int, budget: Budget, symmetrize: bool) -> PairPlan | None:
    """The next round, or None when not even one block is affordable."""
    wishes = decidable_first(_worth_turning_for(wishes, budget), shots_left)
    ways = np.select([wishes.setting < PAULI, wishes.setting < CALIBRATION], [len(DETECTORS), 4], 1)
    flips = ways if symmetrize else np.ones_like(ways)
    width = wishes.span * flips
    fitting = max(
        int((np.cumsum(width) <= min(budget.round_measurements, budget.round_circuits)).sum()), 1
    )
    wishes, flips, width = wishes.select(np.arange(fitting)), flips[:fitting], width[:fitting]

    least = np.minimum(math.ceil(budget.setting_cost), budget.max_shots // (_LEAST_ROUNDS * width))
    shots = np.maximum(-(-wishes.shots // flips), least)
    total = float(shots.astype(float) @ width)
    if total > budget.round_shots:
        shots = np.maximum(shots * (budget.round_shots / total), 1).astype(np.int64)
    allowed = min(shots_left, budget.round_shots)
    unit = _common_unit(shots, width, allowed) if budget.equal_shots else 1
    while budget.equal_shots and unit < _LARGEST_UNIT:
        if min(int(-(-shots // unit) @ width), allowed // unit) <= budget.round_circuits:
            break
        unit = min(unit + unit // _UNIT_GROWTH + 1, _LARGEST_UNIT)
    shots = -(-shots // unit) * unit
    spent_before = np.cumsum(shots * width) - shots * width
    shots = np.minimum(shots, np.maximum(allowed - spent_before, 0) // (width * unit) * unit)
    shots[shots < least / 2] = 0  # a budget's last shots are not spread thin
    if not shots.any():
        return None

    block = np.repeat(np.arange(len(shots)), np.where(shots > 0, width, 0))
    position = np.arange(len(block)) - np.searchsorted(block, block)
    setting = wishes.setting[block] + wishes.stride * (position // flips[block])
    flip = position % flips[block]
    return PairPlan(wishes.state[block], setting, shots[block], flip, FIXED_AXES[setting])


def _worth_turning_for(wishes: Wishes, budget: Budget) -> Wishes:
    """A block of few shots waits, if its state has a larger one. A frame needs all nine."""
    largest = np.zeros(wishes.state.max(initial=0) + 1, dtype=np.int64)
    np.maximum.at(largest, wishes.state, wishes.shots)
    least = np.minimum(budget.setting_cost, largest[wishes.state])
    return wishes.select((wishes.shots >= least) | (wishes.setting >= FRAME))


def decidable_first(wishes: Wishes, shots_left: int) -> Wishes:
    """Put the cheapest states first, and defer those that would eat the cheaper ones' shots."""
    wishes = wishes.select(np.argsort(wishes.need, kind="stable"))
    _, first_block = np.unique(wishes.state, return_index=True)
    first_block.sort()
    need = wishes.need[first_block]
    admitted = _HELD_BACK * (np.cumsum(need) - need) + need <= shots_left
    admitted[0] = True
    return wishes.select(np.isin(wishes.state, wishes.state[first_block[admitted]]))


def _common_unit(shots: Array, width: Array, allowed: int) -> int:
    """A shot count a circuit that keeps both the repeats and the rounding small."""
    total = int(shots @ width)
    if shots.min() == shots.max() <= _LARGEST_UNIT and total <= allowed:
        return int(shots[0])
    ideal = max(min(total, allowed) / (_SPARE_CIRCUITS + _CIRCUITS_A_MEASUREMENT * width.sum()), 1)
    return min(1 << int(np.log2(ideal)), _LARGEST_UNIT)
