"""What the proofs ask of a round of pairs. `verify` holds an export's rounds to it.

Each check raises ValueError.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bellwether.arrays import Array
from bellwether.physics.plans.pairs import CALIBRATION, FRAME, PAULI, SETTINGS, PairPlan
from bellwether.physics.witnesses import DETECTORS

_ROUNDING = 1e-9


def check_blocks(plan: PairPlan, blocks: Sequence[range], *, symmetrize: bool, timed: bool) -> None:
    """A state's settings come in whole blocks, and a setting in all its variants or in one."""
    asked = plan.asked if timed else plan.shots  # an older release's timed rounds do not tell
    by_state: defaultdict[int, defaultdict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (state, setting) in enumerate(zip(plan.state.tolist(), plan.setting, strict=True)):
        by_state[state][int(setting)].append(row)
    flips, shots = plan.flip.tolist(), [1] * len(plan) if asked is None else asked.tolist()
    for state, by_setting in by_state.items():
        present = [block for block in blocks if by_setting.keys() >= {*block}]
        if stray := by_setting.keys() - {setting for block in present for setting in block}:
            raise ValueError(
                f"state {state} has the setting {SETTINGS[min(stray)]} without the others of its "
                "block, or the policy never takes it"
            )
        for setting, rows in by_setting.items():
            ways = len(DETECTORS) if setting < PAULI else 4
            wanted = range(ways if symmetrize and setting < CALIBRATION else 1)
            if sorted(flips[row] for row in rows) != [*wanted]:
                raise ValueError(
                    f"the variants of {SETTINGS[setting]} on state {state} are not those that "
                    f"symmetrize={symmetrize} gives"
                )
        for block in present:
            # A frame's nine settings share their shots as the state needs.
            for alike in [[one] for one in block] if block[0] == FRAME else [block]:
                if len({shots[row] for setting in alike for row in by_setting[setting]}) > 1:
                    raise ValueError(f"{SETTINGS[alike[0]]} on state {state} needs equal shots")


def frames_of(plan: PairPlan, first: int, size: int) -> tuple[Array, Array]:
    """The states that have this block of settings, and their axes [state, setting, qubit, 3]."""
    rows = (plan.setting >= first) & (plan.setting < first + size)
    states, row = np.unique(plan.state[rows], return_inverse=True)
    axes = np.zeros((len(states), size, 2, 3))
    axes[row, plan.setting[rows] - first] = plan.axes[rows]
    if (axes[row, plan.setting[rows] - first] != plan.axes[rows]).any():
        raise ValueError("the variants of a setting are not reversals of the same axes")
    return states, axes


def check_frames(frames: Array, *, right_handed: bool) -> None:
    """`frames` is [state, XYZ, qubit, 3]."""
    triples = frames.swapaxes(1, 2)
    if not np.abs(triples @ triples.swapaxes(-1, -2) - np.eye(3)).max(initial=0) < _ROUNDING:
        raise ValueError("a qubit's three axes are not unit vectors at right angles")
    if right_handed and (np.linalg.det(triples) < 0).any():
        raise ValueError("a qubit's three axes are not right-handed, so they measure no witness")
