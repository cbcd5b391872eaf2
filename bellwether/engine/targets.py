"""The default target of a fidelity: the state that the request means to prepare."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bellwether.arrays import Array
from bellwether.backends.exact import Exact, circuit_states
from bellwether.errors import InputError
from bellwether.physics.states import BELL_NAMES, BELL_VECTORS
from bellwether.qasm.program import operations
from bellwether.schemas.states import BellFamily, Circuit, External, StateSpec, shared_preparations
from bellwether.schemas.targets import as_target

_PURE = 0.999  # a matrix that is printed to three decimals falls this short
_MOST_WORK = 2**28  # amplitudes times gates: a few seconds, since the caller waits for it
_ADVICE = "name the state that it should be (option target)"


def fill_targets(states: Sequence[StateSpec], default: Any) -> None:
    """Store each state's target with it, so that no later release works it out anew."""
    shared, work = shared_preparations(states), 0
    ideal: dict[int, Array] = {}
    for index, state in enumerate(states):
        try:
            if isinstance(state, Circuit) and not (state.target or default or index in ideal):
                if (work := work + _work(state)) > _MOST_WORK:
                    raise InputError(f"its ideal state would take too long to find; {_ADVICE}")
                ideal |= circuit_states(shared[index])
            state.target = state.target or default or _ideal_target(state, ideal.get(index))
        except InputError as error:
            raise InputError.at(f"states[{index}]", f"{error} (state {state.label!r})") from None


def _work(state: Circuit) -> int:
    if not Exact.can_follow(state):
        return _MOST_WORK + 1
    program, width = state.program, state.width()
    gates = sum(1 for _ in operations(program.steps))
    return gates << (width if program.is_unitary else 2 * width + program.measured_bits)


def _ideal_target(state: StateSpec, matrix: Array | None) -> Any:
    if isinstance(state, External):
        raise InputError(f"a fidelity needs a target; {_ADVICE}")
    if not isinstance(state, Circuit):
        matrix = state.matrix()
    assert matrix is not None
    if isinstance(state, BellFamily):
        return BELL_NAMES[np.diag(BELL_VECTORS @ matrix @ BELL_VECTORS.T).real.round(12).argmax()]
    weights, vectors = np.linalg.eigh(matrix)
    if weights[-1] < _PURE:
        raise InputError(f"even ideally the pair is mixed, and a target must be pure; {_ADVICE}")
    return as_target(vectors[:, -1])
