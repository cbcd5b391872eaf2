"""Fitting what a policy wants to measure into the budget and the backend's limits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.plans.pairs import CALIBRATION, FIXED_AXES, FRAME, PAULI, PairPlan
from bellwether.physics.witnesses import DETECTORS
from bellwether.policies.planning.budget import Budget, affordable

_LARGEST_UNIT = 2**16  # shots a circuit: within every IBM device's limit
_UNIT_GROWTH = 8  # it grows by an eighth at a time, until the round's circuits are few enough
_SPARE_CIRCUITS, _CIRCUITS_A_MEASUREMENT = 64, 2  # what a job may hold, to keep rounding small
_HELD_BACK = 2  # times a cheaper state's need, since needs are rough
_LEAST_ROUNDS = 4  # that a budget must last, however costly the settings


class Blocks(NamedTuple):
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
    def joined(cls, parts: Sequence["Blocks"]) -> "Blocks":
        *columns, strides = zip(*parts, strict=True)
        state, setting, span, shots, need = map(np.concatenate, columns)
        return cls(state, setting, span, shots, need, strides[0])

    def select(self, rows: Array) -> "Blocks":
        return Blocks(
            self.state[rows],
            self.setting[rows],
            self.span[rows],
            self.shots[rows],
            self.need[rows],
            self.stride,
        )


def allocate(blocks: Blocks, shots_left: int, budget: Budget, symmetrize: bool) -> PairPlan | None:
    """The next round, or None when not even one block is affordable."""
    blocks = decidable_first(_worth_turning_for(blocks, budget), shots_left)
    blocks = _first_that_fit(blocks, budget, symmetrize)
    variants = _variants(blocks, symmetrize)
    measurements = blocks.span * variants
    allowed = min(shots_left, budget.round_shots)

    lasting = budget.max_shots // (_LEAST_ROUNDS * measurements)
    least = np.minimum(math.ceil(budget.setting_cost), lasting)
    shots = np.maximum(-(-blocks.shots // variants), least)
    if (total := float(shots.astype(float) @ measurements)) > budget.round_shots:
        shots = np.maximum(shots * (budget.round_shots / total), 1).astype(np.int64)

    unit = _shots_a_circuit(shots, measurements, allowed, budget) if budget.equal_shots else 1
    shots = unit * affordable(-(-shots // unit), unit * measurements, allowed)
    shots[shots < least / 2] = 0  # a budget's last shots are not spread thin
    return _as_plan(blocks, variants, shots) if shots.any() else None


def _variants(blocks: Blocks, symmetrize: bool) -> Array:
    """In how many ways each of a block's settings is measured."""
    ways = np.select([blocks.setting < PAULI, blocks.setting < CALIBRATION], [len(DETECTORS), 4], 1)
    return ways if symmetrize else np.ones_like(ways)


def _first_that_fit(blocks: Blocks, budget: Budget, symmetrize: bool) -> Blocks:
    """As many as a round's limit on measurements allows, and at least one."""
    measurements = np.cumsum(blocks.span * _variants(blocks, symmetrize))
    fitting = (measurements <= budget.most_measurements).sum()
    return blocks.select(np.arange(max(fitting, 1)))


def _shots_a_circuit(shots: Array, measurements: Array, allowed: int, budget: Budget) -> int:
    """For a provider that wants one shot count a job. It grows until the circuits fit."""
    unit = _common_unit(shots, measurements, allowed)
    while unit < _LARGEST_UNIT:
        if min(int(-(-shots // unit) @ measurements), allowed // unit) <= budget.round_circuits:
            break
        unit = min(unit + unit // _UNIT_GROWTH + 1, _LARGEST_UNIT)
    return unit


def _as_plan(blocks: Blocks, variants: Array, shots: Array) -> PairPlan:
    """One row for each variant of each setting, in the blocks that have shots."""
    block = np.repeat(np.arange(len(shots)), np.where(shots > 0, blocks.span * variants, 0))
    place_in_block = np.arange(len(block)) - np.searchsorted(block, block)
    nth_setting, variant = np.divmod(place_in_block, variants[block])
    setting = blocks.setting[block] + blocks.stride * nth_setting
    return PairPlan(blocks.state[block], setting, shots[block], variant, FIXED_AXES[setting])


def _worth_turning_for(blocks: Blocks, budget: Budget) -> Blocks:
    """A block of few shots waits, if its state has a larger one. A frame needs all nine."""
    largest = np.zeros(blocks.state.max(initial=0) + 1, dtype=np.int64)
    np.maximum.at(largest, blocks.state, blocks.shots * (blocks.setting < CALIBRATION))
    least = np.minimum(budget.setting_cost, largest[blocks.state])
    return blocks.select((blocks.shots >= least) | (blocks.setting >= FRAME))


def decidable_first(blocks: Blocks, shots_left: int) -> Blocks:
    """Put the cheapest states first, and defer those that would eat the cheaper ones' shots."""
    blocks = blocks.select(np.argsort(blocks.need, kind="stable"))
    _, first_block = np.unique(blocks.state, return_index=True)
    first_block.sort()
    need = blocks.need[first_block]
    admitted = _HELD_BACK * (np.cumsum(need) - need) + need <= shots_left
    admitted[0] = True
    return blocks.select(np.isin(blocks.state, blocks.state[first_block[admitted]]))


def _common_unit(shots: Array, measurements: Array, allowed: int) -> int:
    """A shot count a circuit that keeps both the repeats and the rounding small."""
    total = int(shots @ measurements)
    if shots.min() == shots.max() <= _LARGEST_UNIT and total <= allowed:
        return int(shots[0])
    ideal = max(
        min(total, allowed) / (_SPARE_CIRCUITS + _CIRCUITS_A_MEASUREMENT * measurements.sum()), 1
    )
    return min(1 << int(np.log2(ideal)), _LARGEST_UNIT)
